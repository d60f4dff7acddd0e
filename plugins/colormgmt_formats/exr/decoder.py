"""Have the package decompress one level of one part."""

import io
import struct
from typing import IO

import numpy as np

from colormgmt import formats

from . import assembly, geometry, package, structure, trial
from .geometry import FULL_SIZE, Level
from .package import Planes
from .storage import Chunk, Layout
from .structure import Attribute, Part, corrupt


def planes(layout: Layout, number: int, level: Level = FULL_SIZE) -> Planes:
    """Every channel as stored. The package prints its complaints, so it must be given no cause."""
    part = geometry.at_level(layout.headers.parts[number], level)
    chunks = layout.chunks(number, level)
    library, threads, plain = package.load(), formats.threads_allowed(), io.BytesIO()
    names = package.names_for(part.channels)
    moved = _write_plain(plain, layout.data, part, names, chunks)
    parts = []
    if trial.decompresses(library.__file__, plain.getvalue(), part, moved, threads):
        parts = library.File(plain, separate_channels=True, num_threads=threads).parts
    if not parts:
        raise corrupt("its pixels do not decompress")
    found = parts[0].channels
    return {each.name: found[name].pixels for each, name in zip(part.channels, names, strict=True)}


def _write_plain(
    out: IO[bytes], data: formats.LazyBytes, part: Part, names: list[str], chunks: list[Chunk]
) -> list[Chunk]:
    """Write a file of one level, with only what decoding needs. Gives the chunks in `out`."""
    channels = [each._replace(name=name) for each, name in zip(part.channels, names, strict=True)]
    attributes = structure.plain_part(channels, part.data_window, part.compression).attributes
    flags = structure.VERSION | structure.HAS_LONG_NAMES
    if part.tiles:
        flags |= structure.IS_TILED
        attributes.append(Attribute.of("tiles", "tiledesc", part.tiles.width, part.tiles.height, 0))
    out.write(assembly.head(flags, [attributes]))
    table_at, moved = out.tell(), []
    out.write(bytes(8 * len(chunks)))
    for chunk, place in zip(chunks, geometry.places(part, FULL_SIZE), strict=True):
        offset = out.tell()
        out.write(struct.pack(f"<{len(place)}iI", *place, chunk.size))
        moved.append(Chunk(0, place, offset, out.tell(), chunk.size))
        out.write(data[chunk.start : chunk.end])
    out.seek(table_at)
    out.write(np.array([chunk.offset for chunk in moved], "<u8").tobytes())
    out.seek(0)
    return moved

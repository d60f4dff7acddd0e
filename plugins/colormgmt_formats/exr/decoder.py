"""Decompress one level of one part, a strip at a time."""

import io
import itertools
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import assembly, core, geometry, package, shelf, structure
from .geometry import FULL_SIZE, Level
from .package import DTYPES, Planes
from .shelf import Plane
from .storage import Chunk, Layout
from .structure import PXR24, Attribute, Part, corrupt

_DEFLATED = (2, 3, 5)  # ZIPS, ZIP and PXR24


def strips(
    layout: Layout, number: int, level: Level = FULL_SIZE, *, skip: int = 0
) -> Iterator[tuple[Part, Planes]]:
    """Each strip from the top but the first to `skip`, and all of its channels as stored."""
    part = geometry.at_level(layout.headers.parts[number], level)
    chunks = iter(layout.chunks(number, level))
    threads = formats.threads_allowed()
    for index, strip in enumerate(geometry.strips(part, threads)):
        own = list(itertools.islice(chunks, geometry.picture_chunks(strip)))
        if index >= skip:
            yield strip, _decoded(layout.data, strip, own, threads)


def shelved(layout: Layout, number: int, level: Level = FULL_SIZE) -> dict[str, Plane]:
    """Every channel as stored, for a caller that needs them more than once."""
    part = geometry.at_level(layout.headers.parts[number], level)
    kinds = [(geometry.shape(part, each), DTYPES[each.type]) for each in part.channels]
    planes = dict(zip(part.channels, shelf.empty(kinds), strict=True))
    for strip, found in strips(layout, number, level):
        for channel, plane in planes.items():
            plane[geometry.rows_of(strip, part, channel)] = found[channel.name]
    return {channel.name: plane for channel, plane in planes.items()}


def _decoded(data: formats.LazyBytes, part: Part, chunks: list[Chunk], threads: int) -> Planes:
    plain, names = io.BytesIO(), package.names_for(part.channels)
    moved = _write_plain(plain, data, part, names, chunks)
    planes = None
    if library := core.load(package.load().__file__):
        planes = core.decoded(library, plain.getvalue(), part, threads)
    elif _all_inflate(plain.getvalue(), part, moved):
        planes = _by_the_package(plain, names, threads)
    if not planes:
        raise corrupt("its pixels do not decompress")
    return {each.name: plane for each, plane in zip(part.channels, planes, strict=True)}


def _by_the_package(file: IO[bytes], names: list[str], threads: int) -> list[NDArray[Any]] | None:
    parts = package.load().File(file, separate_channels=True, num_threads=threads).parts
    return [parts[0].channels[name].pixels for name in names] if parts else None


def _all_inflate(data: bytes, part: Part, chunks: list[Chunk]) -> bool:
    """The package prints its complaints, so what can be tried without it is tried first."""
    if part.compression not in _DEFLATED:
        return True
    raw_sizes = geometry.unpacked_sizes(part)
    sizes = geometry.unpacked_sizes(part, float_bytes=3 if part.compression == PXR24 else 4)
    return all(
        chunk.size == raw_size or _inflates(data[chunk.start : chunk.end], size)
        for chunk, raw_size, size in zip(chunks, raw_sizes, sizes, strict=True)
    )


def _inflates(packed: bytes, size: int) -> bool:
    stream = zlib.decompressobj()
    try:
        found = len(stream.decompress(packed, size + 1))
    except zlib.error:
        return False
    return found == size and stream.eof and not stream.unused_data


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

"""Have the package compress one strip of a part, and take the chunks out of its file."""

import io
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

from . import geometry, package
from .geometry import FULL_SIZE
from .package import DTYPES, Planes
from .structure import Channel, Part, Window


def chunks(strip: Part, planes: Planes) -> list[bytes]:
    """Each chunk's size and data, from the top left. `planes` has each of the strip's channels."""
    file = _compressed(strip, planes)
    places = list(geometry.places(strip, FULL_SIZE))
    offsets = np.frombuffer(file, "<u8", len(places), _header_end(file)).tolist()
    found = []
    for place, offset in zip(places, offsets, strict=True):
        start = offset + 4 * len(place)
        (size,) = struct.unpack_from("<I", file, start)
        found.append(file[start : start + 4 + size])
    return found


def _compressed(part: Part, planes: Planes) -> bytes:
    """A file whose window starts at the origin, which makes no difference to its chunks' data."""
    library = package.load()
    header = {"compression": library.Compression(part.compression), "type": library.scanlineimage}
    if part.tiles:
        tiles = library.TileDescription()
        tiles.xSize, tiles.ySize = part.tiles.width, part.tiles.height
        header |= {"type": library.tiledimage, "tiles": tiles}
    named = dict(zip(package.names_for(part.channels), part.channels, strict=True))
    channels = {
        name: library.Channel(
            _at_full_size(planes[each.name], each, part.data_window), each.step_x, each.step_y
        )
        for name, each in named.items()
    }
    buffer = io.BytesIO()
    library.File(header, channels, formats.threads_allowed()).write(buffer)
    sparse = {name: planes[each.name] for name, each in named.items() if each.is_subsampled}
    if sparse:
        _check_subsampled(buffer, sparse)
    return buffer.getvalue()


def _at_full_size(plane: NDArray[Any], channel: Channel, window: Window) -> NDArray[Any]:
    """The package wants every array at full size, and takes fewer samples from its start."""
    plane = np.ascontiguousarray(plane, DTYPES[channel.type])
    return np.resize(plane, (window.height, window.width)) if channel.is_subsampled else plane


def _check_subsampled(file: io.BytesIO, planes: Planes) -> None:
    """The package does not document how it takes such samples, so another version might differ."""
    file.seek(0)
    threads = formats.threads_allowed()
    found = package.load().File(file, separate_channels=True, num_threads=threads).channels()
    for name, plane in planes.items():
        if found[name].pixels.tobytes() != plane.astype(found[name].pixels.dtype).tobytes():
            raise cm.ImageError(
                "this version of the OpenEXR package cannot write subsampled channels; "
                "take the picture alone with --layer (layer=)"
            )


def _header_end(file: bytes) -> int:
    at = 8
    while file[at]:
        type_at = file.index(b"\0", at) + 1
        size_at = file.index(b"\0", type_at) + 1
        at = size_at + 4 + int.from_bytes(file[size_at : size_at + 4], "little")
    return at + 1

"""A codestream's samples, in as small parts as its tiles and the library allow."""

import struct
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...picture import bands, samples
from ...pipeline.codes import Array
from ...system import threads
from ..boxes import Box
from . import codestream, cost, tiles, windows
from .codestream import SIGNATURE, Codestream, Component

_LARGE_TILE = 1 << 21  # pixels; a larger one is decoded by itself, and in windows
_WINDOW_PIXELS = 1 << 20
_MOST_WINDOWS = 40  # for each, the library goes through all of the tile's packets again
_WINDOW_ROWS = 128  # a multiple of this is one of the usual code blocks' rows too
_SAMPLES_FOR_A_STEP = 4  # going through the packets again must cost little beside the samples
_LAST_OF_THE_GRID = 2**31 - 1  # that a window can name


def bands_of(stream: Codestream) -> Iterator[Array]:
    """Every component, with signed samples moved up. Subsampled Y'CbCr comes as RGB."""
    stream = stream._replace(data=codestream.completed(stream))
    steps = cost.draw(stream.data, len(stream.components), stream.passes)
    count = len(stream.rows) * len(stream.columns) * len(stream.components)
    in_windows = steps * _MOST_WINDOWS * _SAMPLES_FOR_A_STEP <= count
    if not (tiling := tiles.tiling_of(stream)):
        return _from_the_top(stream, in_windows)
    decode = partial(_decoded_piece, in_windows=in_windows)
    if tiling.tile_pixels <= _LARGE_TILE:
        return threads.in_order(decode, tiles.pieces(tiling))
    if len(tiling.across.tiles) > 1:
        return map(decode, tiles.pieces(tiling))
    return (band for piece in tiles.pieces(tiling) for band in _from_the_top(piece, in_windows))


def _decoded_piece(piece: Codestream, in_windows: bool) -> Array:
    return bands.whole(_from_the_top(piece, in_windows), len(piece.columns), len(piece.rows))


def _from_the_top(stream: Codestream, in_windows: bool) -> Iterator[Array]:
    done = 0
    if in_windows and _suits_windows(stream) and (library := windows.library()):
        rows = max(_WINDOW_PIXELS // len(stream.columns), len(stream.rows) // _MOST_WINDOWS)
        step = (rows // _WINDOW_ROWS + 1) * _WINDOW_ROWS
        for band in windows.decoded(library, stream, step, threads.allowed()):
            done += len(band)
            yield band
    if done < len(stream.rows) or not done:  # if the windows failed, this says why
        yield _whole(stream)[done:]


def _suits_windows(stream: Codestream) -> bool:
    return (
        len(stream.rows) * len(stream.columns) > _LARGE_TILE
        and tiles.is_one_tile(stream)
        and stream.passes == 1
        and set(stream.steps) == {(1, 1)}
        and max(stream.rows.stop, stream.columns.stop) <= _LAST_OF_THE_GRID
    )


def _whole(stream: Codestream) -> Array:
    import imagecodecs

    data = bytes(stream.data)
    # Outside a JP2 file the library leaves the samples alone.
    if stream.passes == 1:
        pixels = imagecodecs.jpeg2k_decode(data, planar=False, numthreads=threads.allowed())
        return _unsigned(samples.with_channel_axis(pixels), stream.components[0])
    planes = [
        _unsigned(imagecodecs.jpeg2k_decode(_showing_only(index, stream, data)), component)
        for index, component in enumerate(stream.components)
    ]
    return np.stack(planes, axis=-1)


def _unsigned(codes: Array, component: Component) -> Array:
    """Signed codes are moved up where they lie."""
    dtype = samples.dtype_for(component.depth)
    if not component.is_signed:
        return codes.astype(dtype, copy=False)
    moved: Array = codes.view(f"u{codes.itemsize}").astype(dtype, copy=False)
    moved += 1 << component.depth - 1
    return moved


def _showing_only(index: int, stream: Codestream, data: bytes) -> bytes:
    """A JP2 file whose component mapping picks one component out of the codestream."""
    right, bottom, left, top = struct.unpack_from(">4I", data, 8)
    kind = data[42 + 3 * index]
    count = len(stream.components)
    unused_entry = bytes((stream.components[index].depth + 7) // 8)
    header = (
        Box(b"ihdr", struct.pack(">IIHBB2x", bottom - top, right - left, count, kind, 7)),
        Box(b"colr", struct.pack(">B2xI", 1, 17)),
        Box(b"pclr", struct.pack(">HBB", 1, 1, kind) + unused_entry),
        Box(b"cmap", struct.pack(">H2x", index)),
    )
    parts = (
        Box(b"ftyp", b"jp2 \0\0\0\0jp2 "),
        Box(b"jp2h", b"".join(box.serialize() for box in header)),
        Box(b"jp2c", data),
    )
    return SIGNATURE + b"".join(box.serialize() for box in parts)

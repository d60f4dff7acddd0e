"""From PNG's compressed stream to pixels, a band of rows at a time."""

import struct
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import ImageError
from ...picture import diagnostics, samples
from ...picture.bands import BAND_BYTES, each
from ...picture.diagnostics import DamageError
from ...pipeline.codes import Array
from ..inflating import Inflater, zlib
from . import chunks as png
from .chunks import Chunk

_PALETTE = 3
_CHANNELS = {0: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}  # by color type
# For so many bytes in a pixel, the depth and color type that libpng leaves as they are.
_PLAIN = {1: (8, 0), 2: (8, 4), 3: (8, 2), 4: (8, 6), 6: (16, 2), 8: (16, 6)}
# Adam7's passes: the first column and row, and the steps across and down.
_PASSES = (
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
)


class Coding(NamedTuple):
    """How the samples of every image in a file are stored."""

    depth: int
    color_type: int
    is_interlaced: bool
    palette: bytes
    transparency: bytes
    alpha: bool  # whether the pixels are to have it, stored or not

    @property
    def bits(self) -> int:
        return self.depth * _CHANNELS[self.color_type]


def bands(pieces: Iterator[bytes], width: int, height: int, coding: Coding) -> Iterator[Array]:
    """The pixels of one image, from the top."""
    stream = Inflater(pieces)
    missing = width * height

    def finish() -> None:
        deque(pieces, maxlen=0)  # to the last checksum
        diagnostics.missing_pixels(missing, width * height, "the PNG is truncated or corrupt")

    blank = _pixels(np.zeros((1, 8), np.uint8), 1, coding)
    if coding.is_interlaced:
        whole = np.zeros((height, width, blank.shape[2]), blank.dtype)
        for left, top, across, down in _PASSES:
            rest = whole[top::down, left::across]
            for band in _rows(stream, rest.shape[1], len(rest), coding) if rest.size else ():
                rest[: len(band)] = band
                rest = rest[len(band) :]
                missing -= band.shape[0] * band.shape[1]
        finish()
        yield from each(whole)
        return
    for band in _rows(stream, width, height, coding):
        missing -= len(band) * width
        yield band
    finish()
    step = max(1, BAND_BYTES // (width * blank.nbytes))
    for left in range(missing // width, 0, -step):
        yield np.zeros((min(step, left), width, blank.shape[2]), blank.dtype)


def _rows(stream: Inflater, width: int, height: int, coding: Coding) -> Iterator[Array]:
    size = (width * coding.bits + 7) // 8
    step = min(max(1, BAND_BYTES // max(size, width)), png.LONGEST_SIDE - 1)
    above = bytes(size)
    for top in range(0, height, step):
        filtered = stream.read(min(step, height - top) * (size + 1))
        if not (count := len(filtered) // (size + 1)):
            return
        rows = _unfiltered(above, memoryview(filtered)[: count * (size + 1)], coding)
        above = rows[-1].tobytes()
        yield _pixels(rows, width, coding)


def _unfiltered(above: bytes, filtered: memoryview, coding: Coding) -> Array:
    """Rows of bytes, from libpng, which gets them as an image that starts with the row above."""
    import imagecodecs

    if len(above) > png.LONGEST_SIDE * max(1, coding.bits // 8):
        raise ImageError(f"a PNG over {png.LONGEST_SIDE:,} pixels wide is not supported; use TIFF")
    unit = max(1, coding.bits // 8)
    count = 1 + len(filtered) // (len(above) + 1)
    if max(filtered[:: len(above) + 1]) > 4:
        raise DamageError("the PNG is corrupt: a row has an unknown filter")
    header = struct.pack(">IIBB3x", len(above) // unit, count, *_PLAIN[unit])
    stored = zlib.compress(b"".join([b"\0", above, filtered]), 0)
    chunks = [Chunk(b"IHDR", header), Chunk(b"IDAT", stored), Chunk(b"IEND", b"")]
    file = b"".join([png.SIGNATURE, *png.serialize(chunks)])
    rows: Array = imagecodecs.png_decode(file).reshape(count, -1)[1:]
    return rows.astype(">u2").view(np.uint8) if rows.itemsize == 2 else rows


def _pixels(rows: Array, width: int, coding: Coding) -> Array:
    depth = coding.depth
    channels = _CHANNELS[coding.color_type]
    if depth == 16:
        rows = rows.view(">u2").astype(np.uint16)
    elif depth < 8:
        shifts = np.arange(8 - depth, -1, -depth, dtype=np.uint8)
        rows = (rows[..., None] >> shifts & (1 << depth) - 1).reshape(len(rows), -1)
    codes = rows[:, : width * channels].reshape(len(rows), width, channels)
    if coding.color_type == _PALETTE:
        colors = np.frombuffer(coding.palette[:768].ljust(768, b"\0"), np.uint8).reshape(256, 3)
        alphas = np.frombuffer(coding.transparency[:256].ljust(256, b"\xff"), np.uint8)
        table = np.column_stack([colors, alphas]) if coding.alpha else colors
        return table.take(codes[..., 0], axis=0)
    pixels = samples.fill_range(codes, 2**depth - 1)
    if not coding.alpha or channels % 2 == 0:
        return pixels
    alpha = np.full_like(pixels[..., :1], np.iinfo(pixels.dtype).max)
    if len(coding.transparency) == 2 * channels:
        key = np.frombuffer(coding.transparency, ">u2") & (1 << depth) - 1
        alpha[(codes == key).all(axis=2)] = 0
    return np.concatenate([pixels, alpha], axis=2)

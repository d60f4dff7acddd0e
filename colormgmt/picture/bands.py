"""A page's pixels as they pass from a reader to a writer: whole, or a band at a time.

Bands come in reading order. A band of tiles may be narrower than its page, and the next then
continues to its right.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..pipeline.codes import Array

Pixels: TypeAlias = Array | Iterator[Array]

BAND_BYTES = 1 << 20


@dataclass(frozen=True)
class Raster:
    """One page's pixels, as a writer is given them. Take them once, whole or in rows."""

    pixels: Pixels
    width: int
    height: int

    def whole(self) -> Array:
        """All of them, as (height, width, channels)."""
        return whole(self.pixels, self.width, self.height)

    def rows(self, count: int | None = None) -> Iterator[Array]:
        """Contiguous bands of `count` rows, but for the last; by default of about a megabyte."""
        count = count or max(1, BAND_BYTES // (4 * self.width))
        return map(np.ascontiguousarray, rows(self.pixels, self.width, count))


def each(pixels: Pixels) -> Iterator[Array]:
    """The bands; of a whole picture, views of a few rows each."""
    if not isinstance(pixels, np.ndarray):
        return pixels
    step = max(1, BAND_BYTES // max(pixels[:1].nbytes, 1))
    return (pixels[top : top + step] for top in range(0, len(pixels), step))


def placed(bands: Iterable[Array], width: int) -> Iterator[tuple[int, int, Array]]:
    """Each band, after its top row and left column."""
    top = left = 0
    for band in bands:
        yield top, left, band
        left += band.shape[1]
        if left >= width:
            top, left = top + len(band), 0


def whole(pixels: Pixels, width: int, height: int, *, spare: int = 0) -> Array:
    """All in one array. One that must be made gets `spare` unused samples after each pixel.

    Bands that have one to spare keep it, as they are then copied many times faster.
    """
    if isinstance(pixels, np.ndarray):
        return pixels
    result = room = np.empty((0, 0, 0))
    for top, left, band in placed(pixels, width):
        if band.shape[:2] == (height, width) and not spare:
            result = band
            continue
        channels, wide = band.shape[2], padded(band)
        if not top and not left:
            size = channels + spare if wide is None else wide.shape[2]
            room = np.empty((height, width, size), band.dtype)
            result = room[..., :channels]
        place = np.s_[top : top + len(band), left : left + band.shape[1]]
        if wide is not None and wide.shape[2] == room.shape[2]:
            room[place] = wide
        else:
            result[place] = band
    return result


def padded(pixels: Array) -> Array | None:
    """Three 8-bit channels with the byte that follows them, if they lie four bytes apart."""
    owner = pixels.base
    if pixels.dtype != np.uint8 or pixels.shape[2:] != (3,) or pixels.strides[2] != 1:
        return None
    if 4 not in map(abs, pixels.strides) or not isinstance(owner, np.ndarray):
        return None
    offset = pixels.ctypes.data - owner.ctypes.data
    try:
        return np.ndarray((*pixels.shape[:2], 4), np.uint8, owner, offset, pixels.strides)
    except ValueError:  # its owner has gaps, or ends before the last of those bytes
        return None


def rows(pixels: Pixels, width: int, count: int) -> Iterator[Array]:
    """Bands of the full width and of `count` rows, but for the last."""
    held: list[Array] = []
    for band in [pixels] if isinstance(pixels, np.ndarray) else _full_width(pixels, width):
        while len(band):
            wanted = count - sum(map(len, held))
            held.append(band[:wanted])
            band = band[wanted:]
            if len(held[-1]) == wanted:
                yield _stacked(held, width)
                held = []
    if held:
        yield _stacked(held, width)


def _stacked(held: list[Array], width: int) -> Array:
    return whole(iter(held), width, sum(map(len, held)))


def _full_width(bands: Iterator[Array], width: int) -> Iterator[Array]:
    for _, left, band in placed(bands, width):
        if band.shape[1] == width:
            yield band
            continue
        if not left:
            row = np.empty((len(band), width, band.shape[2]), band.dtype)
        row[:, left : left + band.shape[1]] = band
        if left + band.shape[1] == width:
            yield row

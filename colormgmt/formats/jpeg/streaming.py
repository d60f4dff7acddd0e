"""Decode one sequential scan a band at a time, with a decoder that wants a whole picture to fill.

It is given address space for all of it. A band takes up memory only from when it is written until
its last user lets go of it.
"""

import contextlib
import itertools
import mmap
import weakref
from collections.abc import Generator, Iterator

import numpy as np

from ...pipeline.codes import Array
from ...system.lazy_bytes import LazyBytes
from ..pillow import internals
from .coding import Coding, band_height

# macOS takes pages back only by the first of these, and Windows has neither.
_GIVE_BACK = getattr(mmap, "MADV_FREE_REUSABLE", None) or getattr(mmap, "MADV_DONTNEED", None)
# Of coded data. At its flattest the smaller is 16 million pixels, which all come at once.
_PIECE, _FASTER_PIECE = 1 << 16, 1 << 18
_MOST_FOR_FASTER = 100 << 20  # bytes in a picture
_PATIENCE = 2  # pieces that may pass without a new row, before rows further down are looked at


def bands_of(data: LazyBytes, coding: Coding, mode: str) -> Generator[Array, None, int]:
    """Bands from the top, until the data prove short or damaged. Returns how many rows they had."""
    stride, step = coding.width * len(mode), band_height(coding.width, coding.height)
    memory = _reserved(stride * coding.height)
    canvas = np.frombuffer(memory, np.uint8).reshape(coding.height, coding.width, -1)
    coded = data.window(coding.scans.start, coding.scans.data_end)
    pieces = coded.pieces(_PIECE if len(memory) > _MOST_FOR_FASTER else _FASTER_PIECE)
    top = written = idle = 0
    with internals.jpeg_decoder(canvas, mode, coding.color) as feed:
        for is_done in _fed(feed, itertools.chain([coding.header], pieces)):
            before = written
            written = coding.height if is_done else _rows_written(memory, stride, written)
            idle = 0 if written > before else idle + 1
            if idle >= _PATIENCE and mode != "RGBX":  # whose fourth byte is never zero
                written = _past_blank_rows(memory, stride, written)
            # The last band waits for the decoder's verdict.
            while top + step < written or (is_done and top < written):
                bottom = min(top + step, written)
                band = _lent(memory, top * stride, bottom * stride)
                if mode == "CMYK":  # only now, or bare paper would have looked unwritten
                    np.invert(band, out=band)
                yield band.reshape(bottom - top, coding.width, -1)[..., : coding.model.channels]
                top = bottom
    return top


def _fed(feed: internals.Feed, pieces: Iterator[bytes]) -> Iterator[bool]:
    """Whether the picture is done, each time that more of it is sure. A fault ends it early."""
    rest = b""
    with contextlib.suppress(ValueError):
        for piece in pieces:
            # Fill bytes are not taken until they end, and must not be gone over again and again.
            more = itertools.islice(pieces, len(rest) // _PIECE)
            left = feed(b"".join([rest, piece, *more]))
            yield left is None
            if left is None:
                return
            rest = left
        # libjpeg reads a little ahead. With no end marker, it will not paint the rest gray.
        if feed(rest + bytes(16)) is None:
            yield True


def _reserved(size: int) -> mmap.mmap:
    """Zeros that take no memory until they are written."""
    try:
        if hasattr(mmap, "MAP_PRIVATE"):
            memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
        else:
            memory = mmap.mmap(-1, size)
    except OSError as error:
        raise MemoryError from error
    if large_pages := getattr(mmap, "MADV_HUGEPAGE", None):  # small ones cost half the time again
        with contextlib.suppress(OSError):
            memory.madvise(large_pages)
    return memory


def _lent(memory: mmap.mmap, start: int, stop: int) -> Array:
    """These bytes as an array, which every view of them keeps alive."""
    band = np.frombuffer(memory, np.uint8, stop - start, start)
    weakref.finalize(band, _give_back, memory, start, stop).atexit = False
    return band


def _give_back(memory: mmap.mmap, start: int, stop: int) -> None:
    """Free the pages that lie wholly within, as the others are shared with neighbors."""
    start, stop = start + -start % mmap.PAGESIZE, stop - stop % mmap.PAGESIZE
    if _GIVE_BACK and start < stop:
        with contextlib.suppress(OSError):  # as for locked memory
            memory.madvise(_GIVE_BACK, start, stop - start)


def _rows_written(memory: mmap.mmap, stride: int, known: int) -> int:
    """The decoder does not tell, but it writes whole rows in order, and over zeros.

    This looks no further than it must: on Linux, a large page that is read first is split up.
    """
    while _has_content(memory, stride, known):
        known += 1
    return known


def _past_blank_rows(memory: mmap.mmap, stride: int, known: int) -> int:
    """Black looks like a row that is yet to come, unless a later one has content."""
    rows = (known + (1 << power) for power in reversed(range(16)))
    return next((row + 1 for row in rows if _has_content(memory, stride, row)), known)


def _has_content(memory: mmap.mmap, stride: int, row: int) -> bool:
    start = row * stride
    if start >= len(memory):
        return False
    return memory[start + min(3, stride - 1)] != 0 or memory[start : start + stride] != bytes(
        stride
    )

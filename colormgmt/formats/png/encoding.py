"""From pixels to PNG's compressed stream, with the bands compressed side by side."""

from collections.abc import Callable, Iterator

import numpy as np

from ...picture import bands
from ...picture.bands import Pixels
from ...picture.model import Page
from ...pipeline.codes import Array
from ...system import threads
from ..inflating import zlib
from . import chunks as png

_UP = 2  # a row filter
_FILTERED, _RUNS = 1, 3  # two of zlib's strategies
_BAND_BYTES = 2 << 20
_SAMPLE_BYTES = 40 << 10
_SLACK = 1.02  # of libpng's size, for a faster way to be taken
_ADLER_BASE = 65521


def stream(page: Page, pixels: Pixels) -> Iterator[bytes]:
    """The zlib stream of one image, in pieces."""
    row_size = page.width * page.channels * page.depth // 8
    count = min(max(1, _BAND_BYTES // row_size), png.LONGEST_SIDE - 1)  # with the row above
    rows = bands.rows(pixels, page.width, count)
    head = b"\x78\x9c"
    low, high = 1, 0  # the halves of the Adler sum
    for data, checksum, size in threads.in_order(_compressed, _with_row_above(rows)):
        high = (high + (checksum >> 16) + size * (low - 1)) % _ADLER_BASE
        low = (low + (checksum & 0xFFFF) - 1) % _ADLER_BASE
        yield head + data
        head = b""
    yield b"\3\0" + (high << 16 | low).to_bytes(4)  # an empty last block


def _with_row_above(rows: Iterator[Array]) -> Iterator[tuple[Array, Array]]:
    above = None
    for band in rows:
        yield np.zeros_like(band[:1]) if above is None else above, band
        above = band[-1:].copy()


def _compressed(pair: tuple[Array, Array]) -> tuple[bytes, int, int]:
    """A band's Deflate blocks, and the Adler sum and size of what they hold."""
    rows = np.ascontiguousarray(np.concatenate(pair))
    choose, level, strategy = _fastest_way(rows)
    filtered = choose(rows)
    return _deflated(filtered, level, strategy), zlib.adler32(filtered), len(filtered)


def _fastest_way(rows: Array) -> tuple[Callable[[Array], bytes], int, int]:
    """The first way that does about as well as libpng's default, on some rows from the middle."""
    thorough = (_adaptive, 6, _FILTERED)
    count = 1 + -(-_SAMPLE_BYTES // rows[0].nbytes)
    if len(rows) < 4 * count:
        return thorough
    sample = rows[len(rows) // 2 :][:count]
    adaptive = _adaptive(sample)
    limit = _SLACK * len(_deflated(adaptive, *thorough[1:]))
    up = _up(sample)
    for way, filtered in (((_up, 4, 0), up), ((_adaptive, 6, _RUNS), adaptive), ((_up, 6, 0), up)):
        if len(_deflated(filtered, *way[1:])) <= limit:
            return way
    return thorough


def _deflated(data: bytes, level: int, strategy: int) -> bytes:
    packer = zlib.compressobj(level, zlib.DEFLATED, -15, 8, strategy)
    return packer.compress(data) + packer.flush(zlib.Z_SYNC_FLUSH)


def _up(rows: Array) -> bytes:
    """All rows but the first, each less the one above."""
    plain = rows.astype(rows.dtype.newbyteorder(">"), copy=False).reshape(len(rows), -1).view("u1")
    filtered = np.empty((len(plain) - 1, 1 + plain.shape[1]), np.uint8)
    filtered[:, 0] = _UP
    np.subtract(plain[1:], plain[:-1], out=filtered[:, 1:])
    return filtered.tobytes()


def _adaptive(rows: Array) -> bytes:
    """All rows but the first, each under the filter that libpng chooses for it."""
    import imagecodecs

    # The library's own guess forgets each row's filter byte, and so is short for narrow rows.
    room = 2 * (rows.nbytes + len(rows)) + 4096
    file = memoryview(imagecodecs.png_encode(rows.ravel().reshape(rows.shape), 0, out=room))
    at = len(png.SIGNATURE)
    parts = []
    while at < len(file):
        end = at + 8 + int.from_bytes(file[at : at + 4])
        if bytes(file[at + 4 : at + 8]) == b"IDAT":
            parts.append(file[at + 8 : end])
        at = end + 4
    return zlib.decompress(b"".join(parts))[1 + rows[0].nbytes :]

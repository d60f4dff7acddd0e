"""The samples of a PSD's merged picture. It stores one whole channel after another."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ..errors import ImageError
from ..picture import bands, diagnostics, samples
from ..picture.diagnostics import DamageError
from ..pipeline.codes import Array
from ..system.lazy_bytes import LazyBytes
from .inflating import Inflater

_RAW, _PACKBITS, _ZIP, _PREDICTED_ZIP = range(4)
CUT_HEADER = "the file is truncated: it ends before its merged picture; get a whole copy"

# Gives as much as there is of the rows from one to another, counted through all channels.
_Rows: TypeAlias = Callable[[int, int], bytes]


class Header(NamedTuple):
    """The numbers that start the file."""

    version: int  # 2 is PSB, whose lengths are twice as wide
    channels: int
    height: int
    width: int
    depth: int
    mode: int

    @property
    def row_size(self) -> int:
        return (self.width * self.depth + 7) // 8


def size_of(merged: LazyBytes, header: Header) -> int:
    """The bytes of the merged picture. Where only decoding could tell, all that there are."""
    compression = int.from_bytes(merged[:2])
    rows = header.channels * header.height
    if compression == _RAW:
        return 2 + rows * header.row_size
    width = 2 * header.version
    lengths = merged.window(2, 2 + rows * width)
    if compression != _PACKBITS or len(lengths) < rows * width:
        return len(merged)
    sums = (int(np.frombuffer(piece, f">u{width}").sum()) for piece in lengths.pieces())
    return 2 + len(lengths) + sum(sums)


def bands_of(merged: LazyBytes, header: Header, count: int) -> Iterator[Array]:
    """The first `count` channels, from the top down."""
    if len(merged) < 2:
        raise ImageError(CUT_HEADER)
    height, width, row_size = header.height, header.width, header.row_size
    compression = int.from_bytes(merged[:2])
    rows, present = _rows_in(merged.window(2), header, compression, count * height)
    lacking = -((present - count * height * row_size) * 8 // header.depth)  # samples
    total = width * height
    diagnostics.missing_pixels(min(lacking, total), total, "the file is truncated")
    dtype, step = samples.dtype_for(header.depth), max(1, bands.BAND_BYTES // (4 * width))
    for top in range(0, height, step):
        band = np.empty((min(step, height - top), width, count), dtype)
        for channel in range(count):
            first = channel * height + top
            raw = rows(first, first + len(band)).ljust(len(band) * row_size, b"\xff")
            plane = np.frombuffer(raw, dtype.newbyteorder(">")).reshape(len(band), -1)
            if compression == _PREDICTED_ZIP:
                plane = plane.cumsum(axis=1, dtype=dtype)
            if header.depth == 1:
                plane = np.unpackbits(~plane, axis=1, count=width) * np.uint8(255)
            band[..., channel] = plane
        yield band


def _rows_in(body: LazyBytes, header: Header, compression: int, count: int) -> tuple[_Rows, int]:
    """A way to the first `count` rows, and how many of their bytes the file holds."""
    size = header.row_size
    if compression == _PACKBITS:
        return _packed_rows(body, header, count)
    if compression in (_ZIP, _PREDICTED_ZIP):  # one stream, in which no row can be sought
        body = LazyBytes.of(Inflater(body.pieces()).read(count * size))
    elif compression != _RAW:
        raise ImageError(f"PSD compression {compression} is not supported; export it as TIFF")
    return lambda first, last: body[first * size : last * size], min(len(body), count * size)


def _packed_rows(body: LazyBytes, header: Header, count: int) -> tuple[_Rows, int]:
    import imagecodecs

    width, size = 2 * header.version, header.row_size
    start = header.channels * header.height * width
    if start > len(body):
        raise ImageError(CUT_HEADER)
    lengths = np.frombuffer(body[: width * count], f">u{width}")
    ends = start + lengths.cumsum(dtype=np.int64)
    whole = int(np.searchsorted(ends, len(body), side="right"))

    def unpacked(number: int) -> bytes:
        length = int(lengths[number])
        at = int(ends[number]) - length
        row = bytes(imagecodecs.packbits_decode(body[at : at + min(length, 2 * size + 2)]))
        if len(row) < size:
            raise DamageError("the image is corrupt: one of its rows is too short")
        return row[:size]

    return lambda first, last: b"".join(map(unpacked, range(first, min(last, whole)))), whole * size

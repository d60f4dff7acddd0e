"""From the bytes of one TIFF strip or tile to its samples, with no other access to the file."""

from typing import Any

import numpy as np

from ...pipeline.codes import Array
from . import compression
from .layouts import (
    JPEG_2000S,
    JPEGS,
    UNCOMPRESSED,
    YCBCR,
    Layout,
    stored_rows,
    stored_size,
    unsupported,
)

_HORIZONTAL, _FLOATING = 2, 3  # predictors
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def dtype_of(layout: Layout) -> np.dtype[Any]:
    """The type of the samples that `decode` gives."""
    size = next(size for size in (1, 2, 4, 8) if 8 * size >= layout.bits)
    return np.dtype(f"{'f' if layout.is_float else 'u'}{size}")


def leaves_ycbcr(layout: Layout) -> bool:
    """Whether `decode` gives Y'CbCr. JPEG and JPEG 2000 turn it into RGB, given all channels."""
    is_jpeg = layout.compression in JPEGS and layout.samples == 3
    is_converted = (is_jpeg or layout.compression in JPEG_2000S) and layout.storage.planes == 1
    return layout.photometric == YCBCR and not is_converted


def decode(
    data: bytes, layout: Layout, plane: int, shape: tuple[int, ...], *, is_plain: bool = False
) -> tuple[Array, int]:
    """The samples of the top left `shape` pixels, and how many pixels, in reading order, are there.

    The samples are (rows, columns, channels), without the rows that are wholly missing.
    """
    rows, columns = shape
    storage = layout.storage
    if layout.photometric == YCBCR and layout.is_float:
        raise unsupported("in floating-point Y'CbCr")
    if storage.lowest_bit_first and layout.compression not in (*JPEGS, *JPEG_2000S):
        data = data.translate(_REVERSED_BITS)
    channels = layout.samples // storage.planes
    if layout.compression in compression.BYTE_CODECS:
        block, count = _from_bytes(data, layout, plane, rows, is_plain)
    else:
        block = compression.picture(data, layout, rows)
        if storage.planes > 1 and plane in (1, 2) and block.shape[1] < storage.width:
            block = _enlarged(block, storage.subsampling)
        if block.shape[1] < columns or block.shape[2] < channels:
            return np.zeros((0, columns, channels), dtype_of(layout)), 0
        count = len(block) * storage.width
    whole, rest = divmod(count, storage.width)
    present = min(whole * columns + min(rest, columns), rows * columns)
    return block[:rows, :columns, :channels], present


def _from_bytes(
    data: bytes, layout: Layout, plane: int, rows: int, is_plain: bool
) -> tuple[Array, int]:
    storage = layout.storage
    across, down = storage.subsampling
    length, served = stored_rows(layout, plane)
    row_size = stored_size(layout, plane, 1)
    channels = layout.samples // storage.planes
    if (across, down) != (1, 1) and channels > 3:
        raise unsupported("with both subsampled chroma and extra channels")
    size, room = (stored_size(layout, plane, count) for count in (rows, storage.height))
    plain = data if is_plain else compression.decompress(data, layout.compression, size, room)
    whole, rest = divmod(len(plain), row_size)
    if not plain:
        return np.zeros((0, storage.width, channels), dtype_of(layout)), 0
    if rest:
        plain = bytes(plain) + bytes(row_size - rest)
    values = _values(np.frombuffer(plain, np.uint8).reshape(-1, row_size), layout, length)
    count = whole * served * storage.width
    if (across, down) == (1, 1) or (storage.planes > 1 and plane not in (1, 2)):
        count += min(8 * rest // (layout.bits * channels), storage.width)
        return values.reshape(len(values), -1, channels), count
    if storage.planes > 1:
        return _enlarged(values[..., None], storage.subsampling), count
    blocks = values.reshape(len(values), -1, across * down + 2)  # each its Y' values, Cb and Cr
    chroma = _enlarged(blocks[..., -2:], storage.subsampling)
    luma = blocks[..., :-2].reshape(len(values), -1, down, across).swapaxes(1, 2)
    return np.dstack([luma.reshape(chroma.shape[:2]), chroma]), count


def _values(rows: Array, layout: Layout, length: int) -> Array:
    """Rows of bytes as rows of `length` numbers, with any prediction undone."""
    storage = layout.storage
    dtype = dtype_of(layout)
    predictor = 1 if layout.compression == UNCOMPRESSED else storage.predictor
    stride = layout.samples // storage.planes
    order = storage.order
    if predictor not in (1, _HORIZONTAL, _FLOATING) or (predictor == _FLOATING and layout.bits % 8):
        raise unsupported(f"with predictor {predictor} on {layout.bits}-bit samples")
    if predictor == _FLOATING:  # each row holds every number's highest byte first, and so on down
        planes = _accumulated(rows, stride).reshape(len(rows), -1, length)
        rows = np.ascontiguousarray(planes.swapaxes(1, 2)).reshape(len(rows), -1)
        order = "big"
    codes = _unpacked(rows, layout.bits, length, np.dtype(f"u{dtype.itemsize}"), order == "big")
    if predictor == _HORIZONTAL:
        codes = _accumulated(codes, stride)
        if layout.bits < 8 * dtype.itemsize:
            codes &= 2**layout.bits - 1
    if layout.is_float and layout.bits == 24:
        import imagecodecs

        packed = codes.astype("<u4")[..., None].view(np.uint8)[..., :3].tobytes()
        floats: Array = imagecodecs.float24_decode(packed, byteorder="<")
        return floats.reshape(codes.shape)
    return codes.view(dtype)


def _unpacked(rows: Array, bits: int, length: int, dtype: np.dtype[Any], is_big: bool) -> Array:
    if bits == 8 * dtype.itemsize:
        return rows.view(dtype.newbyteorder(">" if is_big else "<")).astype(dtype, copy=False)
    if bits == 1:
        return np.unpackbits(rows, axis=1, count=length)
    if bits == 24 and not is_big:
        rows = rows.reshape(len(rows), -1, 3)[..., ::-1].reshape(rows.shape)
    # Any other size is a stream of bits, highest first, whatever the file's byte order.
    first, offset = np.divmod(np.arange(length) * bits, 8)
    span = (int(offset.max()) + bits + 7) // 8
    wide = np.dtype(np.uint16 if span <= 2 else np.uint32 if span <= 4 else np.uint64)
    window = np.zeros((len(rows), length), wide)
    for byte in range(span):
        window <<= 8
        window |= rows.take(first + byte, axis=1, mode="clip")
    window >>= (8 * span - bits - offset).astype(wide)
    window &= 2**bits - 1
    return window.astype(dtype, copy=False)


def _accumulated(rows: Array, stride: int) -> Array:
    """Each number plus the sum of those before it in its row, at steps of `stride`."""
    if rows.shape[1] % stride:
        raise unsupported("with a predictor on subsampled chroma")
    import imagecodecs

    sums: Array = imagecodecs.delta_decode(np.array(rows).reshape(len(rows), -1, stride), axis=1)
    return sums.reshape(rows.shape)


def _enlarged(chroma: Array, subsampling: tuple[int, int]) -> Array:
    return chroma.repeat(subsampling[0], axis=1).repeat(subsampling[1], axis=0)

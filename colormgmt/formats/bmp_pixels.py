"""A bitmap's pixels, a band at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..picture import bands, diagnostics, samples
from ..picture.diagnostics import DamageError
from ..pipeline.codes import Array
from ..system.lazy_bytes import LazyBytes


class Layout(NamedTuple):
    """How the headers say that the pixels are stored."""

    width: int
    height: int
    is_top_down: bool
    bits: int
    coding: str
    headers_end: int  # with any masks and palette
    start: int
    masks: tuple[int, ...]  # of red, green, blue and any alpha
    palette: Array | None

    @property
    def stride(self) -> int:
        return (self.width * self.bits + 31) // 32 * 4


def bands_of(body: LazyBytes, layout: Layout, depth: int) -> Iterator[Array]:
    """The pixels from the top down. `body` starts where they do."""
    stored: Iterator[Array]
    if layout.coding == "RLE":  # where a row starts is known only once those before it are decoded
        canvas = _run_lengths(memoryview(bytes(body)), layout)
        stored = (canvas[rows] for rows in _from_the_top(layout))
    else:
        _check_length(body, layout)
        stored = _plain_bands(body, layout)
    stored = stored if layout.is_top_down else (band[::-1] for band in stored)
    if (palette := layout.palette) is not None:
        return (palette.take(band[..., 0], axis=0) for band in stored)
    pixels = (_fields(band, layout.masks, depth) for band in _watching_padding(stored, layout))
    if len(layout.masks) == 4 and not _uses_alpha(body, layout):
        diagnostics.warn(
            "its alpha is zero everywhere, so it was taken as unused, and the image as opaque"
        )
        return map(_opaque, pixels)
    return pixels


def _from_the_top(layout: Layout) -> Iterator[slice]:
    """The stored rows of each band."""
    step = max(1, bands.BAND_BYTES // (4 * layout.width))
    for top in range(0, layout.height, step):
        bottom = min(top + step, layout.height)
        if layout.is_top_down:
            yield slice(top, bottom)
        else:
            yield slice(layout.height - bottom, layout.height - top)


def _check_length(body: LazyBytes, layout: Layout) -> None:
    whole, rest = divmod(len(body), layout.stride)
    present = whole * layout.width + min(rest * 8 // layout.bits, layout.width)
    total = layout.width * layout.height
    diagnostics.missing_pixels(total - present, total, "the file is truncated")


def _plain_bands(body: LazyBytes, layout: Layout) -> Iterator[Array]:
    """Each pixel's bytes, or its index. A band's rows are in the file's order."""
    width, bits, stride = layout.width, layout.bits, layout.stride
    for span in _from_the_top(layout):
        height = span.stop - span.start
        padded = body[span.start * stride : span.stop * stride].ljust(height * stride, b"\0")
        rows = np.frombuffer(padded, np.uint8).reshape(height, stride)
        if bits >= 8:
            yield rows[:, : width * bits // 8].reshape(height, width, -1)
        else:
            shifts = np.arange(8 - bits, -1, -bits, dtype=np.uint8)
            indices = rows[..., None] >> shifts & (1 << bits) - 1
            yield indices.reshape(height, -1, 1)[:, :width]


def _run_lengths(body: memoryview, layout: Layout) -> Array:
    """All of the stored rows. Pixels that the runs skip take the first color."""
    width, height, bits = layout.width, layout.height, layout.bits
    size = 3 if bits == 24 else 1
    canvas = bytearray(width * height * size)
    at = x = y = 0

    def spread(packed: memoryview) -> bytes:
        return bytes(n for byte in packed for n in divmod(byte, 16)) if bits == 4 else bytes(packed)

    while y < height and at + 2 <= len(body):
        count, code = body[at], body[at + 1]
        if count:
            run = spread(body[at + 1 : at + 1 + size]) * count
            at += 1 + size
            if at > len(body):
                continue
        elif code > 2:
            count = code
            length = (count * bits + 7) // 8
            run = spread(body[at + 2 : at + 2 + length])
            at += 2 + length + length % 2
        elif code == 1:  # the end of the picture
            break
        else:  # the end of a row, or a jump
            right, up = bytes(body[at + 2 : at + 4]).ljust(2, b"\0") if code else (-x, 1)
            x, y = x + right, y + up
            at += 2 + code
            continue
        count = max(0, min(count, len(run) // size, width - x))
        start = (y * width + x) * size
        canvas[start : start + count * size] = run[: count * size]
        x += count
    else:
        lacking = (height - y) * width - min(x, width)
        diagnostics.missing_pixels(lacking, width * height, "the file is truncated")
    return np.frombuffer(canvas, np.uint8).reshape(height, width, size)


def _fields(stored: Array, masks: tuple[int, ...], depth: int) -> Array:
    """The channels that `masks` pick out of each pixel's bytes."""
    height, width, size = stored.shape
    pixels = np.zeros((height, width, len(masks)), samples.dtype_for(depth))
    for index, mask in enumerate(masks):
        if not (mask := mask & (1 << 8 * size) - 1):
            continue
        shift = (mask & -mask).bit_length() - 1
        top = mask >> shift
        if top & top + 1:
            raise DamageError("the image is corrupt: a channel's bits are not next to each other")
        if top == 255 and shift % 8 == 0:
            codes = stored[..., shift // 8]
        else:
            codes = (stored @ 256 ** np.arange(size, dtype=np.uint32)) >> shift & top
        if top < 255 < np.iinfo(pixels.dtype).max:
            codes, top = np.round(codes * (65535 / top)), 65535
        pixels[..., index] = samples.recast(samples.fill_range(codes, top), pixels.dtype)
    return pixels


def _uses_alpha(body: LazyBytes, layout: Layout) -> bool:
    """Whether any pixel has some. The first band usually tells."""
    mask = layout.masks[3].to_bytes(4, "little")[: layout.bits // 8]
    return any(
        (band[..., place] & bits).any()
        for band in _plain_bands(body, layout)
        for place, bits in enumerate(mask)
        if bits
    )


def _opaque(pixels: Array) -> Array:
    pixels[..., 3] = np.iinfo(pixels.dtype).max
    return pixels


def _watching_padding(stored: Iterator[Array], layout: Layout) -> Iterator[Array]:
    """The same bands, with a warning if a byte that should be padding varies as alpha would."""
    is_watched = layout.bits == 32 and max(layout.masks) < 1 << 24
    usual = None
    for band in stored:
        if is_watched:
            usual = band[0, 0, 3] if usual is None else usual
            if (band[..., 3] != usual).any():
                is_watched = False
                diagnostics.warn(
                    "each pixel's fourth byte was ignored: the header does not call it alpha"
                )
        yield band

"""Decode a JPEG's pixels, and count those that are missing."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ...errors import ImageError
from ...picture import bands, diagnostics, samples
from ...picture.bands import Pixels
from ...picture.diagnostics import DamageError
from ...pipeline.codes import Array
from ...spaces import models
from ...system.lazy_bytes import LazyBytes
from ..pillow import internals
from . import markers as jpeg
from .coding import PROGRESSIVE, Coding

# Frame markers.
_SEQUENTIAL = (0xC0, 0xC1)
_LAST_HUFFMAN = 0xC3
_BT601 = (0.299, 0.587, 0.114)
_PADDING = bytes(range(1, 255)) * 4
_MODES = {models.GRAY: "L", models.RGB: "RGBX", models.CMYK: "CMYK"}
_MOST_AT_ONCE = 1 << 20  # pixels; bands would gain nothing


def in_bands(data: LazyBytes, coding: Coding) -> Pixels:
    """The first image's pixels: as they are decoded, if it is large and its coding allows."""
    is_large = coding.width * coding.height > _MOST_AT_ONCE
    if is_large and _is_one_pass(coding) and not coding.scans.skipped:
        return _streamed(data, coding)
    return decode(data, coding)


def _streamed(data: LazyBytes, coding: Coding) -> Iterator[Array]:
    from . import streaming

    top = yield from streaming.bands_of(data, coding, _MODES[coding.model])
    if top < coding.height:  # only the whole can tell what is wrong, and how much is missing
        yield from bands.each(decode(data, coding)[top:])


def _is_one_pass(coding: Coding) -> bool:
    scans = coding.scans
    is_plain = coding.marker in _SEQUENTIAL and coding.depth == 8
    return is_plain and scans.number == 1 and scans.is_whole


def decode(data: LazyBytes, coding: Coding) -> Array:
    """The first image's pixels."""
    if not coding.is_lossless:
        return _pixels(data, coding)
    if coding.marker > _LAST_HUFFMAN or coding.color == "YCbCrK":
        kind = "in YCCK" if coding.color == "YCbCrK" else "with arithmetic coding"
        raise ImageError(f"a lossless JPEG {kind} is not supported; export it as TIFF")
    if coding.color != "YCbCr":
        return _pixels(data, coding)
    stored = _pixels(data, coding._replace(color="RGB"))  # libjpeg converts no lossless color
    top = np.iinfo(stored.dtype).max
    middle = 2 ** (coding.depth - 1) * top / (2**coding.depth - 1)
    reference = (0, top, middle, middle + top // 2, middle, middle + top // 2)
    return samples.from_ycbcr(stored, 8 * stored.itemsize, _BT601, reference)


def _pixels(data: LazyBytes, coding: Coding) -> Array:
    scans = coding.scans
    total = coding.width * coding.height
    gone = math.ceil(scans.skipped * total)
    diagnostics.missing_pixels(gone, total, "the JPEG is corrupt, and lacks restart intervals")
    # What lies between the header's segments could pass for a marker, so it is left out.
    coded = b"".join([coding.header, data[scans.start : scans.data_end]])
    if _is_one_pass(coding):
        # With no end marker, libjpeg asks for more data rather than paint the rest gray.
        with contextlib.suppress(ValueError):
            return _decode(b"".join([coded, bytes(16)]), coding)  # it reads a little ahead
    pixels = _decoded_with(b"", coded, coding)
    # A cut in the last scan shows in that padding changes the picture. That test is spent only
    # where the loss could be large; arithmetic coding does read past its end.
    is_sure = scans.is_closed and scans.is_whole and coding.marker in PROGRESSIVE
    if not (is_sure or gone or coding.marker > _LAST_HUFFMAN):
        rows = (pixels != _decoded_with(_PADDING, coded, coding)).any(axis=(1, 2))
        if rows.any():
            gone = (coding.height - int(rows.argmax())) * coding.width
    if not scans.is_whole and (gone or not scans.is_closed or coding.marker not in PROGRESSIVE):
        diagnostics.missing_pixels(total, total, "the JPEG is truncated, and lacks whole scans")
    elif not scans.is_whole:
        diagnostics.caution("its progressive scans stop short of the finest detail")
    elif not scans.skipped:
        diagnostics.missing_pixels(gone, total, "the JPEG is truncated or corrupt")
    return pixels


def _decoded_with(padding: bytes, coded: bytes, coding: Coding) -> Array:
    data = b"".join([coded, padding, jpeg.EOI])
    try:
        if coding.depth == 8:
            return _decode(data, coding)
        import imagecodecs

        plain = "RGB" if coding.color == "RGB" else None
        deep = imagecodecs.jpeg8_decode(data, colorspace=plain, outcolorspace=plain)
    except (ValueError, RuntimeError) as error:
        raise DamageError(f"the JPEG is truncated or corrupt: {error}") from None
    deep = samples.fill_range(samples.with_channel_axis(deep), 2**coding.depth - 1)
    return ~deep if coding.model == models.CMYK else deep


def _decode(data: bytes, coding: Coding) -> Array:
    mode = _MODES[coding.model]
    pixels = np.zeros((coding.height, coding.width, len(mode)), np.uint8)
    internals.decode_jpeg(data, pixels, mode, coding.color)
    return pixels[..., : 3 if mode == "RGBX" else None]

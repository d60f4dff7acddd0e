"""Decode a JPEG's pixels, and count those that are missing."""

import contextlib
import math

import numpy as np

from ...errors import ImageError
from ...picture import diagnostics, samples
from ...pipeline.codes import Array
from ...spaces import models
from ...system.lazy_bytes import LazyBytes
from ..pillow import internals
from . import markers as jpeg
from .coding import PROGRESSIVE, Coding

# Frame markers.
_SEQUENTIAL = (0xC0, 0xC1)
_LAST_HUFFMAN = 0xC3
_PADDING = bytes(range(1, 255)) * 4


def decode(data: LazyBytes, coding: Coding) -> Array:
    """The first image's pixels."""
    scans = coding.scans
    total = coding.width * coding.height
    gone = math.ceil(scans.skipped * total)
    diagnostics.missing_pixels(gone, total, "the JPEG is corrupt, and lacks restart intervals")
    coded = data[: scans.data_end]
    if coding.marker in _SEQUENTIAL and coding.depth == 8 and scans.number == 1 and scans.is_whole:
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

        deep = samples.with_channel_axis(imagecodecs.jpeg8_decode(data))
    except (ValueError, RuntimeError) as error:
        raise ImageError(f"the JPEG is truncated or corrupt: {error}") from None
    deep = samples.fill_range(deep, 2**coding.depth - 1)
    return ~deep if coding.model == models.CMYK else deep


def _decode(data: bytes, coding: Coding) -> Array:
    mode = {models.GRAY: "L", models.RGB: "RGBX", models.CMYK: "CMYK"}[coding.model]
    pixels = np.zeros((coding.height, coding.width, len(mode)), np.uint8)
    internals.decode_jpeg(data, pixels, mode, coding.color)
    return pixels[..., : 3 if mode == "RGBX" else None]

"""Encode pixels as JPEG, in the manner of their source."""

import io
from typing import Any

import numpy as np
from PIL import Image

from ...picture import samples
from ...picture.model import Frame
from ...pipeline.codes import Array
from ...spaces import models
from ...spaces.models import PixelModel
from ..pillow import internals
from .coding import Coding

DEFAULT_QUALITY = 95
_FULL_CHROMA_FROM = 90


def encode(frame: Frame, quality: int | None, source: Coding | None = None) -> bytes:
    """A JPEG with no metadata but its resolution. With no quality, it is coded like `source`."""
    page, pixels = frame
    if _stays_lossless(quality, source):
        return _lossless(pixels, page.model)
    whole = pixels.base
    if page.model != models.RGB:
        image = internals.view(
            np.ascontiguousarray(pixels), "L" if page.model == models.GRAY else "CMYK"
        )
    elif isinstance(whole, np.ndarray) and _is_padded(pixels, whole):
        image = internals.view(whole, "RGBX")
    else:
        image = Image.fromarray(pixels)
    options = _options(page.model, quality, source)
    # A resolution brings a JFIF segment, and to decoders that means Y'CbCr.
    if page.metadata.dpi and max(page.metadata.dpi) < 65535 and not options.get("keep_rgb"):
        options["dpi"] = page.metadata.dpi
    file = io.BytesIO()
    file.name = "a.jpg"  # given a suffix, Pillow loads no other format's module
    image.save(file, **options)
    return file.getvalue()


def has_jfif(model: PixelModel, quality: int | None, source: Coding | None) -> bool:
    """Whether `encode` is sure to write a JFIF segment, which stands for gray or Y'CbCr."""
    if _stays_lossless(quality, source):
        return model == models.GRAY
    return model != models.CMYK and not _options(model, quality, source).get("keep_rgb")


def _stays_lossless(quality: int | None, source: Coding | None) -> bool:
    return quality is None and source is not None and source.is_lossless


def _lossless(pixels: Array, model: PixelModel) -> bytes:
    import imagecodecs

    space = "GRAYSCALE" if model == models.GRAY else model.name
    stored = ~pixels if model == models.CMYK else pixels  # as Photoshop stores inks
    data = imagecodecs.jpeg8_encode(
        samples.narrow_to(stored, 8), colorspace=space, outcolorspace=space, lossless=True
    )
    return bytes(data)


def _options(model: PixelModel, quality: int | None, source: Coding | None) -> dict[str, Any]:
    if quality is not None or not source or not source.tables or source.depth != 8:
        quality = quality or DEFAULT_QUALITY
        coarse = model == models.RGB and quality < _FULL_CHROMA_FROM
        return {"quality": quality, "subsampling": "4:2:0" if coarse else "4:4:4"}
    options: dict[str, Any] = {}
    if model == models.RGB and source.color in ("YCbCr", "YCbCrK"):
        tables, options["subsampling"] = source.tables[:3], source.subsampling
    else:  # no channel is chroma, so none may be treated more coarsely than the first was
        tables = source.tables if model.name == source.color else source.tables[:1]
        options |= {"subsampling": "4:4:4", "keep_rgb": model.name == source.color == "RGB"}
    # Pillow's buffer for progressive output is two bytes a pixel, which noise can outgrow.
    is_light = source.size < max(source.width * source.height, 16384)
    options["progressive"] = source.marker == 0xC2 and is_light
    while len(tables) > 1 and tables[-1] == tables[-2]:  # Pillow repeats the last by itself
        tables = tables[:-1]
    # Over 255, a step is not baseline JPEG, and libjpeg prints a caution.
    return options | {"qtables": [[min(step, 255) for step in table] for table in tables]}


def _is_padded(pixels: Array, whole: Array) -> bool:
    """Whether `pixels` is whole[..., :3], as `decode` leaves it."""
    same_place = pixels.ctypes.data == whole.ctypes.data and pixels.strides == whole.strides
    return same_place and whole.flags.c_contiguous and whole.shape == (*pixels.shape[:2], 4)

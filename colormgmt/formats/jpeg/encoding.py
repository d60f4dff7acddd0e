"""Encode pixels as JPEG, in the manner of their source."""

import contextlib
import io
import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from ...picture import bands, samples
from ...picture.bands import Pixels
from ...picture.model import Frame, Page
from ...pipeline.codes import Array
from ...spaces import models
from ...spaces.models import PixelModel
from ...system import threads
from ..pillow import internals
from .coding import Coding, band_height

DEFAULT_QUALITY = 95
_FULL_CHROMA_FROM = 90


def in_bands(
    page: Page, pixels: Pixels, quality: int | None, source: Coding | None
) -> Iterator[bytes]:
    """A JPEG of each band, to be spliced; or just one, if its tables are fitted to the whole."""
    if _stays_lossless(quality, source) or _options(page.model, quality, source).get("progressive"):
        spare = 1 if page.model == models.RGB else 0  # as Pillow lays it out, to save it a copy
        whole = bands.whole(pixels, page.width, page.height, spare=spare)
        return iter([encode(Frame(page, whole), quality, source)])
    rows = bands.rows(pixels, page.width, band_height(page.width, page.height))
    frames = (Frame(page, band) for band in rows)
    return threads.in_order(partial(encode, quality=quality, source=source), frames)


def encode(frame: Frame, quality: int | None, source: Coding | None = None) -> bytes:
    """A JPEG with no metadata but its resolution. With no quality, it is coded like `source`."""
    page, pixels = frame
    if _stays_lossless(quality, source):
        return _lossless(pixels, page.model)
    options = _options(page.model, quality, source)
    # A resolution brings a JFIF segment, and to decoders that means Y'CbCr.
    if page.metadata.dpi and max(page.metadata.dpi) < 65535 and not options.get("keep_rgb"):
        options["dpi"] = page.metadata.dpi
    with _file_in_memory() as file:
        file.name = "a.jpg"  # given a suffix, Pillow loads no other format's module
        _image_of(pixels, page.model).save(file, **options)
        file.seek(0)
        return file.read()


def _image_of(pixels: Array, model: PixelModel) -> Image.Image:
    if model != models.RGB:
        return internals.view(np.ascontiguousarray(pixels), "L" if model == models.GRAY else "CMYK")
    if (wide := bands.padded(pixels)) is None:
        return Image.fromarray(np.ascontiguousarray(pixels))
    # Turned pixels are gathered faster as one number each.
    return internals.view(np.ascontiguousarray(wide.view(np.uint32)), "RGBX")


def _file_in_memory() -> io.FileIO | io.BytesIO:
    """One with a descriptor if it can be had, as only then does Pillow's encoder free the GIL."""
    if hasattr(os, "memfd_create"):
        with contextlib.suppress(OSError):
            return io.FileIO(os.memfd_create("colormgmt"), "r+")
    return io.BytesIO()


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

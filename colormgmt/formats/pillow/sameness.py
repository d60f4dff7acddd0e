"""Tell whether the file under an image's name is still the one that the image came from."""

from typing import Any

import numpy as np
from PIL import Image, ImageOps

from . import internals

_GLANCE = (16, 16)
_CLOSE = 6  # codes of 255; Pillow's own thumbnails differ by a few


def is_file_of(image: Any, path: str) -> bool:
    """The image may have been made smaller, turned upright or drawn on since it was opened."""
    try:
        with Image.open(path, formats=[image.format]) as again:
            if image.format == "AVIF":
                return internals.are_one_avif(image, again)
            if image.tile:  # not loaded, so there is no more to go by
                return bool(again.size == image.size)
            again.seek(image.tell())
            return _looks_like(image, again) or _looks_like(image, ImageOps.exif_transpose(again))
    except Exception:  # Pillow raises nearly anything on a damaged file
        return False


def _looks_like(image: Image.Image, original: Image.Image) -> bool:
    """Whether most of the image is that of the original, at the same size or a smaller one."""
    if image.width > original.width or image.height > original.height:
        return False
    skew = abs(image.width * original.height - image.height * original.width)
    if skew > 2 * max(original.size):
        return False
    size = (min(_GLANCE[0], image.width), min(_GLANCE[1], image.height))
    if image.mode == "P" and image.size != original.size:  # Pillow shrinks these by picking pixels
        original = original.resize(image.size)
    difference = np.abs(_glance(image, size) - _glance(original, size))
    return bool(np.median(difference.max(axis=2)) <= _CLOSE)


def _glance(image: Image.Image, size: tuple[int, int]) -> Any:
    if image.mode.startswith("I"):
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    return np.asarray(image.convert("RGBA").resize(size, Image.Resampling.BOX), int)[..., :3]

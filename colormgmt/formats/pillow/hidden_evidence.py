"""Color evidence that Pillow does not report, read from the file that it opened."""

import contextlib
from dataclasses import replace
from typing import Any

from ...errors import ImageError
from ...picture import evidence
from ...picture.model import Page
from .. import reading
from ..heif import items
from ..png import ancillary as png
from . import internals

_WITH_CODE_POINTS = ("PNG", "AVIF")
_WITH_HIDDEN_PROFILES = ("GIF", "BMP", "JPEG2000")
_AFTER_A_PROFILE = (items.NCLX_ORIGIN, items.STREAM_ORIGIN)
_OUT_OF_REACH = (
    "Pillow drops it on loading the pixels; convert the image before anything else reads them, "
    "give source=, or use convert_file"
)


def completed(page: Page, image: Any) -> Page:
    """The image's page with that evidence, without which an HDR file would pass for sRGB."""
    is_plain_tiff = image.format == "TIFF" and not page.evidence and not image.tell()
    if image.format in _WITH_HIDDEN_PROFILES or is_plain_tiff:
        with contextlib.suppress(ImageError):  # Pillow has the pixels, so only evidence is lost
            stated = _first_page(image)
            return replace(page, evidence=stated.evidence or page.evidence)
    if image.format not in _WITH_CODE_POINTS:
        return page
    try:
        own = _first_page(image)
    except ImageError:
        if image.format != "AVIF":
            return page
        lost = evidence.unreadable(items.NCLX_ORIGIN, _OUT_OF_REACH)
        return replace(page, evidence=page.evidence + lost)
    first = tuple(each for each in own.evidence if each.origin == png.CICP_ORIGIN)
    last = tuple(each for each in own.evidence if each.origin in _AFTER_A_PROFILE)
    metadata = replace(page.metadata, light=own.metadata.light)
    depth = min(own.depth, page.depth)
    return replace(page, depth=depth, evidence=first + page.evidence + last, metadata=metadata)


def _first_page(image: Any) -> Page:
    with internals.file_of(image) as file, reading.opened(file) as source:
        return source.picture.pages[0]

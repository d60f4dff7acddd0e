"""Color evidence that Pillow does not report: read from the file that it opened, or warned of."""

import contextlib
from dataclasses import replace
from typing import Any

from ...errors import ImageError
from ...picture import evidence
from ...picture.evidence import Evidence
from ...picture.model import Page
from .. import reading
from ..heif import items
from ..png import ancillary as png
from . import internals, sameness

_WITH_HIDDEN_PROFILES = ("GIF", "BMP", "JPEG2000")
_TIFF_COLORIMETRY = (301, 318, 319)  # transfer function, white and primaries
_GIF_PROFILE = b"ICCRGBG1"
_OUT_OF_REACH = (
    "Pillow does not keep it, and the file that the image came from can no longer be read; "
    "convert the image straight after opening it, give source=, or use convert_file"
)


def completed(page: Page, image: Any) -> Page:
    """The image's page with that evidence, without which an HDR file would pass for sRGB."""
    is_plain_tiff = image.format == "TIFF" and not page.evidence and not image.tell()
    if image.format in ("PNG", "AVIF", *_WITH_HIDDEN_PROFILES) or is_plain_tiff:
        with contextlib.suppress(ImageError):  # Pillow has the pixels, so only evidence is lost
            return _from_file(page, image)
    if origin := _origin_of_hidden(page, image):
        return _after_a_profile(page, evidence.unreadable(origin, _OUT_OF_REACH))
    return page


def _from_file(page: Page, image: Any) -> Page:
    """Raises ImageError if the file cannot be read, or is no longer that of this picture."""
    with internals.file_of(image) as file:
        with reading.opened(file) as source:
            stated = source.picture.pages[0]
        result = _merged(page, stated, image.format)
        # Anything may have been written under a name since, even this image by Pillow.
        matters = _is_relied_on(page, result, image.format)
        if matters and isinstance(file, str) and not sameness.is_file_of(image, file):
            raise ImageError("its file has been replaced")
    return result


def _merged(page: Page, stated: Page, format: str) -> Page:
    if format not in ("PNG", "AVIF"):
        return replace(page, evidence=stated.evidence or page.evidence)
    metadata = replace(page.metadata, light=stated.metadata.light)
    page = replace(page, depth=min(stated.depth, page.depth), metadata=metadata)
    if format == "AVIF":
        return _after_a_profile(page, _from(stated, items.NCLX_ORIGIN, items.STREAM_ORIGIN))
    return replace(page, evidence=_from(stated, png.CICP_ORIGIN) + page.evidence)


def _from(page: Page, *origins: str) -> tuple[Evidence, ...]:
    return tuple(each for each in page.evidence if each.origin in origins)


def _after_a_profile(page: Page, found: tuple[Evidence, ...]) -> Page:
    """Only a profile outranks what Pillow hides. EXIF often says sRGB of an HDR picture."""
    others = tuple(each for each in page.evidence if each.origin != evidence.ICC)
    return replace(page, evidence=_from(page, evidence.ICC) + found + others)


def _is_relied_on(before: Page, after: Page, format: str) -> bool:
    """Whether the file decides the space. An AVIF's does even by its silence."""
    if format == "AVIF" and not _from(before, evidence.ICC):
        return True
    old, new = ([(e.origin, e.key) for e in page.evidence[:1]] for page in (before, after))
    return old != new


def _origin_of_hidden(page: Page, image: Any) -> str | None:
    """The evidence that the image's file is known to have had. Copies keep `info`."""
    info = image.info
    # Pillow notes a frame's time for AVIF and for WebP, and a count of plays only for WebP.
    is_copy_of_avif = image.format is None and "timestamp" in info and "loop" not in info
    if image.format == "AVIF" or is_copy_of_avif:
        return items.NCLX_ORIGIN
    match info.get("extension"):  # the last of a GIF's
        case (bytes(name), _) if name.startswith(_GIF_PROFILE):
            return evidence.ICC
    is_plain_tiff = image.format == "TIFF" and not page.evidence
    if is_plain_tiff and any(tag in image.tag_v2 for tag in _TIFF_COLORIMETRY):
        return "colorimetry in the TIFF's tags"
    return None

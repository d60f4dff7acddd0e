"""The public calls on Pillow images, and `detect`, which takes files too."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from ..errors import ImageError
from ..formats import reading
from ..formats.faults import naming_errors
from ..host.lookup import SpaceLike, get_space
from ..picture import diagnostics
from ..picture.model import Frame, Page
from ..spaces import models
from ..system import keywords, threads
from ..system.files import Readable
from ..system.keywords import accepting
from . import adapting, capabilities, detection, recolor
from .detection import Detection
from .jobs import issue_warnings
from .options import IMAGE_INTENT, ImageOptions
from .requests import make_request

if TYPE_CHECKING:
    from PIL.Image import Image

_NAME = "the image"
_ABOUT_OLD_PIXELS = ("transparency", "background", "compression")


def detect(path_or_image: Readable | Image) -> Detection:
    """Find which color space an image is in, without decoding its pixels.

    See "Which space an image is in" in docs/images.md.

    Parameters
    ----------
    path_or_image : path, bytes, binary file or Pillow image
        The image to examine.

    Returns
    -------
    Detection
        The color space, and what decided it.

    Raises
    ------
    ImageError
        If the file is missing, damaged or not an image, or no space can be assumed for its
        pixels.

    Warns
    -----
    ColorWarning
        If a statement of color was ignored, or CMYK pixels have no profile.

    Examples
    --------
    >>> cm.detect("photo.jpg").origin
    'ICC profile'
    """
    with diagnostics.collecting() as found, contextlib.ExitStack() as stack:
        if hasattr(path_or_image, "getbands"):
            name, page = _NAME, _page_of(path_or_image)
        else:
            file = stack.enter_context(reading.opened(path_or_image))
            name, page = file.name, file.picture.pages[0]
        with naming_errors(name):
            decided = detection.decide(page)
    issue_warnings(name, found.findings.warnings)
    return detection.as_detection(*decided)


@accepting(ImageOptions, intent=IMAGE_INTENT)
def convert_image(
    image: Image, destination: SpaceLike = "srgb", **options: Unpack[ImageOptions]
) -> Image:
    """Convert the current frame of a Pillow image to another color space.

    See "Pillow images" in docs/images.md.

    Parameters
    ----------
    image : PIL.Image.Image
        The image, preferably just as `Image.open` returned it. It is not changed.
    destination : str, Space, Profile or path, default "srgb"
        The RGB, gray, CMYK or Lab space to convert to.
    **options

    Returns
    -------
    PIL.Image.Image
        A new image, with the destination's ICC profile in `info["icc_profile"]`.

    Raises
    ------
    ImageError
        If `image` is not a Pillow image, or Pillow has no mode for the destination.
    ColorError
        If a space is unknown or cannot be used, or an option's value is not valid.

    Warns
    -----
    ColorWarning
        If something was assumed or lost, such as bit depth that Pillow cannot hold.

    Examples
    --------
    >>> cm.convert_image(Image.new("RGB", (1, 1), "red"), "display-p3").getpixel((0, 0))
    (234, 51, 35)
    """
    from ..formats.pillow import pages as pillow

    request = make_request(
        destination, keywords.completed(ImageOptions, options, intent=IMAGE_INTENT)
    )
    target, label = detection.as_embedded(request.destination)
    if label.model not in (models.RGB, models.GRAY, models.CMYK, models.LAB):
        raise ImageError(f"Pillow has no mode for {label.model}; use convert_file to write a TIFF")
    page = _page_of(image)
    with diagnostics.collecting() as found, naming_errors(_NAME):
        intent = request.options.intent
        space, _ = detection.decide(
            page, source=request.source, assume=request.assume, intent=intent
        )
        depth = page.depth if label.model == models.GRAY and not page.alpha else 8
        if depth < page.depth or (target.hdr_peak and depth <= 8):
            diagnostics.warn(
                f"Pillow holds {label.model} at a depth of 8 bits; convert_file keeps more"
            )
        alpha = page.alpha and label.model in (models.RGB, models.GRAY)
        after = replace(page, model=label.model, depth=depth, alpha=alpha)
        transform = recolor.transform_for(page, space, after, target, request.options)
        with threads.limited_to(request.threads):
            frame = Frame(page, pillow.pixels_of(image, page))
            pixels = recolor.recolor(frame, adapting.adapted_to(frame, transform, after), after)
            del frame  # or its pixels would be held beside Pillow's copy of the result
        pixels = capabilities.fit_alpha(pixels, page, after, label, f"Pillow's {label.model}")
        result = pillow.image_of(pixels, label.model)
        result.info = {k: value for k, value in image.info.items() if k not in _ABOUT_OLD_PIXELS}
        pillow.relabel(result, page, label)
        pillow.drop_appendices(result, image)
    issue_warnings(_NAME, found.findings.warnings)
    return result


def tag_image(image: Image, space: SpaceLike) -> Image:
    """State which color space a Pillow image is in, without changing its pixels.

    Parameters
    ----------
    image : PIL.Image.Image
        The image. It is not changed.
    space : str, Space, Profile or path
        The color space that the pixels are already in.

    Returns
    -------
    PIL.Image.Image
        A copy of the image, with the space's ICC profile in `info["icc_profile"]`.

    Raises
    ------
    ImageError
        If `image` is not a Pillow image, or the space is for another kind of pixels.
    ColorError
        If the space is unknown or has no ICC profile.

    Warns
    -----
    ColorWarning
        If some of the image's metadata could not be kept.

    Examples
    --------
    >>> cm.detect(cm.tag_image(Image.new("RGB", (1, 1)), "display-p3")).space.name
    'Display P3'
    """
    from ..formats.pillow import pages as pillow

    embedded, label = detection.as_embedded(get_space(space))
    page = _page_of(image)
    if page.model != label.model:
        raise ImageError(
            f"{detection.misfit(embedded, page)}; use convert_image to change that, "
            f"or tag it with a {page.model} space"
        )
    with diagnostics.collecting() as found, naming_errors(_NAME):
        result = image.copy()
        pillow.relabel(result, page, label)
        pillow.drop_appendices(result, image)
    issue_warnings(_NAME, found.findings.warnings)
    return result


def _page_of(image: Any) -> Page:
    from PIL import Image

    from ..formats.pillow import hidden_evidence
    from ..formats.pillow import pages as pillow

    if not isinstance(image, Image.Image):
        raise ImageError(
            f"expected a Pillow image, not {type(image).__name__}; "
            "files go to convert_file or tag_file, and arrays to convert"
        )
    return hidden_evidence.completed(pillow.page_of(image), image)

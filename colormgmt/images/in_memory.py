"""The public calls on Pillow images, and `detect`, which takes files too."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..errors import ImageError
from ..host.lookup import SpaceLike, get_space
from ..spaces import traits
from ..system.files import Readable
from . import capabilities, detection, diagnostics, recolor
from .detection import Detection
from .files import issue_warnings, make_request
from .loading import load, naming_errors
from .picture import Frame, Page

if TYPE_CHECKING:
    from PIL.Image import Image

_NAME = "the image"
_ABOUT_OLD_PIXELS = ("transparency", "background", "compression")


def detect(path_or_image: "Readable | Image") -> Detection:
    """The space that an image is in, and the evidence that decided it. No pixels are decoded."""
    with diagnostics.collecting() as warnings:
        if hasattr(path_or_image, "getbands"):
            name, page = _NAME, _page_of(path_or_image)
        else:
            file = load(path_or_image, max_pixels=float("inf"))
            name, page = file.name, file.picture.pages[0]
        with naming_errors(name):
            found = detection.decide(page)
    issue_warnings(name, warnings)
    return detection.as_detection(*found)


def convert_image(
    image: "Image",
    destination: SpaceLike = "srgb",
    *,
    source: SpaceLike | None = None,
    assume: SpaceLike | None = None,
    **options: Any,
) -> "Image":
    """A new image in `destination`, whose profile is in `info["icc_profile"]`.

    `source` overrides what the image says; `assume` applies only when it says nothing.
    `options` are Transform's keywords; the default intent is perceptual.
    """
    from . import pillow

    request = make_request(destination, source, assume, None, None, options)
    target, label = detection.as_embedded(request.destination)
    if label.model not in ("RGB", "gray", "CMYK", "Lab"):
        raise ImageError(f"Pillow has no mode for {label.model}; use convert_file to write a TIFF")
    page = _page_of(image)
    with diagnostics.collecting() as warnings, naming_errors(_NAME):
        intent = request.options.intent
        space, _ = detection.decide(page, source=source, assume=assume, intent=intent)
        depth = page.depth if label.model == "gray" and not page.alpha else 8
        if depth < page.depth or (traits.is_hdr(target) and depth <= 8):
            diagnostics.warn(
                f"Pillow holds {label.model} at a depth of 8 bits; convert_file keeps more"
            )
        transform = recolor.transform_for(page, space, target, depth, request.options)
        pixels = recolor.recolor(Frame(page, pillow.pixels_of(image, page)), transform, depth)
        frame = Frame(replace(page, model=label.model), pixels)
        if label.model in ("CMYK", "Lab"):
            frame = capabilities.without_alpha(frame, label, f"Pillow's {label.model}")
        result = pillow.image_of(frame.pixels, label.model)
        result.info = {k: value for k, value in image.info.items() if k not in _ABOUT_OLD_PIXELS}
        pillow.relabel(result, page, label)
        pillow.drop_appendices(result, image)
    issue_warnings(_NAME, warnings)
    return result


def tag_image(image: "Image", space: SpaceLike) -> "Image":
    """A copy of the image with the same pixels, stated to be in `space`."""
    from . import pillow

    embedded, label = detection.as_embedded(get_space(space))
    page = _page_of(image)
    if page.model != label.model:
        raise ImageError(f"{detection.misfit(embedded, page)}; use convert_image to change that")
    with diagnostics.collecting() as warnings, naming_errors(_NAME):
        result = image.copy()
        pillow.relabel(result, page, label)
        pillow.drop_appendices(result, image)
    issue_warnings(_NAME, warnings)
    return result


def _page_of(image: Any) -> Page:
    from PIL import Image

    from . import pillow, pillow_files

    if not isinstance(image, Image.Image):
        raise ImageError(
            f"expected a Pillow image, not {type(image).__name__}; "
            "files go to convert_file or tag_file, and arrays to convert"
        )
    return pillow_files.completed(pillow.page_of(image), image)

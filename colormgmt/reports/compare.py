"""Measure images against each other, and against a gamut."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.difference import Differences, summarize
from ..errors import ImageError
from ..host.lookup import SpaceLike, get_space
from ..images import recolor
from ..images.files import read_image
from ..images.image_data import ImageData
from ..picture import samples
from ..picture.budget import MAX_PIXELS
from ..picture.model import Page
from ..pipeline.codes import Array
from ..spaces import models
from ..system import threads
from ..system.files import Readable
from ..transform.core import convert
from ..transform.measures import delta_e, in_gamut
from ..transform.options import Intent, Options

_STRIP_PIXELS = 1 << 16
_MARK = (255, 0, 255)
_HEAT = np.array([(0, 0, 0), (60, 20, 140), (220, 50, 50), (255, 190, 0), (255, 255, 255)])
HEAT_LEVELS = (0, 1, 2, 5, 10)  # the delta E of black, violet, red, yellow and white


def compare_images(
    a: Readable | ImageData,
    b: Readable | ImageData,
    *,
    intent: Intent = "relative",
    max_pixels: int = MAX_PIXELS,
) -> Differences:
    """The delta E 2000 between two images at each pixel, each read through its own profile.

    >>> result = cm.compare_images("photo.jpg", "photo.jpg")
    >>> result.worst, result.differences.shape
    (0.0, (24, 32))
    """
    first, second = (as_image(each, max_pixels) for each in (a, b))
    errors = _differences(first, second, intent)
    if not np.isfinite(errors).all():
        raise ImageError(
            "some pixels are NaN or infinite, so the images have no difference to give"
        )
    return summarize(errors)


def as_image(image: Readable | ImageData, max_pixels: int) -> ImageData:
    """The image, read unless it has been."""
    return image if isinstance(image, ImageData) else read_image(image, max_pixels=max_pixels)


def _differences(first: ImageData, second: ImageData, intent: Intent) -> NDArray[np.float32]:
    """The delta E 2000 at each pixel, with both images upright.

    Where there is alpha, it is the larger of the differences over black and over white.
    """
    a, b = _upright(first), _upright(second)
    if a.shape[:2] != b.shape[:2]:
        sizes = " and ".join(f"{each.shape[1]}x{each.shape[0]}" for each in (a, b))
        raise ImageError(f"the images differ in size ({sizes}), so no pixels correspond")

    def measure(rows: slice) -> Array:
        labs = [
            convert(pixels[rows], image.space, "lab", dtype=np.float32, intent=intent)
            for pixels, image in ((a, first), (b, second))
        ]
        if all(lab.shape[2] == 3 for lab in labs):
            return delta_e(labs[0], labs[1])
        on_black, on_white = (
            delta_e(_over(labs[0], color), _over(labs[1], color))
            for color in ([0.0, 0, 0], [100.0, 0, 0])
        )
        return np.maximum(on_black, on_white)

    return _by_rows(a.shape[:2], np.float32, measure)


def heat_map(errors: Array) -> Array:
    """sRGB pixels for differences, on the fixed scale of HEAT_LEVELS."""
    levels = np.linspace(0, HEAT_LEVELS[-1], 10001)
    tones = np.transpose([np.interp(levels, HEAT_LEVELS, tone).round() for tone in _HEAT.T])
    steps = (np.fmin(errors, levels[-1]) * 1000 + 0.5).astype(np.uint16)
    picture: Array = tones.astype(np.uint8).take(steps, axis=0)
    return picture


def outside(image: ImageData, space: SpaceLike) -> tuple[NDArray[np.bool_], float]:
    """Which pixels `space` cannot hold, and their share of those that are not transparent."""
    pixels = _upright(image)
    shown = visible(pixels, image.space)
    mask = ~in_gamut(pixels, image.space, space) & shown
    return mask, float(mask.sum() / max(shown.sum(), 1))


def visible(pixels: Array, space: SpaceLike) -> NDArray[np.bool_]:
    """Which pixels are not fully transparent."""
    has_alpha = pixels.shape[-1] > len(get_space(space).channels)
    return np.asarray(pixels[..., -1] > 0) if has_alpha else np.ones(pixels.shape[:-1], bool)


def marked(image: ImageData, mask: NDArray[np.bool_]) -> Array:
    """The image in sRGB grays, with magenta where `mask` is set."""
    page = Page(mask.shape[1], mask.shape[0], models.RGB, depth=8, alpha=False)
    source, options = get_space(image.space), Options(intent="perceptual")
    gray = recolor.transform_for(page, source, page, get_space("gray"), options)
    picture = samples.gray_as_rgb(gray(_upright(image), dtype=np.uint8))
    picture[mask, :3] = _MARK
    return picture


def _upright(image: ImageData) -> Array:
    return samples.upright(image.pixels, image.orientation)


def _over(lab: Array, background: list[float]) -> Array:
    if lab.shape[2] == 3:
        return lab
    behind = np.array(background, np.float32)
    shown: Array = behind + (lab[..., :3] - behind) * lab[..., 3:]
    return shown


def _by_rows(shape: tuple[int, ...], dtype: type, measure: Callable[[slice], Array]) -> Array:
    result: Array = np.empty(shape, dtype)
    step = max(1, _STRIP_PIXELS // shape[1])
    parts = [slice(top, top + step) for top in range(0, shape[0], step)]
    with threads.limited_to(None):
        for rows, values in zip(parts, threads.in_order(measure, parts), strict=True):
            result[rows] = values
    return result

"""Measure images against each other."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.difference import Differences, summarize
from ..errors import ImageError
from ..host.lookup import SpaceLike, get_space
from ..images.files import read_image
from ..images.image_data import ImageData
from ..picture import samples
from ..picture.budget import MAX_PIXELS
from ..pipeline.codes import Array
from ..system import threads
from ..system.files import Readable
from ..transform.core import convert
from ..transform.measures import delta_e
from ..transform.options import Intent

_STRIP_PIXELS = 1 << 16


def compare_images(
    a: Readable | ImageData,
    b: Readable | ImageData,
    *,
    intent: Intent = "relative",
    max_pixels: int = MAX_PIXELS,
) -> Differences:
    """Measure how different two images look at each pixel, each in its own color space.

    Both are turned as they are shown. Where there is alpha, the difference is the larger of
    those over black and over white.

    Parameters
    ----------
    a : path, bytes, binary file or ImageData
        One image.
    b : path, bytes, binary file or ImageData
        The other image, of the same size.
    intent : {"perceptual", "relative", "saturation", "absolute"}, default "relative"
        The rendering intent by which both are converted to Lab.
    max_pixels : int, default 500000000
        Refuse a file with more pixels than this.

    Returns
    -------
    Differences
        The delta E 2000 at each pixel, with its mean, 99th percentile and maximum.

    Raises
    ------
    ImageError
        If a file cannot be read, the sizes differ, or some pixels are NaN or infinite.

    Warns
    -----
    ColorWarning
        If something was assumed in reading a file.

    Examples
    --------
    >>> result = cm.compare_images("photo.jpg", "photo.jpg")
    >>> result.worst, result.differences.shape
    (0.0, (24, 32))
    """
    first, second = (as_image(each, max_pixels) for each in (a, b))
    errors = _differences(first, second, intent)
    if not np.isfinite(errors).all():
        raise ImageError(
            "some pixels are NaN or infinite, so the images cannot be compared; read them with "
            "read_image and replace those pixels first"
        )
    return summarize(errors)


def as_image(image: Readable | ImageData, max_pixels: int) -> ImageData:
    """The image, read unless it has been."""
    return image if isinstance(image, ImageData) else read_image(image, max_pixels=max_pixels)


def _differences(first: ImageData, second: ImageData, intent: Intent) -> NDArray[np.float32]:
    """The delta E 2000 at each pixel, with both images upright.

    Where there is alpha, it is the larger of the differences over black and over white.
    """
    a, b = upright(first), upright(second)
    if a.shape[:2] != b.shape[:2]:
        sizes = " and ".join(f"{each.shape[1]}x{each.shape[0]}" for each in (a, b))
        raise ImageError(
            f"the images differ in size ({sizes}), so no pixels correspond; "
            "resize or crop one to match the other"
        )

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

    return by_rows(a.shape[:2], np.float32, measure)


def visible(pixels: Array, space: SpaceLike) -> NDArray[np.bool_]:
    """Which pixels are not fully transparent."""
    has_alpha = pixels.shape[-1] > len(get_space(space).channels)
    return np.asarray(pixels[..., -1] > 0) if has_alpha else np.ones(pixels.shape[:-1], bool)


def upright(image: ImageData) -> Array:
    """The pixels as they are shown."""
    return samples.upright(image.pixels, image.orientation)


def _over(lab: Array, background: list[float]) -> Array:
    if lab.shape[2] == 3:
        return lab
    behind = np.array(background, np.float32)
    shown: Array = behind + (lab[..., :3] - behind) * lab[..., 3:]
    return shown


def by_rows(shape: tuple[int, ...], dtype: type, measure: Callable[[slice], Array]) -> Array:
    """One number for each pixel, measured in strips on every core."""
    result: Array = np.empty(shape, dtype)
    step = max(1, _STRIP_PIXELS // shape[1])
    parts = [slice(top, top + step) for top in range(0, shape[0], step)]
    with threads.limited_to(None):
        for rows, values in zip(parts, threads.in_order(measure, parts), strict=True):
            result[rows] = values
    return result

"""Make a page smaller, in linear light and with premultiplied alpha."""

from collections.abc import Iterator

import numpy as np

from ..picture import bands, samples
from ..picture.bands import Pixels
from ..picture.model import Page
from ..pipeline.codes import Array
from ..spaces.base import Space
from ..transform.core import convert
from . import detection


def resized(pixels: Pixels, page: Page, space: Space, size: tuple[int, int]) -> Iterator[Array]:
    """Bands of this width and height: float32 in `space`, with the page's channels and alpha."""
    from PIL import Image

    linear = detection.without_curve(space)
    light = convert(bands.whole(pixels, page.width, page.height), space, linear, dtype=np.float32)
    if page.alpha and not page.premultiplied:
        light = samples.premultiply(light)
    planes = (Image.fromarray(plane) for plane in np.moveaxis(light, 2, 0))
    light = np.dstack(
        [np.asarray(plane.resize(size, Image.Resampling.LANCZOS)) for plane in planes]
    )
    if page.alpha and not page.premultiplied:
        light = samples.unpremultiply(light)
    yield convert(light, linear, space)

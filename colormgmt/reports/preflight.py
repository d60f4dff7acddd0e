"""What a device will make of an image: the colors that it lacks, and the ink that it needs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..host.lookup import get_space
from ..images import recolor
from ..images.image_data import ImageData
from ..picture import samples
from ..picture.model import Page
from ..pipeline.codes import Array, are_codes, to_reals
from ..spaces.base import Space
from ..transform.core import Transform
from ..transform.measures import in_gamut
from ..transform.options import Intent, Options
from .compare import by_rows, upright, visible

_OUTSIDE, _OVER_LIMIT, _BOTH = (255, 0, 255), (0, 255, 255), (255, 255, 0)
INK_SLACK = 0.05  # percent; totals are reported to a tenth, and a table's numbers are rounded


class Marks(NamedTuple):
    """Some pixels of an upright image, and their share of those that are not transparent."""

    mask: NDArray[np.bool_]
    share: float


class Ink(NamedTuple):
    """The sum of all inks in percent, over the pixels that are not transparent."""

    mean: float
    most: float
    over_limit: Marks | None


def outside(image: ImageData, space: Space, intent: Intent, bpc: bool) -> Marks:
    """The pixels that `space` cannot hold."""
    pixels = upright(image)
    inside = in_gamut(pixels, image.space, space, intent=intent, bpc=bpc)
    return _marks(~inside, visible(pixels, image.space))


def press_for(image: ImageData, against: Space | None) -> Space | None:
    """The space whose inks will print the image, if either has inks."""
    spaces = (against, get_space(image.space))
    return next((space for space in spaces if space and space.pixel_model.is_ink), None)


def total_ink(inks: Array, press: Space) -> Array:
    """Each color's sum of inks, in percent. Alpha is ignored."""
    total: Array = 100 * to_reals(inks[..., : len(press.channels)]).clip(0, 1).sum(axis=-1)
    return total


def ink_of(image: ImageData, press: Space, intent: Intent, bpc: bool, limit: float | None) -> Ink:
    """The ink that the image takes in `press`, and where that passes `limit` percent."""
    pixels, slack = upright(image), INK_SLACK
    is_separated = get_space(image.space).is_same_as(press)
    if is_separated and are_codes(pixels.dtype):  # each ink may have been rounded up
        slack = max(slack, len(press.channels) * 50 / np.iinfo(pixels.dtype).max)
    separate = None if is_separated else _transform(image, press, Options(intent, bpc))

    def measure(rows: slice) -> Array:
        inks = separate(pixels[rows], dtype=np.float32) if separate else pixels[rows]
        return total_ink(inks, press)

    totals = by_rows(pixels.shape[:2], np.float32, measure)
    shown = visible(pixels, image.space)
    counted = shown & np.isfinite(totals)
    mean = totals.sum(where=counted, dtype=float) / max(counted.sum(), 1)
    over_limit = None if limit is None else _marks(totals > limit + slack, shown)
    return Ink(float(mean), float(totals.max(where=counted, initial=0)), over_limit)


def marked(image: ImageData, lacking: Marks | None, over_limit: Marks | None) -> Array:
    """The image in sRGB grays: magenta out of gamut, cyan over the ink limit, yellow if both."""
    gray = _transform(image, get_space("gray"), Options(intent="perceptual"))
    picture = samples.gray_as_rgb(gray(upright(image), dtype=np.uint8))
    if lacking:
        picture[lacking.mask, :3] = _OUTSIDE
    if over_limit:
        picture[over_limit.mask, :3] = _OVER_LIMIT
    if lacking and over_limit:
        picture[lacking.mask & over_limit.mask, :3] = _BOTH
    return picture


def _marks(mask: NDArray[np.bool_], shown: NDArray[np.bool_]) -> Marks:
    mask = mask & shown
    return Marks(mask, float(mask.sum() / max(shown.sum(), 1)))


def _transform(image: ImageData, destination: Space, options: Options) -> Transform:
    """The transform that a file would get, which tone-maps HDR."""
    height, width = image.pixels.shape[:2]
    page = Page(width, height, destination.pixel_model, depth=8, alpha=False)
    return recolor.transform_for(page, get_space(image.space), page, destination, options)

"""Settle the gamut map "compress", which for a picture goes only as far as its colors need.

Every visible pixel is seen, since one small flower may be all that lies outside.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..colorimetry.numeric import Floats
from ..formats.reading import pixels_of
from ..picture import bands, samples
from ..picture.bands import Pixels
from ..picture.model import Frame, Page, Picture
from ..pipeline import runner
from ..pipeline.codes import Array
from ..pipeline.stages import Stages
from ..spaces.base import Space
from ..system import threads
from ..transform.compressing import ROUNDING, ROUNDING_TO_8_BITS
from ..transform.core import Transform, locator_of, with_room_for
from . import kinship, recolor
from .plan import Plan

_PLACE_AND_VERDICT = 4


def with_room(plan: Plan, picture: Picture) -> Plan:
    """The plan, with each step that compresses made for its own picture's colors.

    Frames count as one picture, or they would flicker. A smaller copy follows its full page.
    """
    transforms = {step.transform for step in plan.steps}
    locators = {each: found for each in transforms if (found := locator_of(each)) is not None}
    steps = [step for step in plan.steps if step.transform in locators]
    if not steps:
        return plan
    leaders = kinship.leaders(steps)
    measured = [step for step in steps if step.number not in leaders]
    frames = [step.number for step in measured if kinship.is_frame(step.before)]
    family = {step.number: frames[0] if step.number in frames else step.number for step in measured}
    family |= {number: family[leader] for number, leader in leaders.items()}

    places: dict[int, Floats] = defaultdict(lambda: np.empty((0, 3)))
    originals = pixels_of(picture, {step.number for step in measured})
    for step, pixels in zip(measured, originals, strict=True):
        key = family[step.number]
        outside = _outside(step.before, pixels, step.transform.source, locators[step.transform])
        places[key] = _merged([places[key], outside])

    settled: dict[tuple[int, Transform], Transform] = {}
    result = {step.number: step for step in plan.steps}
    for step in steps:
        key = family[step.number]
        if (key, step.transform) not in settled:
            transform = _settled(step.transform, places[key], step.before, step.after)
            settled[key, step.transform] = transform
        result[step.number] = step._replace(transform=settled[key, step.transform])
    return plan._replace(steps=tuple(result.values()))


def with_room_in(frame: Frame, transform: Transform, after: Page) -> Transform:
    """The transform for a picture that is this one frame."""
    if (locator := locator_of(transform)) is None:
        return transform
    places = _outside(frame.page, frame.pixels, transform.source, locator)
    return _settled(transform, places, frame.page, after)


def _settled(transform: Transform, places: Floats, before: Page, after: Page) -> Transform:
    tolerance = ROUNDING_TO_8_BITS if before.depth <= 8 else ROUNDING
    return with_room_for(transform, places, tolerance, into_floats=after.is_float)


def _outside(page: Page, pixels: Pixels, source: Space, locator: Stages) -> Floats:
    """The places of the page's farthest colors outside the gamut."""
    channels = len(source.channels)
    jobs: dict[np.dtype[np.generic], runner.Job] = {}

    from ..gamuts import extent

    def in_band(band: Array) -> Floats:
        band = samples.unpremultiply(band) if page.premultiplied else band
        band = recolor.in_space(Frame(page, band), source)
        colors = band.reshape(-1, band.shape[-1])
        if colors.shape[1] > channels:
            colors = colors[colors[:, -1] > 0, :channels]
        located = np.empty((len(colors), _PLACE_AND_VERDICT), np.float32)
        if (dtype := colors.dtype.newbyteorder("=")) not in jobs:
            jobs[dtype] = runner.prepare(
                locator, channels, _PLACE_AND_VERDICT, dtype, located.dtype
            )
        if len(colors):
            runner.run(jobs[dtype], colors, located, 1)
        return extent.farthest_outside(located)

    return _merged(threads.in_order(in_band, bands.each(pixels)))


def _merged(parts: Iterable[Floats]) -> Floats:
    from ..gamuts import extent

    places: Floats = np.empty((0, 3))
    for part in parts:
        places = extent.farthest(np.vstack([places, part])) if len(part) else places
    return places

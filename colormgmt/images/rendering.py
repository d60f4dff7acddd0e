"""Take one page's pixels through its step: resized, converted and turned."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..colorimetry.hdr import REFERENCE_WHITE
from ..formats.interface import abilities_of
from ..picture import bands, samples
from ..picture.abilities import Ability
from ..picture.bands import Pixels
from ..picture.model import Frame, Page
from ..pipeline.codes import Array
from ..system import threads
from . import capabilities, recolor
from .plan import Plan, Step


def rendered(plan: Plan, step: Step, pixels: Pixels) -> Pixels:
    """The pixels of `step.after`, from those of `step.before`."""
    if not step.is_resized:
        return turned(_converted(plan, step, pixels), step)
    from . import resizing

    source, destination = step.transform.source, step.transform.destination
    if source.shaper() or not destination.shaper("B2A"):
        result = _converted(plan, step, resizing.resized(pixels, step.before, source, step.size))
    else:  # only the destination has curves that lead to linear light
        result = _resized_afterward(plan, step, pixels)
    return turned(result, step)


def turned(pixels: Pixels, step: Step) -> Pixels:
    """Pixels of the step's size, as its turn leaves them."""
    if step.turn == 1:
        return pixels
    return samples.upright(bands.whole(pixels, *step.size), step.turn)


def _converted(plan: Plan, step: Step, pixels: Pixels) -> Pixels:
    work = partial(_convert_band, plan, step)
    if isinstance(pixels, np.ndarray) and Ability.BANDS not in abilities_of(plan.format):
        return work(pixels)  # in place where it can be, so that one copy is held
    return threads.in_order(work, bands.each(pixels))


def _resized_afterward(plan: Plan, step: Step, pixels: Pixels) -> Iterator[Array]:
    from . import resizing

    before, destination = step.before, step.transform.destination
    between = replace(step.after, width=before.width, height=before.height, depth=32)
    between = replace(between, alpha=before.alpha, premultiplied=step.after.premultiplied)
    converted = _converted(plan, step._replace(after=between), bands.each(pixels))
    dtype = recolor.dtype_of(step.after, destination)
    for band in resizing.resized(converted, between, destination, step.size):
        yield _with_alpha_of(plan, step, samples.recast(band, dtype), between)


def _convert_band(plan: Plan, step: Step, pixels: Array) -> Array:
    frame = Frame(step.before, pixels)
    if not step.after.premultiplied:
        frame = recolor.straightened(frame, _ceiling(step))
    if plan.options.link and step.before.is_float:
        recolor.warn_of_cut_input(frame, step.transform)
    converted = recolor.recolor(frame, step.transform, step.after, step.gauge)
    return _with_alpha_of(plan, step, converted, frame.page)


def _with_alpha_of(plan: Plan, step: Step, pixels: Array, page: Page) -> Array:
    return capabilities.fit_alpha(pixels, page, step.after, plan.output.label, plan.format.name)


def _ceiling(step: Step) -> float:
    """The largest float of the source that is not cut off. Scene light is tone-mapped."""
    if step.after.is_float:
        return math.inf
    if not step.before.is_scene_light:
        return 1
    source, destination = step.transform.source, step.transform.destination
    return (destination.hdr_peak or recolor.peak_of(step.before, source)) / REFERENCE_WHITE

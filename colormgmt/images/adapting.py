"""Settle what is chosen from a picture's own pixels: a tone map's curve, and then compression."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..formats.reading import pixels_of
from ..picture import bands, samples
from ..picture.bands import Pixels
from ..picture.model import Frame, Page, Picture
from ..pipeline.codes import Array, are_codes
from ..pipeline.formula import Formula
from ..transform import metering
from ..transform.core import Transform, is_adaptive, measured, with_curve
from . import kinship, making_room, recolor
from .kinship import area, is_frame
from .plan import Plan, Step


def adapted(plan: Plan, picture: Picture) -> Plan:
    """The plan, with transforms that are made for this picture."""
    return making_room.with_room(_with_curves(plan, picture), picture)


def adapted_to(frame: Frame, transform: Transform, after: Page) -> Transform:
    """The transform for a picture that is this one frame."""
    return making_room.with_room_in(frame, _with_curve_for(frame, transform, after), after)


def _with_curves(plan: Plan, picture: Picture) -> Plan:
    """The plan, with a transform of a fixed curve in each step whose tone map is adaptive."""
    steps = [step for step in plan.steps if is_adaptive(step.transform)]
    if not steps:
        return plan
    leaders = kinship.leaders(steps)
    curves = dict(_curves([step for step in steps if step.number not in leaders], picture))

    def settled(step: Step) -> Step:
        if not is_adaptive(step.transform):
            return step
        curve = curves[leaders.get(step.number, step.number)]
        return step._replace(transform=with_curve(step.transform, curve))

    return plan._replace(steps=tuple(map(settled, plan.steps)))


def _with_curve_for(frame: Frame, transform: Transform, after: Page) -> Transform:
    if not is_adaptive(transform):
        return transform
    sample = Frame(frame.page, metering.sample_of(frame.pixels)[None])
    return with_curve(transform, metering.curve_for([_reading(sample, transform, after)]))


def _curves(steps: Sequence[Step], picture: Picture) -> Iterator[tuple[int, Formula]]:
    """Each page's number and curve. Frames are measured as one picture, or they would flicker."""
    frames = [step for step in steps if is_frame(step.before)]
    in_frames = metering.places(sum(map(area, frames)))
    readings = []
    originals = pixels_of(picture, {step.number for step in steps})
    for step, pixels in zip(steps, originals, strict=True):
        if is_frame(step.before):
            end = np.searchsorted(in_frames, area(step))
            readings.append(_read_page(step, pixels, in_frames[:end]))
            in_frames = in_frames[end:] - area(step)
        else:
            reading = _read_page(step, pixels, metering.places(area(step)))
            yield step.number, metering.curve_for([reading])
    if frames:
        shared = metering.curve_for(readings)
        yield from ((step.number, shared) for step in frames)


def _read_page(step: Step, pixels: Pixels, places: NDArray[np.int64]) -> metering.Reading:
    rows, columns = np.divmod(places, step.before.width)
    taken = []
    for top, left, band in bands.placed(bands.each(pixels), step.before.width):
        first, last = np.searchsorted(rows, [top, top + len(band)])
        down, across = rows[first:last] - top, columns[first:last] - left
        is_inside = (across >= 0) & (across < band.shape[1])
        taken.append(band[down[is_inside], across[is_inside]])
    return _reading(Frame(step.before, np.concatenate(taken)[None]), step.transform, step.after)


def _reading(sample: Frame, transform: Transform, after: Page) -> metering.Reading:
    if sample.page.premultiplied and sample.pixels.size:
        sample = Frame(sample.page, _straight(sample.pixels, keeps_glow=after.premultiplied))
    return measured(transform, recolor.in_space(sample, transform.source)[0])


def _straight(pixels: Array, *, keeps_glow: bool) -> Array:
    """Light with no alpha at all, such as a flame's, counts in full if the result will show it."""
    if keeps_glow and not are_codes(pixels.dtype):
        pixels = pixels.copy()
        pixels[(pixels[..., -1] == 0) & (pixels[..., :-1] > 0).any(axis=-1), -1] = 1
    return samples.unpremultiply(pixels)

"""The gain map of an output: the source's own where that stays true, or else a new one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...formats.reading import decoded
from ...metadata import gains
from ...picture import samples
from ...picture.bands import Pixels
from ...picture.gain_map import GainMap, have_same_primaries
from ...picture.model import Frame, Picture
from ...pipeline.codes import Array
from ...pipeline.stages import Matrix
from ...spaces.base import Space
from ...system import threads
from ...transform.core import cached_transform, stages_of
from ...transform.options import Options
from .. import detection, recolor, rendering
from ..plan import NewMap, Plan
from . import arithmetic, renditions
from .renditions import Loaded


def carried(plan: Plan, old: Loaded | None) -> GainMap | None:
    """The source's map, if the plan carries it and its codes stay true."""
    if not (old and plan.space and plan.maps.new_map is NewMap.CARRIED):
        return None
    is_flattened = any(step.before.alpha and not step.after.alpha for step in plan.steps)
    if is_flattened or not _stays_true(old, plan.space, _destination(plan), plan.options):
        return None
    if not plan.steps:
        return unchanged(old)
    step, (height, width, _) = plan.steps[0], old.codes.shape
    if step.is_resized and (width > step.size[0] or height > step.size[1]):
        return None  # its gains vary within each new pixel, and do not average as light does
    if step.turn == 1:
        return unchanged(old)
    codes = np.ascontiguousarray(samples.upright(old.codes, step.turn))
    return old.map._replace(decode=lambda: codes, jpeg=None)


def unchanged(old: Loaded) -> GainMap:
    """The map, which need not be decoded again."""
    return old.map._replace(decode=lambda: old.codes)


def computed(plan: Plan, source: Picture, old: Loaded | None, base: Array) -> GainMap:
    """A map from the converted `base` to the source's HDR light. It takes after the old map."""
    assert plan.space is not None
    hdr, space, options = source, plan.space, plan.options
    step = plan.steps[0]
    if plan.maps.new_map is NewMap.CARRIED:
        if old and step.is_resized:
            source = _shrunk_for(source, space, old, step.size)
        hdr, space = renditions.in_light(source, space, old)
    destination, page = _destination(plan), hdr.pages[0]
    linear = detection.unnamed_linear(destination)
    from_base = cached_transform(destination, linear, Options())
    from_hdr = cached_transform(space, linear, options._replace(tone_map=None, gamut_map=None))
    size, weights, headroom = step.size, None, None
    if old and options.tone_map is None:  # a tone map's gain has all the picture's detail
        size = min(size[0], old.codes.shape[1]), min(size[1], old.codes.shape[0])
        headroom = old.map.gains.headroom + options.exposure
        if arithmetic.has_one_gain(old.codes, old.map.gains) and (shaper := linear.shaper()):
            weights = shaper.own_matrix[1]

    def compare(pair: tuple[Array, Array]) -> tuple[Array, float]:
        frame = recolor.straightened(Frame(page, pair[1]))
        light = from_hdr(recolor.in_space(frame, space), dtype=np.float32)
        return arithmetic.stops_between(from_base(pair[0], dtype=np.float32), light, weights)

    _, hdr_pixels = next(decoded(hdr))
    if step.is_resized:
        from .. import resizing

        hdr_pixels = resizing.resized(hdr_pixels, page, space, step.size)
    hdr_pixels = rendering.turned(hdr_pixels, step)
    both = (renditions.in_rows(each, step.after.width) for each in (base, hdr_pixels))
    stops = threads.in_order(compare, zip(*both, strict=True))
    codes, numbers = arithmetic.encode(stops, size[::-1] if step.turn >= 5 else size, headroom)
    return GainMap(gains.ISO, numbers, lambda: codes)


def _shrunk_for(source: Picture, space: Space, old: Loaded, size: tuple[int, int]) -> Picture:
    """The first page with no more pixels than its map has gains, to be resized again to `size`.

    It stays twice that size, as two filters of nearly one width would blur it.
    """
    page, (height, width, _) = source.pages[0], old.codes.shape
    width = min(max(width, 2 * size[0]), page.width)
    height = min(max(height, 2 * size[1]), page.height)
    if 2 * width * height > page.width * page.height:  # it would cost more than it saves
        return source

    from .. import resizing

    def decode() -> Iterator[Pixels]:
        shrunk = resizing.resized(next(decoded(source))[1], page, space, (width, height))
        yield (samples.recast(band, np.float32) for band in shrunk)

    smaller = replace(page, width=width, height=height, depth=32)
    return replace(source, pages=[smaller], decode=decode)


def _destination(plan: Plan) -> Space:
    """The space as the output states it."""
    return detection.as_stored(plan.output.label.space, plan.format)[0]


def _stays_true(loaded: Loaded, space: Space, destination: Space, options: Options) -> bool:
    """Whether converting the base and applying the map can be done in either order."""
    working = detection.unnamed_linear(renditions.working_primaries(space, loaded.map))
    is_one = arithmetic.has_one_gain(loaded.codes, loaded.map.gains)
    if not (space.shaper() and (is_one or have_same_primaries(working, destination))):
        return False
    linear = detection.unnamed_linear(destination)
    transform = cached_transform(working, linear, options)
    is_linear = all(isinstance(stage, Matrix) for stage in stages_of(transform))
    return is_linear and np.allclose(transform([[0.0] * 3, [1.0] * 3]), [[0], [1]], atol=2e-3)

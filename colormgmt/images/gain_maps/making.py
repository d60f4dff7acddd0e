"""The gain map of an output: the source's own where that stays true, or else a new one."""

import numpy as np

from ...formats.reading import decoded
from ...metadata import gains
from ...picture.gain_map import GainMap, have_same_primaries
from ...picture.model import Frame, Picture
from ...pipeline.codes import Array
from ...pipeline.stages import Matrix
from ...spaces.base import Space
from ...system import threads
from ...transform.core import cached_transform, stages_of
from ...transform.options import Options
from .. import detection, recolor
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
    return old.map._replace(decode=lambda: old.codes)


def computed(plan: Plan, source: Picture, old: Loaded | None, base: Array) -> GainMap:
    """A map from the converted `base` to the source's HDR light. It takes after the old map."""
    assert plan.space is not None
    hdr, space, options = source, plan.space, plan.options
    if plan.maps.new_map is NewMap.CARRIED:
        hdr, space = renditions.in_light(source, space, old)
    destination, page = _destination(plan), hdr.pages[0]
    linear = detection.without_curve(destination)
    from_base = cached_transform(destination, linear, Options())
    from_hdr = cached_transform(space, linear, options._replace(tone_map=None, gamut_map=None))
    size, weights, headroom = (page.width, page.height), None, None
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
    both = (renditions.in_rows(each, page.width) for each in (base, hdr_pixels))
    stops = threads.in_order(compare, zip(*both, strict=True))
    codes, numbers = arithmetic.encode(stops, size, headroom)
    return GainMap(gains.ISO, numbers, lambda: codes)


def _destination(plan: Plan) -> Space:
    """The space as the output states it."""
    return detection.as_stored(plan.output.label.space, plan.format)[0]


def _stays_true(loaded: Loaded, space: Space, destination: Space, options: Options) -> bool:
    """Whether converting the base and applying the map can be done in either order."""
    working = renditions.working_space(space, loaded.map)
    is_one = arithmetic.has_one_gain(loaded.codes, loaded.map.gains)
    if not (space.shaper() and (is_one or have_same_primaries(working, destination))):
        return False
    linear = detection.without_curve(destination)
    transform = cached_transform(working, linear, options)
    is_linear = all(isinstance(stage, Matrix) for stage in stages_of(transform))
    return is_linear and np.allclose(transform([[0.0] * 3, [1.0] * 3]), [[0], [1]], atol=2e-3)

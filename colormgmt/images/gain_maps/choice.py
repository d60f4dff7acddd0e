"""What a conversion does with a gain map: carry it, apply it, make one, or let it go."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import ImageError
from ...host.image_format import ImageFormat
from ...metadata import gains
from ...picture import diagnostics
from ...picture.gain_map import NAME, GainMap, have_same_primaries
from ...picture.model import Frame, Picture
from ...pipeline.codes import Array
from ...pipeline.stages import Matrix
from ...spaces import models
from ...spaces.base import Space
from ...system import threads
from ...transform.core import cached_transform, stages_of
from ...transform.options import Options
from .. import detection, loading, recolor
from ..requests import Request
from . import arithmetic, renditions
from .renditions import Loaded


class Choice(NamedTuple):
    """The picture to convert, and the map to write beside the result."""

    picture: Picture
    space: Space  # of its first page
    depth: int | None
    kept: GainMap | None = None
    compute: Callable[[Array], GainMap] | None = None  # from the converted pixels


def choose(
    picture: Picture, space: Space, destination: Space, format: ImageFormat, request: Request
) -> Choice:
    """The choice for `request.gain_map`. The picture may be only retagged if it says so."""
    mode, options, page = request.gain_map, request.options, picture.pages[0]
    is_rgb, is_light = destination.pixel_model == models.RGB, "scene light" in format.holds
    wants_hdr = bool(destination.hdr_peak or is_light or (request.depth == 32 and is_rgb))
    can_carry = "gain map" in format.holds and is_rgb and not wants_hdr
    can_carry = can_carry and not (options.proof or options.link or options.effect)
    can_carry = can_carry and bool(destination.shaper("B2A")) and len(picture.pages) == 1
    if mode == "make" and not can_carry:
        raise ImageError(
            "a gain map can be made only for a still JPEG or AVIF in an SDR RGB space, such as "
            "srgb or display-p3, and with no proof, link or effect"
        )
    loaded = None if mode == "drop" else renditions.load(picture)
    alone = replace(picture, extras=[name for name in picture.extras if name != NAME])
    if not loaded and (picture.gain_map or (mode == "drop" and NAME in picture.extras)):
        diagnostics.lose("its gain map")
        picture = replace(alone, can_retag=False)
    # Where a map goes beside it, the base needs no more bits than the format has.
    depth = request.depth or min(page.depth, 10 if page.is_float else 32, max(format.depths))
    compute = partial(_computed, destination, options, loaded)
    if not loaded:
        if mode == "make" and (space.hdr_peak or page.is_float):
            diagnostics.lose("its HDR pixels")
            source = replace(picture, pages=[replace(page, is_scene_light=not space.hdr_peak)])
            return Choice(source, space, depth, compute=partial(compute, picture, space))
        if mode == "make":
            diagnostics.caution("it is not HDR, so no gain map was made")
        return Choice(picture, space, request.depth)
    if options.link and mode == "auto":  # it was made for the base's own values
        return Choice(picture, space, request.depth)
    if loaded.map.gains.base_is_hdr:
        if mode == "apply":
            diagnostics.lose("its gain map")
            return Choice(alone, space, request.depth)
        if wants_hdr:
            return Choice(picture, space, request.depth)
        diagnostics.lose("its HDR base picture")
        sdr = replace(alone, can_retag=False), space
        if options.tone_map is None:
            diagnostics.note("the gain map gave the author's own SDR rendition")
            sdr = renditions.in_light(alone, space, loaded)
        if not can_carry:
            return Choice(*sdr, request.depth or page.depth)
        return Choice(*sdr, depth, compute=partial(compute, alone, space))
    if wants_hdr or mode == "apply":
        diagnostics.lose("its SDR base picture")
        diagnostics.note(f"the gain map was applied, for {loaded.map.gains.headroom:.2g} stops")
        bits = 16 if is_light else max(page.depth, 10 * bool(destination.hdr_peak))
        return Choice(*renditions.in_light(alone, space, loaded), request.depth or bits)
    if not can_carry:
        return Choice(picture, space, request.depth)
    is_flattened = page.alpha and "alpha" not in format.holds
    if not is_flattened and _stays_true(loaded, space, destination, options):
        kept = loaded.map._replace(decode=lambda: loaded.codes)
        return Choice(alone, space, request.depth, kept)
    hdr = renditions.in_light(alone, space, loaded)
    return Choice(alone, space, request.depth, compute=partial(compute, *hdr))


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


def _computed(
    destination: Space,
    options: Options,
    old: Loaded | None,
    hdr: Picture,
    space: Space,
    base: Array,
) -> GainMap:
    """A map from `base`, which is in `destination`, to the HDR picture. It takes after the old."""
    linear, page = detection.without_curve(destination), hdr.pages[0]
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

    both = (renditions.in_rows(each, page.width) for each in (base, next(loading.decoded(hdr))[1]))
    stops = threads.in_order(compare, zip(*both, strict=True))
    codes, numbers = arithmetic.encode(stops, size, headroom)
    return GainMap(gains.ISO, numbers, lambda: codes)

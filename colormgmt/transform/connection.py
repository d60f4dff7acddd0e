"""Join two spaces through the PCS, with the steps that the options put between them."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import pcs
from ..colorimetry.adaptive_curve import Shape
from ..colorimetry.blown_light import burnt_out, cut_off, with_own_hue
from ..colorimetry.difference import delta_e
from ..colorimetry.hdr import REFERENCE_WHITE
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Table
from ..errors import PluginError
from ..host.adaptive import Adaptive
from ..host.hookspecs import ToneMap
from ..host.lookup import get_space
from ..icc.black_point import NO_LIGHT, compensation
from ..icc.encodings import PCS_TO_LAB
from ..icc.paper_white import leaving_paper_bare
from ..pipeline.extremes import Route
from ..pipeline.formula import Appended, Formula
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clip, Clut, Curves, Function, Matrix, Stage, Stages, evaluate, scale
from ..spaces import models
from ..spaces.base import Space
from . import black
from .compressing import (
    Needs,
    can_compress_into,
    compressing,
    is_compression,
    locating,
    needs_of_source,
)
from .gamut import gamut_of
from .gamut_maps import map_into
from .intents import PICTORIAL, compensates, intent_stages
from .links import effect_stages
from .metering import curve_of
from .options import Options, tone_function

_STILL_WHITE = 5.0  # delta E 2000; a source whose white is further off has a color there
_LOWEST_EXPOSURE = -8.0  # for an infinity, which then is still brighter than PQ's peak


class _Blown(NamedTuple):
    """Extreme light that is about to be mapped or clipped."""

    ceiling: float  # where it is cut off if there is no tone map
    is_infinite: bool


def connect(source: Space, destination: Space, options: Options) -> Stages:
    """The optimized stages from `source` to `destination`."""
    return Route(
        _joined(source, destination, options),
        [channel[1:] for channel in source.channels],
        partial(_light, source, options),
        partial(_detour, source, destination, options),
    )


def first_device(destination: Space, options: Options) -> Space:
    """The space that colors are mapped into: the one proofed, if any is."""
    return (options.proof.limiting_device() or options.proof) if options.proof else destination


def up_to_tone_map(source: Space, destination: Space, options: Options) -> Stages:
    """The stages that give the linear RGB which a tone map is given."""
    destination = first_device(destination, options)
    before, _ = intent_stages(source, destination, options)
    into_rgb, _ = _around_tone_map(destination)
    return optimize((*source.to_pcs(options.intent), *before, *_exposure(options), into_rgb))


def up_to_compression(source: Space, destination: Space, options: Options) -> Stages | None:
    """The stages that locate a color as "compress" will meet it; None if it has nothing to do."""
    destination = first_device(destination, options)
    if not can_compress_into(destination):
        return None
    options = _compressing_once(destination, options)
    onward = _from_pcs_to_gamut_map(source, destination, options)
    return optimize((*source.to_pcs(options.intent), *onward, *locating(destination)))


def _light(source: Space, options: Options) -> Stages:
    return () if options.link else (*source.to_pcs(options.intent), *_exposure(options))


def _exposure(options: Options) -> Stages:
    return (scale([2**options.exposure] * 3),) if options.exposure else ()


def _detour(
    source: Space, destination: Space, options: Options, is_infinite: bool, into_codes: bool
) -> Stages:
    """The stages for extreme light, whose hue no clipping of single channels may change."""
    if is_infinite:
        options = options._replace(exposure=max(options.exposure, _LOWEST_EXPOSURE))
    ceiling = _ceiling(destination, options, into_codes)
    return _joined(source, destination, options, _Blown(ceiling, is_infinite) if ceiling else None)


def _ceiling(destination: Space, options: Options, into_codes: bool) -> float | None:
    """Where extreme light must be cut off, before something else clips it; None if nothing will."""
    device = options.proof or destination
    if options.tone_map is not None or len(device.channels) == 1:
        return math.inf
    if options.gamut_map and options.gamut_map != "clip" and not options.effect:
        return math.inf  # these keep hue by themselves
    is_clipped = into_codes or options.proof or options.effect or options.gamut_map
    if is_clipped or any(map(_has_an_end, device.from_pcs(options.intent))):
        return (device.root_space.hdr_peak or REFERENCE_WHITE) / REFERENCE_WHITE
    return None


def _has_an_end(stage: Stage) -> bool:
    if isinstance(stage, Curves):
        return any(isinstance(curve, Table) for curve in stage.curves)
    return isinstance(stage, Clip | Clut)


def _joined(
    source: Space, destination: Space, options: Options, blown: _Blown | None = None
) -> Stages:
    if options.link:
        return optimize(options.link.stages(source, destination))
    if options.proof is None:
        return optimize(_leg(source, destination, options, blown))
    # Print with the asked intent, then show the print as it measures.
    intent = "absolute" if options.intent == "absolute" else "relative"
    to_screen = "clip" if is_compression(options.gamut_map) else options.gamut_map
    showing = Options(intent=intent, gamut_map=to_screen)
    device = options.proof.limiting_device()
    proof = device or options.proof
    limit = (Clip(len(device.channels)),) if device else ()
    if destination.pixel_model == models.CMYK:
        showing = showing._replace(preserve_black=options.preserve_black)
        if proof.pixel_model != models.CMYK:
            options = options._replace(preserve_black=None)
    printing = _leg(source, proof, options, blown)
    return optimize((*printing, *limit, *_leg(proof, destination, showing)))


def is_exact(*spaces: Space) -> bool:
    """Whether all are declared, so that none has a profile's rounded numbers."""
    return not any(space.root_space.origin_profile for space in spaces)


def _leg(
    source: Space, destination: Space, options: Options, blown: _Blown | None = None
) -> Stages:
    if options.preserve_black:
        black.check(options.preserve_black, source, destination)
    options = _compressing_once(destination, options)
    start, edits = source.to_pcs(options.intent), _edits(destination, options, blown)
    # A trip through the PCS would separate the inks anew, and pure K would not stay pure. Only
    # curves and formulas, which extend past their gamut, can leave a gamut map any work.
    has_work = edits or (
        options.gamut_map and not (_is_table(source, "A2B") or _is_table(destination, "B2A"))
    )
    if not has_work and source.is_same_as(destination):
        return ()
    end = destination.from_pcs(options.intent)
    mapping = _gamut_stages(source, destination, options)
    before, after = intent_stages(source, destination, options)
    light, start = (*start, *edits), (*start, *before, *edits, *mapping, *after)
    if options.intent != "absolute" and (paper := destination.bare_paper) is not None:
        end = leaving_paper_bare(end, _whites(source, start), paper)
    limit = (Clip(len(destination.channels)),) if mapping and destination.has_codes else ()
    if mode := options.preserve_black:
        how = (options.intent, compensates(destination, options))
        return black.preserving(mode, (*start, *end, *limit), light, source, destination, *how)
    return (*start, *end, *limit)


def _whites(source: Space, to_pcs: Stages) -> list[Floats]:
    """The PCS white, and the source's own, which a profile's rounding may put beside it."""
    full = np.full((1, len(source.channels)), float(source.bare_paper != 0))
    own = evaluate(to_pcs, full)
    is_white = delta_e(evaluate(PCS_TO_LAB, own), [100, 0, 0])[0] <= _STILL_WHITE
    return [pcs.D50, own[0]] if is_white and source.has_codes else [pcs.D50]


def _is_table(space: Space | None, direction: str) -> bool:
    if not space or space.shaper(direction):
        return False
    return bool(space.origin_profile) or (direction == "B2A" and space.is_inverted_by_table)


def _is_pictorial_table(destination: Space, options: Options) -> bool:
    return options.intent in PICTORIAL and _is_table(destination.limiting_device(), "B2A")


def _gamut_stages(source: Space, destination: Space, options: Options) -> Stages:
    if not (method := options.gamut_map):
        return ()
    if not (gamut := gamut_of(destination, exact=is_exact(source, destination))):
        return ()
    lift, unlift = _around_gamut_map(destination, options)
    move: Stages = ()
    if is_compression(method):
        move, method = _compression(source, destination, options), "clip"
    # A table limits its channels by itself.
    if method != "clip" or not _is_table(destination.limiting_device(), "B2A"):
        move += map_into(gamut, str(method))
    return (*lift, *move, *unlift) if move else ()


def _around_gamut_map(destination: Space, options: Options) -> tuple[Stages, Stages]:
    """If what follows will lift the shadows into the gamut, judge them as they will then be."""
    if not compensates(destination, options) and not _is_pictorial_table(destination, options):
        return (), ()
    darkest = destination.black_point("relative", as_destination=True)
    return (compensation(NO_LIGHT, darkest),), (compensation(darkest, NO_LIGHT),)


def _compression(source: Space, destination: Space, options: Options) -> Stages:
    if not can_compress_into(destination):
        return ()
    needs = options.gamut_map
    if not isinstance(needs, Needs):
        onward = _from_pcs_to_gamut_map(source, destination, options)
        is_tone_mapped = options.tone_map is not None
        needs = needs_of_source(
            source, options.intent, onward, destination, is_tone_mapped=is_tone_mapped
        )
    return compressing(destination, needs)


def _from_pcs_to_gamut_map(source: Space, destination: Space, options: Options) -> Stages:
    before, _ = intent_stages(source, destination, options)
    lift, _ = _around_gamut_map(destination, options)
    return (*before, *_edits(destination, options, None), *lift)


def _compressing_once(destination: Space, options: Options) -> Options:
    """A perceptual table would compress again, so "compress" takes the colorimetric one."""
    if is_compression(options.gamut_map) and _is_pictorial_table(destination, options):
        return options._replace(intent="relative", bpc=True)
    return options


def _edits(destination: Space, options: Options, blown: _Blown | None) -> Stages:
    effect = effect_stages(options.effect) if options.effect else ()
    return (*_exposure(options), *_tone_stages(options.tone_map, destination, blown), *effect)


def _tone_stages(
    tone_map: str | ToneMap | None, destination: Space, blown: _Blown | None
) -> Stages:
    curve: Stage
    if tone_map is not None:
        curve = _tone_curve(tone_map)
    elif blown:
        curve = Formula(partial(cut_off, ceiling=blown.ceiling))
    else:
        return ()
    mapping: Stages = (curve,)
    if blown:
        mapping = (Appended(3, mapping), Formula(with_own_hue, inputs=6))
    if blown and blown.is_infinite:
        mapping = (Formula(burnt_out), *mapping)
    into_rgb, back = _around_tone_map(destination)
    return (into_rgb, *mapping, back)


def _around_tone_map(destination: Space) -> tuple[Stage, Stage]:
    """Into the destination's linear RGB and back, or into sRGB's if it has none."""
    shaper = destination.root_space.shaper("B2A")
    if shaper is None or len(shaper.curves) != 3:
        shaper = get_space("srgb").shaper()
    assert shaper is not None
    return shaper.from_pcs()[0], Matrix(shaper.colorants)


def _tone_curve(tone_map: str | ToneMap) -> Stage:
    if isinstance(tone_map, Adaptive):
        return curve_of(Shape())  # it holds the place until a picture has been measured
    name = tone_map if isinstance(tone_map, str) else "function"
    function = tone_function(tone_map)
    curve = (
        function if isinstance(function, Formula) else Function(function, 3, 3, f"tone map {name}")
    )
    if (curve.inputs, curve.outputs) != (3, 3):
        raise PluginError(f"the tone map {curve} must take and return red, green and blue")
    return curve

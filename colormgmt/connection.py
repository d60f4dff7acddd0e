"""Join two spaces through the PCS, with the steps that the options put between them."""

from functools import partial

from .gamut import gamut_of, map_into
from .hookspecs import ToneMap
from .icc.black_point import compensation
from .lookup import get_space
from .options import Options, tone_function
from .pipeline.optimize import optimize
from .pipeline.stages import Clip, Function, Matrix, Stages, scale
from .spaces import traits
from .spaces.base import Space
from .spaces.profiled import ProfileSpace


def connect(source: Space, destination: Space, options: Options) -> Stages:
    """The optimized stages from `source` to `destination`."""
    if options.proof is None:
        return optimize(_leg(source, destination, options))
    # Print with the asked intent, then show the print as it measures.
    showing = Options(intent="absolute" if options.intent == "absolute" else "relative")
    printing = _leg(source, options.proof, options)
    limit = (Clip(len(options.proof.channels)),) if traits.has_codes(options.proof) else ()
    return optimize((*printing, *limit, *_leg(options.proof, destination, showing)))


def is_exact(*spaces: Space) -> bool:
    """Whether all are declared, so that none has a profile's rounded numbers."""
    return not any(isinstance(traits.root_of(space), ProfileSpace) for space in spaces)


def _leg(source: Space, destination: Space, options: Options) -> Stages:
    start = source.to_pcs(options.intent)
    edits: Stages = (scale([2**options.exposure] * 3),) if options.exposure else ()
    if options.tone_map is not None:
        edits += _tone_stages(options.tone_map, destination)
    # A trip through the PCS would separate the inks anew, and pure K would not stay pure. Only
    # curves and formulas, which extend past their gamut, can leave a gamut map any work.
    is_table = isinstance(destination, ProfileSpace) and not traits.shaper(destination)
    if (
        traits.are_identical(source, destination)
        and not edits
        and (is_table or not options.gamut_map)
    ):
        return ()
    end = destination.from_pcs(options.intent)
    if options.gamut_map and (gamut := gamut_of(destination, exact=is_exact(source, destination))):
        move = partial(map_into, gamut, options.gamut_map)
        edits += (Function(move, 3, 3, f"gamut map {options.gamut_map}"),)
        end += (Clip(len(destination.channels)),) * traits.has_codes(destination)
    return (*start, *_intent_stages(source, destination, options), *edits, *end)


def _intent_stages(source: Space, destination: Space, options: Options) -> Stages:
    """Match the media whites, or the black points, or neither."""
    intent = options.intent
    if intent == "absolute":
        return (scale(traits.media_white(source) / traits.media_white(destination)),)
    if options.bpc or (intent != "relative" and traits.is_version_4(destination)):
        darkest = traits.black_of(source, intent, as_destination=False)
        return (compensation(darkest, traits.black_of(destination, intent, as_destination=True)),)
    return ()


def _tone_stages(tone_map: str | ToneMap, destination: Space) -> Stages:
    """Tone-map in the destination's linear RGB, or in sRGB's if it has none."""
    shaper = traits.shaper(traits.root_of(destination), "B2A")
    if shaper is None or len(shaper.curves) != 3:
        shaper = traits.shaper(get_space("srgb"))
    assert shaper is not None
    name = tone_map if isinstance(tone_map, str) else "function"
    curve = Function(tone_function(tone_map), 3, 3, f"tone map {name}")
    return (shaper.from_pcs()[0], curve, Matrix(shaper.colorants))

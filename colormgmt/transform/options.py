"""The options of a conversion, checked once."""

import inspect
import numbers
from collections.abc import Collection, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

from ..colorimetry import hdr
from ..errors import ColorError, unknown_choice
from ..host.hookspecs import ToneMap
from ..host.lookup import as_profile, get_space
from ..host.registry import REGISTRY
from ..icc.conversion import INTENTS
from ..icc.profile import Profile
from ..pipeline.formula import Formula
from ..spaces.base import Space
from .black import MODES
from .gamut_maps import GAMUT_MAPS
from .links import Link, as_effect, as_link

_MAX_STOPS = 64
_AT_THE_PCS = ("bpc", "proof", "exposure", "tone_map", "gamut_map", "effect", "preserve_black")


class Options(NamedTuple):
    """Transform's keywords. Being hashable, they are part of the key of its cache."""

    intent: str = "relative"
    bpc: bool = False
    proof: Space | None = None
    exposure: float = 0.0
    tone_map: str | ToneMap | None = None
    gamut_map: str | None = None
    threads: int | None = None
    link: Link | None = None
    effect: Profile | None = None
    preserve_black: str | None = None


def check_options(given: Mapping[str, Any]) -> Options:
    """Options from keywords, with names resolved and each value checked."""
    for name in given.keys() - Options._fields:
        raise TypeError(unknown_choice("keyword", name, Options._fields))
    intent, bpc, proof, exposure, tone_map, gamut_map, threads, *rest = Options(**given)
    link, effect, preserve_black = rest
    if link is not None and (others := [name for name in _AT_THE_PCS if given.get(name)]):
        raise ColorError(f"a link replaces the whole conversion, so it cannot go with {others[0]}")
    if not isinstance(exposure, numbers.Real) or not abs(float(exposure)) <= _MAX_STOPS:
        raise ColorError(f"exposure must be within {_MAX_STOPS} stops of 0, not {exposure!r}")
    if threads is not None and not (isinstance(threads, numbers.Integral) and threads > 0):
        raise ColorError(f"threads must be 1 or more, or None for every core, not {threads!r}")
    if tone_map is not None and not (callable(tone_map) or isinstance(tone_map, Formula)):
        REGISTRY.tone_map(str(tone_map))
    elif tone_map and not isinstance(tone_map, Hashable):
        tone_map = partial(tone_map)
    return Options(
        choice("intent", intent, INTENTS),
        bool(bpc),
        None if proof is None else get_space(proof),
        float(exposure),
        tone_map,
        None if gamut_map is None else choice("gamut map", gamut_map, GAMUT_MAPS),
        threads,
        None if link is None else as_link(link),
        None if effect is None else as_effect(as_profile(effect)),
        None if preserve_black is None else choice("way to preserve black", preserve_black, MODES),
    )


def portable(options: Options) -> Options:
    """The options with nothing left to look up, so that another process needs no plugin."""
    tone_map = options.tone_map
    return (
        options._replace(tone_map=REGISTRY.tone_map(tone_map))
        if isinstance(tone_map, str)
        else options
    )


def tone_function(tone_map: str | ToneMap, peak: float = hdr.DEFAULT_PEAK) -> ToneMap:
    """A tone map as a function of RGB alone, for content that reaches `peak` cd/m2."""
    function = REGISTRY.tone_map(tone_map) if isinstance(tone_map, str) else tone_map
    if isinstance(function, Formula):
        if not function.takes_peak:
            return function
        bound = Formula(partial(function.function, peak=peak / hdr.REFERENCE_WHITE), inputs=3)
        bound.takes_peak = False
        return bound
    if isinstance(function, partial) and "peak" in function.keywords:
        return function
    try:
        wants_peak = "peak" in inspect.signature(function).parameters
    except ValueError:  # built-in functions have no signature
        wants_peak = False
    return partial(function, peak=peak / hdr.REFERENCE_WHITE) if wants_peak else function


def choice(kind: str, given: object, choices: Collection[str]) -> str:
    """One of the choices, in whatever case it was given."""
    name = str(given).strip().lower()
    if name not in choices:
        raise ColorError(unknown_choice(kind, given, choices))
    return name

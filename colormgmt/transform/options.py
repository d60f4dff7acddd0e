"""The options of a conversion, checked once."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Hashable, Mapping
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar

from ..colorimetry import hdr
from ..errors import ColorError, unknown_choice
from ..host.adaptive import ADAPTIVE
from ..host.hookspecs import ToneMap
from ..host.lookup import SpaceLike, as_profile, get_space
from ..host.registry import REGISTRY
from ..icc.conversion import INTENTS
from ..icc.profile import Profile
from ..pipeline.formula import Formula, with_peak
from ..spaces.base import Space
from ..system import keywords
from ..system.files import Readable
from ..system.keywords import Option
from .black import MODES
from .compressing import COMPRESS, Needs
from .gamut_maps import GAMUT_MAPS
from .links import Link, as_effect, as_link

_Checked = TypeVar("_Checked")
_MAX_STOPS = 64
_AT_THE_PCS = ("bpc", "proof", "exposure", "tone_map", "gamut_map", "effect", "preserve_black")


Intent: TypeAlias = Literal["perceptual", "relative", "saturation", "absolute"]
BundledToneMap: TypeAlias = Literal["clamp", "reinhard", "aces", "agx", "bt2390", "adaptive"]


class ColorOptions(TypedDict, total=False):
    """The keywords of Transform, and of every call that converts."""

    intent: Annotated[
        Intent,
        Option(
            "relative",
            "The rendering intent.",
            kind='{"perceptual", "relative", "saturation", "absolute"}',
            meaning="""The rendering intent, which chooses among the lookup tables of a printer's or
            other ICC profile. "absolute" also keeps the color of the paper. See "Intents and black
            points" in docs/print.md.""",
        ),
    ]
    bpc: Annotated[
        bool,
        Option(
            False,
            "Use black point compensation, which keeps detail in shadows.",
            kind="bool",
            meaning="""Use black point compensation, which maps the source's darkest color to the
            destination's so that shadows keep their detail.""",
        ),
    ]
    proof: Annotated[
        SpaceLike | None,
        Option(
            None,
            "Soft-proof: simulate how this device, usually a printer, reproduces the colors.",
            metavar="SPACE",
            kind="str, Space, Profile or path",
            meaning="""A device, usually a printer, to simulate. Colors are converted to it first,
            and from there to the destination. See "Soft proofs" in docs/print.md.""",
        ),
    ]
    exposure: Annotated[
        float,
        Option(
            0.0,
            "Brighten by this many stops.",
            metavar="EV",
            kind="float",
            meaning="""How many stops to brighten by, before any tone map. Each stop doubles the
            linear light, and a negative number darkens.""",
        ),
    ]
    tone_map: Annotated[
        BundledToneMap | str | ToneMap | None,
        Option(
            None,
            "How to fit HDR highlights into the destination: clamp, reinhard, aces, agx, bt2390, "
            "adaptive, or a plugin's tone map.",
            metavar="NAME",
            kind="str, Formula or callable",
            meaning="""How to fit HDR highlights into the destination's range: "clamp", "reinhard",
            "aces", "agx", "bt2390", "adaptive", the name of a plugin's tone map, or a function of
            linear RGB as a plugin would give. Without one, arrays are not tone-mapped, and an HDR
            file that becomes an SDR integer image gets "bt2390". See "Exposure and tone maps" in
            docs/hdr.md.""",
        ),
    ]
    gamut_map: Annotated[
        Literal["clip", "desaturate", "oklch", "compress"] | None,
        Option(
            None,
            "How to bring in colors that the destination cannot hold.",
            kind='{"clip", "desaturate", "oklch", "compress"}',
            meaning="""How to bring in colors that the destination cannot hold. Without one, integer
            results are clipped, and float results may lie outside 0 to 1. See "Gamut" in
            docs/print.md.""",
        ),
    ]
    threads: Annotated[
        int | None,
        Option(
            None,
            "The most threads to use.",
            flags=(),
            kind="int",
            meaning="""The most threads to use, in decoding and encoding too. By default every core
            is used. The result does not depend on it.""",
        ),
    ]
    link: Annotated[
        Profile | Readable | None,
        Option(
            None,
            "A device link profile or .cube table that does the whole conversion.",
            metavar="FILE",
            kind="Profile, path, bytes or binary file",
            meaning="""A device link profile or a .cube lookup table, which replaces the whole
            conversion. It cannot be combined with the options that adjust colors. See "Links and
            effects" in docs/profiles.md.""",
        ),
    ]
    effect: Annotated[
        SpaceLike | None,
        Option(
            None,
            "An abstract ICC profile (a color effect) to apply during the conversion.",
            metavar="FILE",
            kind="Profile, path or bytes",
            meaning="""An abstract ICC profile, which holds a look such as sepia. It is applied
            after the tone map and before the gamut map.""",
        ),
    ]
    preserve_black: Annotated[
        Literal["ink", "plane"] | None,
        Option(
            None,
            "When converting to CMYK, print black and gray with black ink only (ink), or keep a "
            "CMYK source's whole black channel (plane).",
            kind='{"ink", "plane"}',
            meaning="""For a CMYK destination: "ink" prints black and gray with black ink alone, and
            "plane" keeps the black channel of every CMYK color. See "Preserving black" in
            docs/print.md.""",
        ),
    ]


class Options(NamedTuple):
    """ColorOptions once checked. Being hashable, they are part of the key of the cache.

    Stored pickles of version 1 fill its first fields in order.
    """

    intent: str = "relative"
    bpc: bool = False
    proof: Space | None = None
    exposure: float = 0.0
    tone_map: str | ToneMap | None = None
    gamut_map: str | Needs | None = None
    threads: int | None = None
    link: Link | None = None
    effect: Profile | None = None
    preserve_black: str | None = None


def check_options(given: Mapping[str, Any]) -> Options:
    """Options from keywords, with names resolved and each value checked."""
    raw = keywords.completed(ColorOptions, given)
    if raw["link"] is not None and (others := [name for name in _AT_THE_PCS if raw[name]]):
        raise ColorError(
            f"a link replaces the whole conversion, so it cannot go with {others[0]}; "
            "leave out one of the two"
        )
    return Options(
        intent=choice("intent", raw["intent"], INTENTS),
        bpc=bool(raw["bpc"]),
        proof=_if_given(get_space, raw["proof"]),
        exposure=_checked_exposure(raw["exposure"]),
        tone_map=_if_given(_checked_tone_map, raw["tone_map"]),
        gamut_map=_if_given(_checked_gamut_map, raw["gamut_map"]),
        threads=_if_given(_checked_threads, raw["threads"]),
        link=_if_given(as_link, raw["link"]),
        effect=_if_given(lambda effect: as_effect(as_profile(effect)), raw["effect"]),
        preserve_black=_if_given(
            partial(choice, "way to preserve black", choices=MODES), raw["preserve_black"]
        ),
    )


def _if_given(check: Callable[[Any], _Checked], given: object) -> _Checked | None:
    return None if given is None else check(given)


def _checked_exposure(given: Any) -> float:
    if not isinstance(given, numbers.Real):
        is_array = hasattr(given, "shape")
        remedy = "; pass float(exposure), or scale linear light yourself to learn it" * is_array
        raise ColorError(
            f"exposure must be a plain number of stops, not {type(given).__name__}{remedy}"
        )
    if not abs(float(given)) <= _MAX_STOPS:
        raise ColorError(f"exposure must be within {_MAX_STOPS} stops of 0, not {given!r}")
    return float(given)


def _checked_threads(given: Any) -> int:
    if not isinstance(given, numbers.Integral) or int(given) < 1:
        raise ColorError(f"threads must be 1 or more, or None for every core, not {given!r}")
    return int(given)


def _checked_gamut_map(given: Any) -> str | Needs:
    return (
        given if isinstance(given, Needs) else choice("gamut map", given, (*GAMUT_MAPS, COMPRESS))
    )


def _checked_tone_map(given: Any) -> Any:
    is_name = not (callable(given) or isinstance(given, Formula))
    if is_name and REGISTRY.tone_map(str(given)) is ADAPTIVE:
        return ADAPTIVE  # a plugin may yet take its name
    return given if isinstance(given, Hashable) else partial(given)


def portable(options: Options) -> Options:
    """The options with nothing left to look up, so that another process needs no plugin."""
    tone_map = options.tone_map
    return (
        options._replace(tone_map=REGISTRY.tone_map(tone_map))
        if isinstance(tone_map, str)
        else options
    )


def source_peak(source: Space, stated: float | None = None) -> float:
    """The brightest light to expect of `source` in cd/m2, given what a file has `stated`."""
    usual = hdr.PQ_PEAK if source.is_log else hdr.DEFAULT_PEAK  # cameras fill their range
    return min(stated or usual, source.hdr_peak or math.inf)


def with_source_peak(options: Options, source: Space) -> Options:
    """The options, with the source's peak given to a tone map that has none yet."""
    if options.tone_map is None or (peak := source_peak(source)) == hdr.DEFAULT_PEAK:
        return options
    return options._replace(tone_map=tone_function(options.tone_map, peak))


def tone_function(tone_map: str | ToneMap, peak: float = hdr.DEFAULT_PEAK) -> ToneMap:
    """A tone map as a function of RGB alone, for content that reaches `peak` cd/m2."""
    function = REGISTRY.tone_map(tone_map) if isinstance(tone_map, str) else tone_map
    if isinstance(function, Formula):
        return with_peak(function, peak / hdr.REFERENCE_WHITE)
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

"""Find black points as Little CMS does, after Adobe's "Black Point Compensation" paper."""

import numpy as np
from numpy.typing import ArrayLike

from .. import pcs
from ..colorimetry.numeric import Floats, constant
from ..pipeline.stages import Matrix, Stages, evaluate, scale
from .container import Container
from .conversion import channel_names, from_pcs, is_ink, own_table, to_pcs
from .encodings import LAB_TO_PCS, PCS_TO_LAB
from .shaper import has_shaper, hdr_codes

NO_LIGHT = constant([0, 0, 0])
PERCEPTUAL_BLACK = constant([0.00336, 0.0034731, 0.00287])  # ICC.1, for every v4 table


def compensation(source_black: Floats, destination_black: Floats) -> Matrix:
    """Scale and shift each axis so that one black meets the other, and white stays."""
    factors = (pcs.D50 - destination_black) / (pcs.D50 - source_black)
    return scale(factors, pcs.D50 * (1 - factors))


def black_of(stages: Stages, darkest: ArrayLike) -> Floats:
    """The neutral black point that is as light as what `stages` make of `darkest`."""
    lightness = evaluate((*stages, *PCS_TO_LAB), np.atleast_2d(darkest))[0, 0]
    return _black(0 if lightness > 95 else lightness)  # a negative's "black" is its white


def source_black(profile: Container, intent: str) -> Floats:
    """The darkest color that the profile gives under `intent`."""
    if hdr_codes(profile):
        return NO_LIGHT
    if _has_fixed_black(profile, intent):
        return _darkest(profile, "relative") if has_shaper(profile) else PERCEPTUAL_BLACK
    if intent == "relative" and profile.device_class == "prtr" and is_ink(profile):
        # The perceptual table knows the ink limit; all inks at full would be unprintable.
        if not (
            own_table(profile, "A2B", "perceptual") and own_table(profile, "B2A", "perceptual")
        ):
            return NO_LIGHT
        return _black(_round_trip(profile, "perceptual", np.zeros((1, 3)))[0])
    return _darkest(profile, intent)


def destination_black(profile: Container, intent: str) -> Floats:
    """The darkest color that the profile can be asked for under `intent`."""
    if (
        hdr_codes(profile)
        or _has_fixed_black(profile, intent)
        or not own_table(profile, "B2A", intent)
        or not (profile.color_space in ("GRAY", "RGB") or is_ink(profile))
    ):
        return source_black(profile, intent)
    asked = np.linspace(0, 100, 256)
    got = _round_trip(profile, intent, np.outer(asked, (1, 0, 0)))
    got[1:] = np.minimum.accumulate(got[:0:-1])[::-1]
    darkest, span = got[0], got[-1] - got[0]
    if not 0 < span < np.inf:
        return NO_LIGHT
    straight = (asked <= darkest + 0.2 * span) | (np.abs(asked - got) < 4)
    if intent == "relative" and straight.all():
        return source_black(profile, intent)
    rise = (got - darkest) / span
    low, high = (0.1, 0.5) if intent == "relative" else (0.03, 0.25)
    shadows = (rise >= low) & (rise < high)
    return _black(_where_rise_begins(asked[shadows], rise[shadows]))


def _has_fixed_black(profile: Container, intent: str) -> bool:
    return profile.version[0] >= 4 and intent in ("perceptual", "saturation")


def _black(lightness: float) -> Floats:
    black: Floats = evaluate(LAB_TO_PCS, [[np.fmin(np.fmax(lightness, 0), 50), 0, 0]])[0]
    return black


def _darkest(profile: Container, intent: str) -> Floats:
    ink = is_ink(profile)
    # Among n inks may be a white or a varnish, so no mix is known to be the darkest.
    has_darkest = profile.color_space in ("GRAY", "RGB", "Lab", "CMY", "CMYK")
    if not has_darkest or not (has_shaper(profile) or own_table(profile, "A2B", intent)):
        return NO_LIGHT
    return black_of(to_pcs(profile, intent), [float(ink)] * len(channel_names(profile)))


def _round_trip(profile: Container, intent: str, lab: Floats) -> Floats:
    """The L* that comes out when colors are printed and measured."""
    stages: Stages = LAB_TO_PCS
    if _has_fixed_black(profile, intent):
        stages += (compensation(NO_LIGHT, source_black(profile, intent)),)
    stages += (*from_pcs(profile, intent), *to_pcs(profile, "relative"), *PCS_TO_LAB)
    return evaluate(stages, lab)[:, 0]


def _where_rise_begins(asked: Floats, rise: Floats) -> float:
    """Where a parabola through the shadows meets zero."""
    if len(asked) < 4:
        return 0.0
    a, b, c = np.linalg.lstsq(np.vander(asked, 3), rise, rcond=None)[0]
    if abs(a) < 1e-10:
        return float(-c / b) if abs(b) > 1e-10 else 0.0
    discriminant = b * b - 4 * a * c
    return float((np.sqrt(discriminant) - b) / (2 * a)) if discriminant > 0 else 0.0

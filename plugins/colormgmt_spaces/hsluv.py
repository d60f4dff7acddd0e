"""Alexei Boronine's HSLuv, revision 4: CIE LCh(uv), with chroma as a share of sRGB's most."""

from typing import Any

import numpy as np

import colormgmt as cm

from ._shared import HUE, LIGHTNESS, Formula, OfSrgb, divide
from .luv import LCHUV, WHITE_U, WHITE_V
from .srgb import SRGB

# Each of R, G and B is Y / 4v' times one row of this, times (u', v', 1).
_LINES = np.linalg.inv(SRGB.matrix) @ [[9, 0, 0], [0, 4, 0], [-3, -20, 12]]


def _most_chroma(lightness: Any, hue: Any) -> Any:
    """How far it is from gray to where a channel first reaches 0 or 1."""
    y, angle = LIGHTNESS.decode(lightness / 100), np.radians(hue)
    cosine, sine = np.cos(angle), np.sin(angle)
    nearness = 0.0
    for u, v, constant in _LINES:
        at_gray, slope = u * WHITE_U + v * WHITE_V + constant, u * cosine + v * sine
        to_one = divide(y * slope - 4 * sine, at_gray * (1 - y))
        nearness = np.maximum(nearness, np.maximum(-slope / at_gray, to_one))
    return np.where(abs(lightness - 50) < 50 - 1e-7, 13 * lightness / nearness, 0.0)


def to_lch(hue: Any, saturation: Any, lightness: Any) -> tuple[Any, ...]:
    return lightness, saturation / 100 * _most_chroma(lightness, hue), hue


def from_lch(lightness: Any, chroma: Any, hue: Any) -> tuple[Any, ...]:
    return hue, divide(100 * chroma, _most_chroma(lightness, hue)), lightness


HSLUV = OfSrgb(
    name="hsluv",
    description="HSLuv",
    base=LCHUV,
    channels=[HUE, ("s", (0, 100)), ("l", (0, 100))],
    to_base=Formula(to_lch),
    from_base=Formula(from_lch),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [HSLUV]

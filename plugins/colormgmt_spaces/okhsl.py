"""Björn Ottosson's Okhsl and Okhsv (2021): OKLCh, fitted to sRGB for color pickers."""

from typing import Any

import numpy as np

import colormgmt as cm

from ._ok_gamut import cusp, most_chroma, to_brightest
from ._shared import HUE, Formula, OfSrgb, divide
from .oklab import OKLCH

_K1, _K2 = 0.206, 0.03
_K3 = (1 + _K1) / (1 + _K2)
_MIDDLE = 0.8  # the saturation where Okhsl's two arcs meet
# A smooth stand-in for the cusp's slopes from black and from white. Each is a number plus one over
# a polynomial in a, whose factors are pairs: a constant, and a factor of b.
_SMOOTH_CUSP = (
    (
        0.11516993,
        (7.4477897, 4.1590124),
        (-2.19557347, 1.75198401),
        (-2.13704948, -10.02301043),
        (-4.24894561, 5.38770819),
        (4.69891013, 0),
    ),
    (
        0.11239642,
        (1.6132032, -0.68124379),
        (0.40370612, 0.90148123),
        (-0.27087943, 0.6122399),
        (0.00299215, -0.45399568),
        (-0.14661872, 0),
    ),
)


def _toe(lightness: Any) -> Any:
    """OKLab's lightness, bent to follow CIELAB's."""
    x = _K3 * lightness - _K1
    return (x + np.sqrt(x * x + 4 * _K2 * _K3 * lightness)) / 2


def _untoe(x: Any) -> Any:
    return x * (x + _K1) / (_K3 * (x + _K2))


def _direction(hue: Any) -> tuple[Any, Any]:
    return np.cos(np.radians(hue)), np.sin(np.radians(hue))


def _arcs(lightness: Any, hue: Any) -> tuple[Any, Any, Any, Any]:
    """Chroma's slope at gray, its value and slope where the arcs meet, and its rise from there."""
    a, b = _direction(hue)
    most, straight = most_chroma(lightness, a, b)
    up, down = (
        base + 1 / sum((c + d * b) * a**n if n else c + d * b for n, (c, d) in enumerate(terms))
        for base, *terms in _SMOOTH_CUSP
    )
    softened = ((lightness * up) ** -4 + ((1 - lightness) * down) ** -4) ** -0.25
    middle = 0.9 * most / straight * softened
    first = ((0.4 * lightness) ** -2 + (0.8 * (1 - lightness)) ** -2) ** -0.5
    return _MIDDLE * first, middle, (1 - _MIDDLE) * (middle / _MIDDLE) ** 2 / first, most - middle


def _arc(x: Any, slope: Any, end: Any) -> Any:
    """The hyperbola that leaves zero at `slope`, and is `end` at 1.

    Well past 1, and so outside sRGB, its tangent takes over, so that every color has its values.
    """
    bend, last = _bend(slope, end)
    near = np.minimum(x, last)
    return slope * (near + (x - near) / (1 - bend * near)) / (1 - bend * near)


def _unarc(y: Any, slope: Any, end: Any) -> Any:
    bend, last = _bend(slope, end)
    near = np.minimum(y, slope * last / (1 - bend * last))
    return near / (slope + bend * near) + (y - near) * (1 - bend * last) ** 2 / slope


def _bend(slope: Any, end: Any) -> tuple[Any, Any]:
    bend = 1 - slope / end
    return bend, (1 + 1 / np.maximum(bend, 1 / 3)) / 2  # halfway to the pole, or else 2


def _where_defined(lightness: Any, result: Any, given: Any) -> Any:
    """Black and white have no chroma. Beyond them, saturation is chroma itself."""
    beyond = np.where(abs(lightness - 0.5) > 0.5001, given, 0.0)
    return np.where((abs(lightness - 0.5) < 0.5 - 1e-7) & (given != 0), result, beyond)


def _from_hsl(hue: Any, saturation: Any, light: Any) -> Any:
    slope, middle, *upper = _arcs(lightness := _untoe(light), hue)
    vivid = middle + _arc((saturation - _MIDDLE) / (1 - _MIDDLE), *upper)
    chroma = np.where(saturation < _MIDDLE, _arc(saturation / _MIDDLE, slope, middle), vivid)
    return lightness, _where_defined(lightness, chroma, saturation), hue


def _to_hsl(lightness: Any, chroma: Any, hue: Any) -> Any:
    slope, middle, *upper = _arcs(lightness, hue)
    vivid = _MIDDLE + (1 - _MIDDLE) * _unarc(chroma - middle, *upper)
    saturation = np.where(chroma < middle, _MIDDLE * _unarc(chroma, slope, middle), vivid)
    return hue, _where_defined(lightness, saturation, chroma), _toe(lightness)


def _ratios(hue: Any) -> tuple[Any, Any, Any]:
    """C over L: its slope at gray and its value at the cusp. And C over 1 - L at the cusp."""
    peak, vivid = cusp(*_direction(hue))
    from_white = vivid / (1 - peak)
    return from_white / (1 + 2 * from_white), vivid / peak, from_white


def _top(ratio: Any, from_white: Any, hue: Any) -> tuple[Any, Any]:
    """For a C over L: the triangle's lightness at a value of 1, and its factor to the edge."""
    top = from_white / (from_white + ratio)
    return top, to_brightest(_untoe(top), ratio * _untoe(top), *_direction(hue))


def _from_hsv(hue: Any, saturation: Any, value: Any) -> Any:
    slope, end, from_white = _ratios(hue)
    top, scale = _top(ratio := _arc(saturation, slope, end), from_white, hue)
    lightness = _untoe(value * top) * scale
    return lightness, lightness * ratio, hue


def _to_hsv(lightness: Any, chroma: Any, hue: Any) -> Any:
    slope, end, from_white = _ratios(hue)
    top, scale = _top(ratio := divide(chroma, lightness), from_white, hue)
    return hue, _unarc(ratio, slope, end), _toe(lightness / scale) / top


OKHSL = OfSrgb(
    name="okhsl",
    description="Okhsl",
    base=OKLCH,
    channels=[HUE, ("s", (0, 1)), ("l", (0, 1))],
    to_base=Formula(_from_hsl),
    from_base=Formula(_to_hsl),
)
OKHSV = OfSrgb(
    name="okhsv",
    description="Okhsv",
    base=OKLCH,
    channels=[HUE, ("s", (0, 1)), ("v", (0, 1))],
    to_base=Formula(_from_hsv),
    from_base=Formula(_to_hsv),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [OKHSL, OKHSV]

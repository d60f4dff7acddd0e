"""The edge of sRGB in OKLab, as Björn Ottosson approximates it for Okhsl and Okhsv.

A hue is given as its cosine and sine, a and b.
"""

from functools import reduce
from typing import Any

import numpy as np

from ._shared import mix
from .oklab import LAB_TO_ROOTS, LMS_TO_RGB

# Whether red, or else green, is the first to reach zero. The edge jumps at the hue of blue, which
# the margin keeps on one side whatever the rounding.
_SIDES = ((-1.8817031, -0.80936501), (1.8144408, -1.19445267))
_MARGIN = 3e-6
# First guesses of C / L for each channel: the factors of 1, a, b, a * a and a * b.
_GUESSES = (
    (1.19086277, 1.76576728, 0.59662641, 0.75515197, 0.56771245),
    (0.73956515, -0.45954404, 0.08285427, 0.12541073, -0.14503204),
    (1.35733652, -0.00915799, -1.1513021, -0.50559606, 0.00692167),
)


def cusp(a: Any, b: Any) -> tuple[Any, Any]:
    """The lightness and chroma of a hue's most vivid color."""
    red_side, green_side = mix(_SIDES, a, b)
    is_red, is_green = red_side > 1 + _MARGIN, (green_side > 1) | ((green_side > 0.999) & (b < 0))

    def chosen(values: Any) -> Any:
        return np.select([is_red, is_green], values[:2], values[2])

    saturation = chosen(mix(_GUESSES, 1, a, b, a * a, a * b))
    value, slope, bend = map(chosen, _channels(1, saturation, a, b))
    saturation = saturation - value * _halley(value, slope, bend)
    lightness = to_brightest(1, saturation, a, b)
    return lightness, lightness * saturation


def to_brightest(lightness: Any, chroma: Any, a: Any, b: Any) -> Any:
    """The factor on lightness and chroma that takes the largest channel to 1."""
    return np.cbrt(1 / reduce(np.maximum, _channels(lightness, chroma, a, b)[0]))


def most_chroma(lightness: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """At the edge, and at the triangle from black through the cusp to white."""
    peak, vivid = cusp(a, b)
    straight = vivid * np.minimum(lightness / peak, (1 - lightness) / (1 - peak))
    step: Any = np.inf
    for value, slope, bend in zip(*_channels(lightness, straight, a, b), strict=True):
        ratio = _halley(value - 1, slope, bend)
        step = np.minimum(step, np.where(ratio >= 0, (1 - value) * ratio, np.inf))
    return np.where(lightness > peak, straight + step, straight), straight


def _channels(lightness: Any, chroma: Any, a: Any, b: Any) -> list[list[Any]]:
    """Linear R, G and B, and their first and second derivatives by chroma."""
    rates = mix(LAB_TO_ROOTS[:, 1:], a, b)
    roots = [lightness + chroma * rate for rate in rates]
    cones = [(x**3, 3 * rate * x**2, 6 * rate**2 * x) for x, rate in zip(roots, rates, strict=True)]
    return [mix(LMS_TO_RGB, *order) for order in zip(*cones, strict=True)]


def _halley(value: Any, slope: Any, bend: Any) -> Any:
    return slope / (slope * slope - value * bend / 2)

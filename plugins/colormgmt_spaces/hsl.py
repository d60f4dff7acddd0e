"""HSL and HSV: sRGB by hue, saturation, and lightness or value."""

import numpy as np

import colormgmt as cm

from ._shared import HUE, Floats, divide, wrap
from .srgb import SRGB

_GRAY = 5e-7  # channels closer than this differ only by rounding


def _hexcone(rgb: Floats) -> tuple[Floats, Floats, Floats]:
    """Hue, the largest channel, and its distance from the smallest."""
    r, g, b = rgb[:, 0], rgb[:, 1], rgb[:, 2]
    top = np.maximum(np.maximum(r, g), b)
    spread = top - np.minimum(np.minimum(r, g), b)
    spread[spread < _GRAY] = 0.0
    sixths = np.where(top == r, g - b, np.where(top == g, b - r + 2 * spread, r - g + 4 * spread))
    return wrap(60 * divide(sixths, spread)), top, spread


def _rgb(hue: Floats, top: Floats, spread: Floats) -> Floats:
    from_primary = np.abs((hue[:, None] - (0, 120, 240) + 180) % 360 - 180)
    rgb: Floats = top[:, None] - spread[:, None] * np.clip(from_primary / 60 - 1, 0, 1)
    return rgb


def _to_hsl(rgb: Floats) -> Floats:
    hue, top, spread = _hexcone(rgb)
    lightness = top - spread / 2
    return np.column_stack([hue, divide(spread, 1 - np.abs(2 * lightness - 1)), lightness])


def _from_hsl(hsl: Floats) -> Floats:
    hue, saturation, lightness = hsl.T
    spread = saturation * (1 - np.abs(2 * lightness - 1))
    return _rgb(hue, lightness + spread / 2, spread)


def _to_hsv(rgb: Floats) -> Floats:
    hue, top, spread = _hexcone(rgb)
    return np.column_stack([hue, divide(spread, top), top])


def _from_hsv(hsv: Floats) -> Floats:
    hue, saturation, value = hsv.T
    return _rgb(hue, value, saturation * value)


HSL = cm.DerivedSpace(
    name="hsl",
    description="HSL of sRGB",
    base=SRGB,
    channels=[HUE, ("s", (0, 1)), ("l", (0, 1))],
    to_base=_from_hsl,
    from_base=_to_hsl,
    bounded=True,
)
HSV = cm.DerivedSpace(
    name="hsv",
    description="HSV of sRGB",
    base=SRGB,
    channels=[HUE, ("s", (0, 1)), ("v", (0, 1))],
    to_base=_from_hsv,
    from_base=_to_hsv,
    bounded=True,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [HSL, HSV]

"""HSL and HSV: sRGB by hue, saturation, and lightness or value."""

from typing import Any

import numpy as np

import colormgmt as cm

from ._shared import HUE, Formula, divide, wrap
from .srgb import SRGB

_GRAY = 5e-7  # channels closer than this differ only by rounding


def hexcone(r: Any, g: Any, b: Any) -> tuple[Any, Any, Any]:
    """Hue, the largest channel, and its distance from the smallest."""
    top = np.maximum(np.maximum(r, g), b)
    spread = top - np.minimum(np.minimum(r, g), b)
    sixths = np.where(top == r, g - b, np.where(top == g, b - r + 2 * spread, r - g + 4 * spread))
    is_gray = spread < _GRAY
    return np.where(is_gray, 0.0, wrap(60 * sixths / spread)), top, np.where(is_gray, 0.0, spread)


def rgb_of(hue: Any, top: Any, spread: Any) -> Any:
    """The inverse of `hexcone`."""
    turned = hue % 360
    distances = (180 - abs(abs(turned - primary) - 180) for primary in (0, 120, 240))
    return tuple(top - spread * np.clip(each / 60 - 1, 0, 1) for each in distances)


def _to_hsl(r: Any, g: Any, b: Any) -> Any:
    hue, top, spread = hexcone(r, g, b)
    lightness = top - spread / 2
    return hue, divide(spread, 1 - abs(2 * lightness - 1)), lightness


def _from_hsl(hue: Any, saturation: Any, lightness: Any) -> Any:
    spread = saturation * (1 - abs(2 * lightness - 1))
    return rgb_of(hue, lightness + spread / 2, spread)


def _to_hsv(r: Any, g: Any, b: Any) -> Any:
    hue, top, spread = hexcone(r, g, b)
    return hue, divide(spread, top), top


def _from_hsv(hue: Any, saturation: Any, value: Any) -> Any:
    return rgb_of(hue, value, saturation * value)


HSL = cm.DerivedSpace(
    name="hsl",
    description="HSL of sRGB",
    base=SRGB,
    channels=[HUE, ("s", (0, 1)), ("l", (0, 1))],
    to_base=Formula(_from_hsl),
    from_base=Formula(_to_hsl),
    bounded=True,
)
HSV = cm.DerivedSpace(
    name="hsv",
    description="HSV of sRGB",
    base=SRGB,
    channels=[HUE, ("s", (0, 1)), ("v", (0, 1))],
    to_base=Formula(_from_hsv),
    from_base=Formula(_to_hsv),
    bounded=True,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [HSL, HSV]

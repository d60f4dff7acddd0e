"""HWB (CSS Color 4): sRGB by hue, whiteness and blackness."""

from typing import Any

import numpy as np

import colormgmt as cm

from ._shared import HUE, Formula
from .hsl import hexcone, rgb_of
from .srgb import SRGB


def _from_rgb(r: Any, g: Any, b: Any) -> Any:
    hue, top, spread = hexcone(r, g, b)
    return hue, top - spread, 1 - top


def _to_rgb(hue: Any, white: Any, black: Any) -> Any:
    total = np.maximum(white + black, 1)  # too much of both is a gray, in their ratio
    return rgb_of(hue, 1 - black / total, 1 - (white + black) / total)


HWB = cm.DerivedSpace(
    name="hwb",
    description="HWB of sRGB",
    base=SRGB,
    channels=[HUE, ("w", (0, 1)), ("b", (0, 1))],
    to_base=Formula(_to_rgb),
    from_base=Formula(_from_rgb),
    bounded=True,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [HWB]

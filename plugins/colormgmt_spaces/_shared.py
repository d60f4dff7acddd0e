"""What several of the bundled spaces have in common."""

from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm

from .srgb import SRGB

Floats: TypeAlias = NDArray[np.float64]
Formula = cm.stages.Formula

HUE = ("h", (0, 360))

# CIE 15's L*, over 100. Its straight part runs on below zero.
LIGHTNESS = cm.curves.parametric(3, 1 / 1.16, 0.16 / 1.16, 2700 / 24389, 0.08, mirrored=False)


class OfSrgb(cm.DerivedSpace):
    """A space that holds only sRGB's colors, though its base holds more."""

    def limiting_device(self) -> cm.Space:
        return SRGB


def divide(top: Any, bottom: Any, otherwise: Any = 0.0) -> Any:
    """top / bottom, but `otherwise` where bottom is zero."""
    return np.where(bottom == 0, otherwise, top / bottom)


def wrap(degrees: Any) -> Any:
    """Angles from -360 on, as 0 up to 360. Rounding noise does not turn 0 into 359.99999."""
    wrapped = np.where(degrees < 0, degrees + 360, degrees)
    return np.where(wrapped >= 360 - 1e-9, 0.0, wrapped)


def mix(matrix: Any, *channels: Any) -> list[Any]:
    """The matrix times a color, within a formula."""
    terms = ([w * each for w, each in zip(row, channels, strict=True)] for row in matrix)
    return [sum(rest, first) for first, *rest in terms]


def polar(name: str, base: cm.Space, description: str, top: float, gray: float) -> cm.DerivedSpace:
    """Lightness, chroma and hue of an opponent space. A chroma under `gray` is only noise."""
    return cm.DerivedSpace(
        name=name,
        description=description,
        base=base,
        channels=[base.channels[0], ("C", (0, top)), HUE],
        to_base=Formula(_to_opponents),
        from_base=Formula(partial(_to_polar, gray=gray)),
    )


def _to_polar(lightness: Any, a: Any, b: Any, *, gray: float) -> Any:
    chroma = np.sqrt(a * a + b * b)
    hue = wrap(np.degrees(np.arctan2(b, a)))
    return lightness, np.where(chroma < gray, 0.0, chroma), np.where(chroma < gray, 0.0, hue)


def _to_opponents(lightness: Any, chroma: Any, hue: Any) -> Any:
    angle = np.radians(hue)
    return lightness, chroma * np.cos(angle), chroma * np.sin(angle)

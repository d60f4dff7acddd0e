"""What several of the bundled spaces have in common."""

from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm

Floats: TypeAlias = NDArray[np.float64]

HUE = ("h", (0, 360))

# CIE 15's L*, over 100. Its straight part runs on below zero.
LIGHTNESS = cm.curves.parametric(3, 1 / 1.16, 0.16 / 1.16, 2700 / 24389, 0.08, mirrored=False)


def divide(top: Floats, bottom: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """top / bottom, but `otherwise` where bottom is zero."""
    quotient = np.empty_like(top)
    quotient[...] = otherwise
    np.divide(top, bottom, out=quotient, where=bottom != 0)
    return quotient


def wrap(degrees: Floats) -> Floats:
    """Angles from 0 up to 360. Rounding noise does not turn 0 into 359.99999."""
    wrapped = degrees % 360
    wrapped[wrapped > 360 - 1e-9] = 0.0
    return wrapped


def polar(name: str, base: cm.Space, description: str, top: float, gray: float) -> cm.DerivedSpace:
    """Lightness, chroma and hue of an opponent space. A chroma under `gray` is only noise."""
    return cm.DerivedSpace(
        name=name,
        description=description,
        base=base,
        channels=[base.channels[0], ("C", (0, top)), HUE],
        to_base=_to_opponents,
        from_base=partial(_to_polar, gray=gray),
    )


def _to_polar(values: Floats, gray: float) -> Floats:
    a, b = values[:, 1], values[:, 2]
    chroma = np.hypot(a, b)
    values[:, 2] = wrap(np.degrees(np.arctan2(b, a)))
    values[:, 1] = chroma
    values[chroma < gray, 1:] = 0.0
    return values


def _to_opponents(values: Floats) -> Floats:
    lightness, chroma, hue = values.T
    angle = np.radians(hue)
    return np.column_stack([lightness, chroma * np.cos(angle), chroma * np.sin(angle)])

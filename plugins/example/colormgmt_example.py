"""Two spaces for colormgmt: Bruce Lindbloom's Beta RGB, and YCoCg."""

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm

BETA_RGB = cm.RGBSpace(
    name="beta-rgb",
    description="Beta RGB",
    primaries=((0.6888, 0.3112), (0.1986, 0.7551), (0.1265, 0.0352)),
    white=cm.whites.D50,
    trc=cm.curves.gamma(2.2),
)


def from_srgb(rgb: NDArray[np.float64]) -> NDArray[np.float64]:
    r, g, b = rgb.T
    return np.column_stack([(r + 2 * g + b) / 4, (r - b) / 2, (2 * g - r - b) / 4])


def to_srgb(ycocg: NDArray[np.float64]) -> NDArray[np.float64]:
    y, co, cg = ycocg.T
    return np.column_stack([y + co - cg, y + cg, y - co - cg])


YCOCG = cm.DerivedSpace(
    name="ycocg",
    description="YCoCg of sRGB",
    base=cm.get_space("srgb"),
    channels=[("Y", (0, 1)), ("Co", (-0.5, 0.5)), ("Cg", (-0.5, 0.5))],
    to_base=to_srgb,
    from_base=from_srgb,
    bounded=True,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [BETA_RGB, YCOCG]

"""CIE xyY: chromaticity and luminance, under D65."""

import numpy as np

import colormgmt as cm

from ._shared import Floats, divide
from .xyz import XYZ_D65

_WHITE_XY = XYZ_D65.white[:2] / XYZ_D65.white.sum()


def _from_xyz(xyz: Floats) -> Floats:
    xy = divide(xyz[:, :2], xyz.sum(axis=1, keepdims=True), otherwise=_WHITE_XY)
    return np.column_stack([xy, xyz[:, 1]])


def _to_xyz(xyy: Floats) -> Floats:
    x, y, luminance = xyy.T
    total = divide(luminance, y)
    return np.column_stack([x * total, luminance, (1 - x - y) * total])


XYY = cm.DerivedSpace(
    name="xyy",
    description="CIE xyY, D65",
    base=XYZ_D65,
    channels=[("x", (0, 0.8)), ("y", (0, 0.9)), ("Y", (0, 1))],
    to_base=_to_xyz,
    from_base=_from_xyz,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [XYY]

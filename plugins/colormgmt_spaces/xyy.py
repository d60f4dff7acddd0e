"""CIE xyY: chromaticity and luminance, under D65."""

from typing import Any

import colormgmt as cm

from ._shared import Formula, divide
from .xyz import XYZ_D65

_WHITE_X, _WHITE_Y = XYZ_D65.white[:2] / XYZ_D65.white.sum()


def _from_xyz(x: Any, y: Any, z: Any) -> Any:
    return divide(x, x + y + z, _WHITE_X), divide(y, x + y + z, _WHITE_Y), y


def _to_xyz(x: Any, y: Any, luminance: Any) -> Any:
    total = divide(luminance, y)
    return x * total, luminance, (1 - x - y) * total


XYY = cm.DerivedSpace(
    name="xyy",
    description="CIE xyY, D65",
    base=XYZ_D65,
    channels=[("x", (0, 0.8)), ("y", (0, 0.9)), ("Y", (0, 1))],
    to_base=Formula(_to_xyz),
    from_base=Formula(_from_xyz),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [XYY]

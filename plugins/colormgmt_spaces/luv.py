"""CIELUV (CIE 15) under D65, and its polar form."""

import numpy as np

import colormgmt as cm

from ._shared import LIGHTNESS, Floats, divide, polar
from .xyz import XYZ_D65

_WHITE_UV = XYZ_D65.white[:2] * (4, 9) / (XYZ_D65.white @ (1, 15, 3))


def _from_xyz(xyz: Floats) -> Floats:
    lightness = 100 * LIGHTNESS.encode(xyz[:, 1:2])
    uv = divide(xyz[:, :2] * (4, 9), (xyz @ (1, 15, 3))[:, None], otherwise=_WHITE_UV)
    return np.hstack([lightness, 13 * lightness * (uv - _WHITE_UV)])


def _to_xyz(luv: Floats) -> Floats:
    u, v = (divide(luv[:, 1:], 13 * luv[:, :1]) + _WHITE_UV).T
    luminance = LIGHTNESS.decode(luv[:, 0] / 100)
    unit = divide(luminance, 4 * v)
    return np.column_stack([9 * u * unit, luminance, (12 - 3 * u - 20 * v) * unit])


LUV = cm.DerivedSpace(
    name="luv",
    description="CIELUV, D65",
    base=XYZ_D65,
    channels=[("L", (0, 100)), ("u", (-215, 215)), ("v", (-215, 215))],
    to_base=_to_xyz,
    from_base=_from_xyz,
)
LCHUV = polar("lchuv", LUV, "CIE LCh(uv), D65", top=220, gray=0.0015)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [LUV, LCHUV]

"""CIELUV (CIE 15) under D65, and its polar form."""

from typing import Any

import colormgmt as cm

from ._shared import LIGHTNESS, Formula, divide, polar
from .xyz import XYZ_D65

WHITE_U, WHITE_V = XYZ_D65.white[:2] * (4, 9) / (XYZ_D65.white @ (1, 15, 3))


def to_uv(x: Any, y: Any, z: Any) -> tuple[Any, Any]:
    """The chromaticity u', v' of CIE 1976. Black has the white's."""
    total = x + 15 * y + 3 * z
    return divide(4 * x, total, WHITE_U), divide(9 * y, total, WHITE_V)


def from_uv(luminance: Any, u: Any, v: Any) -> Any:
    """The XYZ of a luminance and that chromaticity."""
    unit = divide(luminance, 4 * v)
    return 9 * u * unit, luminance, (12 - 3 * u - 20 * v) * unit


def _from_xyz(x: Any, y: Any, z: Any) -> Any:
    lightness, (u, v) = 100 * LIGHTNESS.encode(y), to_uv(x, y, z)
    return lightness, 13 * lightness * (u - WHITE_U), 13 * lightness * (v - WHITE_V)


def _to_xyz(lightness: Any, u: Any, v: Any) -> Any:
    u, v = divide(u, 13 * lightness) + WHITE_U, divide(v, 13 * lightness) + WHITE_V
    return from_uv(LIGHTNESS.decode(lightness / 100), u, v)


LUV = cm.DerivedSpace(
    name="luv",
    description="CIELUV, D65",
    base=XYZ_D65,
    channels=[("L", (0, 100)), ("u", (-215, 215)), ("v", (-215, 215))],
    to_base=Formula(_to_xyz),
    from_base=Formula(_from_xyz),
)
LCHUV = polar("lchuv", LUV, "CIE LCh(uv), D65", top=220, gray=0.0015)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [LUV, LCHUV]

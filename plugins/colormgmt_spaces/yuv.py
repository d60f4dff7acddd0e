"""Luminance, and the uniform chromaticities of CIE 1960 and 1976 (CIE 15), under D65."""

from functools import partial
from typing import Any

import colormgmt as cm

from ._shared import Formula
from .luv import from_uv, to_uv
from .xyz import XYZ_D65


def _from_xyz(x: Any, y: Any, z: Any, *, share: float) -> Any:
    u, v = to_uv(x, y, z)
    return y, u, v * share


def _to_xyz(y: Any, u: Any, v: Any, *, share: float) -> Any:
    return from_uv(y, u, v / share)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [
        cm.DerivedSpace(
            name=f"yuv-{year}",
            description=f"CIE {year} Yuv, D65",
            base=XYZ_D65,
            channels=[("Y", (0, 1)), ("u", (0, 0.65)), ("v", (0, 0.6 * share))],
            to_base=Formula(partial(_to_xyz, share=share)),
            from_base=Formula(partial(_from_xyz, share=share)),
        )
        for year, share in ((1960, 2 / 3), (1976, 1.0))
    ]

"""CIELAB (CIE 15) under D50 and D65, and its polar form."""

import numpy as np

import colormgmt as cm

from ._shared import LIGHTNESS, polar
from .xyz import XYZ_D50, XYZ_D65

# From the lightness of X, Y and Z. Each is 1.16 f - 0.16, where f is the standard's function.
_OPPONENTS = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]]) / 1.16


def _lab(name: str, base: cm.Space, description: str) -> cm.DerivedSpace:
    return cm.DerivedSpace(
        name=name,
        description=description,
        base=base,
        channels=[("L", (0, 100)), ("a", (-128, 127)), ("b", (-128, 127))],
        to_base=[
            cm.stages.Matrix(np.linalg.inv(_OPPONENTS)),
            cm.stages.Curves([LIGHTNESS] * 3),
            cm.stages.Matrix(np.diag(base.white)),
        ],
    )


LAB = _lab("lab", XYZ_D50, "CIELAB, D50")
LAB_D65 = _lab("lab-d65", XYZ_D65, "CIELAB, D65")
LCH = polar("lch", LAB, "CIE LCh, D50", top=150, gray=0.0015)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [LAB, LAB_D65, LCH]

"""Jzazbz (Safdar, Cui, Kim and Luo, 2017), with SDR white at 203 cd/m2, and its polar form."""

from typing import Any

import numpy as np

import colormgmt as cm

from ._shared import Formula, polar
from .xyz import XYZ_D65

_SKEW = np.array([[1.15, 0, -0.15], [0.34, 0.66, 0], [0, 0, 1]])
_CONES = [
    [0.41478972, 0.579999, 0.014648],
    [-0.20151, 1.120649, 0.0531008],
    [-0.0166008, 0.2648, 0.6684799],
]
_OPPONENTS = [[0.5, 0.5, 0], [3.524, -4.066708, 0.542708], [0.199076, 1.096799, -1.295875]]
_D, _D0 = -0.56, 1.6295499532821566e-11
_POWER = [cm.curves.gamma(1.7)] * 3  # which is all that its curve has beyond PQ's


def to_intensity(j: Any, a: Any, b: Any) -> tuple[Any, ...]:
    return (j + _D0) / (1 + _D - _D * (j + _D0)), a, b


def to_lightness(i: Any, a: Any, b: Any) -> tuple[Any, ...]:
    return (1 + _D) * i / (1 + _D * i) - _D0, a, b


JZAZBZ = cm.DerivedSpace(
    name="jzazbz",
    description="Jzazbz",
    base=XYZ_D65,
    channels=[("Jz", (0, 1)), ("az", (-0.21, 0.21)), ("bz", (-0.21, 0.21))],
    to_base=[
        Formula(to_intensity),
        cm.stages.Matrix(np.linalg.inv(_OPPONENTS)),
        cm.stages.Curves(_POWER, encode=True),
        cm.stages.Curves([cm.curves.PQ] * 3),
        cm.stages.Matrix(np.linalg.inv(_CONES @ _SKEW) * 10000 / 203),
    ],
    from_base=[
        cm.stages.Matrix(_CONES @ _SKEW * 203 / 10000),
        cm.stages.Curves([cm.curves.PQ] * 3, encode=True),
        cm.stages.Curves(_POWER),
        cm.stages.Matrix(_OPPONENTS),
        Formula(to_lightness),
    ],
)
JZCZHZ = polar("jzczhz", JZAZBZ, "JzCzhz", top=0.26, gray=1e-12)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [JZAZBZ, JZCZHZ]

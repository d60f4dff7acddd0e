"""Björn Ottosson's OKLab, with the matrices that he published for sRGB, and its polar form."""

import numpy as np
from numpy.typing import ArrayLike

import colormgmt as cm

from ._shared import Floats, polar
from .srgb import SRGB_LINEAR

_RGB_TO_LMS = (
    (0.4122214708, 0.5363325363, 0.0514459929),
    (0.2119034982, 0.6806995451, 0.1073969566),
    (0.0883024619, 0.2817188376, 0.6299787005),
)
_ROOTS_TO_LAB = (
    (0.2104542553, 0.7936177850, -0.0040720468),
    (1.9779984951, -2.4285922050, 0.4505937099),
    (0.0259040371, 0.7827717662, -0.8086757660),
)


def _taking_white_to(white: tuple[int, ...], rows: ArrayLike) -> Floats:
    """The matrix, moved by the 1e-8 that its ten digits lack to keep grays exactly neutral."""
    matrix = np.array(rows, dtype=np.float64)
    matrix += np.subtract(white, matrix.sum(axis=1))[:, None] / 3
    return matrix


LAB_TO_ROOTS = np.linalg.inv(_taking_white_to((1, 0, 0), _ROOTS_TO_LAB))
LMS_TO_RGB = np.linalg.inv(_taking_white_to((1, 1, 1), _RGB_TO_LMS))

OKLAB = cm.DerivedSpace(
    name="oklab",
    description="OKLab",
    base=SRGB_LINEAR,
    channels=[("L", (0, 1)), ("a", (-0.4, 0.4)), ("b", (-0.4, 0.4))],
    to_base=[
        cm.stages.Matrix(LAB_TO_ROOTS),
        cm.stages.Curves([cm.curves.gamma(3)] * 3),
        cm.stages.Matrix(LMS_TO_RGB),
    ],
)
OKLCH = polar("oklch", OKLAB, "OKLCh", top=0.4, gray=4e-6)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [OKLAB, OKLCH]

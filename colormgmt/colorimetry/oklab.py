"""The numbers of Björn Ottosson's OKLab, whose hue stays true to the eye as chroma changes.

A color's cone responses are raised to the power 1/3, and then mixed into L, a and b.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import pcs
from .numeric import Floats, constant


def _keeping_gray(rows: ArrayLike, white: ArrayLike, wanted: ArrayLike) -> Floats:
    """The matrix, moved by the trace that its digits lack to take `white` exactly to `wanted`."""
    matrix = np.array(rows, dtype=np.float64)
    matrix += np.subtract(wanted, matrix @ white)[:, None] / np.sum(white)
    return constant(matrix)


# His matrix from D65 XYZ, after Bradford's adaptation from the PCS.
PCS_TO_CONES = _keeping_gray(
    [
        (0.7707450007, 0.3492536486, -0.1120227838),
        (0.0056387360, 0.9370248792, 0.0697513140),
        (0.0463595401, 0.2527460034, 0.8516782632),
    ],
    pcs.D50,
    (1, 1, 1),
)
ROOTS_TO_OKLAB = _keeping_gray(
    [
        (0.2104542553, 0.7936177850, -0.0040720468),
        (1.9779984951, -2.4285922050, 0.4505937099),
        (0.0259040371, 0.7827717662, -0.8086757660),
    ],
    np.ones(3),
    (1, 0, 0),
)

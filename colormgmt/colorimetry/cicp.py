"""The code points of ITU-T H.273, with which video and HDR files name their color."""

from typing import NamedTuple

import numpy as np

from .chromaticity import rgb_to_xyz, white_xyz
from .numeric import Floats

UNSPECIFIED = 2
PQ, HLG = 16, 18

_D65, _C, _DCI = (0.3127, 0.3290), (0.310, 0.316), (0.314, 0.351)
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))

# Code: (red, green and blue), white.
PRIMARIES = {
    1: (((0.640, 0.330), (0.300, 0.600), (0.150, 0.060)), _D65),
    4: (((0.670, 0.330), (0.210, 0.710), (0.140, 0.080)), _C),
    5: (((0.640, 0.330), (0.290, 0.600), (0.150, 0.060)), _D65),
    6: (_SMPTE_C, _D65),
    7: (_SMPTE_C, _D65),
    8: (((0.681, 0.319), (0.243, 0.692), (0.145, 0.049)), _C),
    9: (((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)), _D65),
    10: (((1.0, 0.0), (0.0, 1.0), (0.0, 0.0)), (1 / 3, 1 / 3)),
    11: (_P3, _DCI),
    12: (_P3, _D65),
    22: (((0.630, 0.340), (0.295, 0.605), (0.155, 0.077)), _D65),
}


class Cicp(NamedTuple):
    """The four numbers of a cicp tag, a cICP chunk or an nclx box."""

    primaries: int
    transfer: int
    matrix: int = 0
    full_range: bool = True


def primaries_matrix(code: int) -> Floats:
    """Linear RGB to XYZ under the code's own white."""
    primaries, white = PRIMARIES[code]
    return rgb_to_xyz(primaries, white_xyz(white))


def primaries_code(matrix: Floats) -> int:
    """The code whose primaries and white give `matrix`, or UNSPECIFIED."""
    alike = (code for code in PRIMARIES if np.abs(primaries_matrix(code) - matrix).max() < 1e-6)
    return next(alike, UNSPECIFIED)

"""Standard white points, each as XYZ with Y = 1.

Attributes
----------
D50 : ndarray
    The white of the PCS and of printing, as ICC profiles store it.
D65 : ndarray
    The white of most displays, as their standards quote it: x = 0.3127, y = 0.3290.
D50_CIE : ndarray
    D50 as CIE 15 gives it.
D65_CIE : ndarray
    D65 as CIE 15 gives it.
D65_SRGB : ndarray
    D65 as the matrix printed in the sRGB standard implies it.
C : ndarray
    CIE illuminant C.
E : ndarray
    The equal-energy white.
DCI : ndarray
    The white of cinema projectors, from SMPTE RP 431-2.
"""

from . import pcs as _pcs
from .colorimetry.chromaticity import white_xyz as _white

__all__ = ["D50", "D50_CIE", "D65", "D65_CIE", "D65_SRGB", "DCI", "C", "E"]

D50 = _pcs.D50  # ICC.1's (0.9642, 1, 0.8249), as s15Fixed16 holds it
D65 = _white((0.3127, 0.3290))  # as display standards quote it
D50_CIE = _white((0.34567, 0.35850))  # CIE 15
D65_CIE = _white((0.31272, 0.32903))  # CIE 15
D65_SRGB = _white((0.9505, 1, 1.0890))  # the row sums of the IEC 61966-2-1 matrix
C = _white((0.3101, 0.3162))
E = _white((1, 1, 1))
DCI = _white((0.314, 0.351))  # SMPTE RP 431-2

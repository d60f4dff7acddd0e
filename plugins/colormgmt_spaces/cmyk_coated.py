"""A generic press: a Yule-Nielsen Neugebauer model of SWOP on coated paper."""

import numpy as np

import colormgmt as cm

from .xyz import XYZ_D50

# XYZ of the 16 solid overprints, as measured for ANSI CGATS TR 001-1995. Black changes fastest.
_OVERPRINTS = np.array(
    [
        (71.01, 73.73, 57.18),  # paper
        (2.59, 2.66, 2.09),  # K
        (59.77, 64.68, 7.68),  # Y
        (2.09, 2.29, 0.99),  # YK
        (30.63, 16.14, 14.59),  # M
        (1.71, 1.27, 1.04),  # MK
        (28.69, 15.82, 2.98),  # MY
        (1.72, 1.41, 0.78),  # MYK
        (15.44, 23.65, 45.64),  # C
        (1.32, 1.66, 2.13),  # CK
        (9.52, 19.93, 7.62),  # CY
        (1.17, 1.67, 1.05),  # CYK
        (6.13, 4.80, 15.34),  # CM
        (1.02, 0.89, 1.22),  # CMK
        (4.18, 4.24, 3.41),  # CMY
        (0.97, 1.01, 0.80),  # CMYK
    ]
)
_YULE_NIELSEN = 1.5  # light that scatters in the paper makes dots mix as this root of reflectance
_DOT_GAIN = 0.10  # the extra area of a half-tone dot

_ASKED = np.linspace(0, 1, 256)
_COVERED = cm.curves.table(_ASKED + 4 * _DOT_GAIN * _ASKED * (1 - _ASKED))
_ROOTS = (_OVERPRINTS / _OVERPRINTS[0]) ** (1 / _YULE_NIELSEN)

# After a change to the model, run docs/generate.py, which solves it into cmyk_coated.tables.
CMYK_COATED = cm.DerivedSpace(
    name="cmyk-coated",
    aliases=["cmyk"],
    description="Generic coated press (SWOP), 300% ink",
    base=XYZ_D50,
    channels=[(ink, (0, 1)) for ink in "CMYK"],
    to_base=[
        cm.stages.Curves([_COVERED] * 4),
        cm.stages.Clut(_ROOTS.reshape(2, 2, 2, 2, 3), tetrahedral=False),
        cm.stages.Curves([cm.curves.gamma(_YULE_NIELSEN)] * 3),
        cm.stages.Matrix(np.diag(cm.whites.D50)),
    ],
    ink_limit=3.0,
)
CMYK_COATED.caveat = (
    "cmyk-coated is a generic press; for accurate color, use your printer's own ICC profile"
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [CMYK_COATED]

"""How far out real colors reach. ProPhoto, ACES and Lab have values for many that do not exist."""

from functools import cache, partial, reduce
from typing import Any

import numpy as np

from .. import pcs
from ..colorimetry.numeric import Floats
from ..colorimetry.spectra import observer
from ..pipeline.formula import Formula
from . import sheets
from .boundary import reach_of
from .rays import Rays

# Corners of a polygon along the spectrum's colors, in nanometers.
_WAVELENGTHS = (400, 455, 470, 480, 490, 500, 505, 510, 515, 520, 528, 540, 560, 700)
_MARGIN = 1.03  # a primary on the spectrum can move just past it when it is adapted to D50


@cache
def real_reach(rays: Rays) -> Floats:
    """The sheet of the most chroma that a part of white light can have."""
    wavelengths, *responses = observer().T
    corners = np.transpose([np.interp(_WAVELENGTHS, wavelengths, each) for each in responses])
    corners /= corners.sum(axis=1, keepdims=True)
    white = pcs.D50 / pcs.D50.sum()
    corners = white + _MARGIN * (corners - white)
    sides = np.cross(corners, np.roll(corners, 1, axis=0))
    sides /= (sides @ pcs.D50)[:, None]  # so that black measures 0 from each, and white 1
    test = Formula(partial(_is_part_of_white, sides=sides))
    return reach_of(rays, (test,), sheets.every_ray()).reshape(sheets.SHAPE)


def _is_part_of_white(x: Any, y: Any, z: Any, *, sides: Floats) -> Any:
    """Whether both a color and what it leaves of white lie within the spectrum's colors."""
    from_middle = (abs(a * x + b * y + c * z - 0.5) for a, b, c in sides)
    return reduce(np.maximum, from_middle) <= 0.5

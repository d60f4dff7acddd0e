"""The compression in a printer's perceptual table, which cannot know where colors come from."""

import numpy as np

from .. import pcs, whites
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.chromaticity import rgb_to_xyz
from ..colorimetry.numeric import Floats
from ..icc.black_point import NO_LIGHT, compensation
from ..pipeline import runner
from ..pipeline.stages import Clip, Stages
from . import extent, round_trip
from .boundary import boundary_of
from .compression import compression
from .rays import FOR_PRINT

# Photographs mostly come in Display P3, Adobe RGB or sRGB, which lies within both.
_USUAL_PRIMARIES = (
    ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06)),
    ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)),
)


def compression_for(there: Stages, back: Stages, black: Floats) -> Stages:
    """The stages from and to the PCS that bring the usual sources' colors into a device.

    `there` and `back` are its colorimetric ways to and from the PCS. The colors must already have
    been compensated to its `black`.
    """
    trip = (*back, Clip(back[-1].outputs), *there)
    _, test = round_trip.judges(trip)
    sources = (
        adaptation_matrix(whites.D65, pcs.D50) @ rgb_to_xyz(primaries, whites.D65)
        for primaries in _USUAL_PRIMARIES
    )
    cube = extent.surface(3)
    colors = compensation(NO_LIGHT, black).apply(np.vstack([cube @ each.T for each in sources]))
    outside = extent.farthest(runner.exactly(FOR_PRINT.from_pcs, colors))
    outside = outside[runner.exactly((*FOR_PRINT.to_pcs, *test), outside)[:, 0] == 0]
    return compression(boundary_of(FOR_PRINT, trip, test)._replace(darkest=0), outside, np.eye(3))

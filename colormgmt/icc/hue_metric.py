"""How far a device's color is from one that it cannot make, judged so that hue is held.

CIELAB's lines of one hue bend from blue to purple as chroma falls, and OKLab's do not.
"""

import numpy as np

from .. import pcs
from ..colorimetry.numeric import Floats
from ..colorimetry.oklab import PCS_TO_CONES, ROOTS_TO_OKLAB
from ..pipeline import runner
from ..pipeline.inversion import grid
from ..pipeline.stages import Matrix, Stages, inverse
from .encodings import PCS_TO_LAB

# OKLab in units like CIELAB's. Its cube root is that of L*, whose straight foot keeps slopes finite
# at black; the gain moves that foot below every color whose hue can be seen.
_GAIN = 8.0
_UNITS = np.array([[100.0], [260], [260]]) / np.cbrt(_GAIN)
PCS_TO_METRIC = (Matrix(PCS_TO_CONES * _GAIN), PCS_TO_LAB[1], Matrix(ROOTS_TO_OKLAB * _UNITS))

_CHROMA_WEIGHT, _HUE_WEIGHT = 0.55, 2.5  # beside lightness: outside the gamut, chroma gives way
_PUREST = 0.02  # the weakest cone's response over the strongest's, in about the purest real colors
_DIM = 0.005  # a cone's response below which a fitted model's purity is mostly noise
_UNSEEN_TURN = np.radians(3)


def paling_for(to_pcs: Stages, channels: int) -> Matrix:
    """The PCS, paled until all of a device's colors are real. Most leave it as it is."""
    cones = runner.exactly(to_pcs, grid(9 if channels < 4 else 2, channels)) @ PCS_TO_CONES.T
    cones = cones[cones.max(axis=1) > _DIM].T
    share = np.max(_white_needed(cones) / np.maximum(cones.sum(axis=0), _DIM), initial=0)
    paler = (np.eye(3) + share) / (1 + 3 * share)
    return Matrix(np.linalg.inv(PCS_TO_CONES) @ paler @ PCS_TO_CONES)


def made_real(xyz: Floats) -> Floats:
    """The colors, with white added to those that no light has, since they have no hue to hold."""
    return xyz + np.outer(_white_needed(PCS_TO_CONES @ xyz.T), pcs.D50)


def _white_needed(cones: Floats) -> Floats:
    short = np.maximum(_PUREST * cones.max(axis=0) - cones.min(axis=0), 0)
    return np.asarray(short / (1 - _PUREST))


def with_hue_of(originals: Floats, xyz: Floats) -> Floats:
    """The colors, turned back as far as needed to look like the hue of their originals."""
    colors, before = (runner.exactly(PCS_TO_METRIC, each) for each in (xyz, originals))
    now, then = (each[:, 1] + 1j * each[:, 2] for each in (colors, before))
    turn = np.angle(then * now.conj())
    turned = now * np.exp(1j * (turn - np.clip(turn, -_UNSEEN_TURN, _UNSEEN_TURN)))
    colors[:, 1], colors[:, 2] = turned.real, turned.imag
    return runner.exactly(inverse(PCS_TO_METRIC) or (), colors)


def weights(colors: Floats) -> Floats:
    """For each color of the metric, the matrix that weighs a miss by lightness, chroma and hue."""
    chroma, angle = np.hypot(colors[:, 1], colors[:, 2]), np.arctan2(colors[:, 2], colors[:, 1])
    vivid = chroma / (chroma + 10)  # gray has no hue, so there every way counts alike
    along, across = (1 + (weight - 1) * vivid for weight in (_CHROMA_WEIGHT, _HUE_WEIGHT))
    cosine, sine = np.cos(angle), np.sin(angle)
    matrices = np.zeros((3, 3, len(colors)))
    matrices[0, 0] = 1
    matrices[1:, 1:] = [[along * cosine, along * sine], [-across * sine, across * cosine]]
    return matrices.transpose(2, 0, 1)

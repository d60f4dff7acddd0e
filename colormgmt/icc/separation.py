"""Invert a model of a device: a table from the PCS to its values, for every color."""

import math

import numpy as np

from ..colorimetry.numeric import Floats
from ..pipeline import inversion, runner
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clut, Stages, evaluate, scale
from .encodings import PCS_TO_LAB

_SPAN, _LOW = np.array([100.0, 256, 256]), np.array([0.0, -128, -128])  # gray lies on nodes
# Points a side, and steps. Each grid starts from the last, which keeps neighbors alike.
_LEVELS = ((9, 30), (17, 10), (33, 3))
_CHROMA_WEIGHT = 0.35  # beside lightness and hue: outside the gamut, chroma gives way
_BLACK_STARTS = 75.0  # L*
_BLACK_PULL = 6.0


def separation(to_pcs: Stages, channels: int, ink_limit: float = math.inf) -> Stages:
    """The stages back. A fourth channel is black, which grows toward dark, dull colors."""
    to_lab = optimize((*to_pcs, *PCS_TO_LAB))
    table = np.full((2, 2, 2, channels), 0.4)
    for points, steps in _LEVELS:
        nodes = inversion.grid(points, 3)
        lab = nodes * _SPAN + _LOW
        anchor, pull = np.zeros((len(lab), channels)), np.zeros(channels)
        if channels == 4:
            darkest = evaluate(to_lab, [[*[min((ink_limit - 1) / 3, 1)] * 3, 1]])[0, 0]
            anchor[:, 3], pull[3] = _black(lab, darkest), _BLACK_PULL
        goal = inversion.Goal(lab, _weights(lab), anchor, pull, ink_limit)
        start = runner.exactly((Clut(table, tetrahedral=False),), nodes)
        table = inversion.solve(to_lab, goal, start, steps).reshape(points, points, points, -1)
    return (*PCS_TO_LAB, scale(1 / _SPAN, -_LOW / _SPAN), Clut(table, tetrahedral=False))


def _black(lab: Floats, darkest: float) -> Floats:
    depth = np.clip((_BLACK_STARTS - lab[:, 0]) / max(_BLACK_STARTS - darkest, 1), 0, 1)
    return np.asarray(depth**1.5 * np.exp(-((np.hypot(lab[:, 1], lab[:, 2]) / 40) ** 2)))


def _weights(lab: Floats) -> Floats:
    """For each color, the matrix that weighs a miss by its lightness, chroma and hue."""
    chroma, angle = np.hypot(lab[:, 1], lab[:, 2]), np.arctan2(lab[:, 2], lab[:, 1])
    vivid = chroma / (chroma + 10)  # gray has no hue, so there every way counts alike
    along = 1 + (_CHROMA_WEIGHT - 1) * vivid
    weights = np.zeros((len(lab), 3, 3))
    weights[:, 0, 0] = 1
    weights[:, 1, 1:] = along[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    weights[:, 2, 1:] = np.column_stack([-np.sin(angle), np.cos(angle)])
    return weights

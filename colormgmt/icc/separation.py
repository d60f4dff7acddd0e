"""Invert a model of a device: a table from the PCS to its values, for every color."""

import math
from typing import NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Table
from ..pipeline import inversion, runner
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clut, Curves, Stages, evaluate, inverse, scale
from . import hue_metric
from .black_point import NO_LIGHT, compensation
from .encodings import PCS_TO_LAB


class _Black(NamedTuple):
    """How much black ink is wanted. A color that needs more or less gets what it needs."""

    starts: float  # at this L*
    power: float  # of its rise from there to the darkest color
    chroma: float  # by which it has mostly faded
    most: float = 1.0


BLACKS = {
    "minimum": _Black(50, 1, 40, most=0),
    "light": _Black(55, 2, 30),
    "medium": _Black(75, 1.5, 40),
    "heavy": _Black(92, 1.1, 60),
    "maximum": _Black(100, 0.7, math.inf),
}


class Layout(NamedTuple):
    """Where a table's nodes lie. Gray and white lie on nodes."""

    to_grid: Stages  # from the PCS
    levels: tuple[tuple[int, int], ...]  # points a side, and steps; each grid starts from the last


_SPAN, _LOW = np.array([100.0, 256, 256]), np.array([0.0, -128, -128])
_EVENLY = (*PCS_TO_LAB, scale(1 / _SPAN, -_LOW / _SPAN))
_SIDE = np.linspace(-1, 1, 41)
_CLOSER_NEAR_GRAY = Table(0.5 + (0.55 * _SIDE + 0.45 * _SIDE**3) / 2)

QUICK = Layout(_EVENLY, ((9, 20), (17, 6), (33, 2)))
FINE = Layout(
    (*_EVENLY, Curves([Table([0, 1]), _CLOSER_NEAR_GRAY, _CLOSER_NEAR_GRAY], encode=True)),
    ((11, 30), (21, 15), *[(41, 6)] * 4),
)

_BLACK_PULL, _NEIGHBOR_PULL = 6.0, 2.0


def separation(
    to_pcs: Stages,
    channels: int,
    ink_limit: float = math.inf,
    black: str = "medium",
    layout: Layout = QUICK,
) -> Stages:
    """The stages back. A fourth channel is black, which grows toward dark, dull colors."""
    paling = hue_metric.paling_for(to_pcs, channels)
    to_metric = optimize((*to_pcs, paling, *hue_metric.PCS_TO_METRIC))
    least = _least_lightness(to_metric, channels, ink_limit)
    table = np.full((2, 2, 2, channels), 0.4)
    for points, steps in layout.levels:
        xyz, is_finer = _colors_at(layout.to_grid, points), points > len(table)
        wanted = runner.exactly(hue_metric.PCS_TO_METRIC, hue_metric.made_real(paling.apply(xyz)))
        # A color far below black would give up its hue for the last trace of darkness.
        wanted[:, 0] = np.maximum(wanted[:, 0], least)
        start = _resampled(table, points)
        anchor, pull = start.copy(), np.zeros(channels)
        if not is_finer:
            # Going over a grid again smooths it, and takes back what black's pull cost in color.
            anchor, pull = _blurred(table).reshape(-1, channels), pull + _NEIGHBOR_PULL
        elif channels == 4:
            darkest = evaluate((*to_pcs, *PCS_TO_LAB), [[*[min((ink_limit - 1) / 3, 1)] * 3, 1]])
            lab = runner.exactly(PCS_TO_LAB, xyz)
            anchor[:, 3], pull[3] = _black(lab, darkest[0, 0], BLACKS[black]), _BLACK_PULL
        goal = inversion.Goal(wanted, hue_metric.weights(wanted), anchor, pull, ink_limit)
        table = inversion.solve(to_metric, goal, start, steps).reshape(points, points, points, -1)
    return (*layout.to_grid, Clut(table, tetrahedral=False))


def perceptual(back: Stages, compression: Stages, black: Floats, given_black: Floats) -> Stages:
    """A separation like `back`, with black point compensation and compression in its table.

    `black` is the device's, and `given_black` that of the colors which the table will be given.
    """
    *to_grid, grid = back
    assert isinstance(grid, Clut)
    xyz = _colors_at(tuple(to_grid), grid.grid[0])
    originals, lifted = (
        hue_metric.made_real(compensation(given_black, each).apply(xyz))
        for each in (NO_LIGHT, black)
    )
    # Compensation adds white, which by itself turns dark blues toward purple.
    wanted = hue_metric.with_hue_of(originals, lifted)
    table = runner.exactly(optimize((*compression, *back)), wanted).reshape(grid.table.shape)
    return (*to_grid, Clut(table, tetrahedral=False))


def _least_lightness(to_metric: Stages, channels: int, ink_limit: float) -> float:
    """That of the device's darkest color, whatever its tint."""
    starts = inversion.grid(2, channels)
    only_lightness, free = np.diag([1.0, 0, 0]), np.zeros(channels)
    goal = inversion.Goal(np.zeros((len(starts), 3)), only_lightness, starts, free, ink_limit)
    return float(evaluate(to_metric, inversion.solve(to_metric, goal, starts, 10))[:, 0].min())


def _colors_at(to_grid: Stages, points: int) -> Floats:
    return runner.exactly(inverse(to_grid) or (), inversion.grid(points, 3))


def _resampled(table: Floats, points: int) -> Floats:
    return runner.exactly((Clut(table, tetrahedral=False),), inversion.grid(points, 3))


def _blurred(table: Floats) -> Floats:
    """Each node, mixed with those on both sides of it."""
    table = table.copy()
    for axis in range(3):
        rows = np.moveaxis(table, axis, 0)
        rows[1:-1] = (rows[:-2] + 2 * rows[1:-1] + rows[2:]) / 4
    return table


def _black(lab: Floats, darkest: float, black: _Black) -> Floats:
    depth = np.clip((black.starts - lab[:, 0]) / max(black.starts - darkest, 1), 0, 1)
    dullness = np.exp(-((np.hypot(lab[:, 1], lab[:, 2]) / black.chroma) ** 2))
    return np.asarray(black.most * depth**black.power * dullness)

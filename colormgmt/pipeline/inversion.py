"""Find the device values for many colors at once, by damped Gauss-Newton steps.

Inside, arrays have the colors on their last axis, which is several times faster for small systems.
"""

import math
from typing import NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from . import runner
from .stages import Stages

_STEP = 1e-4  # for slopes
_HELD = 1e12
_SETTLED = 1e-3  # a row that moves less is done
_BLOCK = 4096  # rows whose arrays stay in the cache


class Goal(NamedTuple):
    """What each row of values should come to. Costs are squared distances in Lab, or its like."""

    lab: Floats
    weights: Floats  # (3, 3), or one such for each row: what a miss in Lab is multiplied by
    anchor: Floats  # values to stay near
    pull: Floats  # for each channel, what its distance from the anchor is multiplied by
    limit: float = math.inf  # on the sum of the values


def solve(to_lab: Stages, goal: Goal, start: Floats, steps: int) -> Floats:
    """Values from 0 to 1 that cost the least. No step makes a row worse."""
    count, channels = start.shape
    job = runner.prepare(to_lab, channels, 3, start.dtype, start.dtype)
    weights = np.broadcast_to(goal.weights, (count, 3, 3))
    solved = np.empty((count, channels))
    for first in range(0, count, _BLOCK):
        rows = slice(first, first + _BLOCK)
        lab, weight, anchor, values = (
            np.moveaxis(each[rows], 0, -1).copy()
            for each in (goal.lab, weights, goal.anchor, start)
        )
        turned = Goal(lab, weight, anchor, goal.pull[:, None], goal.limit)
        solved[rows] = _descend(job, turned, _limited(values, goal.limit), steps).T
    return solved


def _descend(job: runner.Job, goal: Goal, values: Floats, steps: int) -> Floats:
    channels, count = values.shape
    solved, places, diagonal = values.copy(), np.arange(count), np.arange(channels)
    miss, damping = _misses(job, goal, values), np.full(count, 3.0)
    for _ in range(steps):
        nudges = np.where(values > 0.5, -_STEP, _STEP)
        moved = [_misses(job, goal, values + nudges * each[:, None]) for each in np.eye(channels)]
        slopes = (moved - miss) / nudges[:, None]
        downhill = -np.einsum("cin,in->cn", slopes, miss) - (values - goal.anchor) * goal.pull**2
        normal = np.einsum("cin,din->cdn", slopes, slopes)
        normal[diagonal, diagonal] += goal.pull**2 + damping
        trial = _limited(values + _step(normal, downhill, values, goal.limit), goal.limit)
        trial_miss = _misses(job, goal, trial)
        is_better = _costs(goal, trial, trial_miss) <= _costs(goal, values, miss)
        going = np.flatnonzero(np.abs(trial - values).max(axis=0) > _SETTLED)
        values, miss = np.where(is_better, trial, values), np.where(is_better, trial_miss, miss)
        damping = np.where(is_better, damping / 3, np.maximum(damping * 10, 300))
        solved[:, places] = values
        if not len(going):
            break
        places = places[going]
        values, miss, damping, lab, weights, anchor = (
            each.take(going, axis=-1) for each in (values, miss, damping, *goal[:3])
        )
        goal = goal._replace(lab=lab, weights=weights, anchor=anchor)
    return solved


def _misses(job: runner.Job, goal: Goal, values: Floats) -> Floats:
    runner.run(job, values.T.copy(), lab := np.empty((values.shape[1], 3)), 1)
    return np.asarray(
        np.einsum("ijn,jn->in", goal.weights, np.subtract(lab.T, goal.lab, order="C"))
    )


def _costs(goal: Goal, values: Floats, miss: Floats) -> Floats:
    return np.asarray((miss**2).sum(0) + (((values - goal.anchor) * goal.pull) ** 2).sum(0))


def _step(normal: Floats, downhill: Floats, values: Floats, limit: float) -> Floats:
    """The best step that keeps the bounds, by guessing which of them bind, and guessing again."""
    diagonal = np.arange(len(values))
    is_low, is_high = (values <= 0) & (downhill < 0), (values >= 1) & (downhill > 0)
    for _ in range(3):
        hold, system = _HELD * (is_low | is_high), normal.copy()
        system[diagonal, diagonal] += hold
        sides = np.stack([downhill + hold * (is_high - values), np.ones_like(values)], axis=1)
        step, give = _eliminate(system, sides).transpose(1, 0, 2)
        step -= give * (np.maximum((values + step).sum(0) - limit, 0) / give.sum(0))
        # A held value ends a trace beyond its bound, unless it would rather come back inside.
        was = is_low, is_high
        is_low, is_high = values + step < 0, values + step > 1
        if np.array_equal(was, (is_low, is_high)):
            break
    return np.asarray(step)


def _eliminate(system: Floats, sides: Floats) -> Floats:
    """Solve positive definite systems in place, by Gauss's method."""
    for row in range(len(system)):
        sides[row] /= system[row, row]
        system[row, row + 1 :] /= system[row, row]
        below = system[row + 1 :, row, None]
        sides[row + 1 :] -= below * sides[row]
        system[row + 1 :, row + 1 :] -= below * system[row, row + 1 :]
    for row in range(len(system) - 1, 0, -1):
        sides[:row] -= system[:row, row, None] * sides[row]
    return sides


def _limited(values: Floats, limit: float) -> Floats:
    """The values within their bounds. If they pass the limit, the first three give way."""
    inside: Floats = np.clip(values, 0, 1)
    excess = np.maximum(inside.sum(0) - limit, 0)
    inside[:3] *= 1 - excess / np.maximum(inside[:3].sum(0), 1e-9)
    return inside


def grid(points: int, channels: int) -> Floats:
    """Every node of an even grid over 0 to 1, in a table's order."""
    axes = np.meshgrid(*[np.linspace(0, 1, points)] * channels, indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, channels)

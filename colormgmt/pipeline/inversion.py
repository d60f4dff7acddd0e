"""Find the device values for many colors at once, by damped Gauss-Newton steps."""

import math
from typing import NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from . import runner
from .stages import Stages

_STEP = 1e-4  # for slopes
_HELD = 1e12


class Goal(NamedTuple):
    """What each row of values should come to. Costs are squared distances in Lab."""

    lab: Floats
    weights: Floats  # (3, 3), or one such for each row: what a miss in Lab is multiplied by
    anchor: Floats  # values to stay near
    pull: Floats  # for each channel, what its distance from the anchor is multiplied by
    limit: float = math.inf  # on the sum of the values; the first three give way


def solve(to_lab: Stages, goal: Goal, start: Floats, steps: int) -> Floats:
    """Values from 0 to 1 that cost the least. No step makes a row worse."""
    channels, diagonal = start.shape[1], np.arange(start.shape[1])

    def misses(values: Floats) -> Floats:
        difference = runner.exactly(to_lab, values) - goal.lab
        return np.asarray(np.einsum("...ij,...j->...i", goal.weights, difference))

    def costs(values: Floats, miss: Floats) -> Floats:
        return np.asarray((miss**2).sum(1) + (((values - goal.anchor) * goal.pull) ** 2).sum(1))

    values, damping = _limited(start, goal.limit), np.full(len(start), 10.0)
    miss = misses(values)
    for _ in range(steps):
        nudges = np.where(values > 0.5, -_STEP, _STEP)
        moved = (misses(values + nudges * each) - miss for each in np.eye(channels))
        slopes = np.stack(list(moved), axis=1) / nudges[..., None]
        downhill = -np.einsum("nci,ni->nc", slopes, miss) - (values - goal.anchor) * goal.pull**2
        is_held = np.where(downhill < 0, values <= 0, values >= 1)
        normal = slopes @ slopes.transpose(0, 2, 1)
        normal[:, diagonal, diagonal] += goal.pull**2 + damping[:, None] + _HELD * is_held
        step, give = np.linalg.solve(normal, np.dstack([downhill, np.ones_like(values)])).transpose(
            2, 0, 1
        )
        excess = np.maximum((values + step).sum(1) - goal.limit, 0)
        trial = _limited(values + step - give * (excess / give.sum(1))[:, None], goal.limit)
        trial_miss = misses(trial)
        is_better = costs(trial, trial_miss) <= costs(values, miss)
        values[is_better], miss[is_better] = trial[is_better], trial_miss[is_better]
        damping = np.where(is_better, damping / 3, np.maximum(damping * 10, 300))
    return values


def _limited(values: Floats, limit: float) -> Floats:
    inside: Floats = np.clip(values, 0, 1)
    excess = np.maximum(inside.sum(1) - limit, 0)
    inside[:, :3] *= (1 - excess / np.maximum(inside[:, :3].sum(1), 1e-9))[:, None]
    return inside


def grid(points: int, channels: int) -> Floats:
    """Every node of an even grid over 0 to 1, in a table's order."""
    axes = np.meshgrid(*[np.linspace(0, 1, points)] * channels, indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, channels)

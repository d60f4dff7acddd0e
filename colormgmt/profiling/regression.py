"""Models that are fitted to patches: an RGB device's curves and matrix, and kriging."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Table
from ..icc.encodings import PCS_TO_LAB
from ..pipeline.stages import Curves, Matrix, evaluate

_RAMP = np.linspace(0, 1, 1024)
_WAVES = np.arange(1, 7)  # each curve is a power with a toe and a floor, bent by these
_OWN = 3 + len(_WAVES)
_STIFFNESS = np.array([0.05, 1, 1, *(2.0 * _WAVES**2)])
_USUAL = np.array([np.log(2.2), 0.02, 0, *0 * _WAVES])
_MOST_CENTERS = 1200
_LEAST_MISREADING = 5.0  # in Lab
_SURPRISING = 10.0  # times the usual miss


def fit_matrix(device: Floats, xyz: Floats, start: Floats | None = None) -> Floats:
    """The numbers of three curves and a matrix, by Levenberg and Marquardt's method."""
    lab = evaluate(PCS_TO_LAB, xyz)
    chroma = np.hypot(lab[:, 1], lab[:, 2])
    weights = 1 / (1 + np.outer(chroma, (0, 0.02, 0.02)))  # the eye forgives vivid colors more

    def misses(numbers: Floats) -> Floats:
        own = numbers[:-9].reshape(3, _OWN)
        light = np.column_stack([_curve(*each) for each in zip(device.T, own, strict=True)])
        miss = (evaluate(PCS_TO_LAB, light @ numbers[-9:].reshape(3, 3)) - lab) * weights
        miss /= (1 + (miss**2).sum(1, keepdims=True) / 4) ** 0.25  # a bad patch counts for less
        return np.append(miss, (own - _USUAL) * _STIFFNESS)

    if start is None:
        usuals = (np.append(np.log(power), _USUAL[1:]) for power in (0.5, 1, 1.6, 2.2, 2.8))
        starts = (
            np.append([own] * 3, np.linalg.lstsq(_curve(device, own), xyz, rcond=None)[0])
            for own in usuals
        )
        start = min(starts, key=lambda numbers: (misses(numbers) ** 2).sum())
    return least_squares(misses, start, 60)


def matrix_stages(numbers: Floats) -> tuple[Curves, Matrix]:
    """The stages for what `fit_matrix` found. Its curves never fall."""
    samples = (_curve(_RAMP, own) for own in numbers[:-9].reshape(3, _OWN))
    curves = (Table(np.clip(np.maximum.accumulate(each), 0, 1)) for each in samples)
    return Curves(curves), Matrix(numbers[-9:].reshape(3, 3).T)


def _curve(x: Floats, own: Floats) -> Floats:
    power, toe, floor = np.exp(np.clip(own[0], -2, 2)), abs(own[1]) + 1e-6, abs(own[2])
    bent = np.maximum(x + np.sin(np.pi * x[..., None] * _WAVES) @ own[3:], 0)
    rise = ((bent + toe) ** power - toe**power) / ((1 + toe) ** power - toe**power)
    return np.asarray(floor + (1 - floor) * rise)


def least_squares(misses: Callable[[Floats], Floats], numbers: Floats, steps: int) -> Floats:
    """The numbers, improved until their misses are least, or for so many steps."""
    miss, damping = misses(numbers), 1e-2
    for _ in range(steps):
        slopes = (
            np.array([misses(numbers + 1e-6 * each) - miss for each in np.eye(len(numbers))]) / 1e-6
        )
        normal, before = slopes @ slopes.T, miss @ miss
        while damping < 1e6:
            trial = numbers - np.linalg.solve(
                normal + damping * np.diag(np.diag(normal) + 1e-6), slopes @ miss
            )
            if (trial_miss := misses(trial)) @ trial_miss < before:
                numbers, miss, damping = trial, trial_miss, damping / 10
                break
            damping *= 10
        if miss @ miss > before * (1 - 1e-4):
            break
    return numbers


class Kriging(NamedTuple):
    """How what a matrix leaves over is spread between the patches."""

    power: float  # of RGB, in which distances are measured
    reach: float
    smoothing: float


def choose_kriging(
    device: Floats, remainder: Floats, powers: tuple[float, ...] = (1.0, 0.5)
) -> Kriging:
    """The way that best predicts each patch from all the others."""
    device, remainder, errors = some(device), some(remainder), {}
    for power, reach in itertools.product(powers, (0.25, 0.5, 1.0, 2.0)):
        sizes, ways = np.linalg.eigh(_likeness(device**power, device**power, reach))
        for smoothing in 10.0 ** np.arange(-7, 2):
            inverse = 1 / (np.maximum(sizes, 0) + smoothing)
            shares = ways @ (inverse[:, None] * (ways.T @ remainder))
            misses = np.linalg.norm(shares, axis=1) / (ways**2 @ inverse)
            errors[Kriging(power, reach, smoothing)] = misses.mean()
    return min(errors, key=errors.__getitem__)


def some(rows: Floats) -> Floats:
    """As many of the rows as can be fitted quickly, and the same ones each time."""
    return np.asarray(rows[np.random.default_rng(0).permutation(len(rows))[:_MOST_CENTERS]])


def fit_remainder(device: Floats, remainder: Floats, way: Kriging) -> Callable[[Floats], Floats]:
    """A smooth function of RGB through what a matrix leaves over."""
    device = some(device)
    return kriged(device, some(remainder), way, np.ones(len(device)))


def kriged(
    device: Floats, remainder: Floats, way: Kriging, noise: Floats
) -> Callable[[Floats], Floats]:
    """A smooth function through the remainder, which passes nearer where the noise is less."""
    power, reach, smoothing = way
    likeness = _likeness(device**power, device**power, reach) + np.diag(smoothing * noise)
    shares = np.linalg.solve(likeness, remainder)

    def predict(rgb: Floats) -> Floats:
        parts = np.array_split(rgb**power, len(rgb) // 64 + 1)
        return np.concatenate([_likeness(part, device**power, reach) @ shares for part in parts])

    return predict


def misread(device: Floats, remainder: Floats, way: Kriging) -> NDArray[np.bool_]:
    """Marks the few patches that all the others contradict."""
    marks = np.zeros(len(device), bool)
    # Each part is spread over the whole chart, and is small enough to invert.
    order = np.random.default_rng(0).permutation(len(device))
    for part in np.array_split(order, len(device) // 2000 + 1):
        places = device[part] ** way.power
        likeness = _likeness(places, places, way.reach) + way.smoothing * np.eye(len(part))
        inverse = np.linalg.inv(likeness)
        for _ in range(len(part) // 50):
            shares = np.linalg.norm(inverse @ remainder[part], axis=1)
            certainty = np.where(marks[part], np.inf, np.diag(inverse))
            surprise = shares / np.sqrt(certainty)
            worst = np.argmax(surprise * (shares / certainty > _LEAST_MISREADING))
            is_far = shares[worst] / certainty[worst] > _LEAST_MISREADING
            if not is_far or surprise[worst] < _SURPRISING * np.median(surprise):
                break
            # One at a time, since a bad patch makes its neighbors look bad too.
            marks[part[worst]] = True
            inverse -= np.outer(inverse[worst], inverse[worst] / certainty[worst])
    return marks


def _likeness(first: Floats, second: Floats, reach: float) -> Floats:
    """Matern's kernel of order 5/2."""
    squares = (first**2).sum(1)[:, None] + (second**2).sum(1) - 2 * first @ second.T
    distance = np.sqrt(5 * np.maximum(squares, 0)) / reach
    return np.asarray((1 + distance + distance**2 / 3) * np.exp(-distance))

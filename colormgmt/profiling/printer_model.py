"""A model of a printer, fitted to patches: Neugebauer's, and a smooth correction to it.

Everything here is in inks, which for an RGB printer are one less its values.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.numeric import Floats
from ..icc.encodings import PCS_TO_LAB
from ..pipeline.inversion import grid
from ..pipeline.stages import evaluate
from . import regression

_WAVES = np.arange(1, 4)  # dot gain is a sum of these, for each ink and each of X, Y and Z
_STIFFNESS = 3.0 * _WAVES**2
_DARKEST = 1e-4
_TRUST_IN_GUESS = 0.05  # beside 1 for a patch; it settles the overprints that no patch is near
_MOST_CENTERS = 3000
_EXACT = 1e-4  # of the usual noise, for the paper, which must come out as it was measured


class Chart(NamedTuple):
    """Different mixes of ink, each with its color and how often that was measured."""

    inks: Floats
    xyz: Floats
    counts: Floats

    def without(self, unwanted: NDArray[np.bool_]) -> "Chart":
        """The chart, less the patches that are marked."""
        return Chart(*(each[~unwanted] for each in self))


def merged(inks: Floats, xyz: Floats) -> tuple[Chart, NDArray[np.intp]]:
    """The chart with each repeat taken once, at its median, and where each patch went."""
    distinct, which, counts = np.unique(inks, axis=0, return_inverse=True, return_counts=True)
    colors = [np.median(xyz[which.ravel() == each], axis=0) for each in range(len(distinct))]
    return Chart(distinct, np.array(colors), counts.astype(float)), which.ravel()


def fit_dots(chart: Chart, start: Floats | None = None) -> Floats:
    """The numbers of the model: Yule and Nielsen's power, and then the dot gains."""
    chart = Chart(*map(regression.some, chart))
    lab = evaluate(PCS_TO_LAB, chart.xyz)

    def misses(numbers: Floats) -> Floats:
        miss = _neugebauer(numbers, chart)(chart.inks) - lab
        miss /= (1 + (miss**2).sum(1, keepdims=True) / 4) ** 0.25  # a bad patch counts for less
        gains = numbers[1:].reshape(3, -1, len(_WAVES))
        unlike = gains - gains.mean(axis=0)
        return np.concatenate([miss, numbers[0], gains * _STIFFNESS, unlike * 10], axis=None)

    if start is None:
        return regression.least_squares(misses, np.zeros(1 + chart.inks[0].size * 9), 12)
    return regression.least_squares(misses, start, 2)


def remainder(numbers: Floats, chart: Chart) -> Floats:
    """What Neugebauer's model leaves over at each patch, in Lab."""
    return evaluate(PCS_TO_LAB, chart.xyz) - _neugebauer(numbers, chart)(chart.inks)


def to_lab(numbers: Floats, chart: Chart, way: regression.Kriging) -> Callable[[Floats], Floats]:
    """The whole model, from inks to the Lab that would be measured."""
    noise = np.where(chart.inks.any(axis=1), 1 / chart.counts, _EXACT)
    order = np.random.default_rng(0).permutation(len(noise))
    kept = order[np.argsort(noise[order], kind="stable")][:_MOST_CENTERS]
    left_over = remainder(numbers, chart)
    rest = regression.kriged(chart.inks[kept], left_over[kept], way, noise[kept])
    dots = _neugebauer(numbers, chart)
    return lambda inks: dots(inks) + rest(inks)


def _neugebauer(numbers: Floats, chart: Chart) -> Callable[[Floats], Floats]:
    """The model with these numbers, and the solid overprints that then fit the chart best."""
    power, channels = 2 * np.exp(np.clip(numbers[0], -1, 2)), chart.inks.shape[1]
    gains = numbers[1:].reshape(3, channels, len(_WAVES))
    roots = np.maximum(chart.xyz, _DARKEST).T ** (1 / power)
    # The guess is that each ink is a filter, which takes the same share whatever lies beneath it.
    filters = np.linalg.lstsq(_with_ones(chart.inks), np.log(roots.T), rcond=None)[0]
    guess = np.exp(_with_ones(grid(2, channels)) @ filters).T
    shares, trust = _shares(chart.inks, gains), _TRUST_IN_GUESS**2
    normal = shares @ shares.transpose(0, 2, 1) + trust * np.eye(2**channels)
    solids = np.linalg.solve(normal, shares @ roots[..., None] + trust * guess[..., None])

    def predict(inks: Floats) -> Floats:
        mixed = (solids.transpose(0, 2, 1) @ _shares(inks, gains))[:, 0]
        return evaluate(PCS_TO_LAB, np.maximum(mixed.T, 0) ** power)

    return predict


def _with_ones(inks: Floats) -> Floats:
    return np.column_stack([np.ones(len(inks)), inks])


def _shares(inks: Floats, gains: Floats) -> Floats:
    """How much of the paper each overprint covers, by Demichel: (X Y Z, overprints, patches)."""
    shares = np.ones((3, 1, len(inks)))
    for ink, gain in zip(inks.T, gains.transpose(1, 0, 2), strict=True):
        covered = (ink + gain @ np.sin(np.pi * np.outer(_WAVES, ink)))[:, None]
        shares = np.stack([shares * (1 - covered), shares * covered], axis=2)
        shares = shares.reshape(3, -1, len(inks))
    return shares

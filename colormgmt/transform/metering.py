"""Measure a picture's light for the adaptive tone map, by a sample of its pixels."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.adaptive_curve import Shape, adaptive, shape_for
from ..colorimetry.numeric import Floats
from ..pipeline.codes import Array, to_reals
from ..pipeline.formula import Formula
from ..pipeline.stages import Stages, evaluate

_MOST_PIXELS = 1 << 17
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Reading(NamedTuple):
    """Some of a picture's pixels, as the tone map will meet them."""

    largest: Floats  # of each one's linear channels; not finite if it is to be ignored
    weights: Floats  # how much of each is seen


def places(count: int) -> NDArray[np.int64]:
    """Which of so many pixels to measure, in reading order.

    One is taken from each run of pixels, at a place that varies, so as to fall in with no pattern.
    """
    run = max(1, -(-count // _MOST_PIXELS))
    numbers = np.arange(-(-count // run), dtype=np.int64)
    chosen = numbers * run + (numbers * _GOLDEN_RATIO % 1 * run).astype(np.int64)
    within: NDArray[np.int64] = chosen[chosen < count]
    return within


def sample_of(colors: Array, mask: NDArray[np.bool_] | None = None) -> Array:
    """The colors to measure as rows, without any that are masked."""
    colors = np.atleast_2d(colors)
    where: Any = np.unravel_index(places(colors[..., 0].size), colors.shape[:-1])
    sample: Array = colors[where]
    return sample if mask is None else sample[~np.atleast_2d(mask)[where].any(axis=-1)]


def read(sample: Array, channels: int, to_light: Stages) -> Reading:
    """Measure rows of so many channels, which straight alpha may follow."""
    reals = to_reals(sample).astype(np.float64)
    reals = reals[np.isfinite(reals).all(axis=1)]
    weights = reals[:, -1].clip(0, 1) if reals.shape[1] > channels else np.ones(len(reals))
    if not len(reals):
        return Reading(np.empty(0), weights)
    with np.errstate(all="ignore"):
        return Reading(evaluate(to_light, reals[:, :channels]).max(axis=1), weights)


def curve_for(readings: Sequence[Reading]) -> Formula:
    """The one curve for all that was read."""
    largest = np.concatenate([each.largest for each in readings])
    weights = np.concatenate([each.weights for each in readings])
    return curve_of(shape_for(largest, weights))


@lru_cache(maxsize=16)  # the same formula again, so that its transform is found in the cache
def curve_of(shape: Shape) -> Formula:
    """The curve as a tone map."""
    return Formula(partial(adaptive, shape=shape), inputs=3)

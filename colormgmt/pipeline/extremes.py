"""Pixels too bright for the usual way: infinities, and values that could overflow.

The back ends only notice them. They are converted here, apart from the rest and in float64.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.numeric import Floats
from ..errors import ColorError
from .codes import Array, are_codes
from .stages import Stage, Stages, evaluate

LARGEST_HALF = 65504.0  # most infinities are halves that overflowed

_MOST_LIGHT = 2.0**20  # float32 has room to spare for its cube
_RUNGS = np.append(2.0 ** np.arange(0, 16, 0.5), LARGEST_HALF)
_HALVINGS = 16  # from the largest half to 1


class Route(tuple[Stage, ...]):
    """The stages of a conversion, with what its extreme pixels need.

    `ranges` has the usual lowest and highest value of each input. `to_light` gives the light that
    inputs stand for. `detour` makes the stages for extreme pixels, given whether they are infinite
    and whether they go to codes.
    """

    ranges: Floats
    to_light: Callable[[], Stages]
    detour: Callable[[bool, bool], Stages]

    def __new__(
        cls,
        stages: Iterable[Stage],
        ranges: Sequence[tuple[float, float]],
        to_light: Callable[[], Stages],
        detour: Callable[[bool, bool], Stages],
    ) -> "Route":
        route = super().__new__(cls, stages)
        route.ranges, route.to_light, route.detour = np.array(ranges, float), to_light, detour
        return route


class Extremes:
    """Finds and converts the extreme pixels of one route, into one dtype.

    `prepare` makes of some stages a function that runs them in float64.
    """

    def __init__(
        self,
        route: Route,
        dtype: np.dtype[np.generic],
        prepare: Callable[[Stages], Callable[[Floats], Floats]],
    ) -> None:
        self.limit = _limit(route)
        self._route, self._dtype, self._prepare = route, dtype, prepare
        self._detours: dict[bool, Callable[[Floats], Floats]] = {}

    def are_among(self, colors: Array) -> bool:
        """Whether any value may be past the limit."""
        if colors.dtype == np.float16:  # NumPy is slow with halves, whose bits sort as they do
            sizes = colors.view(np.uint16) & 0x7FFF
            return bool(sizes.max() > np.float16(self.limit).view(np.uint16))
        return bool(np.count_nonzero(np.abs(colors) > self.limit))

    def places(self, colors: Array) -> NDArray[np.intp]:
        """The rows that are extreme. One with a NaN is spoiled already, and is not."""
        rows = np.unique(np.flatnonzero(np.abs(colors) > self.limit) // colors.shape[1])
        unspoiled: NDArray[np.intp] = rows[~np.isnan(colors[rows]).any(axis=1)]
        return unspoiled

    def convert(self, colors: Array, outputs: int) -> Floats:
        """The results for extreme rows."""
        result = np.empty((len(colors), outputs))
        with np.errstate(over="ignore"):
            reals = colors.astype(np.float64)
            are_infinite = np.isinf(reals).any(axis=1)
            for is_infinite in (False, True):
                if (chosen := are_infinite == is_infinite).any():
                    result[chosen] = self._without_overflow(reals[chosen], is_infinite)
        return result

    def _without_overflow(self, colors: Floats, is_infinite: bool) -> Floats:
        """Convert colors, and again more dimly for as long as they overflow."""
        into_codes = are_codes(self._dtype)
        if is_infinite not in self._detours:  # two threads may both prepare it, to the same effect
            self._detours[is_infinite] = self._prepare(self._route.detour(is_infinite, into_codes))
        convert, ranges = self._detours[is_infinite], self._route.ranges
        # A finite result that is too large for a half rounds to infinity, however it was made.
        is_rounded = into_codes or (self._dtype == np.float16 and not is_infinite)
        largest = np.finfo(np.float64 if is_rounded else self._dtype.char).max
        colors = _finite(colors, ranges)
        result = convert(colors)
        # Under the largest half, a NaN is the conversion's own answer rather than an overflow.
        rows = np.flatnonzero(is_infinite | (np.abs(colors).max(axis=1) > LARGEST_HALF))
        for halvings in range(_HALVINGS + 1):
            rows = rows[~(np.abs(result[rows]) <= largest).all(axis=1)]
            if not len(rows):
                break
            result[rows] = convert(_dimmed(colors[rows], LARGEST_HALF / 2**halvings, ranges))
        return result


def _limit(route: Route) -> float:
    """The largest input that is surely safe. It is lower where a curve or an exposure is steep."""
    count = len(route.ranges)
    directions = np.vstack([np.ones(count), np.eye(count)])
    try:
        light = evaluate(route.to_light(), np.multiply.outer(_RUNGS, directions).reshape(-1, count))
    except ColorError:  # a plugin may refuse such values, and need never meet them
        return LARGEST_HALF
    is_unsafe = (np.abs(light) > _MOST_LIGHT).reshape(len(_RUNGS), -1).any(axis=1)
    safe = _RUNGS[max(int(is_unsafe.argmax()) - 1, 0)] if is_unsafe.any() else LARGEST_HALF
    usual = np.abs(route.ranges).max()
    # Every float dtype must hold it exactly, so that all back ends find the same pixels.
    return float(np.float16(min(max(safe, usual), LARGEST_HALF)))


def _finite(colors: Floats, ranges: Floats) -> Floats:
    """Infinity as the largest half or the largest channel; its negative as the lowest value."""
    sizes = np.where(np.isinf(colors), 0.0, np.abs(colors))
    bright = sizes.max(axis=1, keepdims=True, initial=LARGEST_HALF)
    # Hugely negative light would darken the other channels, or come out of a matrix as bright.
    return np.where(colors == math.inf, bright, np.where(colors == -math.inf, ranges[:, 0], colors))


def _dimmed(colors: Floats, top: float, ranges: Floats) -> Floats:
    """Scaled down to `top`, which keeps hue. No channel is scaled past the end of its range."""
    scaled = colors * (top / np.abs(colors).max(axis=1, keepdims=True, initial=top))
    usual = np.clip(colors, ranges[:, 0], ranges[:, 1])
    return np.where(np.abs(scaled) > np.abs(usual), scaled, usual)

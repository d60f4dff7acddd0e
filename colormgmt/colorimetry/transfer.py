"""Transfer curves: formulas and tables between encoded values and linear light."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ColorError
from ..system.caching import Remembered
from .numeric import Floats, constant, floats


class Curve(ABC):
    """A function of one channel, and its inverse. Subclass it for a formula of your own."""

    @abstractmethod
    def decode(self, encoded: Floats) -> Floats:
        """Encoded values to linear light."""

    @abstractmethod
    def encode(self, linear: Floats) -> Floats:
        """Linear light to encoded values."""

    def __str__(self) -> str:
        return type(self).__name__


class PowerLaw(NamedTuple):
    """A straight toe, then a power: the one shape that a parametric curve has in both directions.

    With t the distance from x0, the rise above y0 is min(toe_slope * t, toe_top) while
    t <= toe_end, and gain * (scale * t + shift) ** exponent + lift from there on.
    """

    exponent: float
    scale: float
    shift: float
    gain: float
    lift: float
    toe_end: float
    toe_slope: float
    toe_top: float
    x0: float
    y0: float
    mirrored: bool

    def __call__(self, values: Floats) -> Floats:
        # Steps that would change nothing are skipped: on one color, each costs a microsecond.
        exponent, scale, shift, gain, lift, toe_end, toe_slope, toe_top, x0, y0, mirrored = self
        x = floats(values) - x0 if x0 else values
        t = np.abs(x) if mirrored else floats(x)
        base = t * scale + shift if shift or scale != 1 else t
        rise = (base if mirrored and shift >= 0 else np.maximum(base, 0.0)) ** exponent
        if lift or gain != 1:
            rise = rise * gain + lift
        if toe_end or lift or not mirrored:
            toe = t * toe_slope
            rise = np.where(
                t <= toe_end, np.fmin(toe, toe_top) if toe_top < math.inf else toe, rise
            )
        y: Floats = np.copysign(rise, x) if mirrored else rise
        return y + y0 if y0 else y


@dataclass(frozen=True)
class Parametric(Curve):
    """ICC.1's general formula: (a*v + b)**g + e from v = d upward, and c*v + f below.

    Under zero the curve is mirrored, or else its straight part runs on.
    """

    g: float
    a: float = 1.0
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0
    e: float = 0.0
    f: float = 0.0
    mirrored: bool = True

    def __post_init__(self) -> None:
        numbers = floats([self.g, self.a, self.b, self.c, self.d, self.e, self.f], "parameters")
        if not np.isfinite(numbers).all() or not (0.01 <= self.g <= 100):
            raise ColorError(f"a curve needs finite numbers and a gamma of 0.01 to 100: {self!r}")
        if self.a <= 0 or self.c < 0:
            raise ColorError(f"a parametric curve must rise (a > 0 and c >= 0): {self!r}")
        if self.g * math.log10(self.a * max(self.d, 1) + abs(self.b) + 1e-30) > 30:
            raise ColorError(f"the curve overflows, as its parameters are too large: {self!r}")

    def decode(self, encoded: Floats) -> Floats:
        return self._laws[0](encoded)

    def encode(self, linear: Floats) -> Floats:
        return self._laws[1](linear)

    @Remembered
    def _laws(self) -> tuple[PowerLaw, PowerLaw]:
        g, a, b, c, d, e = self.g, self.a, self.b, self.c, max(self.d, 0.0), self.e
        knee = max(a * d + b, 0.0) ** g + e
        black = self.f if d else knee
        # Where the curve jumps at the knee, light inside the jump encodes to the knee itself.
        top = d if knee - black - c * d > 1e-7 else math.inf
        forward = PowerLaw(g, a, b, 1, e - black, d, c, math.inf, 0, black, self.mirrored)
        slope = 1 / c if c else 0.0
        backward = PowerLaw(
            1 / g, 1, black - e, 1 / a, -b / a, knee - black, slope, top, black, 0, self.mirrored
        )
        return forward, backward

    def __str__(self) -> str:
        if self == Parametric(self.g, mirrored=self.mirrored):
            return "linear" if self.g == 1 else f"gamma {self.g:.6g}"
        terms = (f"{name}={getattr(self, name):.6g}" for name in "gabcdef" if getattr(self, name))
        return f"parametric({', '.join(terms)})"


def power_law(curve: Parametric, *, encode: bool) -> PowerLaw:
    """One direction of a parametric curve, as plain numbers."""
    return curve._laws[encode]


class Table(Curve):
    """Evenly spaced samples over 0 to 1, joined by straight lines and level outside."""

    def __init__(self, samples: ArrayLike) -> None:
        self.samples = constant(samples, "a curve's samples")
        if self.samples.ndim != 1 or len(self.samples) < 2 or not np.isfinite(self.samples).all():
            raise ColorError("a curve table must be a list of at least two finite numbers")

    def decode(self, encoded: Floats) -> Floats:
        cell, fraction = locate(encoded, len(self.samples))
        low = self.samples[cell]
        result: Floats = low + (self.samples[cell + 1] - low) * fraction
        return result

    def encode(self, linear: Floats) -> Floats:
        return np.asarray(np.interp(linear, *self.inverse_knots))

    @Remembered
    def inverse_knots(self) -> tuple[Floats, Floats]:
        """The inverse as a polyline: rising linear values, and the encoded value of each."""
        if self.samples[-1] >= self.samples[0]:
            return _invert_rising(self.samples)
        linear, encoded = _invert_rising(self.samples[::-1])
        return linear, 1 - encoded

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and np.array_equal(self.samples, other.samples)

    def __hash__(self) -> int:
        return hash(self.samples.tobytes())

    def __repr__(self) -> str:
        return f"table of {len(self.samples)}"

    __str__ = __repr__


def locate(values: Floats, points: int) -> tuple[np.typing.NDArray[np.intp], Floats]:
    """Each value's cell in an even grid over 0 to 1, and how far into that cell it lies."""
    position = np.clip(values, 0.0, 1.0) * (points - 1)
    cell = np.fmin(position, points - 2).astype(np.intp)  # fmin keeps NaN out of the index
    return cell, position - cell


def _invert_rising(samples: Floats) -> tuple[Floats, Floats]:
    """Invert each segment exactly, taking the first crossing where the table dips or is flat."""
    highest = np.maximum.accumulate(samples)
    ends = np.flatnonzero(np.diff(highest) > 0) + 1  # samples that set a new high
    if not len(ends):
        return samples[0] + np.array([0.0, 1.0]), np.array([0.0, 1.0])
    low, high = highest[ends - 1], samples[ends]
    starts = ends - (high - low) / (high - samples[ends - 1])
    reached = np.append(0, ends[:-1])
    # The inverse jumps across a flat run. Jumping just past its level, not at it, keeps
    # rounding noise from choosing the side, so black stays 0 and white stays 1.
    margin = min(5e-7, (high - low).min() / 5)
    jumps = starts > reached
    linear = [samples[:1], high, low[jumps] + margin, low[jumps] + 2 * margin]
    encoded = [np.zeros(1), ends.astype(float), reached[jumps], starts[jumps]]
    last = len(samples) - 1
    if ends[-1] < last and samples[last] == high[-1]:
        encoded[1][-1] = last
        linear.append(high[-1] - margin * np.array([2, 1]))
        encoded.append(np.array([ends[-1], last]))
    order = np.argsort(np.concatenate(linear))
    return np.concatenate(linear)[order], np.concatenate(encoded)[order] / last

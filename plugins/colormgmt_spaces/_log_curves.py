"""The curves of cameras and grading, whose linear side is scene light with 18% gray at 0.18."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import colormgmt as cm


@dataclass(frozen=True)
class Log(cm.curves.Curve):
    """gain * log2(x + shift) + lift from `cut` on, and slope * x + black below it."""

    name: str
    cut: float
    shift: float
    gain: float
    lift: float
    slope: float = 1.0
    black: float = 0.0

    def encode(self, linear: Any) -> Any:
        upper = self.gain * np.log2(np.maximum(linear, self.cut) + self.shift) + self.lift
        return np.where(linear < self.cut, self.toe(linear), upper)

    def decode(self, encoded: Any) -> Any:
        upper = np.exp2((encoded - self.lift) / self.gain) - self.shift
        upper = np.where(abs(upper) < 1e-15, 0.0, upper)  # a cube root would magnify what is left
        return np.where(encoded < self.toe(self.cut), self.untoe(encoded), np.minimum(upper, 65504))

    def toe(self, linear: Any) -> Any:
        return self.slope * linear + self.black

    def untoe(self, encoded: Any) -> Any:
        return (encoded - self.black) / self.slope

    def __str__(self) -> str:
        return self.name


class ParabolicToe(Log):
    """Below `cut` it is slope * (x - black) ** 2."""

    def toe(self, linear: Any) -> Any:
        return self.slope * np.maximum(linear - self.black, 0) ** 2

    def untoe(self, encoded: Any) -> Any:
        return np.sqrt(np.maximum(encoded, 0) / self.slope) + self.black


class HalvedToe(Log):
    """Below `cut`, the logarithm is that of the mean of x and `cut`."""

    def toe(self, linear: Any) -> Any:
        return self.gain * np.log2((np.maximum(linear, 0) + self.cut) / 2) + self.lift

    def untoe(self, encoded: Any) -> Any:
        return 2 * np.exp2((encoded - self.lift) / self.gain) - self.cut

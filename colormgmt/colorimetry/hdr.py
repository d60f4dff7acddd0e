"""The curves of ITU-R BT.2100, and how their light relates to SDR white."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .numeric import Floats, floats
from .transfer import Curve

REFERENCE_WHITE = 203.0  # cd/m2 at Y = 1 (ITU-R BT.2408)
DEFAULT_PEAK = 1000.0  # of HDR content that does not state its own
PQ_PEAK = 10000.0
HLG_PEAK = 1000.0
HLG_SYSTEM_GAMMA = 1.2

_M1, _M2 = 2610 / 16384, 2523 / 32
_C3 = 2392 / 128
_SPAN = 21 / 128  # both 1 - c1 and c2 - c3
_LIMIT = 1.99  # the formula has a pole just past this signal

_HLG_A = 0.17883277
_HLG_B = 1 - 4 * _HLG_A
_HLG_C = 0.5 - _HLG_A * math.log(4 * _HLG_A)


@dataclass(frozen=True)
class PerceptualQuantizer(Curve):
    """SMPTE ST 2084; linear 1 is 10000 cd/m2.

    The standard's ratio is always near 1 and is raised to the 79th power, which magnifies
    rounding. Working with its distance from 1 is the same formula without that loss.
    """

    def decode(self, encoded: Floats) -> Floats:
        below_one = -np.expm1(np.log(np.clip(np.abs(encoded), 1e-30, _LIMIT)) / _M2)
        ratio = np.maximum(_SPAN - below_one, 0.0) / (_SPAN + _C3 * below_one)
        linear: Floats = np.copysign(ratio ** (1 / _M1), encoded)
        return linear

    def encode(self, linear: Floats) -> Floats:
        power = np.abs(linear) ** _M1
        signal = np.exp(_M2 * np.log1p(_SPAN * (power - 1) / (1 + _C3 * power)))
        return np.where(np.less(linear, 0), -signal, signal)

    def __str__(self) -> str:
        return "PQ"


@dataclass(frozen=True)
class HybridLogGamma(Curve):
    """The HLG camera curve; linear is scene light from 0 to 1, before the system gamma."""

    def decode(self, encoded: Floats) -> Floats:
        v = np.abs(encoded)
        upper = (np.exp((np.minimum(v, 30.0) - _HLG_C) / _HLG_A) + _HLG_B) / 12
        return np.copysign(np.where(v <= 0.5, v * v / 3, upper), encoded)

    def encode(self, linear: Floats) -> Floats:
        light = np.abs(linear)
        upper = _HLG_A * np.log(np.maximum(12 * light, 1.0) - _HLG_B) + _HLG_C
        signal: Floats = np.where(light <= 1 / 12, np.sqrt(3 * light), upper)
        return np.copysign(signal, floats(linear))

    def __str__(self) -> str:
        return "HLG"


@dataclass(frozen=True)
class SystemGamma:
    """Raises luminance to a power and keeps chromaticity, as an HLG display does."""

    weights: tuple[float, ...]
    exponent: float

    def __call__(self, *light: Any) -> tuple[Any, ...]:
        luminance = abs(sum(w * each for w, each in zip(self.weights, light, strict=True)))
        gain = np.where(luminance == 0, 1.0, luminance) ** (self.exponent - 1)
        return tuple(each * gain for each in light)

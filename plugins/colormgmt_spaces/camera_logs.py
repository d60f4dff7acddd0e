"""Cameras' log encodings, by their makers' specifications. Signals are full range, from 0 to 1."""

from math import e, log2, log10
from typing import Any

import colormgmt as cm

from ._log_curves import Log, ParabolicToe
from .rec2020 import REC2020


def _camera(name: str, description: str, primaries: Any, curve: Log) -> cm.RGBSpace:
    return cm.RGBSpace(
        name, description=description, primaries=primaries, white=cm.whites.D65, trc=curve
    )


# "ALEXA Log C Curve: Usage in VFX", for SUP 3.x and exposure values.
LOGC3 = _camera(
    *("arri-logc3", "ARRI LogC3, EI 800", ((0.684, 0.313), (0.221, 0.848), (0.0861, -0.102))),
    Log(
        "LogC3",
        0.010591,
        0.052272 / 5.555556,
        0.24719 * log10(2),
        0.385537 + 0.24719 * log10(5.555556),
        5.367655,
        0.092809,
    ),
)

# "ARRI LogC4 Logarithmic Color Space Specification". The toe is the tangent at a signal of 0.
_A, _GAIN = (2**18 - 16) / 117.45, (1023 - 95) / 1023 / 14
_LIFT = 95 / 1023 + _GAIN * log2(_A / 64)
_CUT = 2 ** (-_LIFT / _GAIN) - 64 / _A
_SLOPE = _GAIN * log2(e) / (_CUT + 64 / _A)
LOGC4 = _camera(
    *("arri-logc4", "ARRI LogC4", ((0.7347, 0.2653), (0.1424, 0.8576), (0.0991, -0.0308))),
    Log("LogC4", _CUT, 64 / _A, _GAIN, _LIFT, _SLOPE, -_SLOPE * _CUT),
)

# "Technical Summary for S-Gamut3.Cine/S-Log3 and S-Gamut3/S-Log3".
SLOG3 = _camera(
    *(
        "slog3-sgamut3-cine",
        "Sony S-Log3, S-Gamut3.Cine",
        ((0.766, 0.275), (0.225, 0.8), (0.089, -0.087)),
    ),
    Log(
        "S-Log3",
        0.01125,
        0.01,
        261.5 * log10(2) / 1023,
        (420 - 261.5 * log10(0.19)) / 1023,
        (171.2102946929 - 95) / 0.01125 / 1023,
        95 / 1023,
    ),
)

# "V-Log/V-Gamut Reference Manual".
VLOG = _camera(
    *("vlog", "Panasonic V-Log, V-Gamut", ((0.73, 0.28), (0.165, 0.84), (0.1, -0.03))),
    Log("V-Log", 0.01, 0.00873, 0.241514 * log10(2), 0.598206, 5.6, 0.125),
)

# "Apple Log Profile White Paper".
APPLE_LOG = _camera(
    *("apple-log", "Apple Log", REC2020.primaries),
    ParabolicToe("Apple Log", 0.01, 0.00964052, 0.08550479, 0.69336945, 47.28711236, -0.05641088),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [LOGC3, LOGC4, SLOG3, VLOG, APPLE_LOG]

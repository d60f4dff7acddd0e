"""Tone maps: from linear RGB of any brightness, where SDR white is 1, to linear RGB up to 1."""

from typing import Any

import numpy as np

import colormgmt as cm

from ._shared import Formula, divide, mix

_BRIGHTEST = 1e12  # infinity would turn a ratio into NaN
_PQ_WHITE = 203 / 10000

_AGX_STOPS = (-12.47393, 4.026069)  # 10 under middle gray, 6.5 over
_AGX_PIVOT, _AGX_SLOPE, _AGX_TOE, _AGX_SHOULDER = 10 / 16.5, 2.0, 3.0, 3.25
_AGX_INSET = np.array(
    [
        [0.842479062253094, 0.0784336, 0.0792237451477643],
        [0.0423282422610123, 0.878468636469772, 0.0791661274605434],
        [0.0423756549057051, 0.0784336, 0.879142973793104],
    ]
)
_AGX_INSET /= _AGX_INSET.sum(axis=1, keepdims=True)  # as published, it tints grays by 0.02%


def clamp(r: Any, g: Any, b: Any) -> Any:
    """Cut each channel off at 1."""
    return [np.minimum(x, 1.0) for x in (r, g, b)]


def reinhard(r: Any, g: Any, b: Any) -> Any:
    """x / (1 + x), mirrored below zero."""
    return [x / (1 + abs(x)) for x in _from(-_BRIGHTEST, r, g, b)]


def aces(r: Any, g: Any, b: Any) -> Any:
    """Krzysztof Narkowicz's fit of the ACES filmic curve."""
    fitted = (x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14) for x in _from(0, r, g, b))
    return clamp(*fitted)


def agx(r: Any, g: Any, b: Any) -> Any:
    """Troy Sobotka's AgX: inset the primaries, take logarithms, and bend them by a sigmoid."""
    low, high = _AGX_STOPS
    stops = (np.log2(np.clip(x, 2**low, 2**high)) for x in mix(_AGX_INSET, *_from(0, r, g, b)))
    signals = (0.5 + _bend((x - low) * (1 / (high - low)) - _AGX_PIVOT) for x in stops)
    return [_power(np.clip(x, 0.0, 1.0), 2.2) for x in signals]  # they are for a display


def bt2390(r: Any, g: Any, b: Any, peak: float = 1000 / 203) -> Any:
    """The EETF of ITU-R BT.2390, from `peak` to SDR white.

    It acts on the largest channel and scales the others with it, which keeps hue.
    """
    largest = np.maximum(np.maximum(r, g), np.maximum(b, 0.0))
    mapped = np.minimum(largest, 1.0)
    if peak > 1:
        top, target = cm.curves.PQ.encode(np.array([peak, 1.0]) * _PQ_WHITE)
        knee = 1.5 * target - 0.5 * top
        t = np.clip((cm.curves.PQ.encode(largest * _PQ_WHITE) - knee) / (top - knee), 0.0, 1.0)
        # With the standard's knee, its Hermite spline reduces to this cubic.
        rolled = cm.curves.PQ.decode(target - (target - knee) * (1 - t) ** 3) / _PQ_WHITE
        mapped = np.where(t > 0, np.minimum(rolled, 1.0), largest)
    gain = divide(mapped, largest, otherwise=1.0)
    return r * gain, g * gain, b * gain


def _from(lowest: float, *channels: Any) -> list[Any]:
    return [np.clip(x, lowest, _BRIGHTEST) for x in channels]


def _power(x: Any, exponent: Any) -> Any:
    """For x from zero up, which spares the kernel the other cases."""
    return np.exp2(exponent * np.log2(x))


def _bend(distance: Any) -> Any:
    """Leave the pivot at the sigmoid's slope, and level off so as to rise 0.5 on either side."""
    sides = ((_AGX_PIVOT, _AGX_TOE), (1 - _AGX_PIVOT, _AGX_SHOULDER))
    tightness = [(2.0**p - (_AGX_SLOPE * reach) ** -p) ** (1 / p) for reach, p in sides]
    power, straight = np.where(distance < 0, _AGX_TOE, _AGX_SHOULDER), _AGX_SLOPE * distance
    excess = _power(abs(straight) * np.where(distance < 0, *tightness), power)
    return straight * _power(1 + excess, -1 / power)


@cm.hookimpl
def colormgmt_tone_maps() -> dict[str, cm.stages.Formula]:
    maps = {"clamp": clamp, "reinhard": reinhard, "aces": aces, "agx": agx, "bt2390": bt2390}
    return {name: Formula(function) for name, function in maps.items()}

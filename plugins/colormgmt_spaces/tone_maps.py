"""Tone maps: from linear RGB of any brightness, where SDR white is 1, to linear RGB up to 1."""

from collections.abc import Callable

import numpy as np

import colormgmt as cm

from ._shared import Floats, divide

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


def clamp(rgb: Floats) -> Floats:
    """Cut each channel off at 1."""
    return np.minimum(rgb, 1.0)


def reinhard(rgb: Floats) -> Floats:
    """x / (1 + x), mirrored below zero."""
    x: Floats = np.clip(rgb, -_BRIGHTEST, _BRIGHTEST)
    return x / (1 + abs(x))


def aces(rgb: Floats) -> Floats:
    """Krzysztof Narkowicz's fit of the ACES filmic curve."""
    x = np.clip(rgb, 0.0, _BRIGHTEST)
    return np.minimum(x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14), 1.0)


def agx(rgb: Floats) -> Floats:
    """Troy Sobotka's AgX: inset the primaries, take logarithms, and bend them by a sigmoid."""
    low, high = _AGX_STOPS
    stops = np.log2(np.clip(np.clip(rgb, 0.0, _BRIGHTEST) @ _AGX_INSET.T, 2**low, 2**high))
    from_pivot = (stops - low) / (high - low) - _AGX_PIVOT
    toe = _bend(np.maximum(-from_pivot, 0), _AGX_PIVOT, _AGX_TOE)
    shoulder = _bend(np.maximum(from_pivot, 0), 1 - _AGX_PIVOT, _AGX_SHOULDER)
    return np.clip(0.5 - toe + shoulder, 0.0, 1.0) ** 2.2  # the sigmoid gives a display signal


def bt2390(rgb: Floats, peak: float = 1000 / 203) -> Floats:
    """The EETF of ITU-R BT.2390, from `peak` to SDR white.

    It acts on the largest channel and scales the others with it, which keeps hue.
    """
    rgb = np.clip(rgb, -_BRIGHTEST, _BRIGHTEST)
    largest = np.maximum(rgb.max(axis=-1, keepdims=True), 0.0)
    mapped = np.minimum(largest, 1.0)
    if peak > 1:
        top, target = cm.curves.PQ.encode(np.array([peak, 1.0]) * _PQ_WHITE)
        knee = 1.5 * target - 0.5 * top
        signal = cm.curves.PQ.encode(largest * _PQ_WHITE)
        t = np.clip((signal - knee) / (top - knee), 0.0, 1.0)
        # With the standard's knee, its Hermite spline reduces to this cubic.
        rolled = cm.curves.PQ.decode(target - (target - knee) * (1 - t) ** 3) / _PQ_WHITE
        mapped = np.where(t > 0, np.minimum(rolled, 1.0), largest)
    return rgb * divide(mapped, largest, otherwise=1.0)


def _bend(distance: Floats, reach: float, power: float) -> Floats:
    """Leave the pivot at the sigmoid's slope, and level off so as to rise 0.5 over `reach`."""
    limit = (2.0**power - (_AGX_SLOPE * reach) ** -power) ** (-1 / power)
    straight = _AGX_SLOPE * distance
    bent: Floats = straight / (1 + (straight / limit) ** power) ** (1 / power)
    return bent


@cm.hookimpl
def colormgmt_tone_maps() -> dict[str, Callable[..., Floats]]:
    return {"clamp": clamp, "reinhard": reinhard, "aces": aces, "agx": agx, "bt2390": bt2390}

"""CIE color differences."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import ColorError, unknown_choice
from .numeric import Floats, floats


class Differences(NamedTuple):
    """Color differences in delta E 2000, where about 1 is just noticeable."""

    mean: float
    p99: float  # the 99th percentile
    worst: float
    differences: NDArray[np.floating]


def summarize(errors: NDArray[np.floating]) -> Differences:
    """The figures of these differences."""
    mean, p99 = errors.mean(dtype=np.float64), np.percentile(errors, 99)
    return Differences(float(mean), float(p99), float(errors.max()), errors)


def delta_e(lab1: ArrayLike, lab2: ArrayLike, method: str = "2000") -> Floats:
    """The difference between CIELAB colors, by "76", "94" or "2000". The two broadcast.

    "94" has the graphic-arts weights, and takes `lab1` as the standard.

    >>> cm.delta_e([50, 0, 0], [50, 3, 4], "76").tolist()
    5.0
    """
    formula = _FORMULAS.get(str(method))
    if formula is None:
        raise ColorError(unknown_choice("delta E method", method, _FORMULAS))
    first, second = floats(lab1, "lab1"), floats(lab2, "lab2")
    if first.shape[-1:] != (3,) or second.shape[-1:] != (3,):
        raise ColorError(f"the last axis must be L*, a*, b*; got {first.shape} and {second.shape}")
    try:
        first, second = np.broadcast_arrays(first, second)
    except ValueError:
        raise ColorError(f"shapes {first.shape} and {second.shape} do not broadcast") from None
    with np.errstate(all="ignore"):
        return formula(np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0))


def _cie76(first: Floats, second: Floats) -> Floats:
    distance: Floats = np.sqrt(((first - second) ** 2).sum(axis=0))
    return distance


def _cie94(first: Floats, second: Floats) -> Floats:
    d_light, d_a, d_b = first - second
    chroma = np.hypot(first[1], first[2])
    d_chroma = chroma - np.hypot(second[1], second[2])
    d_hue_squared = np.maximum(d_a**2 + d_b**2 - d_chroma**2, 0)
    distance: Floats = np.sqrt(
        d_light**2
        + (d_chroma / (1 + 0.045 * chroma)) ** 2
        + d_hue_squared / (1 + 0.015 * chroma) ** 2
    )
    return distance


def _ciede2000(first: Floats, second: Floats) -> Floats:
    (l1, a1, b1), (l2, a2, b2) = first, second
    stretch = 1.5 - _vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2) / 2
    c1, c2 = np.hypot(a1 * stretch, b1), np.hypot(a2 * stretch, b2)
    h1, h2 = (np.degrees(np.arctan2(b, a * stretch)) % 360 for a, b in ((a1, b1), (a2, b2)))
    turn = h2 - h1
    turn = turn - 360 * np.sign(turn) * (np.abs(turn) > 180 + 1e-12)  # the short way round
    light, chroma, hue = (l1 + l2) / 2 - 50, (c1 + c2) / 2, (h1 + turn / 2) % 360

    waves = ((-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.20, 4, -63))
    hue_weight = 1 + sum(size * np.cos(np.radians(n * hue + phase)) for size, n, phase in waves)
    d_light = (l2 - l1) / (1 + 0.015 * light**2 / np.sqrt(20 + light**2))
    d_chroma = (c2 - c1) / (1 + 0.045 * chroma)
    d_hue = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(turn / 2)) / (1 + 0.015 * chroma * hue_weight)
    blue_tilt = np.sin(np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2))))
    distance: Floats = np.sqrt(
        d_light**2 + d_chroma**2 + d_hue**2 - 2 * _vividness(chroma) * blue_tilt * d_chroma * d_hue
    )
    return distance


def _vividness(chroma: Floats) -> Floats:
    power = chroma**7
    return np.sqrt(power / (power + 25.0**7))


_FORMULAS = {"76": _cie76, "94": _cie94, "2000": _ciede2000}

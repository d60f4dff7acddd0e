"""Formulas on linear RGB for light far over white, where a clipped channel would change the hue.

A red of (60000, 3000, -80) clips to yellow, though its green is only what a matrix leaked.
"""

from functools import reduce
from typing import Any

import numpy as np

_BLOWN = 16.0  # times SDR white; no print or SDR signal comes near it
_NEAR = 0.125  # of the largest channel


def cut_off(r: Any, g: Any, b: Any, *, ceiling: float) -> list[Any]:
    """Each channel of blown light, up to `ceiling`."""
    is_blown = reduce(np.maximum, (r, g, b)) > _BLOWN
    return [np.where(is_blown, np.minimum(x, ceiling), x) for x in (r, g, b)]


def burnt_out(r: Any, g: Any, b: Any) -> list[Any]:
    """Infinite light is white if its other channels come near, for its true tint is unknown."""
    least, most = reduce(np.minimum, (r, g, b)), reduce(np.maximum, (r, g, b))
    whiteness = np.minimum(least / (_NEAR * most), 1.0) ** 2
    return [np.where(least > _BLOWN, x + (most - x) * whiteness, x) for x in (r, g, b)]


def with_own_hue(*channels: Any) -> list[Any]:
    """From light and what it was mapped to, the latter with the hue of the former.

    A channel over white gets no more than its share of the way from the lowest to the highest.
    """
    light, mapped = ([np.maximum(x, 0.0) for x in each] for each in (channels[:3], channels[3:]))
    least, most = reduce(np.minimum, light), reduce(np.maximum, light)
    low, high = reduce(np.minimum, mapped), reduce(np.maximum, mapped)
    shares = [np.where(most > least, (x - least) / (most - least), 1.0) for x in light]
    kept = [
        np.where(x > 1, np.minimum(y, low + (high - low) * share), y)
        for x, y, share in zip(light, mapped, shares, strict=True)
    ]
    return [np.where(most > _BLOWN, x, y) for x, y in zip(kept, channels[3:], strict=True)]

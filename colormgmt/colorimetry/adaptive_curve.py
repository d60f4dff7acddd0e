"""The curve of the adaptive tone map, and how a picture's light chooses it.

Shadows stay as they are. Above a knee the curve is a mix of a shoulder, which levels off, and a
tail, which goes on rising to reach white at the picture's peak. The more of a picture lies above
white, the lower the shoulder, so that a bright sky has room for its clouds.
"""

from typing import Any, NamedTuple

import numpy as np

from .numeric import Floats

# These two are fitted to the bases of photographs with gain maps.
_KNEE = 0.5  # of the shoulder's height
_CROWDING = 8.0  # how fast light above white lowers the shoulder

_STRAIGHT = 16.0  # times white; the tail then turns logarithmic, for the range of renders
_BRIGHTEST = 1e12  # infinity would turn a ratio into NaN
_DIGITS = 3  # so that rounding errors do not count as light above white


class Shape(NamedTuple):
    """All that tells one picture's curve from another's. The default changes nothing up to 1."""

    peak: float = 1.0  # the light that becomes white
    shoulder: float = 1.0  # the height at which the shoulder levels off


def shape_for(largest: Floats, weights: Floats) -> Shape:
    """The curve for pixels whose largest linear channels are these, each counted by its weight."""
    counts = np.isfinite(largest) & (weights > 0)
    if not counts.any():
        return Shape()
    light, weights = largest[counts].clip(1, _BRIGHTEST), weights[counts]
    order = np.lexsort((weights, light))  # sums then do not depend on the order of the pixels
    light, weights = light[order], weights[order] / weights[order].sum()
    bright, brightest = light[np.searchsorted(weights.cumsum(), [0.995, 0.999])]
    # At most twice the stops of a broader highlight, or a few sparks would dim all the rest.
    peak = round(float(min(brightest, bright**2)), _DIGITS)
    if peak == 1:
        return Shape()
    excess = float((weights * (1 - 1 / light)).sum())
    return Shape(peak, round(1 / (1 + _CROWDING * excess), _DIGITS))


def adaptive(r: Any, g: Any, b: Any, *, shape: Shape) -> Any:
    """The curve acts on the largest channel and scales the others with it, which keeps hue."""
    knee = _KNEE * shape.shoulder
    largest = np.maximum(np.maximum(r, g), np.maximum(b, knee))
    mapped = np.minimum(largest, shape.peak)
    if shape.peak > 1:
        low, high = _shoulder(shape.peak, shape), _tail(shape.peak)
        share = float((1 - low) / (high - low))
        mapped = np.minimum(share * _tail(mapped) + (1 - share) * _shoulder(mapped, shape), 1.0)
    gain = np.where(largest > knee, mapped / largest, 1.0)
    return r * gain, g * gain, b * gain


def _shoulder(light: Any, shape: Shape) -> Any:
    """Reinhard's curve, leaving the knee at a slope of 1."""
    knee = _KNEE * shape.shoulder
    room, rise = shape.shoulder - knee, light - knee
    return knee + room * rise / (room + rise)


def _tail(light: Any) -> Any:
    return np.minimum(light, 1.0) + _STRAIGHT * np.log1p(np.maximum(light - 1, 0.0) / _STRAIGHT)

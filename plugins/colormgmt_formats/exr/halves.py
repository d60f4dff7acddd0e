"""Floats on their way to half, which holds nothing finite beyond 65504."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

_LARGEST = 65504
_LEAST_OVERFLOW = np.float32(65520)  # anything smaller rounds to the largest


def overflows(samples: NDArray[Any]) -> NDArray[np.bool_]:
    """Which finite samples would become infinite."""
    if samples.dtype == np.float16 or _are_all_small(samples):
        return np.zeros(samples.shape, bool)
    found: NDArray[np.bool_] = np.isfinite(samples) & (np.abs(samples) >= _LEAST_OVERFLOW)
    return found


def _are_all_small(samples: NDArray[Any]) -> bool:
    with np.errstate(all="ignore"):
        return bool(samples.min() > -_LEAST_OVERFLOW and samples.max() < _LEAST_OVERFLOW)


def clipped(samples: NDArray[Any], too_large: NDArray[np.bool_]) -> NDArray[np.float16]:
    """The nearest halves, but the largest there is for those that are too large."""
    with np.errstate(all="ignore"):
        result = samples.astype(np.float16)
    result[too_large] = np.copysign(_LARGEST, samples[too_large])
    return result


def warn_of_clipping() -> None:
    """Name the loss."""
    formats.warn(
        f"values beyond {_LARGEST} are too large for half floats, and are clipped; --depth 32 "
        "(depth=32) would keep them",
        lost=[f"the values beyond {_LARGEST}"],
    )

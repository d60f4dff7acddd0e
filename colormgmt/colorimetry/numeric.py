"""The array type that the whole package computes in."""

from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import ColorError

Floats: TypeAlias = NDArray[np.float64]


def floats(values: ArrayLike, what: str = "values") -> Floats:
    """`values` as float64, or an error that calls them `what`."""
    if getattr(values, "is_traced", False):  # a curve is being used in a formula
        return cast(Floats, values)
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ColorError(f"{what} must be a regular array of numbers: {error}") from None


def constant(values: ArrayLike, what: str = "values") -> Floats:
    """A read-only float64 copy, safe to share between threads and caches."""
    array = floats(values, what).copy()
    array.flags.writeable = False
    return array

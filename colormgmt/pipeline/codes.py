"""Between integer pixel codes and real numbers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..colorimetry.numeric import Floats

Array: TypeAlias = NDArray[Any]

_TOPS = {"B": 255, "H": 65535}


def are_codes(dtype: np.dtype[Any]) -> bool:
    """Whether arrays of this dtype hold pixel codes: uint8 and uint16, in either byte order."""
    return dtype.char in _TOPS


def to_reals(values: Array) -> Floats:
    """Codes as fractions of full scale; other numbers as they are."""
    top = _TOPS.get(values.dtype.char)
    return values / top if top else values.astype(np.float64, copy=False)


def to_codes(values: Array, dtype: DTypeLike) -> Array:
    """Fractions of full scale, rounded and clipped; NaN becomes 0."""
    top = _TOPS[np.dtype(dtype).char]
    # The extra hair sends a tie the same way in every channel, so 0.5 gray stays gray.
    scaled = np.fmin(np.fmax(values, 0.0), 1.0, dtype=np.float64) * top + (0.5 + 1e-8)
    codes: Array = scaled.astype(dtype)
    return codes


def store(values: Floats, out: Array) -> None:
    """Write real numbers to `out`, as codes if that is what it holds."""
    if out.dtype.char == "d":
        out[...] = values
    elif are_codes(out.dtype):
        out[...] = to_codes(values, out.dtype)
    else:
        with np.errstate(over="ignore"):
            out[...] = values


def recode(values: Array, out: Array) -> None:
    """Copy `values` to `out`: exactly if the types match, else keeping their share of the scale."""
    if values.dtype.char == out.dtype.char:
        out[...] = values
    else:
        store(to_reals(values), out)

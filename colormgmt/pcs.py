"""The profile connection space: CIE XYZ at the ICC's D50, and its s15Fixed16 encoding."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .colorimetry.numeric import Floats, constant, floats
from .errors import ColorError

__all__ = ["D50", "decode", "encode"]

_ONE = 0x10000

D50 = constant(np.array([0xF6D6, 0x10000, 0xD32D]) / _ONE)


def encode(xyz: ArrayLike) -> NDArray[np.int32]:
    """Round real numbers to s15Fixed16."""
    fixed = np.floor(floats(xyz) * _ONE + 0.5)
    if not np.all((fixed >= -(2**31)) & (fixed < 2**31)):
        raise ColorError("s15Fixed16 holds only finite numbers from -32768 to just under 32768")
    return fixed.astype(np.int32)


def decode(fixed: ArrayLike) -> Floats:
    """The real numbers that s15Fixed16 integers stand for."""
    return floats(fixed) / _ONE

"""The profile connection space (PCS), which is CIE XYZ under the ICC's D50 white point.

Attributes
----------
D50 : ndarray
    The white of the PCS, as XYZ with Y = 1.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .colorimetry.numeric import Floats, constant, floats
from .errors import ColorError

__all__ = ["D50", "decode", "encode"]

_ONE = 0x10000

D50 = constant(np.array([0xF6D6, 0x10000, 0xD32D]) / _ONE)


def encode(xyz: ArrayLike) -> NDArray[np.int32]:
    """Round numbers to s15Fixed16, the fixed-point form in which ICC profiles store them.

    Parameters
    ----------
    xyz : array_like
        Numbers from -32768 to just under 32768.

    Returns
    -------
    ndarray of int32
        Each number times 65536, rounded.

    Raises
    ------
    ColorError
        If a number is out of range or not finite.

    Examples
    --------
    >>> cm.pcs.encode([1, 0.5]).tolist()
    [65536, 32768]
    """
    fixed = np.floor(floats(xyz) * _ONE + 0.5)
    if not np.all((fixed >= -(2**31)) & (fixed < 2**31)):
        raise ColorError("s15Fixed16 holds only finite numbers from -32768 to just under 32768")
    return fixed.astype(np.int32)


def decode(fixed: ArrayLike) -> Floats:
    """Get the numbers that s15Fixed16 integers stand for.

    Parameters
    ----------
    fixed : array_like
        The integers.

    Returns
    -------
    ndarray
        Each integer divided by 65536.

    Raises
    ------
    ColorError
        If they are not numbers.

    Examples
    --------
    >>> cm.pcs.decode([65536, 32768]).tolist()
    [1.0, 0.5]
    """
    return floats(fixed) / _ONE

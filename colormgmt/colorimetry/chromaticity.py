"""Between chromaticities and XYZ."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ColorError
from .numeric import Floats, constant, floats


def white_xyz(white: ArrayLike) -> Floats:
    """A white given as (x, y) or (X, Y, Z), as XYZ with Y = 1."""
    if isinstance(white, str):
        name = white.upper() if white.upper() in ("D50", "DCI", "C", "E") else "D65"
        raise ColorError(
            f"a white must be (x, y) or (X, Y, Z), not the text {white!r}; the standard ones are "
            f"in cm.whites, such as cm.whites.{name}"
        )
    given = floats(white, "a white")
    xyz = np.append(given, 1 - given.sum()) if given.shape == (2,) else given
    if xyz.shape != (3,) or not np.all((xyz > 0) & np.isfinite(xyz)):
        raise ColorError(
            "a white must be the (x, y) or (X, Y, Z) of a real light, such as (0.3127, 0.3290), "
            f"not {white!r}"
        )
    return constant(xyz / xyz[1])


def chromaticity(xyz: Floats) -> Floats:
    """The (x, y) of each XYZ; (0, 0) where there is no light."""
    total = xyz.sum(axis=-1, keepdims=True)
    return xyz[..., :2] / np.where(total == 0, np.inf, total)


def is_invertible(matrix: Floats) -> bool:
    """Whether a square matrix is finite and far enough from singular to carry color."""
    return bool(np.isfinite(matrix).all() and np.linalg.cond(matrix) < 1e6)


def rgb_to_xyz(primaries: ArrayLike, white: Floats) -> Floats:
    """The matrix that takes linear RGB to XYZ, from three (x, y) pairs and their white."""
    xy = floats(primaries, "primaries")
    if xy.shape != (3, 2):
        raise ColorError("primaries must be three (x, y) pairs: red, green and blue")
    directions = np.vstack([xy.T, 1 - xy.sum(axis=1)])
    if not is_invertible(directions):
        raise ColorError(
            "the primaries are collinear or not finite, so they span no gamut; give three (x, y) "
            "pairs that form a triangle"
        )
    amounts = np.linalg.solve(directions, white)
    if np.any(amounts < 1e-6):
        raise ColorError(
            "the white lies outside the triangle of the primaries; check the (x, y) of each"
        )
    return directions * amounts

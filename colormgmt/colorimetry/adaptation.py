"""Chromatic adaptation, by scaling cone responses."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ColorError, unknown_choice
from .chromaticity import is_invertible, white_xyz
from .numeric import Floats, floats

_CONES = {
    "bradford": (
        (0.8951, 0.2664, -0.1614),
        (-0.7502, 1.7135, 0.0367),
        (0.0389, -0.0685, 1.0296),
    ),
    "sharp": (
        (1.2694, -0.0988, -0.1706),
        (-0.8364, 1.8006, 0.0357),
        (0.0297, -0.0315, 1.0018),
    ),
    "cmccat2000": (
        (0.7982, 0.3389, -0.1371),
        (-0.5918, 1.5512, 0.0406),
        (0.0008, 0.0239, 0.9753),
    ),
    "cat02": (  # CIE 159
        (0.7328, 0.4296, -0.1624),
        (-0.7036, 1.6975, 0.0061),
        (0.0030, 0.0136, 0.9834),
    ),
    "cat16": (  # CIE 248
        (0.401288, 0.650173, -0.051461),
        (-0.250268, 1.204414, 0.045854),
        (-0.002079, 0.048952, 0.953127),
    ),
    "von-kries": (  # Hunt-Pointer-Estevez cones, normalized to D65
        (0.40024, 0.70760, -0.08081),
        (-0.22630, 1.16532, 0.04570),
        (0.0, 0.0, 0.91822),
    ),
    "xyz-scaling": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
}


def adaptation_matrix(
    source_white: ArrayLike, destination_white: ArrayLike, method: str | ArrayLike = "bradford"
) -> Floats:
    """Compute the matrix that adapts XYZ colors from one white point to another.

    Parameters
    ----------
    source_white : array_like
        The white that the colors are seen under, as (x, y) or (X, Y, Z).
    destination_white : array_like
        The white under which they should look the same.
    method : str or array_like, default "bradford"
        "bradford", "von-kries", "xyz-scaling", "sharp", "cmccat2000", "cat02", "cat16", or your
        own 3x3 matrix from XYZ to cone responses.

    Returns
    -------
    ndarray
        A 3x3 matrix, to be applied as `matrix @ xyz`.

    Raises
    ------
    ColorError
        If the method is unknown, or a white or the cone matrix is not valid.

    Examples
    --------
    >>> cm.adaptation_matrix(cm.whites.D65, cm.whites.D50)[0].round(4).tolist()
    [1.0479, 0.0229, -0.0502]
    """
    cones = _cone_matrix(method)
    source, destination = cones @ white_xyz(source_white), cones @ white_xyz(destination_white)
    if np.any(source * destination <= 0):
        raise ColorError(
            "these whites cannot be adapted to each other, as a cone response is zero or changes "
            "sign; check the whites, or choose another method"
        )
    return np.linalg.solve(cones, (destination / source)[:, None] * cones).astype(np.float64)


def _cone_matrix(method: str | ArrayLike) -> Floats:
    if isinstance(method, str):
        name = method.strip().lower().replace("_", "-").replace(" ", "-")
        if name not in _CONES:
            raise ColorError(unknown_choice("adaptation method", method, _CONES))
        return floats(_CONES[name])
    cones = floats(method, "a cone matrix")
    if cones.shape != (3, 3) or not is_invertible(cones):
        raise ColorError("a cone matrix must be 3x3 and invertible")
    return cones

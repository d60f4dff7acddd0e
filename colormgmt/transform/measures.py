"""Facts about colors: their luminance, and whether a space can hold them."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..colorimetry.numeric import Floats
from ..host.lookup import SpaceLike, get_space
from ..pipeline import runner
from ..pipeline.codes import Array
from ..pipeline.optimize import optimize
from ..pipeline.stages import Function, Matrix, Stages
from ..spaces.base import Space
from ..spaces.profiled import weight_of
from ..system.caching import recent
from . import arrays
from .connection import is_exact
from .gamut import Gamut, gamut_of


def luminance(values: ArrayLike, space: SpaceLike) -> Floats:
    """Each color's Y under the space's own white, which has Y = 1. Alpha is ignored.

    >>> cm.luminance([1, 0, 0], "srgb").round(4).tolist()
    0.2126
    """
    found = get_space(space)
    own_y = Matrix(np.linalg.inv(found.adaptation_to_pcs())[1:2])
    return _measure(values, found, (*found.to_pcs(), own_y), np.float64)


def in_gamut(values: ArrayLike, source: SpaceLike, destination: SpaceLike) -> NDArray[np.bool_]:
    """Whether `destination` can hold each color of `source`. Alpha is ignored.

    >>> cm.in_gamut([[1, 0, 0], [0.5, 0.5, 0.5]], "display-p3", "srgb").tolist()
    [False, True]
    """
    found = get_space(source)
    return _measure(values, found, _gamut_test(found, get_space(destination)), np.bool_)


@recent(16, weight_of)
def _gamut_test(source: Space, destination: Space) -> Stages:
    # A device holds its own values, though a table's round trip may not find them again.
    if source.is_same_as(destination) and source.has_codes and not source.shaper():
        return (Function(_in_range, len(source.channels), 1, "range test"),)
    gamut = gamut_of(destination, exact=is_exact(source, destination))
    return (*source.to_pcs(), Function(partial(_inside, gamut), 3, 1, "gamut test"))


def _in_range(values: Floats) -> Floats:
    return np.asarray((np.abs(values - 0.5) <= 0.5 + 1e-6).all(axis=1, keepdims=True), np.float64)


def _inside(gamut: Gamut | None, xyz: Floats) -> Floats:
    inside = gamut.contains(xyz) if gamut else np.isfinite(xyz).all(axis=1)
    return np.asarray(inside, dtype=np.float64)[:, None]


def _measure(values: ArrayLike, space: Space, stages: Stages, dtype: type[np.generic]) -> Array:
    """One number for each color, in float64 arithmetic and bounded memory."""
    count = len(space.channels)
    colors = arrays.as_colors(values, space)[..., :count]
    out = np.empty((*colors.shape[:-1], 1), dtype)
    if colors.size:
        job = runner.prepare(optimize(stages), count, 1, colors.dtype, out.dtype)
        runner.run(job, colors, out, None)
    result: Array = out[..., 0][()]
    return result

"""Facts about colors: their luminance, and whether a space can hold them."""

from __future__ import annotations

import re
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import pcs
from ..colorimetry import difference
from ..colorimetry.numeric import Floats, floats
from ..errors import ColorError, unknown_choice
from ..host.lookup import SpaceLike, get_space
from ..icc.black_point import compensation
from ..icc.conversion import INTENTS
from ..pipeline import runner
from ..pipeline.codes import Array
from ..pipeline.extremes import Route
from ..pipeline.formula import Formula
from ..pipeline.inversion import grid
from ..pipeline.optimize import optimize
from ..pipeline.stages import Matrix, Stages, evaluate
from ..spaces.base import Space
from ..spaces.profiled import weight_of
from ..system.caching import recent
from . import arrays
from .connection import is_exact
from .gamut import gamut_of
from .intents import PICTORIAL, intent_stages
from .options import Intent, Options, choice

_METHODS = {"76": difference.cie76, "94": difference.cie94, "2000": difference.ciede2000}
_PAIRS = 1 << 14  # in a block


def delta_e(lab1: ArrayLike, lab2: ArrayLike, method: str = "2000") -> Floats:
    """Measure how different CIELAB colors look. A difference of about 1 is just noticeable.

    Parameters
    ----------
    lab1 : array_like
        Colors with L*, a* and b* along the last axis. The methods "94" and "cmc" take these as
        the standard to compare against.
    lab2 : array_like
        The colors to compare with them. The two arrays broadcast. If both are `float32`, the
        arithmetic is done in `float32`.
    method : str, default "2000"
        The formula: "76", "94" (with the weights for graphic arts), "2000", "cmc" (with a ratio
        of 2:1), or CMC with another ratio, as in "cmc1:1".

    Returns
    -------
    ndarray
        The delta E of each pair of colors.

    Raises
    ------
    ColorError
        If the method is unknown, a last axis is not of length 3, or the shapes do not
        broadcast.

    Examples
    --------
    >>> cm.delta_e([50, 0, 0], [50, 3, 4], "76").tolist()
    5.0
    """
    is_single = all(getattr(each, "dtype", None) == np.float32 for each in (lab1, lab2))
    job = _difference(str(method).strip().lower(), np.dtype(np.float32 if is_single else float))
    given = {"lab1": lab1, "lab2": lab2}.items()
    first, second = (np.asarray(lab) if is_single else floats(lab, name) for name, lab in given)
    if first.shape[-1:] != (3,) or second.shape[-1:] != (3,):
        raise ColorError(
            f"the last axis must be L*, a*, b*, but the shapes are {first.shape} and "
            f'{second.shape}; convert the colors to "lab", and leave out any alpha'
        )
    try:
        first, second = np.broadcast_arrays(first, second)
    except ValueError:
        raise ColorError(
            f"shapes {first.shape} and {second.shape} do not broadcast; "
            "give arrays of the same shape, or compare an array with one color"
        ) from None
    out = np.empty(first.shape[:-1])
    whole = [(...,)] if out.size else []
    for index in runner.blocks(out.shape, _PAIRS) if out.size > _PAIRS else whole:
        pair = np.concatenate([_as_items(first[index]), _as_items(second[index])], axis=-1)
        block = np.empty((*pair.shape[:-1], 1), first.dtype)
        runner.run(job, pair.view(first.dtype), block, 1)
        out[index] = block[..., 0]
    result: Floats = arrays.masked_like(out, (lab1, 3), (lab2, 3))
    return result


def _as_items(colors: Array) -> Array:
    """Each color as one item, which NumPy copies far faster than three."""
    return np.ascontiguousarray(colors).view(f"V{3 * colors.itemsize}")


@lru_cache(maxsize=16)
def _difference(method: str, dtype: np.dtype[Any]) -> runner.Job:
    function: Any = _METHODS.get(method)
    if ratio := re.fullmatch(r"cmc\W*(?:([1-9][.\d]*?):([1-9][.\d]*?)\)?)?", method):
        function = partial(difference.cmc, ratio=(float(ratio[1] or 2), float(ratio[2] or 1)))
    if function is None:
        raise ColorError(unknown_choice("delta E method", method, [*_METHODS, "cmc"]))
    return runner.prepare((Formula(function),), 6, 1, dtype, dtype)


def luminance(values: ArrayLike, space: SpaceLike) -> Floats:
    """Compute the relative luminance of colors, which is their CIE Y.

    Parameters
    ----------
    values : array_like
        The colors, as for `convert`, with their channels last. Alpha is ignored.
    space : str, Space, Profile or path
        The color space that they are in.

    Returns
    -------
    ndarray
        Each color's Y under the space's own white point, where white is 1.

    Raises
    ------
    ColorError
        If the space is unknown, or the values do not suit it.

    Examples
    --------
    >>> cm.luminance([1, 0, 0], "srgb").round(4).tolist()
    0.2126
    """
    found = get_space(space)
    own_y = Matrix(np.linalg.inv(found.adaptation_to_pcs())[1:2])
    stages = optimize((*found.to_pcs(), own_y))
    ranges = [channel[1:] for channel in found.channels]
    route = Route(stages, ranges, tuple, lambda *_: stages)  # float64 has room for any light
    return _measure(values, found, route, np.float64)


def in_gamut(
    values: ArrayLike,
    source: SpaceLike,
    destination: SpaceLike,
    *,
    intent: Intent = "relative",
    bpc: bool = False,
) -> NDArray[np.bool_]:
    """Test which colors a destination space can hold.

    A profile's perceptual or saturation lookup table moves every color. With such a table, a
    color counts as inside if the device can show it once black has been lifted to the device's
    own black. See "Gamut" in docs/print.md.

    Parameters
    ----------
    values : array_like
        The colors, as for `convert`, with their channels last. Alpha is ignored.
    source : str, Space, Profile or path
        The color space that they are in.
    destination : str, Space, Profile or path
        The color space whose gamut they are tested against.
    intent : {"perceptual", "relative", "saturation", "absolute"}, default "relative"
        The rendering intent that they would be converted with.
    bpc : bool, default False
        Whether they would be converted with black point compensation.

    Returns
    -------
    ndarray of bool
        True for each color that is inside the gamut.

    Raises
    ------
    ColorError
        If a space or the intent is unknown, or the values do not suit the source space.

    Examples
    --------
    >>> cm.in_gamut([[1, 0, 0], [0.5, 0.5, 0.5]], "display-p3", "srgb").tolist()
    [False, True]
    >>> [bool(cm.in_gamut([0, 0, 0], "srgb", "cmyk", bpc=bpc)) for bpc in (False, True)]
    [False, True]
    """
    found, options = get_space(source), Options(choice("intent", intent, INTENTS), bool(bpc))
    stages, dtype = _gamut_test(found, get_space(destination), options)
    inside: NDArray[np.bool_] = _measure(values, found, optimize(stages), dtype).astype(bool)
    return inside


@recent(16, weight_of)
def _gamut_test(
    source: Space, destination: Space, options: Options
) -> tuple[Stages, type[np.generic]]:
    """Stages that give 1 or 0, and a type for that. Only uint8 lets the kernel use float32."""
    # A device holds its own values, though a table's round trip may not find them again.
    if source.is_same_as(destination) and source.has_codes and not source.shaper():
        return (Formula(_in_range, inputs=len(source.channels)),), np.bool_
    if gamut := gamut_of(destination, exact=is_exact(source, destination)):
        stages = (*_asked_of(source, destination, options), gamut.enter, *gamut.test)
        return stages, np.uint8 if gamut.is_rough else np.bool_
    is_finite = Formula(lambda x, y, z: np.isfinite(x + y + z))
    return (*source.to_pcs(options.intent), is_finite), np.bool_


def _asked_of(source: Space, destination: Space, options: Options) -> Stages:
    """The stages to the color that the destination is asked to show, relative to its white."""
    if source.is_same_as(destination):  # no intent changes anything
        return source.to_pcs()
    start = source.to_pcs(options.intent)
    if _renders_by_itself(destination, options.intent):
        darkest = source.black_point(options.intent, as_destination=False)
        reachable = destination.black_point("relative", as_destination=True)
        return (*start, compensation(darkest, reachable))
    before, after = intent_stages(source, destination, options)
    return (*start, *before, *after)


def _renders_by_itself(space: Space, intent: str) -> bool:
    """Whether the intent has a rendering of its own. Many profiles use one table for all."""
    if intent not in PICTORIAL:
        return False
    colors = pcs.D50 * (0.002 + grid(5, 3) ** 3)
    own, measured = (evaluate(space.from_pcs(each), colors) for each in (intent, "relative"))
    return not np.allclose(own, measured, atol=1e-3, equal_nan=True)


def _in_range(*channels: Any) -> Any:
    return reduce(np.logical_and, (abs(each - 0.5) <= 0.5 + 1e-6 for each in channels))


def _measure(values: ArrayLike, space: Space, stages: Stages, dtype: type[np.generic]) -> Array:
    """One number for each color, in bounded memory."""
    count = len(space.channels)
    colors = arrays.as_colors(values, space)[..., :count]
    out = np.empty((*colors.shape[:-1], 1), dtype)
    if colors.size:
        job = runner.prepare(stages, count, 1, colors.dtype, out.dtype)
        runner.run(job, colors, out, None)
    result: Array = arrays.masked_like(out[..., 0], (values, count))
    return result

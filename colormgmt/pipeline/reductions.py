"""Sums, extremes, norms and matrix products over the channels of a stack."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from .codes import Array
from .refusals import OVER_CHANNELS, refuse
from .stacks import Stack, as_array, cells_of, described, elementwise, indexed, trial_shape
from .tracing import Traced, dtype_of

Fold: TypeAlias = Callable[[list[Any]], Any]  # of the cells along the axis

_PRODUCTS = "write matrix @ np.stack([r, g, b]), or np.stack([r, g, b], axis=-1) @ matrix.T"


def over_channels(
    name: str, fold: Fold, a: Any, axis: Any = None, *, keepdims: bool = False
) -> Stack:
    """NumPy's reduction of this name, unless it would mix pixels."""
    stack = as_array(a)
    assert isinstance(stack, Stack)
    if isinstance(axis, Stack):
        refuse(f"{name} of two arrays", "write np.maximum(a, b), np.minimum(a, b) or a + b")
    count = stack.cells.ndim
    axes = tuple(range(count)) if axis is None else normalize_axis_tuple(axis, count)
    if stack.pixel_axis in axes:
        how = "with no axis" if axis is None else f"over axis {axis}"
        own = f"give axis={-1 if stack.pixel_axis == 0 else 0}, which runs over its channels"
        refuse(
            f"{name} {how} on {described(stack)}, which mixes pixels",
            OVER_CHANNELS if count == 1 else own,
        )
    kept = [each for each in range(count) if each not in axes]
    sizes = [stack.cells.shape[each] for each in kept]
    rows = stack.cells.transpose(*kept, *axes).reshape(math.prod(sizes), -1)
    cells = cells_of((fold(list(row)).copy() for row in rows), sizes)
    if keepdims:
        return Stack(np.expand_dims(cells, axes), stack.pixel_axis)
    return Stack(cells, kept.index(stack.pixel_axis))


def folding(ufunc: np.ufunc) -> Fold:
    """The fold that `ufunc.reduce` is."""

    def fold(cells: list[Any]) -> Any:
        dtype = ufunc.reduce(np.ones(1, dtype_of(cells[0]))).dtype  # sums of truths are integers
        typed = [each.astype(dtype) for each in cells]
        return _total(typed) if ufunc is np.add else functools.reduce(ufunc, typed)

    return fold


def _total(cells: list[Any]) -> Any:
    # NumPy starts from zero, so that a sum is never -0, which would turn a hue around.
    return functools.reduce(np.add, cells, dtype_of(cells[0]).type(0))


def _as_floats(cells: list[Traced]) -> list[Any]:
    return [each if dtype_of(each).kind == "f" else each.astype(float) for each in cells]


FOLDS: dict[str, Fold] = {
    "sum": folding(np.add),
    "prod": folding(np.multiply),
    "any": folding(np.logical_or),
    "all": folding(np.logical_and),
    **dict.fromkeys(("max", "amax"), folding(np.maximum)),
    **dict.fromkeys(("min", "amin"), folding(np.minimum)),
    "mean": lambda cells: _total(_as_floats(cells)) / len(cells),
    "ptp": lambda cells: FOLDS["max"](cells) - FOLDS["min"](cells),
}


def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Stack:
    """np.linalg.norm of vectors."""
    if isinstance(ord, str) or np.size(axis) > 1:
        refuse("the norm of a matrix", "write np.linalg.norm(np.stack([r, g, b]), axis=0)")

    def fold(cells: list[Any]) -> Any:
        sizes = [abs(each) for each in _as_floats(cells)]
        if ord in (math.inf, -math.inf):
            return FOLDS["max" if ord > 0 else "min"](sizes)
        if ord == 0:
            return _total([(each != 0).astype(dtype_of(each)) for each in sizes])
        power = 2 if ord is None else ord
        return _total([each**power for each in sizes]) ** (1 / power)

    return over_channels("np.linalg.norm", fold, x, axis, keepdims=keepdims)


def dot(a: Any, b: Any) -> Stack:
    """np.dot, which also takes plain numbers."""
    if all(trial_shape(as_array(each)) for each in (a, b)):
        return matmul(a, b)
    return elementwise(np.multiply, as_array(a), as_array(b))


def matmul(a: Any, b: Any) -> Stack:
    """The product of two vectors or matrices, as sums of the products of their cells."""
    left, right = as_array(a), as_array(b)
    first, second = trial_shape(left), trial_shape(right)
    what = f"the product of {described(left)} and {described(right)}"
    if not {len(first), len(second)} <= {1, 2} or first[-1] != second[0]:
        refuse(what, _PRODUCTS)
    if isinstance(left, Stack) and isinstance(right, Stack):
        refuse(f"{what}, which mixes pixels", "write (a * b).sum(axis=0) for two stacks")
    terms = elementwise(np.multiply, _with_last_axis(left) if len(second) == 2 else left, right)
    return over_channels("a matrix product", _total, terms, -len(second))


def _with_last_axis(array: Stack | Array) -> Stack | Array:
    return indexed(array, (..., None)) if isinstance(array, Stack) else array[..., None]

"""Traced arrays of any shape. One axis runs over the pixels, and nothing may cross it."""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from .codes import Array
from .refusals import refuse
from .tracing import Traced, dtype_of, into, node_of

_PIXELS = 1009  # in a trial; a prime, and more than any number of channels
_LINE_UP = (
    "for np.stack([r, g, b]) write weights[:, None], and for np.stack([r, g, b], axis=-1) write "
    "x[:, None] or keepdims=True"
)


class Stack:
    """An array of `Traced` cells, whose `pixel_axis` has one cell to stand for every pixel.

    A view holds the very cells of its original, so that a change to either shows in both.
    """

    __slots__ = ("cells", "pixel_axis")

    def __init__(self, cells: Array, pixel_axis: int) -> None:
        self.cells, self.pixel_axis = cells, pixel_axis


def cells_of(items: Iterable[Traced], shape: Sequence[int]) -> Array:
    """The cells as an array of this shape."""
    return np.fromiter(items, object).reshape(shape)


def holds_stack(value: Any) -> bool:
    """Whether the value is a stack, or has one in lists and tuples of any depth."""
    if isinstance(value, list | tuple):
        return any(map(holds_stack, value))
    return isinstance(value, Stack)


def as_array(value: Any) -> Stack | Array:
    """What np.asarray makes of a value: a stack if it depends on the pixels."""
    if isinstance(value, Stack):
        return value
    if holds_stack(value):
        return joined(np.stack, value)
    if isinstance(value, np.matrix) or hasattr(value, "filled"):
        refuse(f"a {type(value).__name__} as an operand", "make it a plain array with np.array")
    return np.asarray(value)


def elementwise(function: Callable[..., Traced], *operands: Any) -> Stack:
    """A new stack: what `function` makes of each set of cells, once the operands are broadcast."""
    given = [as_array(x) if isinstance(x, list | tuple | np.ndarray) else x for x in operands]
    stacks = [each for each in given if isinstance(each, Stack)]
    if not stacks:
        refuse("out= with no channel among the operands", "write y = np.full_like(x, value)")
    arrays = [each.cells if isinstance(each, Stack) else each for each in given]
    if all(each.shape == (1,) for each in arrays if isinstance(each, np.ndarray)):
        cell = function(*(each[0] if isinstance(each, np.ndarray) else each for each in arrays))
        return Stack(cells_of([cell], (1,)), 0)  # lone channels, which need no broadcasting
    shape, pixel_axis = _broadcast_shape(given)
    columns = [
        np.broadcast_to(each, shape).flat if isinstance(each, np.ndarray) else repeat(each)
        for each in arrays
    ]
    return Stack(cells_of(map(function, *columns), shape), pixel_axis)


def _broadcast_shape(operands: Sequence[Any]) -> tuple[tuple[int, ...], int]:
    """The shape of the result's cells, and its pixel axis."""
    arrays = [each for each in operands if isinstance(each, Stack | np.ndarray)]
    stacks = [each for each in arrays if isinstance(each, Stack)]
    from_end = {each.pixel_axis - each.cells.ndim for each in stacks}
    try:
        shape = list(np.broadcast_shapes(*map(trial_shape, arrays)))
    except ValueError:
        shape = []
    if not shape or len(from_end) > 1:
        refuse(f"{' with '.join(map(described, arrays))}, whose axes do not line up", _LINE_UP)
    pixel_axis = len(shape) + from_end.pop()
    shape[pixel_axis] = 1
    return tuple(shape), pixel_axis


def trial_shape(array: Stack | Array) -> tuple[int, ...]:
    """The shape that NumPy would see, for some number of pixels."""
    if not isinstance(array, Stack):
        return array.shape
    sizes = enumerate(array.cells.shape)
    return tuple(_PIXELS if axis == array.pixel_axis else size for axis, size in sizes)


def described(array: Stack | Array) -> str:
    """An array's shape, for a message."""
    if not isinstance(array, Stack):
        return f"an ndarray of shape {array.shape}"
    sizes = ("pixels" if size == _PIXELS else str(size) for size in trial_shape(array))
    return f"an array of shape ({', '.join(sizes)})"


def store(result: Stack, out: Any) -> Any:
    """Put a result in `out`, if there is one."""
    if out is None:
        return result
    if not isinstance(out, Stack):
        refuse("out= or += on an array from outside it", "write y = y + x")
    if _broadcast_shape([result, out]) != (out.cells.shape, out.pixel_axis):
        refuse(f"out= or += to put {described(result)} into {described(out)}", "write y = y + x")
    elementwise(into, out, result)
    return out


def joined(function: Callable[..., Array], arrays: Any, *arguments: Any, **options: Any) -> Stack:
    """What np.stack or one of its kin makes of a sequence of arrays."""
    parts = [as_array(each) for each in arrays]
    stacks = [each for each in parts if isinstance(each, Stack)]
    if len(stacks) < len(parts):
        refuse("plain numbers in a stack of channels", "write np.full_like(r, value) for each")
    dtype = options.pop("dtype", None)
    if dtype is None:
        dtype = np.result_type(*(dtype_of(each.cells.flat[0]) for each in stacks))
    if options.get("out") is not None:
        refuse(f"np.{function.__name__} with out=", "assign its result")
    result, _ = _moved(
        lambda *trials: function(trials, *arguments, **options),
        stacks,
        f"np.{function.__name__}",
        "write np.stack([r, g, b]), of arrays that have one shape",
    )
    return elementwise(lambda cell: cell.astype(dtype), result)


def rearranged(function: Callable[..., Array], x: Stack, *arguments: Any, **options: Any) -> Stack:
    """What a function that only moves numbers about, such as np.transpose, makes of a stack."""
    name = function.__name__
    if holds_stack([*arguments, *options.values()]):
        refuse(f"np.{name} at places that depend on the pixel", "write np.where or np.interp")
    result, is_view = _moved(
        lambda trial: function(trial, *arguments, **options),
        [x],
        f"np.{name}",
        "name the axis of the channels, which is axis=0 in np.stack([r, g, b])",
    )
    return result if is_view else elementwise(Traced.copy, result)


def indexed(x: Stack, key: Any) -> Stack:
    """x[key]."""
    result, is_view = _selected(x, key)
    return result if is_view else elementwise(Traced.copy, result)


def assign(x: Stack, key: Any, value: Any) -> None:
    """x[key] = value."""

    def cast(cell: Traced, new: Any) -> Traced:
        return filled(cell, new, dtype_of(cell))

    target, _ = _selected(x, key)
    store(elementwise(cast, target, value), target)


def filled(cell: Traced, value: Any, dtype: Any = None) -> Traced:
    """np.full_like for one cell."""
    wanted = dtype_of(cell) if dtype is None else np.dtype(dtype)
    if isinstance(value, Traced):
        return value.astype(wanted)
    cases = np.full(1, value, wanted)
    return Traced(node_of(cases[0]), None if wanted == np.float64 else cases)


def _selected(x: Stack, key: Any) -> tuple[Stack, bool]:
    if holds_stack(key):
        refuse("indexing by a mask or a channel", "write x = np.where(mask, new, x), or np.interp")
    remedy = "take whole channels: s[0] of np.stack([r, g, b]), or s[:, 0] if it has axis=-1"
    slices = [each for each in np.index_exp[key] if isinstance(each, slice)]
    if any(abs(end or 0) >= _PIXELS for each in slices for end in (each.start, each.stop)):
        refuse("indexing across pixels", remedy)  # the trial is too short to show it
    return _moved(lambda trial: trial[key], [x], "indexing", remedy)


def _moved(
    move: Callable[..., Array], stacks: Sequence[Stack], what: str, remedy: str
) -> tuple[Stack, bool]:
    """The very cells, placed where `move` puts numbers, and whether NumPy gave a view.

    NumPy itself moves trial arrays, in which each number tells its cell and its pixel.
    """
    cells: list[Traced] = []
    trials = []
    for stack in stacks:
        numbers = len(cells) + np.arange(stack.cells.size).reshape(stack.cells.shape)
        trials.append(numbers * _PIXELS + _pixel_numbers(stack.pixel_axis, stack.cells.ndim))
        cells.extend(stack.cells.flat)
    try:
        moved = np.asarray(move(*trials))
    except (ValueError, IndexError):
        refuse(f"{what} in this way on {' and '.join(map(described, stacks))}", remedy)
    if not (moved.size and _PIXELS in moved.shape):
        refuse(f"{what} across pixels", remedy)
    axis = moved.shape.index(_PIXELS)
    first = moved.take([0], axis) // _PIXELS
    if not np.array_equal(moved, first * _PIXELS + _pixel_numbers(axis, moved.ndim)):
        refuse(f"{what} across pixels", remedy)
    result = Stack(cells_of((cells[each] for each in first.flat), first.shape), axis)
    return result, np.may_share_memory(moved, trials[0])


def _pixel_numbers(axis: int, dimensions: int) -> Array:
    return np.arange(_PIXELS).reshape([-1 if each == axis else 1 for each in range(dimensions)])

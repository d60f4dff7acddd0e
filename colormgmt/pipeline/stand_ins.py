"""What a formula is given for each channel: an array to NumPy, whose every use is noted."""

import inspect
import operator
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from . import reductions, stacks, tracing
from .interpolation import interp
from .refusals import UntraceableError, full_name, refuse, remedy_for
from .stacks import Stack, as_array, elementwise, store
from .tracing import Traced

_JOINS = (np.stack, np.vstack, np.hstack, np.dstack, np.column_stack, np.concatenate)
_MOVES = (np.transpose, np.moveaxis, np.swapaxes, np.expand_dims, np.reshape, np.ravel)
_SHUFFLES = (np.flip, np.roll, np.take, np.repeat, np.tile)
_METHODS = {
    *("sum", "prod", "mean", "max", "min", "any", "all", "dot", "clip", "round", "copy"),
    *("swapaxes", "take", "repeat", "ravel"),
}
_REMEDIES_FOR_OPTIONS = {
    "where": "write np.where(condition, result, other)",
    "dtype": "leave it out, or call .astype(float) first",
    "initial": "combine it with the result, as in np.maximum(result, 0)",
}


class HiddenFromNumPyError(UntraceableError):
    """NumPy made a plain array of a stand-in, without asking it what the call means."""


class StandIn(Stack, NDArrayOperatorsMixin):
    """A channel, or a stack of channels."""

    __slots__ = ()
    is_traced = True

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return call_function(function.__name__, *arguments, **options)

    def __pow__(self, exponent: Any) -> Any:
        return _shown(elementwise(operator.pow, self, exponent))

    def __getitem__(self, key: Any) -> Any:
        return _shown(stacks.indexed(self, key))

    def __setitem__(self, key: Any, value: Any) -> None:
        stacks.assign(self, key, value)

    def __len__(self) -> int:
        if self.pixel_axis == 0:
            remedy = "work on whole channels, or unpack s.T if the channels of a stack are last"
            refuse("len(), unpacking or a loop over the pixels", remedy)
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return iter([self[index] for index in range(len(self))])

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise HiddenFromNumPyError(
            "a formula cannot use np.array, a list of channels or a table's index here; write "
            "np.stack([r, g, b]), matrix @ stack for matrix.dot, and np.interp for a table"
        )

    def __bool__(self) -> NoReturn:
        refuse("if, and, or, min or max", "use np.where, &, |, np.minimum or np.maximum")

    def __float__(self) -> NoReturn:
        refuse("float() or the math module", "use NumPy's function of the same name")

    def __int__(self) -> NoReturn:
        refuse("int()", "write np.trunc(x)")

    def __round__(self, *_: Any) -> NoReturn:
        refuse("round()", "write np.round(x)")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in _METHODS:
            refuse(f"the attribute .{name}", remedy_for(name))
        return partial(call_function, name, self)

    @property
    def T(self) -> Any:  # noqa: N802
        return self.transpose()

    @property
    def ndim(self) -> int:
        return self.cells.ndim

    @property
    def dtype(self) -> np.dtype[Any]:
        return tracing.dtype_of(self.cells.flat[0])

    def astype(self, dtype: DTypeLike) -> Any:
        return call_function("astype", self, dtype)

    def transpose(self, *axes: Any) -> Any:
        return _shown(stacks.rearranged(np.ndarray.transpose, self, *axes))

    def reshape(self, *shape: Any) -> Any:
        return _shown(stacks.rearranged(np.ndarray.reshape, self, *shape))


def channel(cell: Traced) -> StandIn:
    """The stand-in for one channel."""
    return StandIn(stacks.cells_of([cell], (1,)), 0)


def call_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """One of a ufunc's methods, on operands among which are stand-ins."""
    name, (out, *_) = ufunc.__name__, options.pop("out", [None])
    if method == "reduce":
        fold = reductions.folding(ufunc)
        result = _reduction(f"np.{name}.reduce", fold, 0, *inputs, **options)
    elif method != "__call__":
        refuse(f"np.{name}.{method}", remedy_for(method))
    else:
        _refuse_options(f"np.{name}", options)
        result = reductions.matmul(*inputs) if name == "matmul" else elementwise(ufunc, *inputs)
    return _shown(store(result, out))


def call_function(name: str, *arguments: Any, **options: Any) -> Any:
    """NumPy's function of this name, on arguments among which are stand-ins."""
    if name not in _FUNCTIONS:
        refuse(full_name(name), remedy_for(name))
    function, out = _FUNCTIONS[name], options.pop("out", None)
    try:
        result = function(*arguments, **options)
    except TypeError:
        known = inspect.signature(function).parameters
        if all(each.kind != each.VAR_KEYWORD for each in known.values()):
            _refuse_options(full_name(name), {k: v for k, v in options.items() if k not in known})
        raise
    return _shown(store(result, out))


def _shown(result: Stack) -> StandIn:
    return result if isinstance(result, StandIn) else StandIn(result.cells, result.pixel_axis)


def _refuse_options(name: str, options: dict[str, Any]) -> None:
    for option in options:
        refuse(f"{name} with {option}=", _REMEDIES_FOR_OPTIONS.get(option, "leave it out"))


def _reduction(
    name: str, fold: reductions.Fold, usual_axis: int | None, a: Any, *axis: Any, **options: Any
) -> Stack:
    keepdims, chosen = options.pop("keepdims", False), options.pop("axis", usual_axis)
    given = dict(zip(("axis", "dtype", "out"), axis, strict=False)) | options
    chosen = given.pop("axis", chosen)
    _refuse_options(name, {key: value for key, value in given.items() if value is not None})
    return reductions.over_channels(name, fold, a, chosen, keepdims=keepdims)


def _array(value: Any, dtype: DTypeLike | None = None, *, copy: bool | None = True) -> Any:
    stack: Any = as_array(value)
    own = tracing.dtype_of(stack.cells.flat[0])
    wanted = own if dtype is None else np.dtype(dtype)
    return elementwise(Traced.astype, stack, wanted) if copy or wanted != own else stack


def _where(condition: Any, *sides: Any) -> Stack:
    if not sides:
        refuse("np.where with one argument", "write np.where(condition, new, x)")
    return elementwise(tracing.where, condition, *sides)


def _clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    return store(elementwise(tracing.clip, a, low, high), out)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Stack:
    def of_cells(default: Any, *cells: Any) -> Any:
        return tracing.select(cells[: len(condlist)], cells[len(condlist) :], default)

    return elementwise(of_cells, default, *condlist, *choicelist)


def _full_like(a: Any, fill_value: Any, dtype: DTypeLike | None = None) -> Stack:
    return elementwise(partial(stacks.filled, dtype=dtype), a, fill_value)


def _round(a: Any, decimals: int = 0) -> Stack:
    return elementwise(tracing.rounded, a, operator.index(decimals))


def _polyval(p: Any, x: Any) -> Any:
    coefficients, at = (as_array(each) for each in (p, x))
    given: Any = _shown(at) if isinstance(at, Stack) else at
    result = np.zeros_like(given)
    for each in _shown(coefficients) if isinstance(coefficients, Stack) else coefficients:
        result = result * given + each
    return result


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "clip": _clip,
    "select": _select,
    "interp": interp,
    "polyval": _polyval,
    "dot": reductions.dot,
    "matmul": reductions.matmul,
    "norm": reductions.norm,
    "full_like": _full_like,
    "ones_like": lambda a, dtype=None: _full_like(a, 1, dtype),
    **dict.fromkeys(("zeros_like", "empty_like"), lambda a, dtype=None: _full_like(a, 0, dtype)),
    **dict.fromkeys(("round", "around"), _round),
    **dict.fromkeys(("array", "copy", "astype"), _array),
    **dict.fromkeys(("asarray", "asanyarray"), partial(_array, copy=None)),
    **{each.__name__: partial(stacks.joined, each) for each in _JOINS},
    **{each.__name__: partial(stacks.rearranged, each) for each in (*_MOVES, *_SHUFFLES)},
    **{
        name: partial(_reduction, f"np.{name}", fold, None)
        for name, fold in reductions.FOLDS.items()
    },
}

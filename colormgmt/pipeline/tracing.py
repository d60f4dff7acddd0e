"""Stand-ins for channels, which note what a function does to them.

They behave as NumPy's arrays do: they have a dtype, and they can be changed in place. The kernel
has only real numbers, so whatever a dtype would make come out differently is refused.
"""

import numbers
import operator
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from ..errors import PluginError
from .codes import Array
from .primitives import Node, can_reduce, reduced

_TRUTHS = np.array([False, True])
_MOST_CASES = 64  # of one value; more are thinned out, but the lowest and highest stay
_PREDICATES = {
    *("less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "signbit"),
    *("logical_and", "logical_or", "logical_xor", "logical_not", "isnan", "isinf", "isfinite"),
}
_BITWISE = {
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}
_OF_TRUTHS = {**_BITWISE, "add": "logical_or", "multiply": "logical_and"}
_AS_FLOATS = "make floats of them first, as in 1.0 * (x > 0)"


class UntraceableError(PluginError):
    """A function does something that is not an operation on each pixel by itself."""


class Traced(NDArrayOperatorsMixin):
    """An array in a formula, of which `node` is the present value.

    Any dtype but float64 comes of comparisons and constants, and so has few possible values.
    Those are its `cases`, in that dtype. A float64 array has None.
    """

    __slots__ = ("cases", "node")
    is_traced = True

    def __init__(self, node: Node, cases: Array | None = None) -> None:
        self.node, self.cases = node, cases

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out, *_) = ufunc.__name__, options.pop("out", [None])
        if method != "__call__":
            _refuse(f"np.{name}.{method}")
        if options:
            _refuse(f"np.{name} with {', '.join(options)}=")
        return _into(out, _call(name, ufunc, inputs))

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if (name := function.__name__) not in _FUNCTIONS:
            _refuse(f"np.{name}")
        return _FUNCTIONS[name](*arguments, **options)

    def __pow__(self, exponent: Any) -> Any:
        return _call("power", operator.pow, (self, exponent))  # its dtype is not always np.power's

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        _refuse("np.array or np.asarray")

    def __bool__(self) -> NoReturn:
        _refuse("if, and, or, min or max", "use np.where, &, |, np.minimum or np.maximum")

    def __float__(self) -> NoReturn:
        _refuse("float() or the math module", "use NumPy's function of the same name")

    def __getitem__(self, *_: Any) -> NoReturn:
        _refuse("indexing")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        _refuse(f"the attribute .{name}")

    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> "Traced":
        return _clip(self, min, max, out)

    def copy(self) -> "Traced":
        return Traced(self.node, self.cases)

    def astype(self, dtype: DTypeLike) -> "Traced":
        wanted = np.dtype(dtype)
        if wanted == np.float64:
            return Traced(self.node)
        if wanted == np.bool_:
            return _call("not_equal", np.not_equal, (self, 0))
        if self.cases is None or wanted.kind not in "iuf" or not _fit(self.cases, wanted):
            _refuse(f"a cast to {wanted}", "stay in float64, and round with np.trunc or np.rint")
        return Traced(self.node, self.cases.astype(wanted))

    __setitem__, __int__, __index__ = __getitem__, __float__, __float__


def node_of(value: Any) -> Node:
    """The present value of an array in a formula, or of a plain number."""
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if not isinstance(value, numbers.Real | np.bool_):
        _refuse(f"a {type(value).__name__} as an operand", "work on one channel at a time")
    return Node("constant", value=float(value), is_truth=isinstance(value, bool | np.bool_))


def _refuse(what: str, remedy: str = "use operators, NumPy's ufuncs and np.where") -> NoReturn:
    raise UntraceableError(f"a formula cannot use {what}; {remedy}")


def _is_float64(value: Any) -> bool:
    return isinstance(value, Traced) and value.cases is None


def _dtype(value: Any) -> np.dtype[Any]:
    if not isinstance(value, Traced):
        return np.asarray(value).dtype
    return np.dtype(np.float64) if value.cases is None else value.cases.dtype


def _fit(cases: Array, dtype: np.dtype[Any]) -> bool:
    with np.errstate(all="ignore"):
        return _agree(cases.astype(dtype), cases)


def _agree(typed: Array, reals: Array) -> bool:
    """Whether they are the same numbers, but for the rounding that the kernel has too."""
    rounding = 1e-6 if typed.dtype.kind == "f" else 0.0
    return bool(np.allclose(typed.astype(float), reals.astype(float), rounding, 0, equal_nan=True))


def _call(name: str, function: Callable[..., Any], operands: Sequence[Any]) -> Traced:
    """A new array: what `function`, which is NumPy's of this name, makes of the operands."""
    nodes = [node_of(each) for each in operands]
    if name in _OF_TRUTHS and all(_dtype(each) == np.bool_ for each in operands):
        return Traced(reduced(_OF_TRUTHS[name], *nodes), _TRUTHS)
    if name in _BITWISE:
        _refuse("&, |, ^ or ~ on numbers", "compare them first, as in (x > 0) & (y != 0)")
    if not can_reduce(name):
        _refuse(f"np.{name}")
    node = reduced(name, *nodes)
    if any(map(_is_float64, operands)):
        return Traced(node, _TRUTHS if name in _PREDICATES else None)
    typed, reals = _every_case(name, function, operands)
    if typed.dtype.kind != "f" and (np.signbit(reals) & (reals == 0)).any():
        node = node + 0.0  # integers have no negative zero
    return Traced(node, None if typed.dtype == np.float64 else _thinned(np.unique(typed)))


def _every_case(
    name: str, function: Callable[..., Any], operands: Sequence[Any]
) -> tuple[Array, Array]:
    """All that a function can give in the operands' own dtypes, and the same in real numbers."""
    grids = iter(np.meshgrid(*(each.cases for each in operands if isinstance(each, Traced))))
    given = [next(grids) if isinstance(each, Traced) else each for each in operands]
    what = f"np.{name} on {' and '.join(str(_dtype(each)) for each in operands)}"
    try:
        with np.errstate(all="ignore"):
            typed = np.asarray(function(*given))
            reals = function(*(np.asarray(each, np.float64) for each in given))
    except (TypeError, ValueError, OverflowError):
        _refuse(f"{what}, which NumPy refuses", _AS_FLOATS)
    if not _agree(typed, reals):
        _refuse(f"{what}, whose result may not fit {typed.dtype}", _AS_FLOATS)
    return typed, reals


def _thinned(cases: Array) -> Array:
    if len(cases) <= _MOST_CASES:
        return cases
    spread = np.linspace(0, len(cases) - 1, _MOST_CASES).astype(int)
    kept: Array = cases[np.union1d(spread, np.abs(cases).argmin())]  # zero matters to a division
    return kept


def _into(out: Any, result: Traced) -> Traced:
    """Put a result in `out`, if there is one, so that every name for that array sees it."""
    if out is None:
        return result
    if not isinstance(out, Traced):
        _refuse("out= or += on an array from outside it", "write y = y + x")
    given, wanted = _dtype(result), _dtype(out)
    is_rounded = given == np.float64 and wanted == np.float32  # no more than the kernel rounds
    if not is_rounded:
        is_allowed = np.can_cast(given, wanted, "same_kind")
        if not is_allowed or (result.cases is None and wanted != np.float64):
            _refuse(f"out= or += to put {given} into {wanted}", "write y = y + x")
        result = result.astype(wanted)
    out.node, out.cases = result.node, result.cases
    return out


def _where(condition: Any, yes: Any, no: Any) -> Traced:
    # The condition has no say in the dtype.
    return _call("where", np.where, (Traced(node_of(condition), _TRUTHS), yes, no))


def _clip(
    x: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Traced:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    x = x if low is None else np.maximum(x, low)
    return _into(out, x.copy() if high is None else np.minimum(x, high))


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    if any(_dtype(each) != np.bool_ for each in condlist):
        _refuse("numbers as the conditions of np.select", "compare them first, as in x != 0")
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(condition, choice, default)
    return default


def _full_like(x: Traced, fill_value: Any, dtype: DTypeLike | None = None) -> Traced:
    wanted = _dtype(x) if dtype is None else np.dtype(dtype)
    if isinstance(fill_value, Traced):
        return fill_value.astype(wanted)
    cases = np.full(1, fill_value, wanted)
    return Traced(node_of(cases[0]), None if wanted == np.float64 else cases)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "clip": _clip,
    "select": _select,
    "copy": Traced.copy,
    "astype": Traced.astype,
    "zeros_like": lambda x, dtype=None: _full_like(x, 0, dtype),
    "ones_like": lambda x, dtype=None: _full_like(x, 1, dtype),
    "full_like": _full_like,
}

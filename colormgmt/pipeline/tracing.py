"""Single channels of a formula, which note what is done to them.

They behave as NumPy's arrays do: they have a dtype, and they can be changed in place. The kernel
has only real numbers, so whatever a dtype would make come out differently is refused.
"""

import numbers
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from .codes import Array
from .primitives import Node, can_reduce, reduced
from .refusals import refuse, remedy_for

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


class Traced(NDArrayOperatorsMixin):
    """One channel in a formula, of which `node` is the present value.

    Any dtype but float64 comes of comparisons and constants, and so has few possible values.
    Those are its `cases`, in that dtype. A float64 array has None.
    """

    __slots__ = ("cases", "node")

    def __init__(self, node: Node, cases: Array | None = None) -> None:
        self.node, self.cases = node, cases

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> Any:
        return _call(ufunc.__name__, ufunc, inputs)

    def __pow__(self, exponent: Any) -> Any:
        return _call("power", operator.pow, (self, exponent))  # its dtype is not always np.power's

    def copy(self) -> "Traced":
        return Traced(self.node, self.cases)

    def astype(self, dtype: DTypeLike) -> "Traced":
        wanted = np.dtype(dtype)
        if wanted == np.float64:
            return Traced(self.node)
        if wanted == dtype_of(self):
            return self.copy()
        if wanted == np.bool_:
            return _call("not_equal", np.not_equal, (self, 0))
        if self.cases is None or wanted.kind not in "iuf" or not _fit(self.cases, wanted):
            refuse(f"a cast to {wanted}", "stay in float64, and round with np.trunc or np.rint")
        return Traced(self.node, self.cases.astype(wanted))


def node_of(value: Any) -> Node:
    """The present value of an array in a formula, or of a plain number."""
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if not isinstance(value, numbers.Real | np.bool_):
        refuse(f"a {type(value).__name__} as an operand", "use channels and real numbers")
    return Node("constant", value=float(value), is_truth=isinstance(value, bool | np.bool_))


def _is_float64(value: Any) -> bool:
    return isinstance(value, Traced) and value.cases is None


def dtype_of(value: Any) -> np.dtype[Any]:
    """The dtype that a channel or a plain number has to NumPy."""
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
    if name in _OF_TRUTHS and all(dtype_of(each) == np.bool_ for each in operands):
        return Traced(reduced(_OF_TRUTHS[name], *nodes), _TRUTHS)
    if name in _BITWISE:
        refuse("&, |, ^ or ~ on numbers", "compare them first, as in (x > 0) & (y != 0)")
    if not can_reduce(name):
        refuse(f"np.{name}", remedy_for(name))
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
    what = f"np.{name} on {' and '.join(str(dtype_of(each)) for each in operands)}"
    try:
        with np.errstate(all="ignore"):
            typed = np.asarray(function(*given))
            reals = function(*(np.asarray(each, np.float64) for each in given))
    except (TypeError, ValueError, OverflowError):
        refuse(f"{what}, which NumPy refuses", _AS_FLOATS)
    if not _agree(typed, reals):
        refuse(f"{what}, whose result may not fit {typed.dtype}", _AS_FLOATS)
    return typed, reals


def _thinned(cases: Array) -> Array:
    if len(cases) <= _MOST_CASES:
        return cases
    spread = np.linspace(0, len(cases) - 1, _MOST_CASES).astype(int)
    kept: Array = cases[np.union1d(spread, np.abs(cases).argmin())]  # zero matters to a division
    return kept


def into(out: Traced, result: Traced) -> Traced:
    """Put a result in `out`, so that every name for that array sees it."""
    given, wanted = dtype_of(result), dtype_of(out)
    is_rounded = given == np.float64 and wanted == np.float32  # no more than the kernel rounds
    if not is_rounded:
        is_allowed = np.can_cast(given, wanted, "same_kind")
        if not is_allowed or (result.cases is None and wanted != np.float64):
            refuse(f"out= or += to put {given} into {wanted}", "write y = y + x")
        result = result.astype(wanted)
    out.node, out.cases = result.node, result.cases
    return out


def where(condition: Any, yes: Any, no: Any) -> Traced:
    """np.where. The condition has no say in the dtype."""
    return _call("where", np.where, (Traced(node_of(condition), _TRUTHS), yes, no))


def clip(x: Any, low: Any, high: Any) -> Any:
    """np.clip, either of whose limits may be None."""
    x = x if low is None else _call("maximum", np.maximum, (x, low))
    return x.copy() if high is None else _call("minimum", np.minimum, (x, high))


def select(conditions: Sequence[Any], choices: Sequence[Any], default: Any) -> Any:
    """np.select."""
    if any(dtype_of(each) != np.bool_ for each in conditions):
        refuse("numbers as the conditions of np.select", "compare them first, as in x != 0")
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = where(condition, choice, default)
    return default


def rounded(x: Any, decimals: int) -> Any:
    """np.round, by NumPy's own steps, so that a half goes the same way."""
    if dtype_of(x).kind in "iu" and decimals >= 0:
        return x.copy()
    if not _is_float64(x):
        refuse(f"np.round on {dtype_of(x)}", _AS_FLOATS)
    if decimals == 0:
        return np.rint(x)
    factor = 10.0 ** abs(decimals)
    return np.rint(x * factor) / factor if decimals > 0 else np.rint(x / factor) * factor

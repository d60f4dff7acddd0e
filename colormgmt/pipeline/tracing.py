"""Stand-ins for channels, which note what a function does to them.

Every NumPy operation is reduced here to the few that the kernel has.
"""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..errors import PluginError

# In the order of c/kernel.h. Comparisons give 0 or 1.
PRIMITIVES = (
    *("add", "subtract", "multiply", "divide", "multiply_add", "minimum", "maximum", "absolute"),
    *("copysign", "less", "less_equal", "equal", "where", "sqrt", "floor", "rint", "remainder"),
    *("hypot", "power", "log2", "exp2", "log1p", "expm1", "sin", "cos", "arctan2"),
)
_COMPARISONS = ("less", "less_equal", "equal")


class UntraceableError(PluginError):
    """A function does something that is not an operation on each pixel by itself."""


class Traced(NDArrayOperatorsMixin):
    """One value in a formula: an input, a constant, or a primitive of other values."""

    __slots__ = ("is_truth", "operands", "operation", "value")
    is_traced = True

    def __init__(
        self, operation: str, *operands: "Traced", value: float = 0.0, is_truth: bool = False
    ) -> None:
        self.operation, self.operands, self.value = operation, operands, value
        self.is_truth = is_truth or operation in _COMPARISONS

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options:
            _refuse(
                f"np.{name}.{method}" if not options else f"np.{name} with {', '.join(options)}="
            )
        operands = [traced(each) for each in inputs]
        if name in _OF_TRUTHS and all(each.is_truth for each in operands):
            name = _OF_TRUTHS[name]
        if name in _REDUCED:
            return _REDUCED[name](*operands)
        return Traced(name, *operands) if name in PRIMITIVES else _refuse(f"np.{name}")

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if (name := function.__name__) not in _FUNCTIONS:
            _refuse(f"np.{name}")
        return _FUNCTIONS[name](*arguments, **options)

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

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return _clip(self, min, max)

    __setitem__, __int__, __index__ = __getitem__, __float__, __float__


# `x += 1` makes a new value, as it does for plain numbers.
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor"):
    setattr(Traced, f"__i{_name}__", getattr(Traced, f"__{_name}__"))


def traced(value: Any) -> Traced:
    """A value of a formula, which may be a plain number."""
    if isinstance(value, Traced):
        return value
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if not isinstance(value, numbers.Real | np.bool_):
        _refuse(f"a {type(value).__name__} as an operand", "work on one channel at a time")
    return Traced("constant", value=float(value), is_truth=isinstance(value, bool | np.bool_))


def _refuse(what: str, remedy: str = "use operators, NumPy's ufuncs and np.where") -> NoReturn:
    raise UntraceableError(f"a formula cannot use {what}; {remedy}")


def _where(condition: Any, yes: Any, no: Any) -> Traced:
    test, *sides = map(traced, (condition, yes, no))
    return Traced("where", test, *sides, is_truth=all(each.is_truth for each in sides))


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = _where(condition, choice, default)
    return default


def _power(x: Any, y: Any) -> Any:
    exponent = y.value if y.operation == "constant" else math.nan
    if exponent == 0.5:
        return np.sqrt(x)
    if not (exponent.is_integer() and 1 <= abs(exponent) <= 16):
        return Traced("power", x, y)
    if exponent < 0:
        return 1 / _power(x, traced(-exponent))
    if exponent == 1:
        return x
    half = _power(x, traced(exponent // 2))
    return half * half * x if exponent % 2 else half * half


def _not(x: Any) -> Any:
    return x == 0


def _truth(x: Any) -> Any:
    return x if x.is_truth else _not(x == 0)


def _floor_divide(a: Any, b: Any) -> Any:
    by_infinity = np.floor(a / b) + 0 * a - (a * b < 0)
    whole = _where(np.isinf(b), by_infinity, np.rint((a - a % b) / b))
    return _where(b == 0, a / b, np.copysign(whole, a / b))


def _log_add(a: Any, b: Any, unit: float) -> Any:
    rest = np.log1p(np.exp(-unit * abs(a - b))) / unit
    return np.maximum(a, b) + _where(a == b, math.log(2) / unit, rest)


def _tanh(x: Any) -> Any:
    rise = np.expm1(-2 * abs(x))
    return np.copysign(rise / (rise + 2), x)


def _arcsinh(x: Any) -> Any:
    size = abs(x)
    small = np.log1p(size + size * size / (1 + np.hypot(1, x)))
    return np.copysign(_where(size < 1e9, small, np.log(size) + math.log(2)), x)


_OF_TRUTHS = {
    **dict.fromkeys(("add", "bitwise_or"), "logical_or"),
    "bitwise_and": "logical_and",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}
_REDUCED: dict[str, Callable[..., Any]] = {
    "power": _power,
    "float_power": _power,
    "negative": lambda x: x * -1,
    "positive": lambda x: x,
    "fabs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: np.copysign(abs(x) ** (1 / 3), x),
    "sign": lambda x: _where(x > 0, 1, _where(x < 0, -1, x)),
    "heaviside": lambda x, y: _where(x == 0, y, np.maximum(np.sign(x), 0)),
    "ceil": lambda x: -np.floor(-x),
    "trunc": lambda x: np.copysign(np.floor(abs(x)), x),
    "floor_divide": _floor_divide,
    "fmod": lambda a, b: np.copysign(abs(a) % abs(b), a),
    "fmin": lambda a, b: _where((a <= b) | np.isnan(b), a, b),
    "fmax": lambda a, b: _where((a >= b) | np.isnan(b), a, b),
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "not_equal": lambda a, b: _not(a == b),
    "logical_not": _not,
    "logical_and": lambda a, b: Traced("multiply", _truth(a), _truth(b), is_truth=True),
    "logical_or": lambda a, b: _where(a, True, _truth(b)),
    "logical_xor": lambda a, b: _truth(a) != _truth(b),
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: abs(x) < math.inf,
    "signbit": lambda x: np.copysign(1, x) < 0,
    "exp": lambda x: np.exp2(x * (1 / math.log(2))),
    "log": lambda x: np.log2(x) * math.log(2),
    "log10": lambda x: np.log2(x) * math.log10(2),
    "logaddexp": lambda a, b: _log_add(a, b, 1),
    "logaddexp2": lambda a, b: _log_add(a, b, math.log(2)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    "tan": lambda x: np.sin(x) / np.cos(x),
    "arctan": lambda x: np.arctan2(x, 1),
    "arcsin": lambda x: np.arctan2(x, np.sqrt((1 - x) * (1 + x))),
    "arccos": lambda x: np.arctan2(np.sqrt((1 - x) * (1 + x)), x),
    "sinh": lambda x: (np.expm1(x) - np.expm1(-x)) / 2,
    "cosh": lambda x: (np.exp(x) + np.exp(-x)) / 2,
    "tanh": _tanh,
    "arcsinh": _arcsinh,
    "arccosh": lambda x: _arcsinh(np.sqrt(x - 1) * np.sqrt(x + 1)),
    "arctanh": lambda x: (np.log1p(x) - np.log1p(-x)) / 2,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "clip": _clip,
    "select": _select,
    "zeros_like": lambda x: traced(0),
    "ones_like": lambda x: traced(1),
    "full_like": lambda x, fill_value: traced(fill_value),
}

"""The few operations that the kernel has, and NumPy's ufuncs on real numbers in terms of them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# In the order of c/kernel.h. Comparisons give 0 or 1.
PRIMITIVES = (
    *("add", "subtract", "multiply", "divide", "multiply_add", "minimum", "maximum", "absolute"),
    *("copysign", "less", "less_equal", "equal", "where", "sqrt", "floor", "rint", "remainder"),
    *("hypot", "power", "log2", "exp2", "log1p", "expm1", "sin", "cos", "arctan2"),
)
COMPARISONS = ("less", "less_equal", "equal")


class Node(NDArrayOperatorsMixin):
    """One real number in a formula: an input, a constant, or a primitive of other nodes.

    It never changes. `is_truth` says that it can only be 0 or 1.
    """

    __slots__ = ("is_truth", "operands", "operation", "value")

    def __init__(
        self, operation: str, *operands: "Node", value: float = 0.0, is_truth: bool = False
    ) -> None:
        self.operation, self.operands, self.value = operation, operands, value
        self.is_truth = is_truth or operation in COMPARISONS

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> "Node":
        return reduced(ufunc.__name__, *inputs)


def can_reduce(name: str) -> bool:
    """Whether NumPy's function of this name can be written in primitives."""
    return name in _REDUCED or name in PRIMITIVES


def reduced(name: str, *operands: Node | float) -> Node:
    """NumPy's function of this name, in primitives."""
    nodes = map(_node, operands)
    return _REDUCED[name](*nodes) if name in _REDUCED else Node(name, *nodes)


def _node(value: Node | float) -> Node:
    if isinstance(value, Node):
        return value
    return Node("constant", value=float(value), is_truth=isinstance(value, bool))


def _where(condition: Any, yes: Any, no: Any) -> Any:
    test, *sides = map(_node, (condition, yes, no))
    return Node("where", test, *sides, is_truth=all(each.is_truth for each in sides))


def _power(x: Any, y: Any) -> Any:
    exponent = y.value if y.operation == "constant" else math.nan
    if exponent == 0.5:
        return np.sqrt(x)
    if not (exponent.is_integer() and 1 <= abs(exponent) <= 16):
        return Node("power", x, y)
    if exponent < 0:
        return 1 / _power(x, _node(-exponent))
    if exponent == 1:
        return x
    half = _power(x, _node(exponent // 2))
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


_REDUCED: dict[str, Callable[..., Node]] = {
    "where": _where,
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
    "fmin": lambda a, b: _where(np.logical_or(a <= b, np.isnan(b)), a, b),
    "fmax": lambda a, b: _where(np.logical_or(a >= b, np.isnan(b)), a, b),
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "not_equal": lambda a, b: _not(a == b),
    "logical_not": _not,
    "logical_and": lambda a, b: Node("multiply", _truth(a), _truth(b), is_truth=True),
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

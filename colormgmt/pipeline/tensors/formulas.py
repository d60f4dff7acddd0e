"""Formulas on tensors, with gradients that stay finite.

A formula may divide by zero on the side of a `where` that it does not take. That side's gradient
is zero, but zero times an infinite slope is NaN. So each step has two results. The exact one has no
gradient, and makes every choice. The smooth one carries the gradient: it is always finite, and is
equal to the exact one wherever that is finite too.
"""

import math
import operator
import struct
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from ..assembly import distinct_steps
from ..primitives import Node
from .frameworks import Planes, Tensor
from .workspace import NEAR_BLACK, Workspace

_STANDARD_NAMES = {"absolute": "abs", "rint": "round", "power": "pow", "arctan2": "atan2"}
_LEVEL = ("less", "less_equal", "equal", "floor", "rint")
_SMOOTH_EVERYWHERE = ("add", "subtract", "multiply", "sin", "cos", "where")


class _Value(NamedTuple):
    exact: Tensor  # of booleans, after a comparison
    smooth: Tensor | None = None  # None if it has no gradient
    number: float | None = None  # if it is a constant
    is_guarded: bool = False  # whether the two can differ


def prepare(results: Sequence[Node], work: Workspace) -> Callable[[Planes, Workspace], Planes]:
    """The function of channels that gives these results, with its constants on the device."""
    steps, ends = distinct_steps(results)
    inputs, constants = {}, {}
    for index, (operation, _, packed) in enumerate(steps):
        (number,) = struct.unpack("d", packed)
        if operation == "input":
            inputs[index] = int(number)
        elif operation == "constant":
            constants[index] = _Value(work.constant(number), number=number)
    last_uses = {each: index for index, step in enumerate(steps) for each in step.operands}

    def run(planes: Planes, work: Workspace) -> Planes:
        values = dict(constants)
        for index, channel in inputs.items():
            plane = planes[channel]
            values[index] = _Value(work.detach(plane), plane if work.tracks_gradients else None)
        for index, (operation, operands, _) in enumerate(steps):
            if operands:
                values[index] = _apply(operation, [values[each] for each in operands], work)
                for each in set(operands).difference(ends):
                    if last_uses[each] == index:
                        del values[each]
        return [
            planes[inputs[end]] if end in inputs else _result(values[end], planes[0], work)
            for end in ends
        ]

    return run


def _result(value: _Value, like: Tensor, work: Workspace) -> Tensor:
    xp, exact = work.xp, _real(value, work)
    if value.smooth is None:
        return xp.broadcast_to(exact, like.shape)
    if not value.is_guarded:
        return value.smooth
    return xp.where(_is_finite(exact, work), value.smooth, exact)


def _apply(operation: str, operands: list[_Value], work: Workspace) -> _Value:
    xp = work.xp
    function = _function(operation, xp)
    if operation == "where":
        test, *operands = operands
        function = partial(function, test.exact if test.exact.dtype == xp.bool else test.exact != 0)
    exacts = [_real(each, work) for each in operands]
    if operation in _LEVEL or all(each.smooth is None for each in operands):
        return _Value(function(*exacts))

    smooths = [_smooth(each, work) for each in operands]
    divisor = operands[-1].number if operation == "divide" else None
    if operation in _SMOOTH_EVERYWHERE or (divisor and math.isfinite(divisor)):
        smooth = function(*smooths)
    elif operation in ("minimum", "maximum"):
        # A tie goes to the side with a gradient, so that a value at its limit can leave it.
        first = int(operands[0].smooth is None)
        loses = operator.gt if operation == "minimum" else operator.lt
        smooth = xp.where(
            loses(exacts[first], exacts[1 - first]), smooths[1 - first], smooths[first]
        )
        return _Value(function(*exacts), smooth, is_guarded=True)  # a NaN must win
    elif operation in ("absolute", "copysign"):
        smooth = smooths[0] * reduce(operator.mul, map(work.sign, exacts))
    else:
        exact = function(*exacts)
        smooth = _guarded(operation, operands, exacts, smooths, exact, work)
        return _Value(exact, smooth, is_guarded=True)
    if any(_can_differ(each, work) for each in operands):
        return _Value(function(*exacts), smooth, is_guarded=True)
    return _Value(work.detach(smooth), smooth)


def _guarded(
    operation: str,
    operands: list[_Value],
    exacts: Planes,
    smooths: Planes,
    exact: Tensor,
    work: Workspace,
) -> Tensor:
    """The smooth result of a primitive that has no slope at some points. There it is given ones."""
    xp = work.xp
    is_finite = _is_finite(exact, work)
    is_regular = is_finite
    for operand, each in zip(operands, exacts, strict=True):
        if _can_differ(operand, work):
            is_regular = is_regular & _is_finite(each, work)
    if (distance := _distance_from_pole(operation, operands, exacts, xp)) is not None:
        is_regular = is_regular & (distance > work.tiny)
    safe = [
        smooth if each.number else xp.where(is_regular, smooth, 1.0)
        for each, smooth in zip(operands, smooths, strict=True)
    ]
    otherwise = xp.where(is_finite, exact, 0.0)
    exponent = {"sqrt": 0.5, "power": operands[-1].number}.get(operation)
    if exponent is not None and 0 < exponent < math.inf:
        # At zero a power is level or upright. With no slope at all, black could never learn.
        slope = NEAR_BLACK ** (exponent - 1 if exponent < 1 else 1 - 1 / exponent)
        change = xp.where(is_finite, smooths[0] - work.detach(smooths[0]), 0.0)
        otherwise = otherwise + change * slope
    return xp.where(is_regular, _function(operation, xp)(*safe), otherwise)


def _distance_from_pole(
    operation: str, operands: list[_Value], exacts: Planes, xp: Any
) -> Tensor | None:
    x, y = exacts[0], exacts[-1]
    match operation:
        case "divide" | "remainder":
            return xp.abs(y)
        case "power" if operands[1].smooth is None:
            return xp.abs(x)
        case "sqrt" | "log2" | "power":
            return x
        case "log1p":
            return x + 1
        case "hypot" | "arctan2":
            return xp.abs(x) + xp.abs(y)
    return None


def _function(operation: str, xp: Any) -> Any:
    if operation == "exp2" and not hasattr(xp, "exp2"):  # the standard has none
        return lambda x: 2.0**x
    return getattr(xp, _STANDARD_NAMES.get(operation, operation))


def _real(value: _Value, work: Workspace) -> Tensor:
    is_truth = value.exact.dtype == work.xp.bool
    return work.xp.astype(value.exact, work.dtype) if is_truth else value.exact


def _smooth(value: _Value, work: Workspace) -> Tensor:
    if value.smooth is not None:
        return value.smooth
    exact = _real(value, work)
    if not _can_differ(value, work):
        return exact
    return work.xp.where(_is_finite(exact, work), exact, 1.0)


def _can_differ(value: _Value, work: Workspace) -> bool:
    if value.smooth is not None:
        return value.is_guarded
    if value.number is not None:
        return not abs(value.number) < 1 / work.smallest
    return bool(value.exact.dtype != work.xp.bool)


def _is_finite(x: Tensor, work: Workspace) -> Tensor:
    return work.xp.abs(x) < math.inf  # half the work of PyTorch's isfinite

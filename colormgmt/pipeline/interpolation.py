"""np.interp in primitives: a tree of comparisons, with a straight line at each leaf."""

from collections.abc import Iterable
from functools import cache, cached_property
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from .primitives import Node, reduced
from .refusals import refuse
from .stacks import Stack, elementwise, holds_stack
from .tracing import Traced

_LONG = 256  # points; in a longer table NumPy's search beats the kernel's comparisons


class LongTable(Node):
    """The root of a large tree, which is built only for a back end that reads its operands."""

    def __init__(self, x: Node, xs: Floats, ys: Floats) -> None:
        self.operation, self.value, self.is_truth = "multiply", 0.0, False
        self.x, self.xs, self.ys = x, xs, ys

    @cached_property
    def operands(self) -> tuple[Node, ...]:  # type: ignore[override]
        return _tree(self.x, _segments(self.xs, self.ys)), _constant(1.0)


class _Segment(NamedTuple):
    """The constants of one straight line, which every channel shares."""

    start: Node
    level: Node
    slope: Node
    within: float | None  # what NumPy gives past the start, if an end is not finite


def interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Stack:
    """np.interp in a table of plain numbers."""
    if holds_stack([xp, fp, left, right, period]):
        refuse("np.interp with channels in its table", "blend them, as in a + (b - a) * x")
    if np.iscomplexobj(fp):
        refuse("np.interp with complex numbers", "interpolate each part by itself")
    np.interp(0.0, xp, fp, left, right, period)  # NumPy's own checks
    xs, ys = np.array(xp, np.float64), np.array(fp, np.float64)
    if period is not None:
        period, left, right = abs(period), None, None
        xs, ys = _one_turn(xs, ys, period)
    if not (np.isfinite(xs).all() and (np.diff(xs) >= 0).all()):
        remedy = "sort the table, as in np.interp(x, xp[::-1], fp[::-1]), and use left= and right="
        refuse("np.interp unless xp is finite and rises", remedy)
    segments = cache(lambda: _segments(xs, ys))

    def of_cell(cell: Traced) -> Traced:
        at: Any = cell.node if period is None else cell.node % period
        if xs[0] == xs[-1]:
            inside = ys[-1] if len(xs) == 1 else at  # NumPy keeps a NaN, but for one point
        elif len(xs) > _LONG:
            inside = LongTable(at, xs, ys)
        else:
            inside = _tree(at, segments())
        inside = reduced("where", at == xs[-1], ys[-1], inside)
        inside = reduced("where", at > xs[-1], ys[-1] if right is None else right, inside)
        return Traced(reduced("where", at < xs[0], ys[0] if left is None else left, inside))

    return elementwise(of_cell, x)


def has_long_table(results: Iterable[Node]) -> bool:
    """Whether a graph holds a table that is better left to NumPy."""
    waiting, seen = list(results), set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, LongTable):
            return True
        if id(node) not in seen:
            seen.add(id(node))
            waiting += node.operands
    return False


def _one_turn(xs: Floats, ys: Floats, period: float) -> tuple[Floats, Floats]:
    """The table from 0 to the period, with one more point at each end."""
    order = np.argsort(xs % period)
    xs, ys = (xs % period)[order], ys[order]
    return np.hstack([xs[-1] - period, xs, xs[0] + period]), np.hstack([ys[-1], ys, ys[0]])


def _segments(xs: Floats, ys: Floats) -> list[_Segment]:
    with np.errstate(all="ignore"):
        slopes = np.diff(ys) / np.diff(xs)
    middles = np.interp((xs[:-1] + xs[1:]) / 2, xs, ys)
    rows = np.column_stack([xs[:-1], ys[:-1], slopes, middles])[np.diff(xs) > 0].tolist()
    return [
        _Segment(_constant(x), _constant(y), _constant(slope), None if isfinite(slope) else middle)
        for x, y, slope, middle in rows
    ]


def _constant(value: float) -> Node:
    return Node("constant", value=value)


def _tree(x: Any, segments: list[_Segment]) -> Node:
    """Halving keeps the graph shallow, and needs few registers. A NaN reaches the last leaf."""
    if half := len(segments) // 2:
        is_before = Node("less", x, segments[half].start)
        return Node("where", is_before, _tree(x, segments[:half]), _tree(x, segments[half:]))
    start, level, slope, within = segments[0]
    if within is not None:
        return reduced("where", x == start, level, 0 * x + within)
    return Node("add", Node("multiply", slope, Node("subtract", x, start)), level)

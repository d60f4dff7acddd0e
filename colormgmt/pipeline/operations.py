"""Each stage as the kernel's ops: a name, some sizes, and an array of numbers."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve, Parametric, Table, power_law
from ..errors import ColorError
from .assembly import Assembly, assemble
from .codes import Array
from .formula import Appended, Formula, While, trace
from .guards import curve_function
from .primitives import Node
from .stages import CANCELLATION, Clip, Clut, Curves, Matrix, Stage, Stages

MAX_CHANNELS, MAX_OPS, _MAX_CORNERS = 15, 256, 128  # as in c/kernel.h, which checks them again
_INDEXED_OCTAVES = 20

Op: TypeAlias = tuple[str, tuple[int, ...], ArrayLike]


class UnsupportedError(Exception):
    """The kernel has no way to run a stage."""


def ops_of(stages: Stages, *, doubles: bool) -> list[Op]:
    """The ops for these stages."""
    return [op for stage in stages for op in _stage_ops(stage, doubles)]


def _stage_ops(stage: Stage, doubles: bool) -> Iterator[Op]:
    if max(stage.inputs, stage.outputs) > MAX_CHANNELS:
        raise UnsupportedError
    if isinstance(stage, Matrix):
        sums = stage.matrix.sum(axis=1)
        sums[np.abs(sums) < np.abs(stage.matrix).sum(axis=1) * CANCELLATION] = 0.0
        rows = np.column_stack([stage.matrix, stage.offset, sums])
        yield "matrix", (stage.inputs, stage.outputs), rows
    elif isinstance(stage, Curves):
        for channel, curve in enumerate(stage.curves):
            name, sizes, numbers = _curve_op(curve, stage.encode, doubles)
            yield name, (channel, *sizes), numbers
    elif isinstance(stage, Clut) and 1 << (stage.inputs - stage.tetrahedral) <= _MAX_CORNERS:
        sizes = (stage.outputs, int(stage.tetrahedral), *stage.grid)
        yield "clut", sizes, _in_groups_of_four(stage.table, np.float64 if doubles else np.float32)
    elif isinstance(stage, Clip):
        yield from (("clip", (channel,), (0, 1)) for channel in range(stage.inputs))
    elif isinstance(stage, Formula):
        sizes, numbers = _formula(assemble(stage.results, stage.inputs), stage.inputs)
        yield "formula", (0, *sizes), numbers
    elif isinstance(stage, Appended | While):
        inner = ops_of(stage.stages, doubles=doubles)
        if isinstance(stage, While):
            yield "while", (len(inner), stage.limit), (0,)
        else:
            yield "append", (len(inner), stage.stages[0].inputs), (0,)
        yield from inner
    else:
        raise UnsupportedError


def _formula(program: Assembly | None, inputs: int) -> tuple[tuple[int, ...], list[float]]:
    if program is None:
        raise UnsupportedError
    constants, instructions, results = program
    places = [number for instruction in instructions for number in instruction]
    return (inputs, len(results), len(constants)), [*constants, *results, *places]


def _in_groups_of_four(table: Array, dtype: Any) -> Array:
    """A table for every four outputs, so a node is one vector. The first input is innermost."""
    outputs, turned = table.shape[-1], table.T
    grouped = np.zeros((-(-outputs // 4), *turned.shape[1:], 4), dtype)
    with np.errstate(over="ignore"):
        for output in range(outputs):
            grouped[output // 4, ..., output % 4] = turned[output]
    return grouped


@lru_cache(maxsize=32)
def _curve_op(curve: Curve, encode: bool, doubles: bool) -> Op:
    if type(curve) is Parametric:
        law = power_law(curve, encode=encode)
        quick = np.zeros(22) if doubles else _quick_power(law.exponent)
        return "power", (), [*law._replace(toe_top=min(law.toe_top, 1e30)), *quick]
    if type(curve) is not Table:
        results = traced_curve(curve, encode)
        return "formula", *_formula(assemble(results, 1) if results else None, 1)
    if not encode:
        return "table", (), curve.samples
    linear, encoded = curve.inverse_knots
    slopes = np.append(np.diff(encoded) / np.maximum(np.diff(linear), 1e-20), 0.0)
    bits = 0 if doubles else min(len(linear).bit_length() - 1, 11)
    index = _index(linear, encoded, slopes, bits).ravel()
    return (
        "polyline",
        (len(linear), bits, _INDEXED_OCTAVES),
        np.hstack([linear, encoded, slopes, index]),
    )


def traced_curve(curve: Curve, encode: bool) -> tuple[Node, ...] | None:
    """A curve of any class is a formula, if it is written as one."""
    function = curve.encode if encode else curve.decode
    probes = np.linspace(-0.25, 1.5, 29)
    try:
        results = trace(function, 1, str(curve))
        with np.errstate(all="ignore"):
            plain = curve_function(curve, encode)(probes)
            replayed = partial(_replayed, probes, {})
            # One that asks what type it was given may do something else to arrays.
            agrees = np.allclose(replayed(results[0]), plain, 1e-9, 1e-12, equal_nan=True)
    except ColorError:
        return None
    return results if agrees and len(results) == 1 else None


def _replayed(values: Floats, done: dict[int, Any], node: Any) -> Any:
    if id(node) not in done:
        operands = [_replayed(values, done, each) for each in node.operands]
        leaf = values if node.operation == "input" else node.value
        done[id(node)] = 1.0 * getattr(np, node.operation)(*operands) if operands else leaf
    return done[id(node)]


def _quick_power(exponent: float) -> Floats:
    """Numbers that give x to this power with no logarithm; zeros if they would be too rough.

    With x = m * 2 ** (8 i + j - 40) and m near 1, the power is a polynomial in m - 1, times an
    entry for i, times one for j.
    """
    ends = np.array([0.5**0.5, 2**0.5]) - 1
    t = ends.mean() + np.ptp(ends) / 2 * np.cos(np.pi * (np.arange(32) + 0.5) / 32)
    wanted, terms = (1 + t) ** exponent, t[:, None] ** np.arange(1, 7)
    fitted = np.linalg.lstsq(terms / wanted[:, None], 1 - 1 / wanted, rcond=None)[0]
    if exponent > 3 or np.abs((1 + terms @ fitted) / wanted - 1).max() > 2.5e-7:
        return np.zeros(22)
    return np.hstack([fitted, 2.0 ** (exponent * np.hstack([np.arange(8), 8 * np.arange(8) - 40]))])


def _index(xs: Floats, ys: Floats, slopes: Floats, bits: int) -> Floats:
    """For each span of floats that share their leading bits: a knot, and the slopes beside it.

    Where a span holds more than one knot, the knot is negative, and the kernel searches.
    """
    octave = 1 + np.arange(1 << bits) / (1 << bits)
    starts = np.append(np.outer(2.0 ** np.arange(-_INDEXED_OCTAVES, 0), octave), 1.0)
    first = np.searchsorted(xs, np.append(xs[0], starts[1:]), "right")  # knots up to its start
    last = np.searchsorted(xs, np.append(starts[1:], np.inf), "left")  # and short of its end
    knot = np.maximum(last - 1, 0)
    before = np.where(last > first, slopes[np.maximum(knot - 1, 0)], slopes[knot])
    place = np.where((last - first > 1) | (xs[knot] < 0), -1.0, xs[knot])
    return np.column_stack([place, ys[knot], before, slopes[knot]])

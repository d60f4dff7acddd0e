"""Run stages on another library's arrays, one array for each channel."""

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import ColorError
from .. import kernel_backend
from ..formula import Appended, Formula, While
from ..operations import UnsupportedError
from ..stages import CANCELLATION, Clip, Clut, Curves, Matrix, Stage, Stages
from . import curves, formulas, tables
from .frameworks import Planes, Tensor
from .workspace import Workspace

_NEEDS_FLOAT64: WeakKeyDictionary[Stage, bool] = WeakKeyDictionary()


def run(stages: Stages, planes: Planes, work: Workspace) -> Planes:
    """As `evaluate`. No result depends on looking at a value, so all of it can be traced."""
    for stage in stages:
        planes = _apply(stage, planes, work)
    return planes


def needs_float64(stage: Stage) -> bool:
    """Whether the kernel too would find float32 too rough for it."""
    if not isinstance(stage, Formula | Curves):
        return kernel_backend.is_delicate((stage,))
    if stage not in _NEEDS_FLOAT64:
        path = kernel_backend.chosen_path()
        try:
            suits = path is None or kernel_backend.formulas_suit_float32((stage,), path)
        except UnsupportedError:
            suits = False
        _NEEDS_FLOAT64[stage] = not suits
    return _NEEDS_FLOAT64[stage]


def _apply(stage: Stage, planes: Planes, work: Workspace) -> Planes:
    match stage:
        case Matrix():
            return _multiply(stage, planes, work)
        case Curves():
            functions = work.once(stage, lambda: _prepare_curves(stage, work))
            return [function(x, work) for function, x in zip(functions, planes, strict=True)]
        case Clip():
            return [work.clip(x) for x in planes]
        case Clut():
            return tables.interpolate(stage, planes, work)
        case Formula():
            return work.once(stage, lambda: formulas.prepare(stage.results, work))(planes, work)
        case Appended():
            return planes + run(stage.stages, planes[: stage.stages[0].inputs], work)
        case While():
            return _repeat(stage, planes, work)
    raise ColorError(
        f"the step '{stage}' is a plain NumPy function, so it cannot convert a tensor that needs "
        "gradients, is traced or is off the CPU; write it as a cm.stages.Formula"
    )


def _prepare_curves(stage: Curves, work: Workspace) -> list[curves.OfChannel]:
    distinct = {curve: curves.prepare(curve, stage.encode, work) for curve in set(stage.curves)}
    return [distinct[curve] for curve in stage.curves]


def _multiply(stage: Matrix, planes: Planes, work: Workspace) -> Planes:
    """By sums of channels, since a matrix product may be done in 16 bits to suit a network."""

    @cache
    def term(first: int, second: int | None) -> Tensor:
        return planes[first] if second is None else planes[first] - planes[second]

    results = []
    rows = work.once(stage, lambda: _terms(stage))
    for terms, weights, offset in zip(rows, stage.matrix, stage.offset.tolist(), strict=True):
        first, *rest = (term(i, j) if w == 1 else term(i, j) * w for w, i, j in terms)
        result = sum(rest, first) + offset if offset else sum(rest, first)
        if work.numpy_dtype == np.float64 and (rest or offset):
            result = _without_noise(result, weights.tolist(), planes, work)
        results.append(result)
    return results


def _terms(stage: Matrix) -> list[list[tuple[float, int, int | None]]]:
    """For each row: weights, each with its channel, and any channel to take from that first.

    If the matrix keeps gray, it works on differences, so that rounding cannot tint a gray.
    """
    sums = stage.matrix.sum(axis=1).round(12)
    keeps_gray = len(set(sums[sums != 0])) == 1 and np.abs(sums).max() > 1e-3
    keeps_gray = keeps_gray and stage.inputs == stage.outputs
    rows = []
    for row, total in zip(stage.matrix.tolist(), sums.tolist(), strict=True):
        terms: list[tuple[float, int, int | None]] = [(w, i, None) for i, w in enumerate(row)]
        if keeps_gray:
            main = int(np.abs(row).argmax())
            # The lower channel always comes first, so that rows share their differences.
            terms = [(w, i, main) if i < main else (-w, main, i) for i, w in enumerate(row)]
            terms[main] = (total, main, None)
        rows.append([each for each in terms if each[0]] or [(0.0, 0, None)])
    return rows


def _without_noise(result: Tensor, weights: list[float], planes: Planes, work: Workspace) -> Tensor:
    """Zero where only rounding is left, as in `Matrix.apply`. The gradient is unchanged."""
    xp, fixed = work.xp, work.detach(result)
    sizes = (xp.abs(work.detach(x)) * abs(w) for w, x in zip(weights, planes, strict=True) if w)
    return result - xp.where(xp.abs(fixed) < sum(sizes) * CANCELLATION, fixed, 0.0)


def _repeat(stage: While, planes: Planes, work: Workspace) -> Planes:
    """Every pixel takes every turn, and those that are done keep what they had."""
    xp = work.xp

    def turn(before: Planes) -> Planes:
        chosen = before[-1] > 0
        if work.can_look() and not xp.any(chosen):
            return before
        # Whatever a needless turn makes of a pixel must not reach its gradient.
        given = [xp.where(chosen, x, work.detach(x)) for x in before]
        after = run(stage.stages, given, work)
        return [xp.where(chosen, new, old) for new, old in zip(after, before, strict=True)]

    return work.framework.repeat(turn, planes, stage.limit)

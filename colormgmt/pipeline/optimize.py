"""Shorten a list of stages without changing what it computes."""

from collections.abc import Iterable

import numpy as np

from ..colorimetry.transfer import Curve, Parametric, Table
from .formula import Formula
from .stages import CANCELLATION, Clip, Clut, Curves, Function, Matrix, Stage, Stages

_ROUNDING = 1e-12


def optimize(stages: Iterable[Stage]) -> Stages:
    """Drop identities, cancel inverses and multiply matrices, until nothing more gives."""
    kept: list[Stage] = []
    waiting = list(stages)[::-1]
    while waiting:
        stage = waiting.pop()
        if (simpler := _simplify(stage)) is not None:
            waiting.extend(simpler)
        elif kept and (joined := _join(kept[-1], stage)) is not None:
            kept.pop()
            waiting.extend(joined)
        else:
            kept.append(stage)
    return tuple(kept)


def _simplify(stage: Stage) -> Stages | None:
    """Nothing or one plainer stage to stand for `stage`; None if it must stay."""
    if isinstance(stage, Matrix) and stage.inputs == stage.outputs:
        change = np.column_stack([stage.matrix - np.eye(stage.inputs), stage.offset])
        return () if np.abs(change).max() < _ROUNDING else None
    if isinstance(stage, Curves):
        if all(_is_linear(curve) for curve in stage.curves):
            return ()
        if all(_is_straight_table(curve) for curve in stage.curves):
            return (Clip(stage.inputs),)
    return None


def _join(first: Stage, second: Stage) -> Stages | None:
    """Nothing or one stage to stand for the pair; None if both must stay."""
    match first, second:
        case Matrix(), Matrix():
            return (_product(first, second),)
        case Curves(), Curves() if first.curves == second.curves and first.encode != second.encode:
            if not any(isinstance(curve, Table) for curve in first.curves):
                return ()
            if not first.encode and _clips(first):
                return (Clip(first.inputs),)  # the tables clamped, so their absence must too
        case Function(), Function() if first.undone_by == second.function:
            return ()
        case Formula(), Formula() if (
            first.undone_by and first.undone_by.function == second.function
        ):
            return ()
        case Clip(), _ if _clips(second):
            return (second,)
        case Clut(), Clip() if first.table.min() >= 0 and first.table.max() <= 1:
            return (first,)
    return None


def _product(first: Matrix, second: Matrix) -> Matrix:
    columns = np.column_stack([first.matrix, first.offset])
    product = second.matrix @ columns
    product[:, -1] += second.offset
    # Spaces that share a primary have true zeros here, which keep pure colors pure.
    product[np.abs(product) < np.abs(second.matrix) @ np.abs(columns) * CANCELLATION] = 0.0
    return Matrix(product[:, :-1], product[:, -1])


def _clips(stage: Stage) -> bool:
    if isinstance(stage, Curves):
        return not stage.encode and all(isinstance(curve, Table) for curve in stage.curves)
    return isinstance(stage, Clip | Clut)


def _is_linear(curve: Curve) -> bool:
    return isinstance(curve, Parametric) and curve == Parametric(1.0, mirrored=curve.mirrored)


def _is_straight_table(curve: Curve) -> bool:
    if not isinstance(curve, Table):
        return False
    return bool(np.abs(curve.samples - np.linspace(0, 1, len(curve.samples))).max() < _ROUNDING)

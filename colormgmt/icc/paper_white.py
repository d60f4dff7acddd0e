"""Make white print as bare paper.

White seldom falls on a node of a printer's table, so interpolation gives it a trace of ink. The
nodes around white are moved just far enough to take that away. Nearby colors follow smoothly.
"""

from collections.abc import Iterable

import numpy as np

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve, Table, locate
from ..pipeline.stages import Clip, Clut, Curves, Stages, evaluate

_MARGIN = 2e-5  # more than float32's rounding on the way to the table
_MOST_INK = 0.25  # a table that gives white more means it, as a negative's does
_RAMP = np.linspace(0, 1, 4097)


def leaving_paper_bare(stages: Stages, whites: Iterable[Floats], paper: float) -> Stages:
    """A printer's stages from the PCS, changed so that `whites` give `paper` in every channel."""
    match stages:
        case (*before, Clut() as grid, Curves(encode=False) as last):
            curves = last.curves
        case (*before, Clut() as grid):
            curves = (Table([0, 1]),) * grid.outputs
        case _:
            return stages
    whites = [white for white in whites if _is_nearly(evaluate(stages, [white]), paper)]
    if not whites:
        return stages
    curves, edges, outward = zip(*(_reaching(curve, paper) for curve in curves), strict=True)
    for white in whites:
        grid = _pushed(grid, evaluate(before, [white]), np.array(edges), np.array(outward))
    return (*before, grid, Clip(grid.outputs), Curves(curves))


def _is_nearly(values: Floats, paper: float) -> bool:
    return bool(np.abs(values - paper).max() <= _MOST_INK)


def _reaching(curve: Curve, paper: float) -> tuple[Curve, float, int]:
    """The curve with an end exactly at `paper`, where it leaves that, and which way the end is."""
    samples = curve.samples if isinstance(curve, Table) else curve.decode(_RAMP)
    outward = -1 if abs(samples[0] - paper) <= abs(samples[-1] - paper) else 1
    inward = samples[::-outward].copy()
    if inward[0] != paper:
        inward[0] = paper
        curve = Table(inward[::-outward])
    level = max(int(np.argmax(inward != paper)) - 1, 0) / (len(samples) - 1)
    return curve, level if outward < 0 else 1 - level, outward


def _pushed(grid: Clut, white: Floats, edges: Floats, outward: Floats) -> Clut:
    """The table with the least change that takes `white` to or past each channel's edge."""
    short = np.maximum((edges - grid.apply(white)[0]) * outward + _MARGIN, 0)
    cells, fractions = zip(*map(locate, white.T, grid.grid), strict=True)
    corners = (2,) * grid.inputs
    each_corner = Clut(np.eye(2**grid.inputs).reshape(*corners, -1), tetrahedral=grid.tetrahedral)
    weights = each_corner.apply(np.transpose(fractions)).reshape(*corners, 1)
    table = grid.table.copy()
    cell = tuple(slice(int(first), int(first) + 2) for (first,) in cells)
    table[cell] += weights / (weights**2).sum() * short * outward
    return Clut(table, tetrahedral=grid.tetrahedral)

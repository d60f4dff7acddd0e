"""Find how far out a gamut reaches along each ray."""

from typing import Any, NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..icc.encodings import PCS_TO_OKLAB
from ..pipeline import runner
from ..pipeline.formula import Appended, Formula, While
from ..pipeline.optimize import optimize
from ..pipeline.stages import Stages
from . import rays

_MOST_CHROMA = 0.56  # more than any real color has
_STEPS, _BISECTIONS = 14, 10
_TINY = 1e-6

# The steepest that a boundary may be: in chroma from black to white, and as a share of its
# chroma for each degree of hue.
_PER_GRAY, _PER_DEGREE = 3.0, 0.04


class Boundary(NamedTuple):
    """A gamut between two sheets of chroma.

    The true boundary has cliffs. Near an RGB blue, for one, a ray can leave the gamut and enter it
    again. A map that followed them would tear gradients, so these sheets have gentle slopes.
    """

    inner: Floats
    outer: Floats
    darkest: float  # the OKLab lightness of its black


def boundary_of(shown: Stages, test: Stages) -> Boundary:
    """Both start at the PCS: to what the device shows for a color, and to whether it is inside."""
    starts = rays.every_ray()
    reach = reach_of(test, starts)
    # A table is allowed some error, so the last color to pass may show with less chroma.
    to_shown_place = optimize((*rays.PLACES_TO_PCS, *shown, *rays.PCS_TO_PLACES))
    shown_chroma = runner.exactly(to_shown_place, np.column_stack([starts, reach]))[:, 2]
    sheet = np.fmin(reach, shown_chroma).reshape(rays.SHAPE)
    black = runner.exactly((*shown, *PCS_TO_OKLAB), np.zeros((1, 3)))
    return Boundary(_gentle(sheet, -1), _gentle(sheet, 1), float(np.nan_to_num(black[0, 0])))


def reach_of(test: Stages, starts: Floats) -> Floats:
    """The most chroma on each of these rays that passes a test of PCS colors."""
    trial = (
        Formula(lambda gray, hue, best, chroma, step: (gray, hue, chroma, best, step)),
        Appended(5, optimize((*rays.PLACES_TO_PCS, *test))),
    )
    step = _MOST_CHROMA / _STEPS
    search = (
        Formula(lambda gray, hue: (gray, hue, 0, step, step)),
        While((*trial, Formula(_step_outward)), _STEPS, "step"),
        Formula(lambda gray, hue, best, *_: (gray, hue, best, best + step / 2, step / 2), inputs=5),
        While((*trial, Formula(_halve)), _BISECTIONS, "bisect"),
    )
    return runner.exactly(search, starts)[:, 2]


def _step_outward(gray: Any, hue: Any, chroma: Any, best: Any, step: Any, inside: Any) -> Any:
    return gray, hue, np.where(inside, chroma, best), chroma + step, step


def _halve(gray: Any, hue: Any, chroma: Any, best: Any, step: Any, inside: Any) -> Any:
    best = np.where(inside, chroma, best)
    return gray, hue, best, best + step / 2, step / 2


def _gentle(sheet: Floats, side: int) -> Floats:
    """The nearest sheet with no cliffs, outside this one for side 1 and inside it for -1."""
    sheet = side * rays.raised(side * sheet, per_gray=_PER_GRAY, per_degree=1)
    logs = side * np.log(np.maximum(sheet, _TINY))
    return np.exp(side * rays.raised(logs, per_gray=1e4, per_degree=_PER_DEGREE))

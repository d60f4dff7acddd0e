"""Find how far out a gamut reaches along each ray."""

from typing import Any, NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..icc.encodings import PCS_TO_OKLAB
from ..pipeline import runner
from ..pipeline.formula import Appended, Formula, While
from ..pipeline.optimize import optimize
from ..pipeline.stages import Stages
from . import sheets
from .rays import Rays

_MOST_CHROMA = 0.56  # more than any real color has
_STEPS, _BISECTIONS = 14, 10
_TINY = 1e-6
_CORNERS = 1.06  # a corner between two rays reaches farther than either
_ROLL_OFF = 0.4  # a table stops following chroma this share of its error before its boundary

# The steepest that a boundary may be: in chroma from black to white, and as a share of its
# chroma for each degree of hue.
_PER_GRAY, _PER_DEGREE = 6.0, 0.04


class Boundary(NamedTuple):
    """A gamut between two sheets of chroma.

    The true boundary has cliffs. Near an RGB blue, for one, a ray can leave the gamut and enter it
    again. A map that followed them would tear gradients, so these sheets have gentle slopes.
    """

    rays: Rays
    inner: Floats
    outer: Floats
    darkest: float  # the OKLab lightness of its black


def boundary_of(rays: Rays, shown: Stages, test: Stages) -> Boundary:
    """Both start at the PCS: to what the device shows for a color, and to whether it is inside."""
    starts = sheets.every_ray()
    reach = reach_of(rays, test, starts)
    # A table is allowed some error, so the last color to pass may show with less chroma.
    to_shown_place = optimize((*rays.to_pcs, *shown, *rays.from_pcs))
    shown_chroma = runner.exactly(to_shown_place, np.column_stack([starts, reach]))[:, 2]
    reach, shown_chroma = (
        each.reshape(sheets.SHAPE) for each in (reach, np.fmin(reach, shown_chroma))
    )
    followed = shown_chroma - _ROLL_OFF * (reach - shown_chroma)
    black = runner.exactly((*shown, *PCS_TO_OKLAB), np.zeros((1, 3)))
    return Boundary(
        rays, _gentle(followed, -1), _gentle(_around(reach), 1), float(np.nan_to_num(black[0, 0]))
    )


def reach_of(rays: Rays, test: Stages, starts: Floats) -> Floats:
    """The most chroma on each of these rays that passes a test of PCS colors."""
    trial = (
        Formula(lambda gray, hue, best, chroma, step: (gray, hue, chroma, best, step)),
        Appended(5, optimize((*rays.to_pcs, *test))),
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


def _around(sheet: Floats) -> Floats:
    """A sheet that is outside this one between its rays too."""
    circle = sheet[:, :-1]
    most = np.max([np.roll(circle, turn, axis=1) for turn in (-1, 0, 1)], axis=0)
    return np.hstack([most, most[:, :1]]) * _CORNERS


def _gentle(sheet: Floats, side: int) -> Floats:
    """The nearest sheet with no cliffs, outside this one for side 1 and inside it for -1."""
    sheet = side * sheets.raised(side * sheet, per_gray=_PER_GRAY, per_degree=1)
    logs = side * np.log(np.maximum(sheet, _TINY))
    return np.exp(side * sheets.raised(logs, per_gray=1e4, per_degree=_PER_DEGREE))

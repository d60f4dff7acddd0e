"""Compress colors into a gamut, just far enough to make room for some that lie outside it.

Along each ray a core stays as it is. What lies between the core and the farthest color is squeezed
into what lies between the core and the boundary. Rays with no color outside are left alone.
"""

from functools import partial
from typing import Any

import numpy as np

from ..colorimetry.numeric import Floats
from ..icc.encodings import OKLAB_TO_PCS
from ..pipeline.formula import Appended, Formula, pick
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clut, Matrix, Stages, evaluate
from . import sheets
from .boundary import Boundary
from .rays import TO_OKLAB, Rays
from .real_colors import real_reach

# The share of a ray that is given up to make room: for the least excess, for an endless one, and
# the excess that takes it halfway between. An excess of 1 is twice the boundary's chroma.
_LEAST_ROOM, _MOST_ROOM, _HALFWAY = 0.05, 0.66, 2.2
_MOST_EXCESS = 5.0
_FAINT = 0.02  # chroma; or noise beside black would pass a boundary of none by any share
_LAST_SLOPE = 0.55  # the least slope of the squeeze, as a share of its mean slope

# How fast the logarithm of the compression may fade: from black to white, and with hue.
_PER_GRAY, _PER_DEGREE = 5.0, 0.02

# Of grays that are darker than the device's black, in OKLab lightness.
_UNSEEN_DARKNESS = 0.01
_SHADOW_ROOM = 0.4  # as a share of how much darker they are


def compression(boundary: Boundary, outside: Floats, basis: Floats) -> Stages:
    """The stages that make room for the colors at these places. They may leave a trace to clip.

    They take and give the coordinates that the matrix `basis` turns into the PCS.
    """
    rays, (gray, hue, chroma) = boundary.rays, outside.T
    real = np.column_stack([gray, hue, np.minimum(chroma, sheets.read(real_reach(rays), outside))])
    lift = _lifting(boundary.darkest, max(rays.color_at(*outside.T)[0].min(initial=1), 0))
    lifted = evaluate((Formula(rays.color_at), *lift, Formula(rays.place_of)), real)
    table = np.dstack([boundary.inner, boundary.outer, _excess(boundary.inner, lifted)])
    in_oklab = (
        *lift,
        Formula(partial(_with_place, rays=rays)),
        Appended(6, (Clut(table),)),
        Formula(partial(_compressed, rays=rays), inputs=9),
    )
    # A color that does not move is spared the rounding of the way back.
    return (
        Appended(3, optimize((Matrix(basis), *TO_OKLAB))),
        pick(6, 3, 4, 5, 0, 1, 2),
        Appended(6, in_oklab),
        Formula(_with_movement, inputs=9),
        Appended(7, optimize((*OKLAB_TO_PCS, Matrix(np.linalg.inv(basis))))),
        Formula(_new_if_moved, inputs=10),
    )


def _with_movement(*channels: Any) -> Any:
    before, given, after = channels[:3], channels[3:6], channels[6:]
    return *after, *given, sum(abs(old - new) for old, new in zip(before, after, strict=True))


def _new_if_moved(*channels: Any) -> Any:
    given, movement, moved = channels[3:6], channels[6], channels[7:]
    return [np.where(movement > 0, new, old) for old, new in zip(given, moved, strict=True)]


def _lifting(reachable: float, darkest: float) -> Stages:
    """The stage in OKLab that lifts the shadows to the device's black, if they are under it."""
    if (excess := reachable - darkest) < _UNSEEN_DARKNESS:
        return ()
    return (Formula(partial(_lifted, black=reachable, excess=excess)),)


def _lifted(light: Any, a: Any, b: Any, *, black: float, excess: float) -> Any:
    room = _SHADOW_ROOM * excess
    depth = np.maximum(black + room - light, 0)
    return light + _lost(depth, room, excess), a, b


def _excess(inner: Floats, places: Floats) -> Floats:
    """The sheet of how far the places pass the boundary, as a share of its chroma."""
    places = places[(places[:, 0] > 0) & (places[:, 0] < 1)]
    reach = sheets.read(inner, places)
    ratios = 1 + np.clip((places[:, 2] - reach) / np.maximum(reach, _FAINT), 0, _MOST_EXCESS)
    logs = np.zeros(sheets.SHAPE)
    among = (places[:, :2] * np.subtract(sheets.SHAPE, 1)).T
    for row in (np.floor(among[0]), np.ceil(among[0])):
        for column in (np.floor(among[1]), np.ceil(among[1])):
            np.maximum.at(logs, (row.astype(np.intp), column.astype(np.intp)), np.log(ratios))
    return np.expm1(sheets.raised(logs, per_gray=_PER_GRAY, per_degree=_PER_DEGREE))


def _with_place(light: Any, a: Any, b: Any, *, rays: Rays) -> Any:
    return *rays.place_of(light, a, b), light, a, b


def _compressed(*channels: Any, rays: Rays) -> Any:
    gray, _, chroma, light, a, b, inner, outer, excess = channels
    room = _LEAST_ROOM + (_MOST_ROOM - _LEAST_ROOM) * excess / (excess + _HALFWAY)
    past_core = np.maximum(chroma / inner - (1 - room), 0)
    lost = np.maximum(inner * _lost(past_core, room, excess), chroma - outer)
    share = np.where(lost > 0, 1 - lost / chroma, 1)
    return np.minimum(light, 1) - lost * rays.slope_from(gray), a * share, b * share


def _lost(distance: Any, room: Any, excess: Any) -> Any:
    """How much of a distance past the core is squeezed out: all the excess, at `room + excess`.

    What remains is a straight line plus a hyperbola, which together start with a slope of 1.
    The line keeps the far end from going flat.
    """
    span = room + excess
    line = _LAST_SLOPE * room / span
    bend = distance * excess / (span * room * (1 - _LAST_SLOPE))
    return distance * (1 - line) * bend / (1 + bend)

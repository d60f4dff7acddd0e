"""Which colors a space can hold, as stages that judge each color."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import pcs
from ..colorimetry import cicp
from ..colorimetry.numeric import Floats
from ..gamuts import round_trip
from ..pipeline.formula import Appended, Formula, pick
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clip, Matrix, Stages, evaluate
from ..spaces.base import Space

_EXACT_SLACK, _PROFILE_SLACK = 1e-6, 1e-3  # of the largest channel; makers round colorants apart


class Gamut(NamedTuple):
    """The colors that a device can show. They are judged in its linear RGB, or else in the PCS."""

    basis: Floats  # from those coordinates to the PCS
    judge: Stages  # to what the device shows when asked for a color, and whether that is it
    test: Stages  # to the latter alone
    luminance: Floats  # each coordinate's weight, under the device's own white
    box: tuple[Floats, Floats] | None = None  # the lowest and highest coordinates, if it is one
    is_rough: bool = False  # it is known through tables, so float32 is enough to judge

    @property
    def white(self) -> Floats:
        return np.linalg.solve(self.basis, pcs.D50).astype(np.float64)

    @property
    def enter(self) -> Matrix:
        return Matrix(np.linalg.inv(self.basis))


def gamut_of(space: Space, *, exact: bool) -> Gamut | None:
    """The space's gamut; None if it has no bounds. Pass `exact` when no profile is involved."""
    if (device := space.limiting_device()) is None:
        return None
    trip = (*device.from_pcs(), Clip(len(device.channels)), *device.to_pcs())
    shaper, slack = device.shaper("B2A"), _EXACT_SLACK if exact else _PROFILE_SLACK
    weights = np.linalg.inv(device.adaptation_to_pcs())[1]
    weights = weights / (pcs.D50 @ weights)
    if shaper and len(shaper.curves) == 3 and shaper.hdr_transfer != cicp.HLG:
        ends = evaluate(device.to_pcs(), [[0, 0, 0], [1, 1, 1]]) @ np.linalg.inv(shaper.colorants).T
        box = ends.min(axis=0), ends.max(axis=0)
        judge = (Formula(partial(_in_box, box=box, slack=slack)),)
        return Gamut(shaper.colorants, judge, (*judge, pick(4, 3)), weights @ shaper.colorants, box)
    if shaper or not (device.origin_profile or device.is_inverted_by_table):  # exact, but no box
        near = (Appended(3, optimize(trip)), Formula(partial(_near, slack=slack)))
        return Gamut(np.eye(3), near, (*near, pick(4, 3)), weights)
    return Gamut(np.eye(3), *round_trip.judges(trip), weights, is_rough=True)


def _in_box(r: Any, g: Any, b: Any, *, box: tuple[Floats, Floats], slack: float) -> Any:
    clipped = (np.clip(*each) for each in zip((r, g, b), *box, strict=True))
    return _near(r, g, b, *clipped, slack=slack)


def _near(a: Any, b: Any, c: Any, x: Any, y: Any, z: Any, *, slack: float) -> Any:
    change = np.maximum(np.maximum(abs(a - x), abs(b - y)), abs(c - z))
    return x, y, z, change <= slack * np.maximum(np.maximum(x, y), z) + 1e-9

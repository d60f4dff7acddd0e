"""Curves on tensors: power laws, tables, and any curve that is written as a formula."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from ...colorimetry.transfer import Curve, Parametric, PowerLaw, Table, power_law
from ...errors import ColorError
from ..guards import curve_function
from ..operations import traced_curve
from . import formulas, tables
from .frameworks import Tensor
from .workspace import NEAR_BLACK, Workspace

OfChannel: TypeAlias = Callable[[Tensor, Workspace], Tensor]

_HAIR = 1e-8  # a step over which any curve that has a slope is straight


def prepare(curve: Curve, encode: bool, work: Workspace) -> OfChannel:
    """One direction of a curve, with its constants on the device."""
    if type(curve) is Table:
        return (tables.prepare_inverse if encode else tables.prepare_curve)(curve, work)
    if law := law_with_toe(curve, encode, work.smallest):
        return partial(_power, law)
    black = power_law(curve, encode=encode).x0 if type(curve) is Parametric else 0.0
    return _traced(curve, encode, float(black), work)


def law_with_toe(curve: Curve, encode: bool, smallest: float) -> PowerLaw | None:
    """The curve as a law whose toe rises, and keeps the power's base above zero, if it is one."""
    if type(curve) is not Parametric:
        return None
    law = power_law(curve, encode=encode)
    if curve == Parametric(curve.g):
        # A toe that ends at the smallest float gives black a slope, and changes no color.
        return law._replace(toe_end=smallest, toe_slope=_slope_at(0.0, curve, encode))
    is_sound = law.toe_end > 0 and law.toe_slope and law.toe_end * law.scale + law.shift > 1e-6
    return law if is_sound else None


def _power(law: PowerLaw, x: Tensor, work: Workspace) -> Tensor:
    """A law with a toe.

    Most conversions spend their time here. So each side of the toe is switched off by a factor
    that has no gradient, which takes a fraction of the time of a `where`.
    """
    xp, x = work.xp, _scaled(x, 1.0, -law.x0)
    size = xp.abs(work.detach(x)) if law.mirrored else work.detach(x)
    past_toe = xp.ceil(xp.clip(size - float(law.toe_end), 0.0, 1.0))
    in_toe = 1.0 - past_toe
    side = xp.copysign(past_toe, work.detach(x)) if law.mirrored else past_toe
    shift = float(law.shift) if law.shift > 1e-3 else _scaled(in_toe, 1 - law.shift, law.shift)
    base = x * _scaled(side, law.scale) + shift
    # By a logarithm, the gradient needs no second power.
    rise = base**3 if law.exponent == 3 else xp.exp(xp.log(base) * float(law.exponent))
    toe = x * _scaled(in_toe, law.toe_slope)
    if law.toe_top < math.inf:
        toe = xp.clip(toe, -float(law.toe_top) if law.mirrored else None, float(law.toe_top))
    return _scaled(_scaled(rise, law.gain, law.lift) * side + toe, 1.0, law.y0)


def _scaled(x: Tensor, factor: float, offset: float = 0.0) -> Tensor:
    x = x if factor == 1 else x * float(factor)
    return x + float(offset) if offset else x


def _traced(curve: Curve, encode: bool, black: float, work: Workspace) -> OfChannel:
    if (results := traced_curve(curve, encode)) is None:
        raise ColorError(
            f"the curve {curve} runs only in NumPy, so it cannot convert a tensor that needs "
            "gradients, is traced or is off the CPU; write it with what cm.stages.Formula allows"
        )
    formula, slope = formulas.prepare(results, work), _slope_at(black, curve, encode)
    # PQ stays level for a little way, up to the signal that it gives black.
    with np.errstate(all="ignore"):
        signal = 0.0 if encode else float(curve_function(curve, True)(np.zeros(1))[0])
    reach = signal * 1.01 if 0 < signal < 1e-6 else 0.0

    def run(x: Tensor, work: Workspace) -> Tensor:
        (y,) = formula([x], work)
        if not (work.tracks_gradients and math.isfinite(slope)):
            return y
        is_black = (x >= black) & (x <= black + reach)
        return work.xp.where(is_black, work.detach(y) + (x - work.detach(x)) * slope, y)

    return run


def _slope_at(black: float, curve: Curve, encode: bool) -> float:
    """The slope on leaving black. If that is level or upright, the slope of a short chord.

    Both directions have the same chord, so that there and back has a slope of one.
    """
    function = curve_function(curve, encode)
    with np.errstate(all="ignore"):
        start, near, further = function(black + np.array([0, _HAIR, 2 * _HAIR]))
        if near != start and math.isclose(further - near, near - start, rel_tol=1e-3):
            return float((near - start) / _HAIR)
        light = black if encode else start
        ends = curve_function(curve, True)(light + np.array([0, NEAR_BLACK]))
        chord = (ends[1] - ends[0]) / NEAR_BLACK
        return float(chord if encode else 1 / chord)

"""Stages for the ways that values are held: Lab, a table's range of 0 to 1, and RGB curves."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

from .. import curves, pcs
from ..colorimetry import hdr
from ..colorimetry.numeric import Floats
from ..colorimetry.oklab import PCS_TO_CONES, ROOTS_TO_OKLAB
from ..colorimetry.transfer import Curve, Parametric
from ..pipeline.formula import Formula
from ..pipeline.stages import Curves, Matrix, Stages, scale

_LSTAR = replace(cast(Parametric, curves.LSTAR), mirrored=False)
_OPPONENTS = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]]) / 1.16

PCS_TO_LAB = (scale(1 / pcs.D50), Curves([_LSTAR] * 3, encode=True), Matrix(_OPPONENTS))
LAB_TO_PCS = (Matrix(np.linalg.inv(_OPPONENTS)), Curves([_LSTAR] * 3), scale(pcs.D50))

_CUBES = [curves.gamma(3)] * 3
PCS_TO_OKLAB = (Matrix(PCS_TO_CONES), Curves(_CUBES, encode=True), Matrix(ROOTS_TO_OKLAB))
OKLAB_TO_PCS = (
    Matrix(np.linalg.inv(ROOTS_TO_OKLAB)),
    Curves(_CUBES),
    Matrix(np.linalg.inv(PCS_TO_CONES)),
)


def table_units(space: str, table_type: str, *, encode: bool) -> Stages:
    """From a table's 0 to 1 to real Lab or XYZ, or back. Device values need nothing."""
    if space == "XYZ":
        span, low = np.full(3, 65535 / 32768), np.zeros(3)
    elif space == "Lab":
        full_scale = 0xFFFF / 0xFF00 if table_type == "mft2" else 1.0
        span, low = np.array([100.0, 255.0, 255.0]) * full_scale, np.array([0.0, -128.0, -128.0])
    else:
        return ()
    return (scale(1 / span, -low / span) if encode else scale(span, low),)


def peak(curve: Curve) -> float:
    """The light of a full signal, where SDR white is 1."""
    nits = hdr.PQ_PEAK if curve == curves.PQ else hdr.HLG_PEAK if curve == curves.HLG else None
    return nits / hdr.REFERENCE_WHITE if nits else 1.0


def linearize(trcs: Sequence[Curve], luminances: Floats, *, encode: bool) -> Stages:
    """From encoded values to display light with SDR white at 1, or back.

    HLG needs `luminances`: each channel's share of Y under the space's own white.
    """
    gains = np.array([peak(curve) for curve in trcs])
    stages: Stages = (Curves(trcs, encode=encode),)
    if trcs[0] == curves.HLG:
        weights = tuple(luminances.round(4).tolist())  # BT.2100 prints four digits
        stages += (_system_gamma(weights, encode),)
    if gains.max() > 1:
        stages += (scale(1 / gains if encode else gains),)
    return stages[::-1] if encode else stages


@lru_cache(maxsize=16)
def _system_gamma(weights: tuple[float, ...], encode: bool) -> Formula:
    exponents = (hdr.HLG_SYSTEM_GAMMA, 1 / hdr.HLG_SYSTEM_GAMMA)[:: -1 if encode else 1]
    there, back = (Formula(hdr.SystemGamma(weights, it), inputs=len(weights)) for it in exponents)
    there.undone_by = back
    return there

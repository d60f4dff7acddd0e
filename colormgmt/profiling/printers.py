"""Make a profile for an RGB or CMYK printer from its values and their measured colors."""

import math
from numbers import Real

import numpy as np

from .. import pcs
from ..colorimetry.difference import delta_e
from ..colorimetry.numeric import Floats
from ..errors import ColorError, warn
from ..gamuts.perceptual import compression_for
from ..icc.black_point import black_of
from ..icc.encodings import LAB_TO_PCS, PCS_TO_LAB
from ..icc.printer_writer import Printer, write_printer
from ..icc.separation import FINE, separation
from ..icc.table_writer import Side
from ..pipeline.inversion import grid
from ..pipeline.stages import Clut, Stages, evaluate, scale
from . import printer_model, regression

_USUAL_LIMIT = 3.0
_POINTS = {3: 33, 4: 17}
_BARE = 0.005  # less of every ink than this is none


def ink_limit_for(device: Floats, asked: float | None) -> float:
    """The limit that was asked for, or else 300%, or the chart's own if that is lower."""
    most = max(round(float(device.sum(axis=1).max()), 2), 1)
    if asked is None:
        return min(_USUAL_LIMIT, most)
    if not (isinstance(asked, Real) and 1 <= asked <= 4):
        raise ColorError(f"ink_limit must be from 1 to 4, such as 3 for 300%, not {asked!r}")
    if asked > most + 0.1:
        warn(
            f"the ink limit is {asked:.0%}, but no patch has over {most:.0%}, so the darkest "
            "colors are a guess; lower the limit"
        )
    return float(asked)


def fit_printer(device: Floats, xyz: Floats, folds: Floats) -> tuple[Stages, Floats, Floats]:
    """The stages to the PCS, the paper's XYZ, and each patch's error with its fold left out."""
    channels = device.shape[1]
    inks = _inks(device)
    inks = np.where(inks.max(axis=1, keepdims=True) < _BARE, 0, inks)
    _check_paper(inks, lab := evaluate(PCS_TO_LAB, xyz))
    chart, which = printer_model.merged(inks, xyz)
    numbers = printer_model.fit_dots(chart)
    left_over = printer_model.remainder(numbers, chart)
    way = regression.choose_kriging(chart.inks, left_over, (1.0,))
    is_bad = regression.misread(chart.inks, left_over, way)
    if is_bad.any():
        _warn_of_misread(np.flatnonzero(is_bad[which]).tolist())
        way = regression.choose_kriging(chart.inks[~is_bad], left_over[~is_bad], (1.0,))

    errors = np.empty(len(device))
    for out in (folds == fold for fold in np.unique(folds)):
        rest = chart.without(is_bad | np.isin(np.arange(len(is_bad)), which[out]))
        model = printer_model.to_lab(printer_model.fit_dots(rest, numbers), rest, way)
        errors[out] = delta_e(model(inks[out]), lab[out])

    model = printer_model.to_lab(numbers, chart.without(is_bad), way)
    paper = evaluate(LAB_TO_PCS, model(np.zeros((1, channels))))[0]
    nodes = model(_inks(grid(_POINTS[channels], channels)))
    relative = evaluate((*LAB_TO_PCS, scale(pcs.D50 / paper), *PCS_TO_LAB), nodes)
    table = Clut(relative.reshape(*[_POINTS[channels]] * channels, 3))
    return (table, *LAB_TO_PCS), paper, errors


def write_profile(
    there: Stages, paper: Floats, ink_limit: float | None, black: str, name: str, version: int
) -> bytes:
    """The profile for what `fit_printer` found."""
    channels = there[0].inputs
    back = separation(there, channels, ink_limit or math.inf, black, FINE)
    darkest = black_of((*back, *there), np.zeros(3))
    printer = Printer(there, back, compression_for(there, back, darkest), darkest, paper)
    side = Side("RGB" if channels == 3 else "CMYK", channels)
    return write_printer(printer, side, name, version, [_POINTS[channels]])


def _inks(device: Floats) -> Floats:
    return 1 - device if device.shape[1] == 3 else device


def _check_paper(inks: Floats, lab: Floats) -> None:
    if np.corrcoef(inks.sum(axis=1), lab[:, 0])[0, 1] > 0.5:
        raise ColorError(
            "the patches get darker as their three values rise, as with C, M and Y, but only RGB "
            "and CMYK printers can be fitted; subtract each value from its maximum to make it RGB"
            if inks.shape[1] == 3
            else "the patches get lighter as their inks rise; give CMYK with 0 for no ink"
        )
    if inks.any(axis=1).all():
        warn("no patch is bare paper, so the paper's white is an estimate; measure it too")


def _warn_of_misread(places: list[int]) -> None:
    listed = ", ".join(str(place + 1) for place in places[:10]) + ", ..." * (len(places) > 10)
    warn(
        "some patches are far from what their neighbors suggest, and were left out; measure them "
        f"again (counting from 1: {listed})"
    )

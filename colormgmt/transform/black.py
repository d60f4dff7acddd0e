"""Keep black in the black ink, so that text and lines need no four plates to meet."""

from typing import Any

import numpy as np

from ..colorimetry.transfer import Table
from ..errors import ColorError
from ..icc.black_point import NO_LIGHT, black_of, compensation
from ..icc.encodings import LAB_TO_PCS, PCS_TO_LAB
from ..pipeline import inversion, runner
from ..pipeline.formula import Appended, Formula, pick
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clip, Clut, Curves, Stages, evaluate
from ..spaces import models
from ..spaces.base import Space

MODES = ("ink", "plane")

# Within so much of pure black or gray, the two ways are blended, so that no edge shows.
_NEARLY_BLACK, _NEARLY_GRAY = 0.03, 0.01
_RAMP = np.linspace(0, 1, 1021)
_PLANE_POINTS = 17


def check(mode: str, source: Space, destination: Space) -> None:
    """Raise unless black can be preserved between the two."""
    if destination.pixel_model != models.CMYK:
        raise ColorError(
            f"black can be preserved only when converting to CMYK, and {destination.name} is "
            f"{destination.pixel_model}; drop --preserve-black (preserve_black=)"
        )
    takes = (models.CMYK, models.RGB, models.GRAY) if mode == "ink" else (models.CMYK,)
    if source.pixel_model not in takes or not source.has_codes:
        raise ColorError(
            f"{source.name} has no black {mode} to preserve: 'plane' needs a CMYK source, and "
            "'ink' needs a CMYK, RGB or gray one; change or drop --preserve-black "
            "(preserve_black=)"
        )


def preserving(
    mode: str,
    usual: Stages,
    light: Stages,
    source: Space,
    destination: Space,
    intent: str,
    bpc: bool,
) -> Stages:
    """The `usual` stages, with black kept. `light` is their start, up to the PCS, less any BPC."""
    count, is_ink = len(source.channels), source.pixel_model == models.CMYK
    printed, solid = destination.to_pcs(intent), [0.0, 0, 0, 1]
    if bpc and not is_ink:  # black ink alone is not as dark as the press can go
        light = (*light, compensation(NO_LIGHT, black_of(printed, solid)))
    wanted = evaluate((*light, *PCS_TO_LAB), np.outer(_RAMP, solid if is_ink else [1] * count))
    given = evaluate((*printed, *PCS_TO_LAB), np.outer(_RAMP, solid))
    levels = Table(given[:, 0]).encode(wanted[:, 0])
    if intent != "absolute" and wanted[paper := 0 if is_ink else -1, 0] > given[0, 0] - 0.5:
        levels[paper] = 0
    to_black = (pick(count, count - 1), Curves([Table(levels)]))
    if count == 1:
        return (*to_black, Formula(lambda k: (0, 0, 0, k)))
    if mode == "plane":
        usual = (_plane(optimize(usual), to_black, destination),)
    blend = Formula(_blend_black if is_ink else _blend_gray, inputs=count + 5)
    both = (Appended(count, optimize(usual)), Appended(count + 4, to_black), blend)
    return (*both[:2], Formula(_with_black, inputs=9), blend) if mode == "plane" else both


def _blend_black(*channels: Any) -> Any:
    c, m, y = channels[:3]
    return _blend(np.maximum(np.maximum(c, m), y) / _NEARLY_BLACK, *channels[4:])


def _blend_gray(*channels: Any) -> Any:
    r, g, b = channels[:3]
    return _blend(
        np.maximum(abs(r - b), np.maximum(abs(r - g), abs(g - b))) / _NEARLY_GRAY, *channels[3:]
    )


def _blend(distance: Any, c: Any, m: Any, y: Any, k: Any, alone: Any) -> Any:
    share = np.clip(distance, 0, 1)
    return c * share, m * share, y * share, alone + (k - alone) * share


def _with_black(*channels: Any) -> Any:
    return *channels[:7], channels[8], channels[8]


def _plane(usual: Stages, to_black: Stages, destination: Space) -> Clut:
    """The inks that give the usual color beside the preserved black, within the ink limit."""
    nodes, to_lab = inversion.grid(_PLANE_POINTS, 4), optimize((*destination.to_pcs(), *PCS_TO_LAB))
    inks = runner.exactly((*usual, Clip(4)), nodes)
    start = np.hstack([inks[:, :3], evaluate(to_black, nodes)])
    every_color = inversion.grid(17, 3) * (100, 256, 256) - (0, 128, 128)
    limit = (
        runner.exactly((*LAB_TO_PCS, *destination.from_pcs("perceptual")), every_color).sum(1).max()
    )
    goal = inversion.Goal(
        runner.exactly(to_lab, inks), np.eye(3), start, np.array([0, 0, 0, 1e4]), limit
    )
    table = inversion.solve(to_lab, goal, start, 7).reshape(*[_PLANE_POINTS] * 4, 4)
    table[0, 0, 0, :, :3] = 0
    return Clut(table)

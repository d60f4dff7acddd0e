"""A sheet has one number for each ray of an even grid of grays and hues."""

import numpy as np

from ..colorimetry.numeric import Floats
from ..pipeline.stages import Clut

SHAPE = (65, 181)  # grays from black to white, and hues with the first one repeated


def every_ray() -> Floats:
    """The gray and hue of each of a sheet's rays, as rows."""
    axes = np.meshgrid(*(np.linspace(0, 1, count) for count in SHAPE), indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, 2)


def read(sheet: Floats, places: Floats) -> Floats:
    """The sheet's number at each place, between its rays."""
    return Clut(sheet[..., None]).apply(places[:, :2])[:, 0]


def raised(sheet: Floats, *, per_gray: float, per_degree: float) -> Floats:
    """The lowest sheet that is nowhere under this one, and is no steeper than these slopes."""
    by_gray = _raised_along_rows(sheet.T, per_gray / (SHAPE[0] - 1)).T
    circle = by_gray[:, :-1].copy()
    circle[:, 0] = np.maximum(circle[:, 0], by_gray[:, -1])
    hues = circle.shape[1]
    three_turns = _raised_along_rows(np.tile(circle, 3), per_degree * 360 / hues)
    return three_turns[:, hues : 2 * hues + 1]


def _raised_along_rows(rows: Floats, step: float) -> Floats:
    ramp = step * np.arange(rows.shape[1])
    from_left = np.maximum.accumulate(rows + ramp, axis=1) - ramp
    from_right = np.maximum.accumulate((rows - ramp)[:, ::-1], axis=1)[:, ::-1] + ramp
    return np.asarray(np.maximum(np.maximum(from_left, from_right), rows))

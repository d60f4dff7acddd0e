"""The rays along which colors are compressed.

Each ray starts at a gray, and keeps one OKLab hue. Rays slope toward middle lightness on the way
in, because gamuts are widest there: a little lightness buys much chroma. A color's place is its
ray's gray, its hue as a share of the circle, and its chroma. A sheet has a number for each ray.
"""

from typing import Any

import numpy as np

from ..colorimetry.numeric import Floats
from ..icc.encodings import OKLAB_TO_PCS, PCS_TO_OKLAB
from ..pipeline.formula import Formula
from ..pipeline.stages import Clut

SHAPE = (65, 181)  # of a sheet: grays from black to white, and hues with the first one repeated

# The rays of a hue all aim at one point, of this lightness, and this far beyond the gray axis.
_FOCUS, _DEPTH = 0.66, 1.0


def place_of(light: Any, a: Any, b: Any) -> Any:
    """An OKLab color's gray, hue and chroma."""
    chroma = np.sqrt(a * a + b * b)
    gray = (light * _DEPTH + _FOCUS * chroma) / (_DEPTH + chroma)
    return gray, np.arctan2(b, a) / (2 * np.pi) + 0.5, chroma


def slope_from(gray: Any) -> Any:
    """The lightness that a ray from this gray gains with each unit of chroma."""
    return (gray - _FOCUS) / _DEPTH


def _color_at(gray: Any, hue: Any, chroma: Any) -> Any:
    angle = (hue - 0.5) * (2 * np.pi)
    return gray + chroma * slope_from(gray), chroma * np.cos(angle), chroma * np.sin(angle)


PLACE_OF, COLOR_AT = Formula(place_of), Formula(_color_at)
PCS_TO_PLACES = (*PCS_TO_OKLAB, PLACE_OF)
PLACES_TO_PCS = (COLOR_AT, *OKLAB_TO_PCS)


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
    return np.maximum(np.maximum(from_left, from_right), rows)

"""The rays along which colors are compressed.

Each ray starts at a gray, and keeps one OKLab hue. Rays slope toward middle lightness on the way
in, because gamuts are widest there: a little lightness buys much chroma. A color's place is its
ray's gray, its hue as a share of the circle, and its chroma.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..icc.encodings import OKLAB_TO_PCS, PCS_TO_OKLAB
from ..pipeline.formula import Formula
from ..pipeline.stages import Stages


@dataclass(frozen=True)
class Rays:
    """Those of one hue all aim at a point of lightness `focus`, `depth` beyond the gray axis."""

    focus: float
    depth: float

    def place_of(self, light: Any, a: Any, b: Any) -> Any:
        """An OKLab color's gray, hue and chroma."""
        chroma = np.sqrt(a * a + b * b)
        gray = (light * self.depth + self.focus * chroma) / (self.depth + chroma)
        return gray, np.arctan2(b, a) / (2 * np.pi) + 0.5, chroma

    def color_at(self, gray: Any, hue: Any, chroma: Any) -> Any:
        """The OKLab color at a place."""
        angle = (hue - 0.5) * (2 * np.pi)
        light = gray + chroma * self.slope_from(gray)
        return light, chroma * np.cos(angle), chroma * np.sin(angle)

    def slope_from(self, gray: Any) -> Any:
        """The lightness that a ray from this gray gains with each unit of chroma."""
        return (gray - self.focus) / self.depth

    @cached_property
    def from_pcs(self) -> Stages:
        """The stages from the PCS to places."""
        return (*PCS_TO_OKLAB, Formula(self.place_of))

    @cached_property
    def to_pcs(self) -> Stages:
        """The stages from places to the PCS."""
        return (Formula(self.color_at), *OKLAB_TO_PCS)


FOR_SCREENS = Rays(focus=0.63, depth=0.55)
# Inks are vivid only where they are dark. With level rays, a screen's green would print pale.
FOR_PRINT = Rays(focus=0.53, depth=0.08)

"""The rays along which colors are compressed.

Each ray starts at a gray, and keeps one OKLab hue. Rays slope toward middle lightness on the way
in, because gamuts are widest there: a little lightness buys much chroma. A color's place is its
ray's gray, its hue as a share of the circle, and its chroma.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..icc.encodings import OKLAB_TO_PCS, PCS_TO_OKLAB
from ..pipeline.formula import Formula
from ..pipeline.stages import Stages

# For each cone's response, about half of the least share of each other's that a real color has.
_LEAST_SHARES = ((0, 0.1, 0.014), (0.2, 0, 0.05), (0.08, 0.15, 0))
_TAPER_TO_BLACK = 0.95


def _possible(*cones: Any) -> Any:
    """Raise responses that no light can give. Their roots would have any hue, and vast chroma.

    ProPhoto's blue has such, and so has a press's navy once its black point is taken away.
    """
    return [
        reduce(np.maximum, (share * other for share, other in zip(row, cones, strict=True)), own)
        for own, row in zip(cones, _LEAST_SHARES, strict=True)
    ]


_TO_CONES, *_ONWARD = PCS_TO_OKLAB
TO_OKLAB = (_TO_CONES, Formula(_possible, inputs=3), *_ONWARD)


@dataclass(frozen=True)
class Rays:
    """The ray from the gray `focus` is level. Those near it aim at a point `depth` behind it.

    Toward black they level out again, or a faint tint there would turn into a gray. Toward white
    they give up the share `taper` of their slope: steep rays must, but yellow needs some.
    """

    focus: float
    depth: float
    taper: float

    def place_of(self, light: Any, a: Any, b: Any) -> Any:
        """An OKLab color's gray, hue and chroma."""
        chroma = np.sqrt(a * a + b * b)
        span, taper = self._side(light)
        height, far = np.minimum((light - self.focus) / span, 1), chroma / self.depth
        # The smaller root of: height = start + far * start * (1 - taper * start).
        root = np.sqrt(np.maximum((1 + far) ** 2 - 4 * taper * far * height, 0))
        start = 2 * height / (1 + far + root)
        return self.focus + start * span, np.arctan2(b, a) / (2 * np.pi) + 0.5, chroma

    def color_at(self, gray: Any, hue: Any, chroma: Any) -> Any:
        """The OKLab color at a place."""
        angle = (hue - 0.5) * (2 * np.pi)
        light = gray + chroma * self.slope_from(gray)
        return light, chroma * np.cos(angle), chroma * np.sin(angle)

    def slope_from(self, gray: Any) -> Any:
        """The lightness that a ray from this gray gains with each unit of chroma."""
        rise, (span, taper) = gray - self.focus, self._side(gray)
        return rise * (1 - taper * rise / span) / self.depth

    def _side(self, light: Any) -> Any:
        """The way from the focus to white or black, whichever is on this side, and its taper."""
        is_light = light > self.focus
        span = np.where(is_light, 1 - self.focus, -self.focus)
        return span, np.where(is_light, self.taper, _TAPER_TO_BLACK)

    @cached_property
    def from_pcs(self) -> Stages:
        """The stages from the PCS to places."""
        return (*TO_OKLAB, Formula(self.place_of))

    @cached_property
    def to_pcs(self) -> Stages:
        """The stages from places to the PCS."""
        return (Formula(self.color_at), *OKLAB_TO_PCS)


FOR_SCREENS = Rays(focus=0.63, depth=0.5, taper=0)
# Inks are vivid only where they are dark. With level rays, a screen's green would print pale.
FOR_PRINT = Rays(focus=0.53, depth=0.06, taper=0.95)

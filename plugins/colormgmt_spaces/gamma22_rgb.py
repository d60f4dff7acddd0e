"""sRGB's primaries with the pure power that many monitors really have."""

import colormgmt as cm

from .srgb import PRIMARIES

GAMMA22_RGB = cm.RGBSpace(
    name="gamma22-rgb",
    description="Gamma 2.2 RGB",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.gamma(2.2),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [GAMMA22_RGB]

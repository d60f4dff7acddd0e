"""Adobe Wide Gamut RGB, whose primaries are spectral."""

import colormgmt as cm

WIDE_GAMUT_RGB = cm.RGBSpace(
    name="wide-gamut-rgb",
    aliases=["adobe-wide-gamut", "adobe-wide-gamut-rgb"],
    description="Adobe Wide Gamut RGB compatible",
    primaries=((0.7347, 0.2653), (0.1152, 0.8264), (0.1566, 0.0177)),
    white=cm.whites.D50,
    trc=cm.curves.gamma(563 / 256),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [WIDE_GAMUT_RGB]

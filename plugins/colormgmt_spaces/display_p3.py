"""Display P3: cinema primaries with the white and curve of sRGB."""

import colormgmt as cm

PRIMARIES = ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06))

DISPLAY_P3 = cm.RGBSpace(
    name="display-p3",
    aliases=["p3"],
    description="Display P3",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.SRGB,
)

DISPLAY_P3_LINEAR = cm.RGBSpace(
    name="display-p3-linear",
    description="Display P3, linear",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.LINEAR,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [DISPLAY_P3, DISPLAY_P3_LINEAR]

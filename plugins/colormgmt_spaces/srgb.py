"""sRGB (IEC 61966-2-1), derived from its primaries."""

import colormgmt as cm

PRIMARIES = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))

SRGB = cm.RGBSpace(
    name="srgb",
    aliases=["sRGB IEC61966-2.1", "sRGB2014", "sRGB built-in"],
    description="sRGB",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.SRGB,
)

SRGB_LINEAR = cm.RGBSpace(
    name="srgb-linear",
    aliases=["linear-rgb"],
    description="sRGB, linear",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.LINEAR,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [SRGB, SRGB_LINEAR]

"""Ultra-HD video (ITU-R BT.2020)."""

import colormgmt as cm

PRIMARIES = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))

REC2020 = cm.RGBSpace(
    name="rec2020",
    aliases=["BT.2020", "ITU-R BT.2020"],
    description="Rec. 2020",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.BT709,
)

REC2020_LINEAR = cm.RGBSpace(
    name="rec2020-linear",
    aliases=["rec2100-linear"],
    description="Rec. 2020, linear",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.LINEAR,
)

REC2020_SRGB = cm.RGBSpace(
    name="rec2020-srgb",
    description="Rec. 2020, sRGB curve",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.SRGB,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [REC2020, REC2020_LINEAR, REC2020_SRGB]

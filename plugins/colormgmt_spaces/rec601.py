"""Standard-definition video (ITU-R BT.601)."""

import colormgmt as cm

REC601_625 = cm.RGBSpace(
    name="rec601-625",
    aliases=["pal"],
    description="Rec. 601, 625 lines",
    primaries=((0.64, 0.33), (0.29, 0.60), (0.15, 0.06)),
    white=cm.whites.D65,
    trc=cm.curves.gamma(2.2),
)

REC601_525 = cm.RGBSpace(
    name="rec601-525",
    aliases=["smpte-c"],
    description="Rec. 601, 525 lines",
    primaries=((0.63, 0.34), (0.31, 0.595), (0.155, 0.07)),
    white=cm.whites.D65,
    trc=cm.curves.gamma(2.2),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [REC601_625, REC601_525]

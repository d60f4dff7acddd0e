"""HD video (ITU-R BT.709), with its camera curve."""

import colormgmt as cm

from .srgb import PRIMARIES

REC709 = cm.RGBSpace(
    name="rec709",
    aliases=["BT.709", "ITU-R BT.709"],
    description="Rec. 709",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.BT709,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [REC709]

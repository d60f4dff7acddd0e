"""HDR video and images (ITU-R BT.2100). SDR white is 203 cd/m2."""

import colormgmt as cm

from .rec2020 import PRIMARIES

REC2100_PQ = cm.RGBSpace(
    name="rec2100-pq",
    description="Rec. 2100 PQ",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.PQ,
)

REC2100_HLG = cm.RGBSpace(
    name="rec2100-hlg",
    description="Rec. 2100 HLG",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.HLG,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [REC2100_PQ, REC2100_HLG]

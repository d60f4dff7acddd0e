"""Digital cinema projection (SMPTE RP 431-2)."""

import colormgmt as cm

from .display_p3 import PRIMARIES

DCI_P3 = cm.RGBSpace(
    name="dci-p3",
    aliases=["SMPTE RP 431-2-2007 DCI P3"],
    description="DCI-P3",
    primaries=PRIMARIES,
    white=cm.whites.DCI,
    trc=cm.curves.gamma(2.6),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [DCI_P3]

"""The first NTSC primaries (ITU-R BT.470, system M)."""

import colormgmt as cm

NTSC_1953 = cm.RGBSpace(
    name="ntsc-1953",
    description="NTSC (1953)",
    primaries=((0.67, 0.33), (0.21, 0.71), (0.14, 0.08)),
    white=cm.whites.C,
    trc=cm.curves.gamma(2.2),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [NTSC_1953]

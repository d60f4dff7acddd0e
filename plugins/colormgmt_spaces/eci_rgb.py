"""The European Color Initiative's working space (ISO 22028-4)."""

import colormgmt as cm

ECI_RGB_V2 = cm.RGBSpace(
    name="eci-rgb-v2",
    aliases=["eci-rgb"],
    description="ECI RGB v2",
    primaries=((0.67, 0.33), (0.21, 0.71), (0.14, 0.08)),
    white=cm.whites.D50,
    trc=cm.curves.LSTAR,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [ECI_RGB_V2]

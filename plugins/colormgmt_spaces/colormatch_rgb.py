"""ColorMatch RGB, of the Radius PressView monitor."""

import colormgmt as cm

COLORMATCH_RGB = cm.RGBSpace(
    name="colormatch-rgb",
    aliases=["colormatch"],
    description="ColorMatch RGB",
    primaries=((0.63, 0.34), (0.295, 0.605), (0.15, 0.075)),
    white=cm.whites.D50,
    trc=cm.curves.gamma(1.8),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [COLORMATCH_RGB]

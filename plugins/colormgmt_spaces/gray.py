"""Gray, with the curves of the common RGB spaces."""

import colormgmt as cm

GRAY = cm.GraySpace("gray", trc=cm.curves.SRGB, aliases=["grey"], description="Gray, sRGB curve")
GRAY_GAMMA22 = cm.GraySpace("gray-gamma22", trc=cm.curves.gamma(2.2), description="Gray, gamma 2.2")
GRAY_LINEAR = cm.GraySpace("gray-linear", trc=cm.curves.LINEAR, description="Gray, linear")


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [GRAY, GRAY_GAMMA22, GRAY_LINEAR]

"""The space of the Adobe RGB (1998) specification."""

import colormgmt as cm

PRIMARIES = ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06))

ADOBE_RGB = cm.RGBSpace(
    name="adobe-rgb",
    aliases=["a98-rgb", "AdobeRGB1998"],
    description="Adobe RGB (1998) compatible",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.gamma(563 / 256),
)

ADOBE_RGB_LINEAR = cm.RGBSpace(
    name="adobe-rgb-linear",
    description="Adobe RGB (1998) compatible, linear",
    primaries=PRIMARIES,
    white=cm.whites.D65,
    trc=cm.curves.LINEAR,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [ADOBE_RGB, ADOBE_RGB_LINEAR]

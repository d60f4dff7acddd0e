"""ProPhoto, or ROMM RGB (ISO 22028-2)."""

import colormgmt as cm

PRIMARIES = ((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001))

PROPHOTO_RGB = cm.RGBSpace(
    name="prophoto-rgb",
    aliases=["prophoto", "romm-rgb"],
    description="ProPhoto RGB",
    primaries=PRIMARIES,
    white=cm.whites.D50,
    trc=cm.curves.ROMM,
)

PROPHOTO_RGB_LINEAR = cm.RGBSpace(
    name="prophoto-rgb-linear",
    description="ProPhoto RGB, linear",
    primaries=PRIMARIES,
    white=cm.whites.D50,
    trc=cm.curves.LINEAR,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [PROPHOTO_RGB, PROPHOTO_RGB_LINEAR]

"""sRGB with the four-digit matrix of IEC 61966-2-1 taken as exact."""

import colormgmt as cm

SRGB_IEC = cm.RGBSpace(
    name="srgb-iec",
    description="sRGB, IEC matrix",
    matrix=((0.4124, 0.3576, 0.1805), (0.2126, 0.7152, 0.0722), (0.0193, 0.1192, 0.9505)),
    white=cm.whites.D65_SRGB,
    trc=cm.curves.SRGB,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [SRGB_IEC]

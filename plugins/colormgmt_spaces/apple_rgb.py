"""Apple RGB, of the Trinitron monitors of early desktop publishing."""

import colormgmt as cm

APPLE_RGB = cm.RGBSpace(
    name="apple-rgb",
    description="Apple RGB",
    primaries=((0.625, 0.34), (0.28, 0.595), (0.155, 0.07)),
    white=cm.whites.D65,
    trc=cm.curves.gamma(1.8),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [APPLE_RGB]

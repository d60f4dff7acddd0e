"""The Academy's linear spaces: ACES2065-1 (SMPTE ST 2065-1) and ACEScg."""

import colormgmt as cm

WHITE = (0.32168, 0.33767)

ACES2065_1 = cm.RGBSpace(
    name="aces2065-1",
    description="ACES2065-1",
    primaries=((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.077)),
    white=WHITE,
    trc=cm.curves.LINEAR,
)

ACESCG = cm.RGBSpace(
    name="acescg",
    description="ACEScg",
    primaries=((0.713, 0.293), (0.165, 0.830), (0.128, 0.044)),
    white=WHITE,
    trc=cm.curves.LINEAR,
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [ACES2065_1, ACESCG]

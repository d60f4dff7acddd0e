"""The Academy's spaces: ACES2065-1 (SMPTE ST 2065-1), ACEScg, and its log encodings."""

import colormgmt as cm

from ._log_curves import HalvedToe, Log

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

_STOPS = (1 / 17.52, 9.72 / 17.52)
_LOGS = (
    HalvedToe("ACEScc", 2**-15, 0, *_STOPS),  # S-2014-003
    Log("ACEScct", 2**-7, 0, *_STOPS, 10.5402377416545, 0.0729055341958355),  # S-2016-001
)
ACESCC, ACESCCT = (
    cm.RGBSpace(log.name.lower(), description=log.name, matrix=ACESCG.matrix, trc=log)
    for log in _LOGS
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [ACES2065_1, ACESCG, ACESCC, ACESCCT]

"""Kodak's PhotoYCC, the space of Photo CD. Its codes reach beyond Rec. 709, and beyond white."""

import numpy as np

import colormgmt as cm

from .rec709 import REC709

_LUMA = np.array([0.299, 0.587, 0.114])
_TO_RGB = np.linalg.inv(
    [_LUMA / 1.402, 111.4 / 255 * ((0, 0, 1) - _LUMA), 135.64 / 255 * ((1, 0, 0) - _LUMA)]
)

PHOTO_YCC = cm.DerivedSpace(
    name="photo-ycc",
    description="Kodak PhotoYCC",
    base=REC709,
    channels=[(name, (0, 1)) for name in ("Y", "C1", "C2")],
    to_base=[cm.stages.Matrix(_TO_RGB, -_TO_RGB @ (0, 156 / 255, 137 / 255))],
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [PHOTO_YCC]

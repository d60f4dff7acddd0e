"""Full-range Y'CbCr with the luma weights of ITU-R BT.709 or BT.601 on sRGB, or of BT.2020."""

import numpy as np

import colormgmt as cm

from .rec2020 import REC2020
from .srgb import SRGB


def _ycbcr(standard: int, base: cm.Space, kr: float, kb: float) -> cm.DerivedSpace:
    luma = np.array([kr, 1 - kr - kb, kb])
    from_rgb = [luma, ((0, 0, 1) - luma) / (2 - 2 * kb), ((1, 0, 0) - luma) / (2 - 2 * kr)]
    return cm.DerivedSpace(
        name=f"ycbcr-{standard}",
        description=f"Y'CbCr of {base.description}, BT.{standard}",
        base=base,
        channels=[("Y", (0, 1)), ("Cb", (-0.5, 0.5)), ("Cr", (-0.5, 0.5))],
        to_base=[cm.stages.Matrix(np.linalg.inv(from_rgb))],
        bounded=True,
    )


YCBCR_709 = _ycbcr(709, SRGB, kr=0.2126, kb=0.0722)
YCBCR_601 = _ycbcr(601, SRGB, kr=0.299, kb=0.114)
YCBCR_2020 = _ycbcr(2020, REC2020, kr=0.2627, kb=0.0593)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [YCBCR_709, YCBCR_601, YCBCR_2020]

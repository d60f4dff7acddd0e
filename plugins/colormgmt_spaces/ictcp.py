"""ICtCp (ITU-R BT.2100), with the PQ or the HLG curve."""

import numpy as np

import colormgmt as cm

from .rec2020 import REC2020_LINEAR
from .rec2100 import REC2100_HLG

_CHANNELS = [("I", (0, 1)), ("Ct", (-0.5, 0.5)), ("Cp", (-0.5, 0.5))]

# The standard gives its matrices in 4096ths.
_RGB_TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
_PQ_MIX = np.array([[2048, 2048, 0], [6610, -13613, 7003], [17933, -17390, -543]]) / 4096
_HLG_MIX = np.array([[2048, 2048, 0], [3625, -7465, 3840], [9500, -9212, -288]]) / 4096

ICTCP = cm.DerivedSpace(
    name="ictcp",
    description="ICtCp, PQ",
    base=REC2020_LINEAR,
    channels=_CHANNELS,
    to_base=[
        cm.stages.Matrix(np.linalg.inv(_PQ_MIX)),
        cm.stages.Curves([cm.curves.PQ] * 3),
        cm.stages.Matrix(np.linalg.inv(_RGB_TO_LMS) * 10000 / 203),  # SDR white is 203 cd/m2
    ],
)

# This one encodes scene light, so it stands on the space that knows the display's system gamma.
ICTCP_HLG = cm.DerivedSpace(
    name="ictcp-hlg",
    description="ICtCp, HLG",
    base=REC2100_HLG,
    channels=_CHANNELS,
    to_base=[
        cm.stages.Matrix(np.linalg.inv(_HLG_MIX)),
        cm.stages.Curves([cm.curves.HLG] * 3),
        cm.stages.Matrix(np.linalg.inv(_RGB_TO_LMS)),
        cm.stages.Curves([cm.curves.HLG] * 3, encode=True),
    ],
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [ICTCP, ICTCP_HLG]

"""Video as a reference display shows it (ITU-R BT.1886): gamma 2.4, with a true black."""

import colormgmt as cm

from .rec709 import REC709
from .rec2020 import REC2020


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [
        cm.RGBSpace(
            name=f"{camera.name}-bt1886",
            description=f"{camera.description}, BT.1886",
            matrix=camera.matrix,
            trc=cm.curves.gamma(2.4),
        )
        for camera in (REC709, REC2020)
    ]

"""Write a table profile for a device that sees light above its chart's white.

Lab in a table ends at L* = 100, so the PCS here is XYZ. That ends at twice white, and a device that
goes further gets a float table as well.
"""

import struct

import numpy as np

from ..colorimetry.numeric import Floats
from ..icc import writer
from ..icc.container import assemble
from ..icc.separation import separation
from ..icc.table_writer import lut16
from ..pipeline import runner
from ..pipeline.inversion import grid
from ..pipeline.stages import Stages, scale

_POINTS = 33
_RAMP = np.linspace(0, 1, 4096)
_MOST_XYZ = 65535 / 32768


def write_profile(there: Stages, colorants: Floats, description: str, version: int) -> bytes:
    """An input profile for stages from RGB to the PCS, which `colorants` are near."""
    xyz = runner.exactly(there, grid(_POINTS, 3) ** 2)
    # The nodes hold square roots, which interpolate well in the shadows.
    roots = np.sqrt(np.maximum(xyz, 0))
    forward = _forward_tag(roots / np.sqrt(_MOST_XYZ))
    back = _back_tag(there, xyz, colorants)
    tags = writer.common_tags(description, version)
    tags |= {"A2B0": forward, "A2B1": forward, "B2A0": back, "B2A1": back}
    if xyz.max() > _MOST_XYZ:
        tags |= dict.fromkeys(("D2B0", "D2B1", "D2B2"), _float_tag(roots))
    return assemble((version, 4), "RGB", tags, "scnr", "XYZ")


def _forward_tag(roots: Floats) -> bytes:
    """Nodes may pass the end of XYZ, and are clipped afterwards, so that no cell has a kink."""
    room = max(roots.max(), 1)
    return lut16([np.sqrt(_RAMP)] * 3, _POINTS, roots / room, (_RAMP * room) ** 2)


def _back_tag(there: Stages, xyz: Floats, colorants: Floats) -> bytes:
    """The grid lies along the colorants, widened to hold all of the device's colors in `xyz`."""
    to_grid = np.linalg.pinv(colorants)
    light = xyz @ to_grid.T
    outside = -light.min(axis=1) / np.maximum(light.sum(axis=1), 0.1)
    to_grid = (np.eye(3) + max(outside.max(), 0)) @ to_grid
    to_grid /= (xyz @ to_grid.T).max(axis=0)[:, None]
    # A separation covers colors up to white, so the device is dimmed to fit.
    dim = scale([1 / xyz[:, 1].max()] * 3)
    nodes = grid(_POINTS, 3) ** 2 @ np.linalg.pinv(to_grid).T
    rgb = runner.exactly((dim, *separation((*there, dim), 3)), nodes)
    return lut16([np.sqrt(_RAMP)] * 3, _POINTS, rgb, [0, 1], to_grid * _MOST_XYZ)


def _float_tag(roots: Floats) -> bytes:
    points = bytes([_POINTS] * 3).ljust(16, b"\0")
    table = writer.tag("clut", struct.pack(">HH", 3, 3) + points + roots.astype(">f4").tobytes())
    elements = [_powers(0.5), table, _powers(2)]
    return _with_offsets("mpet", struct.pack(">HHI", 3, 3, len(elements)), elements)


def _powers(power: float) -> bytes:
    """A float table's element that raises each channel to a power, and is zero below zero."""
    zero, rise = (
        writer.tag("parf", struct.pack(">H2x4f", 0, *numbers))
        for numbers in ((1, 0, 0, 0), (power, 1, 0, 0))
    )
    curve = writer.tag("curf", struct.pack(">H2xf", 2, 0) + zero + rise)
    return _with_offsets("cvst", struct.pack(">HH", 3, 3), [curve] * 3)


def _with_offsets(kind: str, head: bytes, parts: list[bytes]) -> bytes:
    """An element whose head is followed by the offset and size of each part, and then the parts."""
    offset, places = 8 + len(head) + 8 * len(parts), b""
    for part in parts:
        places += struct.pack(">II", offset, len(part))
        offset += len(part)
    return writer.tag(kind, head + places + b"".join(parts))

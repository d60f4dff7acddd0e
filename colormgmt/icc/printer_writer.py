"""Write a printer's profile: tables both ways for every intent, and a gamut tag."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .. import pcs
from ..colorimetry.numeric import Floats
from ..pipeline import runner
from ..pipeline.stages import Clut, Stages, evaluate
from . import table_writer, writer
from .black_point import NO_LIGHT, PERCEPTUAL_BLACK, compensation
from .container import assemble
from .encodings import LAB_TO_PCS, table_units
from .separation import perceptual
from .table_writer import Side

# The output curves are level for a step at each end. White's node lies out there, so that no
# reader's rounding puts ink on bare paper.
_STEPS = 1024
_AFTER = np.clip(np.arange(-1, _STEPS + 2) / _STEPS, 0, 1)
_ROUNDING = 2e-5  # kept off each ink, so that rounding to 16 bits cannot pass the ink limit


class Printer(NamedTuple):
    """A printer's ways to and from the PCS. Those back are separations."""

    there: Stages
    back: Stages
    compression: Stages  # of colors whose black is already the printer's, into its gamut
    black: Floats
    paper: Floats = pcs.D50


def write_printer(
    printer: Printer,
    device: Side,
    description: str,
    version: int,
    sizes: Iterable[int] | None = None,
) -> bytes:
    """An output profile. `sizes` are the grids to try on the way to the PCS."""
    there, back, compression, black, paper = printer
    tags = writer.common_tags(description, version)
    tags["wtpt"] = writer.tag("XYZ ", writer.fixed(paper))
    colorimetric = pictorial = table_writer.forward_tag(there, device, sizes)
    # Version 4 fixes the perceptual black. In version 2, only the way to a printer lifts shadows.
    if version == 4:
        lowered = (*there, compensation(black, PERCEPTUAL_BLACK))
        pictorial = table_writer.forward_tag(lowered, device, sizes)
    given_black = PERCEPTUAL_BLACK if version == 4 else NO_LIGHT
    compressed = _back_tag(perceptual(back, compression, black, given_black), device)
    tags |= {"A2B0": pictorial, "A2B1": colorimetric, "A2B2": pictorial}
    tags |= {"B2A0": compressed, "B2A1": _back_tag(back, device), "B2A2": compressed}
    tags["gamt"] = table_writer.gamut_tag(there, back)
    return assemble((version, 4), device.signature, tags, "prtr", "Lab")


def _back_tag(back: Stages, device: Side) -> bytes:
    """A separation as a table tag, node for node."""
    *to_grid, grid = back
    assert isinstance(grid, Clut)
    encoded = np.outer(table_writer.CURVE, np.ones(3))
    lab = evaluate(table_units("Lab", "mft2", encode=False), encoded)
    before = np.clip(runner.exactly((*LAB_TO_PCS, *to_grid), lab), 0, 1)
    is_rgb, points = device.signature == "RGB", grid.grid[0]
    table = grid.table - (0 if is_rgb else _ROUNDING)
    nodes = (table * _STEPS + 1) / (_STEPS + 2)
    nodes[-1, points // 2, points // 2] = is_rgb
    return table_writer.lut16(list(before.T), points, nodes.reshape(-1, device.channels), _AFTER)

"""Judge the gamut of a device that is known through tables: inside is what survives a trip."""

from functools import partial
from typing import Any

from ..colorimetry.difference import ciede2000
from ..icc.encodings import LAB_TO_PCS, PCS_TO_LAB
from ..pipeline.formula import Appended, Formula, pick
from ..pipeline.optimize import optimize
from ..pipeline.stages import Stages

_TABLE_TOLERANCE = 2.0  # delta E 2000; a table's own round trip is this rough


def judges(trip: Stages, tolerance: float = _TABLE_TOLERANCE) -> tuple[Stages, Stages]:
    """Two ways on from the PCS, given the trip from there to the device and back.

    The first gives the color that the device shows, and whether that is the one asked for.
    The second gives only the latter.
    """
    in_lab = (
        *PCS_TO_LAB,
        Appended(3, optimize((*LAB_TO_PCS, *trip, *PCS_TO_LAB))),
        Formula(partial(_alike, tolerance=tolerance)),
    )
    return (*in_lab, Appended(4, LAB_TO_PCS), pick(7, 4, 5, 6, 3)), (*in_lab, pick(4, 3))


def _alike(l1: Any, a1: Any, b1: Any, l2: Any, a2: Any, b2: Any, *, tolerance: float) -> Any:
    return l2, a2, b2, ciede2000(l1, a1, b1, l2, a2, b2) <= tolerance

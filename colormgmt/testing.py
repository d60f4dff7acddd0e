"""A conformance check for the authors of color spaces."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from . import pcs
from .colorimetry.difference import delta_e
from .colorimetry.hdr import REFERENCE_WHITE
from .colorimetry.numeric import Floats
from .errors import ColorError, PluginError, ProfileError
from .host.lookup import SpaceLike, get_profile, get_space
from .icc.encodings import PCS_TO_LAB
from .icc.profile import Profile
from .pipeline.stages import Curves, evaluate
from .spaces import models
from .spaces.base import Space
from .transform.core import convert

__all__ = ["check_space"]

_ROUND_TRIP = 1e-6  # in XYZ
_PROFILE, _TABLE = 0.1, 1.0  # delta E 2000


def check_space(space: SpaceLike) -> None:
    """Check that a color space that you have declared behaves as a space should.

    It checks array shapes, black, white, the round trip, that transfer curves never fall, and
    that the ICC profile agrees with the declaration.

    Parameters
    ----------
    space : str, Space, Profile or path
        The color space. It need not be registered.

    Raises
    ------
    PluginError
        If any check fails. The message lists every fault.

    Examples
    --------
    >>> from colormgmt.testing import check_space
    >>> check_space(cm.GraySpace("square", trc=cm.curves.gamma(2)))
    """
    found = get_space(space)
    faults: list[str] = []
    for check in (_shapes, _black, _white, _round_trip, _curves, _profile):
        try:
            faults += check(found)
        except ColorError as error:
            faults.append(str(error))
    if faults:
        listed = "".join(f"\n- {fault}" for fault in dict.fromkeys(faults))
        raise PluginError(f"space {found.name!r} fails its checks:{listed}")


def _is_destination(space: Space) -> bool:
    try:
        space.from_pcs()
    except ProfileError:
        return False
    return True


def _samples(space: Space) -> Floats:
    """Values that are real colors: any in range for a device, else those of its base's colors."""
    random = np.random.default_rng(0)
    if space.has_codes or not _is_destination(space):
        low, high = np.array([channel[1:] for channel in space.channels]).T
        return random.uniform(low, high, (500, len(low)))
    return convert(random.random((500, 3)), "srgb", space)


def _shapes(space: Space) -> Iterator[str]:
    colors = _samples(space)[:6]
    together = convert(colors.reshape(2, 3, -1), space, "pcs").reshape(6, 3)
    alone = [convert(color, space, "pcs") for color in colors]
    if not np.allclose(together, alone, rtol=0, atol=1e-9, equal_nan=True):
        yield (
            "shapes: a color's result depends on the other colors in the array; "
            "compute each row by itself"
        )


def _black(space: Space) -> Iterator[str]:
    zeros = np.zeros(len(space.channels))
    if not np.isfinite(convert(zeros, space, "pcs")).all():
        yield "black: all-zero values are not finite in the PCS; guard the division"
    if _is_destination(space) and not np.isfinite(convert([0, 0, 0], "pcs", space)).all():
        yield "black: its values are not finite; guard the division"


def _white(space: Space) -> Iterator[str]:
    shaper = space.shaper()
    if shaper:
        full = (shaper.hdr_peak or REFERENCE_WHITE) / REFERENCE_WHITE
        got = convert(np.ones(len(space.channels)), space, "pcs") / full
    elif space.pixel_model == models.CMYK:
        got = convert(np.zeros(4), space, "pcs")
    elif _is_destination(space):
        got = convert(convert(pcs.D50, "pcs", space), space, "pcs")
    else:
        return
    if not np.abs(got - pcs.D50).max() <= 1e-4:
        yield (
            f"white: it reaches the PCS as {got.round(5).tolist()}, not as D50; "
            "check the white point, and that the curve ends at 1"
        )


def _round_trip(space: Space) -> Iterator[str]:
    xyz = convert(_samples(space), space, "pcs")
    if not np.isfinite(xyz).all():
        yield "round trip: some ordinary colors are not finite; guard divisions, roots and logs"
    elif _is_destination(space):
        back = convert(convert(xyz, "pcs", space), space, "pcs")
        if space.is_inverted_by_table:
            mean = delta_e(evaluate(PCS_TO_LAB, back), evaluate(PCS_TO_LAB, xyz)).mean()
            if not mean <= _TABLE:  # as a NaN is not
                yield f"round trip: off by a mean delta E of {mean:.2f}; use a finer table"
            return
        error = (np.abs(back - xyz) / np.maximum(np.abs(xyz), 1)).max()
        if not error <= _ROUND_TRIP:
            yield f"round trip: off by {error:.2g} in XYZ; the way back must undo the way there"


def _curves(space: Space) -> Iterator[str]:
    shaper = space.shaper()
    ramp = np.linspace(0, 1, 4096)[:, None]
    for curve in shaper.curves if shaper else ():
        # The slack is for the knees of published curves, whose printed digits leave a tiny step.
        if not np.all(np.diff(evaluate([Curves([curve])], ramp), axis=0) > -1e-7):
            yield f"curve: {curve} is not monotonic; it must never fall"


def _profile(space: Space) -> Iterator[str]:
    shaper = space.shaper()
    if space.origin_profile or not shaper or (shaper.hdr_peak and not shaper.hdr_transfer):
        return  # a profile's curves end at 1, so scene light has none
    colors = _samples(space)
    declared = evaluate(PCS_TO_LAB, convert(colors, space, "pcs"))
    for version in (2, 4):
        profile = Profile.open(get_profile(space, version=version).to_bytes(), strict=True)
        error = delta_e(declared, evaluate(PCS_TO_LAB, convert(colors, profile, "pcs"))).max()
        if not error <= _PROFILE:
            yield (
                f"profile: version {version} is {error:.2f} delta E 2000 from the declaration; "
                "check for a curve that is too steep or uneven for a profile to hold"
            )

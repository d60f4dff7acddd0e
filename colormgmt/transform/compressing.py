"""The gamut map "compress": for all of a source's gamut, or for the colors of one picture."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..colorimetry.hdr import REFERENCE_WHITE
from ..colorimetry.numeric import Floats
from ..gamuts import round_trip
from ..pipeline import runner
from ..pipeline.formula import Appended, pick
from ..pipeline.optimize import optimize
from ..pipeline.stages import Matrix, Stages, scale
from ..spaces.base import Space
from ..spaces.profiled import weight_of
from ..system.caching import recent
from .gamut import Gamut, gamut_of

if TYPE_CHECKING:  # every conversion loads this module, and few need these
    from ..gamuts.boundary import Boundary
    from ..gamuts.rays import Rays

COMPRESS = "compress"

# How far outside a gamut a color may lie, in delta E 2000, before room is made for it. Makers
# round one space's colorants apart, and 8 bits of a wide space are coarser still.
ROUNDING, ROUNDING_TO_8_BITS = 0.15, 1.0

_SCENE_GAINS = (1, 4, 16)  # what a tone map is given does not end at 1


class Needs:
    """The gamut map for colors that have been seen: the places of the farthest outside.

    Unlike the array itself, it can be among the options that are a cache's key.
    """

    def __init__(self, places: Floats) -> None:
        self.places = places


class _Target(NamedTuple):
    """A gamut, with the ways that compression meets it."""

    gamut: Gamut
    rays: "Rays"
    white: float  # its brightest gray, which rays take for 1

    @property
    def shown(self) -> Stages:
        gamut = self.gamut
        return (gamut.enter, *gamut.judge, pick(4, 0, 1, 2), Matrix(gamut.basis))

    @property
    def test(self) -> Stages:
        return (self.gamut.enter, *self.gamut.test)

    @property
    def to_rays(self) -> Matrix:
        return scale([1 / self.white] * 3)

    @property
    def from_rays(self) -> Matrix:
        return scale([self.white] * 3)


def is_compression(gamut_map: object) -> bool:
    """Whether this checked option is "compress", for a source or for a picture."""
    return gamut_map == COMPRESS or isinstance(gamut_map, Needs)


def can_compress_into(destination: Space) -> bool:
    """Whether it has bounds, and colors besides gray."""
    device = destination.limiting_device()
    return device is not None and len(device.channels) > 1


def locating(destination: Space) -> Stages:
    """From the PCS to a color's place among the destination's rays, and whether it is inside."""
    target = _target(destination)
    to_place = optimize((target.to_rays, *target.rays.from_pcs))
    return (Appended(3, optimize(target.test)), Appended(4, to_place), pick(7, 4, 5, 6, 3))


def needs_of_source(
    source: Space, intent: str, onward: Stages, destination: Space, *, is_tone_mapped: bool
) -> Needs:
    """What all of a source's colors need, once they have gone `onward` from the PCS."""
    from ..gamuts import extent

    device = source.limiting_device() or source
    low, high = np.array([channel[1:] for channel in device.channels]).T
    colors = runner.exactly(device.to_pcs(intent), low + (high - low) * extent.surface(len(low)))
    if is_tone_mapped and not source.hdr_peak:
        colors = np.vstack([colors * gain for gain in _SCENE_GAINS])
    located = runner.exactly(optimize((*onward, *locating(destination))), colors)
    return needs_at(extent.farthest_outside(located), ROUNDING, destination)


def needs_at(places: Floats, tolerance: float, destination: Space) -> Needs:
    """The needs of those places that clipping would change by more than the tolerance."""
    if not len(places):
        return Needs(places)
    target = _target(destination)
    _, is_unnoticed = round_trip.judges(target.shown, tolerance)
    judging = optimize((*target.rays.to_pcs, target.from_rays, *is_unnoticed))
    return Needs(places[runner.exactly(judging, places)[:, 0] == 0])


def compressing(destination: Space, needs: Needs) -> Stages:
    """The stages from and to the PCS; none if everything fits. They may leave a trace to clip."""
    if not len(needs.places):
        return ()
    target = _target(destination)
    # In the gamut's own coordinates, a channel that is zero stays exactly so.
    basis = target.gamut.basis
    from ..gamuts.compression import compression

    moving = compression(_boundary(destination), needs.places, basis / target.white)
    return (target.gamut.enter, *moving, Matrix(basis))


def _target(destination: Space) -> _Target:
    from ..gamuts.rays import FOR_PRINT, FOR_SCREENS

    gamut = gamut_of(destination, exact=True)
    assert gamut is not None
    rays = FOR_SCREENS if destination.bare_paper is None else FOR_PRINT
    return _Target(gamut, rays, (destination.hdr_peak or REFERENCE_WHITE) / REFERENCE_WHITE)


@recent(8, weight_of)
def _boundary(destination: Space) -> "Boundary":
    from ..gamuts.boundary import boundary_of

    target = _target(destination)
    shown = (target.from_rays, *target.shown, target.to_rays)
    return boundary_of(target.rays, shown, (target.from_rays, *target.test))

"""An ICC profile as a space."""

from collections.abc import Callable

import numpy as np

from .. import pcs
from ..colorimetry.numeric import Floats
from ..errors import ProfileError
from ..icc import conversion
from ..icc.black_point import destination_black, source_black
from ..icc.container import Container, raw_bytes
from ..icc.profile import Profile
from ..icc.shaper import Shaper, hdr_codes, read_adaptation, read_shaper
from ..pipeline.stages import Stages
from ..system.caching import recent
from . import models
from .base import Channel, Space
from .models import PixelModel

_RANGES = {"Lab": ((0, 100), (-128, 127), (-128, 127)), "XYZ": tuple((0, top) for top in pcs.D50)}


class ProfileSpace(Space):
    """The space that a profile describes."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.name = self.description = profile.name
        self.aliases = ()
        names = conversion.channel_names(profile)
        ranges = _RANGES.get(profile.color_space, ((0, 1),) * len(names))
        self.channels = tuple(Channel(n, *span) for n, span in zip(names, ranges, strict=True))
        self.white = np.linalg.solve(read_adaptation(profile), pcs.D50).astype(np.float64)

    def to_pcs(self, intent: str = "relative") -> Stages:
        return self._stages(conversion.to_pcs, intent)

    def from_pcs(self, intent: str = "relative") -> Stages:
        return self._stages(conversion.from_pcs, intent)

    @property
    def hdr_peak(self) -> float | None:
        return read_shaper(self.profile).hdr_peak if hdr_codes(self.profile) else None

    def icc_profile(self, version: int = 4) -> Profile:
        return self.profile

    def black_point(self, intent: str, *, as_destination: bool) -> Floats:
        return (destination_black if as_destination else source_black)(self.profile, intent)

    def media_white(self) -> Floats:
        return conversion.media_white(self.profile)

    @property
    def pixel_model(self) -> PixelModel:
        is_ink = conversion.is_ink(self.profile)
        return models.inks(len(self.channels)) if is_ink else super().pixel_model

    @property
    def bare_paper(self) -> float | None:
        if self.profile.device_class == "prtr" and self.pixel_model in (models.RGB, models.GRAY):
            return 1.0
        return super().bare_paper

    @property
    def origin_profile(self) -> Profile:
        return self.profile

    def shaper(self, direction: str = "A2B") -> Shaper | None:
        return conversion.shaper_in_use(self.profile, direction, "relative")

    def adaptation_to_pcs(self) -> Floats:
        shaper = self.shaper()
        return shaper.adaptation if shaper else read_adaptation(self.profile)

    def is_same_as(self, other: Space) -> bool:
        theirs = other.origin_profile
        if theirs is None:
            return other.is_same_as(self)  # it may be the very profile that is written for it
        return conversion.same_color_data(self.profile, theirs)

    def _stages(self, direction: Callable[[Container, str], Stages], intent: str) -> Stages:
        try:
            return direction(self.profile, intent)
        except ProfileError as error:  # a conversion has two profiles; say which
            raise ProfileError(f"{self.name}: {error}") from None


def weight_of(*spaces: object) -> int:
    """About how many bytes the spaces' profiles take once their tables are decoded."""
    profiles = (each.root_space.origin_profile for each in spaces if isinstance(each, Space))
    return sum(16 * len(raw_bytes(profile)) for profile in profiles if profile)


@recent(16, lambda profile: 16 * len(raw_bytes(profile)))
def space_of(profile: Profile) -> ProfileSpace:
    """One space object for equal profiles, so that their transforms are found in the cache."""
    return ProfileSpace(profile)


def is_profile_of(space: Space, declared: Space) -> bool:
    """Whether `space` is the very profile that is written for `declared`."""
    if not space.origin_profile or declared.origin_profile or not declared.shaper():
        return False
    try:
        return space.origin_profile == declared.icc_profile()
    except ProfileError:  # its curve fits no profile
        return False

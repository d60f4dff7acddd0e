"""An ICC profile as a space, and a space as an ICC profile."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .. import pcs
from ..errors import ProfileError
from ..icc import conversion
from ..icc.container import Container
from ..icc.profile import Profile
from ..icc.shaper import read_adaptation
from ..icc.writer import write_profile
from ..pipeline.stages import Stages
from .base import Channel, Space
from .shaped import ShapedSpace, shaper_of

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

    def _stages(self, direction: Callable[[Container, str], Stages], intent: str) -> Stages:
        try:
            return direction(self.profile, intent)
        except ProfileError as error:  # a conversion has two profiles; say which
            raise ProfileError(f"{self.name}: {error}") from None


@lru_cache(maxsize=16)
def space_of(profile: Profile) -> ProfileSpace:
    """One space object for equal profiles, so that their transforms are found in the cache."""
    return ProfileSpace(profile)


def profile_of(space: Space, version: int = 4) -> Profile:
    """The profile that a space was read from, or one written for it."""
    if isinstance(space, ProfileSpace):
        return space.profile
    if not isinstance(space, ShapedSpace):
        raise ProfileError(
            f"{space.name} has no ICC profile: only RGB and gray spaces have one. "
            "Use a space such as srgb or display-p3, or the path of a profile"
        )
    return Profile(write_profile(shaper_of(space), space.description, version))


def is_profile_of(space: Space, declared: Space) -> bool:
    """Whether `space` is the very profile that is written for `declared`."""
    if not (isinstance(space, ProfileSpace) and isinstance(declared, ShapedSpace)):
        return False
    try:
        return space.profile == profile_of(declared)
    except ProfileError:  # its curve fits no profile
        return False

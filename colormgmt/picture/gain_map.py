"""A gain map, whichever file it came from or is going to."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..errors import ColorError
from ..host.lookup import get_space
from ..pipeline.codes import Array
from ..spaces import models
from ..spaces.base import Space
from ..system.lazy_bytes import LazyBytes
from .evidence import Evidence

NAME = "the HDR gain map"  # among a picture's parts

Channel: TypeAlias = tuple[float, float, float, float, float]


class Gains(NamedTuple):
    """Gains and headrooms are in stops. A gain is always HDR over SDR, whichever is the base."""

    channels: tuple[Channel, ...]  # one or three of: least, most, gamma, SDR and HDR offsets
    base_headroom: float
    alternate_headroom: float
    in_base_primaries: bool = True

    @property
    def base_is_hdr(self) -> bool:
        return self.base_headroom > self.alternate_headroom

    @property
    def headroom(self) -> float:
        return max(self.base_headroom, self.alternate_headroom)


class GainMap(NamedTuple):
    """Its codes span the base's pixels and lie as they do, at any size, in one channel or three."""

    kind: str
    gains: Gains
    decode: Callable[[], Array]
    alternate: tuple[Evidence, ...] = ()  # of the other rendition's space
    jpeg: LazyBytes | None = None  # the same codes, compressed


def space_by(evidence: Iterable[Evidence]) -> Space | None:
    """The first RGB space with primaries that the evidence names."""
    for each in evidence:
        try:
            space = each.space(models.RGB)
            if space.pixel_model == models.RGB and space.shaper():
                return space
        except ColorError:
            continue
    return None


def have_same_primaries(first: Space | None, second: Space | None) -> bool:
    """Whether their colorants agree, as far as makers round them alike."""
    a, b = (space.shaper() if space else None for space in (first, second))
    if not (a and b) or len(a.curves) != len(b.curves):
        return False
    return bool(np.abs(a.colorants - b.colorants).max() < 2e-3)


def follows_base(gains: Gains, alternate: Iterable[Evidence], base: Iterable[Evidence]) -> bool:
    """Whether the map has no primaries of its own, so that a new tag on the base is its too."""
    if gains.in_base_primaries or not (own := space_by(alternate)):
        return True
    return have_same_primaries(own, space_by(base) or get_space("srgb"))

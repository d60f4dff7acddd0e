"""Spaces defined by the way to and from another space."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import pcs
from ..colorimetry.chromaticity import white_xyz
from ..colorimetry.numeric import Floats
from ..errors import ColorError, ProfileError
from ..icc.black_point import NO_LIGHT, black_of
from ..icc.profile import Profile
from ..icc.table_writer import Side, write_tables
from ..pipeline.formula import Formula
from ..pipeline.guards import ArrayFunction
from ..pipeline.stages import Function, Stage, Stages, inverse
from . import models
from .base import Channel, Space, declaring

_Way: TypeAlias = ArrayFunction | Stage | Sequence[Stage]
_RICH_BLACK = (0.7, 0.7, 0.7, 0.9)  # the darkest mix within the usual limit of 300% ink


class DerivedSpace(Space):
    """A color space that is defined by how to convert it to and from another.

    See docs/plugins.md.

    Parameters
    ----------
    name : str
        The name that it is looked up by, once a plugin has registered it.
    base : Space or None
        The space that it is defined on. None means the PCS, which is XYZ under D50.
    channels : iterable of (str, (float, float))
        Each channel's name and usual range, as (name, (low, high)).
    to_base : stage, list of stages or callable
        The conversion to the base: stages from `colormgmt.stages`, or a function of a `float64`
        array of (colors, channels).
    from_base : stage, list of stages or callable, optional
        The conversion back. Matrices and curves are inverted for you. Any other space without
        it or an `ink_limit` can only be a source.
    bounded : bool, default False
        Whether it holds only the colors that its base holds.
    white : array_like, optional
        Its white point as (x, y) or (X, Y, Z), if that differs from its base's.
    ink_limit : float, optional
        For a CMYK space with no `from_base`, the most ink on one spot, from 1 to 4, such as 3
        for 300%. The space is then inverted numerically, with black generation. Colors outside
        its gamut keep their hue, and the perceptual and saturation intents compress them.
    aliases : iterable of str, default ()
        Its other names.
    description : str, default ""
        A few words on what it is, which its ICC profile carries. If it is empty, the name is
        used.

    Raises
    ------
    PluginError
        If the declaration is not valid, as when the stages do not match the number of channels.

    Examples
    --------
    >>> inks, negative = [(name, (0, 1)) for name in "CMY"], cm.stages.Matrix(-np.eye(3), 1)
    >>> cmy = cm.DerivedSpace("cmy", base=cm.get_space("srgb"), channels=inks, to_base=[negative])
    >>> cm.convert([1, 0, 0], "srgb", cmy).tolist()
    [0.0, 1.0, 1.0]
    """

    _ink_limit: float | None = None  # which stored pickles may lack

    def __init__(
        self,
        name: str,
        *,
        base: Space | None,
        channels: Iterable[Sequence[Any]],
        to_base: _Way,
        from_base: _Way | None = None,
        bounded: bool = False,
        white: ArrayLike | None = None,
        ink_limit: float | None = None,
        aliases: Iterable[str] = (),
        description: str = "",
    ) -> None:
        with declaring(self, name, aliases, description):
            if not isinstance(base, Space | None):
                raise ColorError(f"base must be a space object, such as cm.get_space({base!r})")
            self.base, self.bounded = base, bounded
            self.channels = tuple(map(_channel, channels))
            if not self.channels:
                raise ColorError("a space needs at least one channel")
            inherited = base.white if base else pcs.D50
            self.white = inherited if white is None else white_xyz(white)

            own, theirs = len(self.channels), len(base.channels) if base else 3
            undo = from_base if callable(from_base) else None
            there = _stages(to_base, own, theirs, f"to_base of {name}", undo)
            if from_base is None:
                back = inverse(there)
            else:
                back = _stages(from_base, theirs, own, f"from_base of {name}")
            match there, back:
                case [Formula() as formula], [Formula() as opposite]:
                    there = (undoable := copy.copy(formula),)
                    undoable.undone_by = opposite
            self._to_base, self._from_base, self._ink_limit = there, back, ink_limit
            is_press = self.pixel_model == models.CMYK and self.has_codes and from_base is None
            if ink_limit is not None and not (is_press and 1 <= ink_limit <= 4):
                raise ColorError(
                    "ink_limit is from 1 to 4, such as 3 for 300%, and is only for a space that "
                    "has no from_base and whose channels are C, M, Y and K from 0 to 1"
                )

    def to_pcs(self, intent: str = "relative") -> Stages:
        return self._to_base + (self.base.to_pcs(intent) if self.base else ())

    def from_pcs(self, intent: str = "relative") -> Stages:
        if self._ink_limit:
            from . import presses  # which most programs never need

            is_pictorial = intent in ("perceptual", "saturation")
            return presses.from_pcs(presses.Press(self, self._ink_limit), is_pictorial)
        if self._from_base is None:
            is_cmyk = self.pixel_model == models.CMYK
            remedy = "supply your printer's ICC profile" if is_cmyk else "choose another space"
            raise ProfileError(f"{self.name} is a source only; as the destination, {remedy}")
        return (self.base.from_pcs(intent) if self.base else ()) + self._from_base

    @property
    def hdr_peak(self) -> float | None:
        return self.base.hdr_peak if self.base else None

    def icc_profile(self, version: int = 4) -> Profile:
        if self.icc_side is None or self.hdr_peak:
            return super().icc_profile(version)
        if self._ink_limit:
            from . import presses

            return presses.profile(presses.Press(self, self._ink_limit), version)
        return _profile(self, self.icc_side, version)

    def is_same_as(self, other: Space) -> bool:
        theirs = other.origin_profile
        if not (theirs and theirs.description == self.description and self.icc_side):
            return self is other
        is_written = theirs.version in ((2, 4), (4, 4)) and not self.hdr_peak
        if not is_written:
            return False
        ours = self.icc_profile(theirs.version[0])
        if self._ink_limit:  # earlier releases separated otherwise, but their inks mean the same
            return all(theirs.tags.get(tag) == ours.tags[tag] for tag in ("A2B0", "A2B1", "wtpt"))
        return theirs == ours

    def black_point(self, intent: str, *, as_destination: bool) -> Floats:
        if self.pixel_model == models.CMYK and not (self.base and self.base.limiting_device()):
            low, high = np.array([channel[1:] for channel in self.channels]).T
            darkest = np.array(_RICH_BLACK)
            if self._ink_limit and self._ink_limit < 3:
                darkest[:3] = (self._ink_limit - darkest[3]) / 3
            return black_of(self.to_pcs(intent), low + (high - low) * darkest)
        if self.base:
            return self.base.black_point(intent, as_destination=as_destination)
        return NO_LIGHT

    def media_white(self) -> Floats:
        return self.base.media_white() if self.base else pcs.D50

    def limiting_device(self) -> Space | None:
        if self.bounded and self.base:
            return self.base.limiting_device()
        return super().limiting_device()

    @property
    def is_inverted_by_table(self) -> bool:
        return bool(self._ink_limit) or super().is_inverted_by_table  # without making the table

    @property
    def defined_on(self) -> Space | None:
        return self.base

    def adaptation_to_pcs(self) -> Floats:
        if self.base and self.white is self.base.white:
            return self.base.adaptation_to_pcs()
        return super().adaptation_to_pcs()


@lru_cache(maxsize=8)
def _profile(space: Space, side: Side, version: int) -> Profile:
    try:
        back = space.from_pcs()
    except ProfileError:
        back = None
    black = space.black_point("relative", as_destination=False)
    return Profile(write_tables((space.to_pcs(), back), side, black, space.description, version))


def _channel(given: Sequence[Any]) -> Channel:
    match given:
        case (str(name), (low, high)) | (str(name), low, high) if -math.inf < low < high < math.inf:
            return Channel(name, float(low), float(high))
    raise ColorError(f"a channel must be (name, (low, high)), not {given!r}")


def _stages(
    way: _Way, inputs: int, outputs: int, name: str, undone_by: ArrayFunction | None = None
) -> Stages:
    if callable(way):
        return (Function(way, inputs, outputs, name, undone_by),)
    way = [way] if isinstance(way, Stage) else way
    if not isinstance(way, Sequence) or not all(isinstance(stage, Stage) for stage in way):
        raise ColorError(f"{name} must be a function, or a list of stages from cm.stages")
    given = [inputs, *(stage.outputs for stage in way)]
    taken = [*(stage.inputs for stage in way), outputs]
    if given != taken:
        raise ColorError(
            f"the stages in {name} do not lead from {inputs} channels to {outputs}; "
            "each stage must take as many channels as the one before it gives"
        )
    return tuple(way)

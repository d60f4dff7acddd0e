"""Spaces defined by the way to and from another space."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .. import pcs
from ..colorimetry.chromaticity import white_xyz
from ..errors import ColorError, ProfileError
from ..pipeline.guards import ArrayFunction
from ..pipeline.stages import Function, Stage, Stages, inverse
from .base import Channel, Space, declaring

_Way: TypeAlias = ArrayFunction | Sequence[Stage]


class DerivedSpace(Space):
    """A space defined on `base`, which is a space object, or None for the PCS itself.

    `channels` are (name, (low, high)). `to_base` and `from_base` are lists of stages, or functions
    of an (N, channels) float64 array. Matrices and curves need no `from_base`; any other space
    without one is a source only. A `bounded` space holds only the colors that its base holds.
    `white` is for a space whose own white is not its base's.
    """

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
            self._to_base = _stages(to_base, own, theirs, f"to_base of {name}", undo)
            if from_base is None:
                self._from_base = inverse(self._to_base)
            else:
                self._from_base = _stages(from_base, theirs, own, f"from_base of {name}")

    def to_pcs(self, intent: str = "relative") -> Stages:
        return self._to_base + (self.base.to_pcs(intent) if self.base else ())

    def from_pcs(self, intent: str = "relative") -> Stages:
        if self._from_base is None:
            is_cmyk = "".join(channel.name for channel in self.channels).upper() == "CMYK"
            remedy = "supply your printer's ICC profile" if is_cmyk else "choose another space"
            raise ProfileError(f"{self.name} is a source only; as the destination, {remedy}")
        return (self.base.from_pcs(intent) if self.base else ()) + self._from_base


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
    if not isinstance(way, Sequence) or not all(isinstance(stage, Stage) for stage in way):
        raise ColorError(f"{name} must be a function, or a list of stages from cm.stages")
    given = [inputs, *(stage.outputs for stage in way)]
    taken = [*(stage.inputs for stage in way), outputs]
    if given != taken:
        raise ColorError(f"the stages in {name} do not lead from {inputs} channels to {outputs}")
    return tuple(way)

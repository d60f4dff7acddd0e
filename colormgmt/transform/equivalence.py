"""Compare spaces by what they do to colors, whatever they call themselves."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..colorimetry.difference import delta_e
from ..colorimetry.numeric import Floats
from ..errors import PluginError
from ..host.registry import REGISTRY
from ..icc.encodings import PCS_TO_LAB
from ..pipeline.inversion import grid
from ..pipeline.stages import Stages, evaluate
from ..spaces.base import Space
from ..spaces.profiled import is_profile_of

# Delta E 2000. Makers' sRGB profiles differ by this much; sRGB and gamma 2.2 by far more.
ALIKE = 0.35


def changes_nothing(stages: Stages, space: Space, tolerance: float) -> bool:
    """Whether colors of `space` look the same after `stages`, which also end in `space`."""
    if not stages:
        return True
    return _agree((*stages, *space.to_pcs()), space.to_pcs(), len(space.channels), tolerance)


def behaves_like(space: Space) -> Space | None:
    """The registered RGB or gray space that gives the same colors, if there is one."""
    model, stages = space.pixel_model, space.to_pcs()
    alike = []
    for known in REGISTRY.spaces():
        if known.shaper() and known.pixel_model == model:
            with contextlib.suppress(PluginError):  # one plugin's faulty curve stops no other
                alike += [known] * _agree(stages, known.to_pcs(), len(space.channels), ALIKE)
    # Of near twins such as srgb and srgb-iec, the first wins unless the other is this very one.
    exact = [known for known in alike if known is space or is_profile_of(space, known)]
    return next(iter(exact + alike), None)


def is_like(space: Space, known: Space) -> bool:
    """Whether the two give the same colors."""
    if space.pixel_model != known.pixel_model:
        return False
    return space is known or _agree(space.to_pcs(), known.to_pcs(), len(known.channels), ALIKE)


def _agree(first: Stages, second: Stages, channels: int, tolerance: float) -> bool:
    for probe in _probes(channels):
        labs = [evaluate((*stages, *PCS_TO_LAB), probe) for stages in (first, second)]
        if not delta_e(labs[0], labs[1]).max() <= tolerance:
            return False
    return True


def _probes(channels: int) -> Iterator[Floats]:
    """A few colors, which tell most spaces apart, and then many."""
    corners = np.vstack([np.eye(channels), np.ones(channels)])
    yield np.vstack([corners, corners / 2, corners / 8])
    yield np.vstack([np.outer(np.linspace(0, 1, 256), corner) for corner in corners])
    yield grid(max(2, min(12, int(2000 ** (1 / channels)))), channels)

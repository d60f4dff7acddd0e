"""Replace the per-channel stages at the ends of a pipeline with tables, for integer pixels."""

import itertools
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve
from .codes import are_codes, to_codes
from .stages import Clip, Curves, Matrix, Stage, Stages, evaluate

# The table to 8 bits is indexed by a float's exponent and leading mantissa bits. An even
# spacing would not do: a pure gamma spends its first codes on values under a millionth.
MANTISSA_BITS = 11
OCTAVES = 26  # below 1

# What one channel goes through: curves with their direction, and None for a clip.
_Chain: TypeAlias = tuple[tuple[Curve, bool] | None, ...]
_Table = TypeVar("_Table")


class Plan(NamedTuple):
    """Stages between optional tables. Channels that are treated alike share one table."""

    decoders: tuple[Floats, ...] | None  # by channel: the value of each input code
    stages: Stages
    encoders: tuple[NDArray[np.uint8], ...] | None  # by channel: the code for each slot


def tabulate(stages: Stages, source: np.dtype[Any], destination: np.dtype[Any]) -> Plan:
    """Plan how to run `stages` from one dtype to another."""
    decoders = encoders = None
    if are_codes(source) and (head := tuple(itertools.takewhile(_is_per_channel, stages))):
        top = np.iinfo(source).max
        decoders = _per_channel(head, lambda chain: _decoder(chain, top))
        stages = stages[len(head) :]
    tail = tuple(itertools.takewhile(_is_per_channel, reversed(stages)))[::-1]
    if destination == np.uint8 and any(isinstance(stage, Curves) for stage in tail):
        found = [table for table in _per_channel(tail, _encoder) if table is not None]
        if len(found) == tail[0].inputs:
            encoders, stages = tuple(found), stages[: -len(tail)]
    return Plan(decoders, stages, encoders)


def slots(values: Floats) -> NDArray[np.int64]:
    """Overwrite `values` with their places in an encoder table, which may lie off either end."""
    bits = values.view(np.int64)
    bits >>= 52 - MANTISSA_BITS
    bits -= (1023 - OCTAVES) << MANTISSA_BITS
    return bits


def is_plain_matrix(plan: Plan) -> bool:
    """Whether only a matrix without offset stands between two tables, as from RGB to RGB."""
    if plan.decoders is None or plan.encoders is None or len(plan.stages) != 1:
        return False
    return isinstance(plan.stages[0], Matrix) and not plan.stages[0].offset.any()


def _is_per_channel(stage: Stage) -> bool:
    return isinstance(stage, Curves | Clip)


def _per_channel(stages: Stages, build: Callable[[_Chain], _Table]) -> tuple[_Table, ...]:
    chains = [
        tuple((s.curves[channel], s.encode) if isinstance(s, Curves) else None for s in stages)
        for channel in range(stages[0].inputs)
    ]
    return tuple(map(build, chains))


def _through(chain: _Chain, values: Floats) -> Floats:
    stages = [Curves([link[0]], encode=link[1]) if link else Clip(1) for link in chain]
    return evaluate(stages, values[:, None])[:, 0]


@lru_cache(maxsize=16)
def _decoder(chain: _Chain, top: int) -> Floats:
    return _through(chain, np.arange(top + 1) / top)


@lru_cache(maxsize=16)
def _encoder(chain: _Chain) -> NDArray[np.uint8] | None:
    """The code at the middle of each slot, or None if that could be more than one code off."""
    octave = 1 + (np.arange(1 << MANTISSA_BITS) + 0.5) / (1 << MANTISSA_BITS)
    middles = np.outer(2.0 ** np.arange(-OCTAVES, 0), octave).ravel()
    middles[0] = 0.0
    codes = to_codes(_through(chain, np.concatenate([[-1.0], middles, [1.0, 1e3]])), np.uint8)
    level_outside = codes[0] == codes[1] and codes[-1] == codes[-2]
    if not level_outside or np.abs(np.diff(codes.astype(np.int16))).max() > 1:
        return None
    return codes[1:-1]

"""Replace the per-channel stages at the ends of a pipeline with tables, for integer pixels."""

import itertools
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve, Parametric
from . import parabolas
from .codes import are_codes, to_codes
from .stages import Clip, Curves, Matrix, Stages, evaluate

# The table to 8 bits is indexed by a float's exponent and leading mantissa bits. An even
# spacing would not do: a pure gamma spends its first codes on values under a millionth.
MANTISSA_BITS = 11
OCTAVES = 26  # below 1

_NEAR_BLACK, _STEEPEST = 1e-6, 16  # sRGB starts at a slope of 12.92, and a pure gamma upright

# What one channel goes through: curves with their direction, and None for a clip.
_Chain: TypeAlias = tuple[tuple[Curve, bool] | None, ...]
_Table = TypeVar("_Table")


class Plan(NamedTuple):
    """Stages between optional tables. Channels that are treated alike share one table."""

    decoders: tuple[Floats, ...] | None  # by channel: the value of each input code
    stages: Stages
    encoders: tuple[NDArray[np.uint8], ...] | None  # by channel: the code for each slot
    parabolas: tuple[NDArray[np.uint16], ...] = ()  # by channel: nearly its encoder, if asked


def tabulate(
    stages: Stages, source: np.dtype[Any], destination: np.dtype[Any], *, is_wide: bool = False
) -> Plan:
    """Plan how to run `stages` from one dtype to another.

    A back end that `is_wide` computes many values at once faster than it reads a large table.
    """
    decoders = encoders = None
    head = _leading(stages)
    is_computed = is_wide and source == np.uint16 and _may_be_computed(head, stages[len(head) :])
    if are_codes(source) and head and not is_computed:
        top = np.iinfo(source).max
        decoders = _per_channel(head, lambda chain: _decoder(chain, top))
        stages = stages[len(head) :]
    tail = _leading(stages[::-1])[::-1]
    if destination == np.uint8 and any(isinstance(stage, Curves) for stage in tail):
        found = [table for table in _per_channel(tail, _encoder) if table is not None]
        if len(found) == tail[0].inputs:
            encoders, stages = tuple(found), stages[: -len(tail)]
    if not (encoders and is_wide):
        return Plan(decoders, stages, encoders)
    smooth = tuple(each for each in _per_channel(tail, _parabolas) if each is not None)
    return Plan(decoders, stages, encoders, smooth if len(smooth) == len(encoders) else ())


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


def _leading(stages: Stages) -> Stages:
    """The first stages, for as long as each treats every channel by itself."""
    return tuple(itertools.takewhile(lambda stage: isinstance(stage, Curves | Clip), stages))


def _may_be_computed(head: Stages, rest: Stages) -> bool:
    """Whether the head is one power law, whose rounding in float32 the rest will not magnify."""
    match head:
        case [Curves(curves=curves)] if rest and all(type(each) is Parametric for each in curves):
            tail = _leading(rest[::-1])[::-1]
            start = evaluate(tail, np.outer((0, _NEAR_BLACK), np.ones(rest[-1].outputs)))
            return bool(np.abs(start[1] - start[0]).max() <= _STEEPEST * _NEAR_BLACK)
    return False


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
    codes = to_codes(_at_each_slot(chain), np.uint8)
    level_outside = codes[0] == codes[1] and codes[-1] == codes[-2]
    if not level_outside or np.abs(np.diff(codes.astype(np.int16))).max() > 1:
        return None
    return codes[1:-1]


@lru_cache(maxsize=16)
def _parabolas(chain: _Chain) -> NDArray[np.uint16] | None:
    return parabolas.fitted(_at_each_slot(chain)[1:-1].clip(0, 1) * 255)


@lru_cache(maxsize=4)
def _at_each_slot(chain: _Chain) -> Floats:
    """The results for a value under the table, for the middle of each slot, and for one over it."""
    octave = 1 + (np.arange(1 << MANTISSA_BITS) + 0.5) / (1 << MANTISSA_BITS)
    middles = np.outer(2.0 ** np.arange(-OCTAVES, 0), octave).ravel()
    middles[0] = 0.0
    return _through(chain, np.concatenate([[-1.0], middles, [1.0, 1e3]]))

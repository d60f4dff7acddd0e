"""For any space, the way to values that average as light does, and the exact way back."""

from functools import partial
from typing import Any

import numpy as np

from .. import curves
from ..colorimetry.numeric import Floats
from ..errors import ProfileError
from ..icc.encodings import linearize
from ..pipeline import runner
from ..pipeline.codes import Array
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clut, Function, Stages, evaluate
from ..spaces.base import Space
from ..spaces.profiled import weight_of
from ..system.caching import recent

_TOLERANCE = 0.25 / 65535
_LEVELS = np.linspace(0, 1, 1021)  # every 8-bit code is among them
_FAR = 1e30  # a ramp goes straight on to here, for floats outside 0 to 1


class Linearity:
    """Stages to light and back. If they are `by_channel`, no channel affects another."""

    def __init__(self, channels: int, decode: Stages, encode: Stages, *, by_channel: bool) -> None:
        self.channels, self.by_channel = channels, by_channel
        self._stages = {"decode": decode, "encode": encode}
        self._jobs: dict[tuple[str, str], runner.Job] = {}
        self._tables: dict[int, Array] = {}

    @property
    def is_identity(self) -> bool:
        return not self._stages["decode"]

    def decode(self, values: Array) -> Array:
        """Light, in the same type of float."""
        return self._run("decode", values)

    def encode(self, light: Array) -> Array:
        """The space's values, in the same type of float."""
        return self._run("encode", light)

    def tables(self, dtype: np.dtype[Any]) -> Array:
        """The float32 light of each code: a row for each channel, or one if all are alike."""
        top = np.iinfo(dtype).max
        if top not in self._tables:
            levels = (np.arange(top + 1) / top)[:, None].repeat(self.channels, axis=1)
            rows = self.decode(levels).T
            rows = rows[:1] if (rows == rows[0]).all() else rows
            self._tables[top] = np.ascontiguousarray(rows, np.float32)
        return self._tables[top]

    def is_exact_for(self, colors: Floats) -> bool:
        """Whether the colors come back from float32 light as the same 16-bit codes."""
        light = self.decode(colors).astype(np.float32).astype(np.float64)
        return bool(np.allclose(self.encode(light), colors, rtol=0, atol=_TOLERANCE))

    def _run(self, way: str, values: Array) -> Array:
        if not (stages := self._stages[way]):
            return values
        inputs, outputs = stages[0].inputs, stages[-1].outputs
        if (key := (way, values.dtype.char)) not in self._jobs:
            self._jobs[key] = runner.prepare(stages, inputs, outputs, values.dtype, values.dtype)
        out = np.empty((*values.shape[:-1], outputs), values.dtype)
        runner.run(self._jobs[key], values, out, None)
        return out


@recent(16, weight_of)
def linearity_of(space: Space) -> Linearity:
    """By the space's curves, or else through XYZ, or else by a ramp for each channel."""
    count = len(space.channels)
    found = _by_curves(space) or _through_xyz(space)
    if not space.has_codes:
        return found or Linearity(count, (), (), by_channel=True)
    return found if found and found.is_exact_for(_trials(count)) else _by_ramps(space)


def _by_curves(space: Space) -> Linearity | None:
    if not (shaper := space.shaper()):
        return None
    count = len(shaper.curves)
    if shaper.is_linear:
        return Linearity(count, (), (), by_channel=True)
    decode = linearize(shaper.curves, shaper.own_matrix[1], encode=False)
    encode = linearize(shaper.curves, shaper.own_matrix[1], encode=True)
    mixes = count > 1 and shaper.curves[0] == curves.HLG  # its gamma acts on luminance
    return Linearity(count, decode, encode, by_channel=not mixes)


def _through_xyz(space: Space) -> Linearity | None:
    """None for inks, which would be separated anew, and for tables, which invert only roughly."""
    if space.pixel_model.is_ink:
        return None
    decode = space.to_pcs()
    if space.has_codes and any(isinstance(stage, Clut) for stage in decode):
        return None
    try:
        encode = space.from_pcs()
    except ProfileError:  # it is a source only
        return None
    return Linearity(len(space.channels), optimize(decode), optimize(encode), by_channel=False)


def _trials(count: int) -> Floats:
    """Grays, closest together at the ends, where a curve may be flat."""
    darkest = np.arange(64) / 65535
    return np.concatenate([darkest, _LEVELS, 1 - darkest])[:, None].repeat(count, axis=1)


def _by_ramps(space: Space) -> Linearity:
    """Each ink by its own ramp on paper, and the channels of other tables by the ramp of grays."""
    count = len(space.channels)
    is_apart = space.pixel_model.is_ink or space.shaper()
    directions = np.eye(count) if is_apart else np.ones((count, count))
    ramps = [_ramp(evaluate(space.to_pcs(), np.outer(_LEVELS, each))) for each in directions]
    levels = [_extended(_LEVELS)] * count
    decode = Function(partial(_interpolated, levels, ramps), count, count, "ramps")
    encode = Function(partial(_interpolated, ramps, levels), count, count, "inverse ramps")
    return Linearity(count, (decode,), (encode,), by_channel=True)


def _ramp(xyz: Floats) -> Floats:
    """The share of the whole change in light at each level. It always rises, to be invertible."""
    change = np.nan_to_num(xyz - xyz[0]).sum(axis=1)  # yellow ink shows in Z, and hardly in Y
    shares = change / change[-1] if abs(change[-1]) > 1e-6 else _LEVELS
    shares = np.maximum.accumulate(shares.clip(0, 1))
    least = (0.02 * shares[1:] + 1e-5) * _LEVELS[1]  # float32 still tells 16-bit codes apart
    rising = np.concatenate([[0], np.maximum(np.diff(shares), least).cumsum()])
    return _extended(rising / rising[-1])


def _extended(knots: Floats) -> Floats:
    return np.concatenate([[-_FAR, -1], knots, [2, _FAR]])


def _interpolated(given: list[Floats], wanted: list[Floats], values: Floats) -> Floats:
    return np.column_stack([np.interp(*each) for each in zip(values.T, given, wanted, strict=True)])

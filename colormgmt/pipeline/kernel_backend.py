"""Translate stages into the C kernel's program: a tuple of (name, sizes, numbers)."""

import itertools
import os
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..colorimetry import hdr
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve, Parametric, Table, power_law
from ..errors import ColorError, unknown_choice
from .codes import Array
from .stages import CANCELLATION, Clip, Clut, Curves, Matrix, Stage, Stages
from .tabulate import MANTISSA_BITS, OCTAVES, Plan

try:
    from . import _kernel
except ImportError:  # installed without a C compiler
    _kernel = None  # type: ignore[assignment]

DTYPES = tuple(map(np.dtype, (np.uint8, np.uint16, np.float32)))

# The limits in c/kernel.h, which the kernel checks again.
MAX_CHANNELS, _MAX_CORNERS, _MAX_OPS = 15, 128, 256
_MOST_STAGES = _MAX_OPS // MAX_CHANNELS

_Op: TypeAlias = tuple[str, tuple[int, ...], Array]


class Program(NamedTuple):
    """What `_kernel.run` needs besides the pixels."""

    path: str
    decoders: tuple[Array, ...]
    ops: tuple[_Op, ...]
    encoders: tuple[NDArray[np.uint8], ...]
    mantissa_bits: int = MANTISSA_BITS
    octaves: int = OCTAVES


class _InKernel(Stage):
    """Neighboring stages, which the kernel runs in float64."""

    def __init__(self, stages: Stages, path: str) -> None:
        self.inputs, self.outputs = stages[0].inputs, stages[-1].outputs
        self._program = Program(path, (), _ops(stages, np.float64), ())

    def apply(self, values: Floats) -> Floats:
        out = np.empty((len(values), self.outputs))
        run(self._program, values if values.flags.aligned else values.copy(), out, alpha=False)
        return out


def paths() -> tuple[str, ...]:
    """The kernel's code paths that this CPU can run, fastest first; none without the kernel."""
    return _kernel.paths() if _kernel else ()


@cache
def chosen_path() -> str | None:
    """The path that COLORMGMT_BACKEND asks for, or the fastest; None means NumPy."""
    asked = os.environ.get("COLORMGMT_BACKEND", "").strip().lower()
    if asked == "numpy" or not (asked or paths()):
        return None
    if asked in ("", "kernel") and paths():
        return paths()[0]
    if asked in paths():
        return asked
    if not paths():
        raise ColorError(
            f"COLORMGMT_BACKEND is {asked!r}, but the C kernel was not built; "
            "unset it, or reinstall colormgmt with a C compiler"
        )
    raise ColorError(unknown_choice("COLORMGMT_BACKEND", asked, ("numpy", "kernel", *paths())))


def translate(plan: Plan, path: str) -> Program | None:
    """The kernel's float32 program for `plan`; None if it lacks a stage, or the range."""
    if not all(map(_is_supported, plan.stages)) or len(plan.stages) > _MOST_STAGES:
        return None
    with np.errstate(over="ignore"):
        ops = _ops(plan.stages, np.float32)
        # Channels that share a table go on sharing it, which matters for the cache.
        shared = {id(table): table.astype(np.float32) for table in plan.decoders or ()}
    if not all(np.isfinite(each).all() for each in (*shared.values(), *(op[2] for op in ops))):
        return None
    decoders = tuple(shared[id(table)] for table in plan.decoders or ())
    return Program(path, decoders, ops, plan.encoders or ())


def accelerate(stages: Stages, path: str) -> Stages:
    """The same float64 stages, with those that the kernel has handed over to it."""
    result: list[Stage] = []
    for is_supported, group in itertools.groupby(stages, _is_supported):
        neighbors = tuple(group)
        if not is_supported:
            result += neighbors
            continue
        starts = range(0, len(neighbors), _MOST_STAGES)
        result += [_InKernel(neighbors[at : at + _MOST_STAGES], path) for at in starts]
    return tuple(result)


def run(program: Program, source: Array, out: Array, *, alpha: bool) -> None:
    """Convert the (N, channels) array `source` into `out`; with `alpha`, copy the last channel."""
    _kernel.run(*program, source, out, alpha)


def _is_supported(stage: Stage) -> bool:
    if max(stage.inputs, stage.outputs) > MAX_CHANNELS:
        return False
    if isinstance(stage, Curves):
        return all(
            type(curve) in (Parametric, Table, hdr.PerceptualQuantizer) for curve in stage.curves
        )
    if isinstance(stage, Clut):
        return 1 << (stage.inputs - stage.tetrahedral) <= _MAX_CORNERS
    return isinstance(stage, Matrix | Clip)


def _ops(stages: Stages, dtype: DTypeLike) -> tuple[_Op, ...]:
    return tuple(
        (name, sizes, np.ascontiguousarray(numbers, dtype).ravel())
        for stage in stages
        for name, sizes, numbers in _stage_ops(stage)
    )


def _stage_ops(stage: Stage) -> Iterator[tuple[str, tuple[int, ...], ArrayLike]]:
    if isinstance(stage, Matrix):
        sums = stage.matrix.sum(axis=1)
        sums[np.abs(sums) < np.abs(stage.matrix).sum(axis=1) * CANCELLATION] = 0.0
        rows = np.column_stack([stage.matrix, stage.offset, sums])
        yield "matrix", (stage.inputs, stage.outputs), rows
    elif isinstance(stage, Curves):
        for channel, curve in enumerate(stage.curves):
            name, numbers = _curve_op(curve, stage.encode)
            yield name, (channel,), numbers
    elif isinstance(stage, Clut):
        sizes = (stage.outputs, int(stage.tetrahedral), *stage.grid)
        yield "clut", sizes, _in_groups_of_four(stage.table)
    else:
        yield from (("clip", (channel,), (0, 1)) for channel in range(stage.inputs))


def _in_groups_of_four(table: Array) -> Array:
    """A table for every four outputs, so a node is one vector. The first input is innermost."""
    padded = np.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, -table.shape[-1] % 4)])
    grouped: Array = padded.reshape(*table.shape[:-1], -1, 4)
    return grouped.transpose(*reversed(range(table.ndim)), table.ndim)


def _curve_op(curve: Curve, encode: bool) -> tuple[str, ArrayLike]:
    if isinstance(curve, Parametric):
        law = power_law(curve, encode=encode)
        return "power", law._replace(toe_top=min(law.toe_top, 1e30))
    if not isinstance(curve, Table):
        constants = [hdr.PQ_M1, hdr.PQ_M2, hdr.PQ_C3, hdr.PQ_SPAN, hdr.PQ_LIMIT]
        return ("pq_encode" if encode else "pq_decode"), constants
    if not encode:
        return "table", curve.samples
    linear, encoded = curve.inverse_knots
    slopes = np.append(np.diff(encoded) / np.maximum(np.diff(linear), 1e-20), 0.0)
    return "polyline", [linear, encoded, slopes]

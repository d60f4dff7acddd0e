"""Translate a plan into the C kernel's program: a tuple of (name, sizes, float32 numbers)."""

import os
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..colorimetry import hdr
from ..colorimetry.transfer import Curve, Parametric, Table, power_law
from ..errors import ColorError, unknown_choice
from .codes import Array
from .stages import Clip, Clut, Curves, Matrix, Stage
from .tabulate import MANTISSA_BITS, OCTAVES, Plan

try:
    from . import _kernel
except ImportError:  # installed without a C compiler
    _kernel = None  # type: ignore[assignment]

DTYPES = tuple(map(np.dtype, (np.uint8, np.uint16, np.float32)))
BLOCK = 65536  # pixels in one call; the kernel divides them further

_Op: TypeAlias = tuple[str, tuple[int, ...], NDArray[np.float32]]


class Program(NamedTuple):
    """What `_kernel.run` needs besides the pixels."""

    path: str
    decoders: tuple[NDArray[np.float32], ...]
    ops: tuple[_Op, ...]
    encoders: tuple[NDArray[np.uint8], ...]
    mantissa_bits: int = MANTISSA_BITS
    octaves: int = OCTAVES


class _UnsupportedError(Exception):
    """The kernel has no op for a stage."""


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
    """The kernel's program for `plan`, or None if it lacks one of the stages."""
    try:
        ops = tuple(op for stage in plan.stages for op in _stage_ops(stage))
        # Channels that share a table go on sharing it, which matters for the cache.
        shared = {id(table): _float32(table) for table in plan.decoders or ()}
    except _UnsupportedError:
        return None
    if len(ops) > _kernel.MAX_OPS:
        return None
    decoders = tuple(shared[id(table)] for table in plan.decoders or ())
    return Program(path, decoders, ops, plan.encoders or ())


def run(program: Program, source: Array, out: Array, *, alpha: bool) -> None:
    """Convert the (N, channels) array `source` into `out`; with `alpha`, copy the last channel."""
    _kernel.run(*program, source, out, alpha)


def _float32(numbers: ArrayLike) -> NDArray[np.float32]:
    if np.abs(numbers).max() > 1e30:
        raise _UnsupportedError
    return np.ascontiguousarray(numbers, dtype=np.float32).ravel()


def _stage_ops(stage: Stage) -> Iterator[_Op]:
    if max(stage.inputs, stage.outputs) > _kernel.MAX_CHANNELS:
        raise _UnsupportedError
    if isinstance(stage, Matrix):
        rows = np.column_stack([stage.matrix, stage.offset, _row_sums(stage.matrix)])
        yield "matrix", (stage.inputs, stage.outputs), _float32(rows)
    elif isinstance(stage, Curves):
        for channel, curve in enumerate(stage.curves):
            name, numbers = _curve_op(curve, stage.encode)
            yield name, (channel,), _float32(numbers)
    elif isinstance(stage, Clip):
        yield from (("clip", (channel,), _float32([0, 1])) for channel in range(stage.inputs))
    elif isinstance(stage, Clut) and 2 ** (stage.inputs - stage.tetrahedral) <= _kernel.MAX_CORNERS:
        # Nodes are padded to whole groups of four outputs: one vector each.
        padding = [(0, 0)] * stage.inputs + [(0, -stage.outputs % 4)]
        sizes = (stage.outputs, int(stage.tetrahedral), *stage.grid)
        yield "clut", sizes, _float32(np.pad(stage.table, padding))
    else:
        raise _UnsupportedError


def _row_sums(matrix: Array) -> Any:
    sums = matrix.sum(axis=1)
    return np.where(np.abs(sums) < 1e-12, 0.0, sums)


def _curve_op(curve: Curve, encode: bool) -> tuple[str, ArrayLike]:
    if type(curve) is Parametric:
        return "power", np.minimum(power_law(curve, encode=encode), 1e30)
    if type(curve) is hdr.PerceptualQuantizer:
        constants = [hdr.PQ_M1, hdr.PQ_M2, hdr.PQ_C3, hdr.PQ_SPAN, hdr.PQ_LIMIT]
        return ("pq_encode" if encode else "pq_decode"), constants
    if type(curve) is not Table:
        raise _UnsupportedError
    if not encode:
        return "table", curve.samples
    linear, encoded = curve.inverse_knots
    slopes = np.append(np.diff(encoded) / np.maximum(np.diff(linear), 1e-20), 0.0)
    return "polyline", [linear, encoded, slopes]

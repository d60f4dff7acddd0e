"""Translate stages into the C kernel's program: a tuple of (name, sizes, numbers)."""

import math
import os
from functools import cache
from typing import NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..errors import ColorError, unknown_choice
from .codes import Array
from .formula import Appended, Formula, While
from .operations import MAX_OPS, Op, UnsupportedError, ops_of
from .stages import Curves, Stage, Stages
from .tabulate import MANTISSA_BITS, OCTAVES, Plan

try:
    from . import _kernel
except ImportError:  # installed without a C compiler
    _kernel = None  # type: ignore[assignment]

DTYPES = tuple(map(np.dtype, (np.uint8, np.uint16, np.float16, np.float32)))
WIDE_PATH = "avx512"
_FLOAT32 = np.finfo(np.float32)


class Program(NamedTuple):
    """What `_kernel.run` needs besides the pixels."""

    path: str
    decoders: tuple[Array, ...]
    ops: tuple[tuple[str, tuple[int, ...], Array], ...]
    encoders: tuple[Array, ...]  # a table for each channel, and then parabolas for each if any
    mantissa_bits: int = MANTISSA_BITS
    octaves: int = OCTAVES


class _InKernel(Stage):
    """Neighboring stages, which the kernel runs in float64."""

    def __init__(self, inputs: int, outputs: int, ops: list[Op], path: str) -> None:
        self.inputs, self.outputs, self.ops = inputs, outputs, ops
        self.program = Program(path, (), _typed(ops, np.float64), ())

    def apply(self, values: Floats) -> Floats:
        out = np.empty((len(values), self.outputs))
        run(self.program, values if values.flags.aligned else values.copy(), out, alpha=False)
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
    try:
        exact = ops_of(plan.stages, doubles=False)
    except UnsupportedError:
        return None
    with np.errstate(over="ignore"):
        ops = _typed(exact, np.float32)
        # Channels that share a table go on sharing it, which matters for the cache.
        shared = {id(table): table.astype(np.float32) for table in plan.decoders or ()}
    tables = [*shared.values(), *(numbers for name, _, numbers in ops if name != "formula")]
    sizes = np.abs(np.hstack([1.0, *(numbers for name, _, numbers in exact if name == "formula")]))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    is_beyond = sizes.min() < _FLOAT32.tiny or sizes.max() > _FLOAT32.max
    if len(ops) > MAX_OPS or is_beyond or not all(np.isfinite(each).all() for each in tables):
        return None
    decoders = tuple(shared[id(table)] for table in plan.decoders or ())
    return Program(path, decoders, ops, (*(plan.encoders or ()), *plan.parabolas))


def accelerate(stages: Stages, path: str) -> Stages:
    """The same float64 stages, with those that the kernel has handed over to it."""
    result: list[Stage] = []
    for stage in stages:
        try:
            ops = ops_of((stage,), doubles=True)
        except UnsupportedError:
            ops = []
        last = result[-1] if result else None
        if not 0 < len(ops) <= MAX_OPS:
            result.append(stage)
        elif isinstance(last, _InKernel) and len(last.ops) + len(ops) <= MAX_OPS:
            result[-1] = _InKernel(last.inputs, stage.outputs, last.ops + ops, path)
        else:
            result.append(_InKernel(stage.inputs, stage.outputs, ops, path))
    return tuple(result)


def whole_program(stages: Stages) -> Program | None:
    """The one float64 program that accelerated stages are, if they are."""
    return stages[0].program if len(stages) == 1 and isinstance(stages[0], _InKernel) else None


def is_delicate(stages: Stages) -> bool:
    """Whether float32 would be too rough for them beyond 8 bits."""
    nests = (stage for stage in stages if isinstance(stage, Appended | While))
    return any((isinstance(s, While) and s.is_delicate) or is_delicate(s.stages) for s in nests)


def formulas_suit_float32(stages: Stages, path: str) -> bool:
    """Whether the formulas of stages that the kernel has give the same in float32 for a few colors.

    At 0 and 1, a guard such as `1 - 1e-12` or `(x + 1e-30) ** 2` does its work, or rounds away.
    Between them, a high power may be too small for float32.
    """
    written = tuple(stage for stage in stages if isinstance(stage, Formula | Curves))
    ops = ops_of(written, doubles=False)
    return all(_suits_float32(op, path) for op in ops if op[0] == "formula")


def run(
    program: Program, source: Array, out: Array, *, alpha: bool, limit: float = math.inf
) -> int:
    """Convert the (N, channels) array `source` into `out`; with `alpha`, copy the last channel.

    It stops somewhere before the first value whose size is over `limit`, and returns the rows done.
    """
    return _kernel.run(*program, source, out, alpha, limit)


def resample(
    path: str,
    source: Array,
    tables: Array | None,
    windows: Array,
    weights: Array,
    out: Array,
    *,
    is_limited: bool,
) -> None:
    """Fill `out` with weighted sums along the second of three axes, as `resampling` defines."""
    _kernel.resample(path, source, tables, windows, weights, out, is_limited)


def _suits_float32(formula: Op, path: str) -> bool:
    name, (_, inputs, outputs, constants), numbers = formula
    alone: Op = name, (0, inputs, outputs, constants), numbers
    between = [level * 0.8 ** np.arange(inputs) for level in (0.5, 0.1, 0.01)]
    trials = np.vstack([np.zeros(inputs), np.ones(inputs), np.eye(inputs), *between])
    rough, exact = (np.empty((len(trials), outputs), dtype) for dtype in (np.float32, np.float64))
    for out in (rough, exact):
        program = Program(path, (), _typed([alone], out.dtype.type), ())
        run(program, trials.astype(out.dtype), out, alpha=False)
    return bool(np.allclose(rough, exact, rtol=1e-3, atol=1e-3, equal_nan=True))


def _typed(ops: list[Op], dtype: type) -> tuple[tuple[str, tuple[int, ...], Array], ...]:
    return tuple((name, sizes, np.ascontiguousarray(it, dtype).ravel()) for name, sizes, it in ops)

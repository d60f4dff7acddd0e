"""Run stages over an array of any size and layout: block by block, on one thread or many."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..system.threads import allowed
from . import kernel_backend, numpy_backend
from .codes import Array, recode, store
from .extremes import Extremes, Route
from .kernel_backend import Program
from .operations import MAX_CHANNELS
from .stages import Stages
from .tabulate import Plan, tabulate

_PIXELS_PER_THREAD = 1 << 17  # on fewer, starting a thread costs more than it saves

# Pixels in a block, and the most threads. Together they bound the memory for temporaries.
_NUMPY_LIMITS = (1 << 13, 4)  # float64 blocks stay in cache; more threads only queue for the GIL
_COPYING_LIMITS = (1 << 16, 8)  # the kernel, on blocks that may need copying first
_DIRECT_LIMITS = (1 << 18, 1 << 10)  # the kernel, on the caller's own memory


class Job(NamedTuple):
    """Stages made ready for one pair of dtypes."""

    inputs: int
    outputs: int
    plan: Plan
    program: Program | None
    extremes: Extremes | None = None


def backend_name() -> str:
    """Which back end is in use, for people."""
    path = kernel_backend.chosen_path()
    return f"C kernel, {path}" if path else "NumPy"


def prepare(
    stages: Stages, inputs: int, outputs: int, source: np.dtype[Any], destination: np.dtype[Any]
) -> Job:
    """The job for these stages. A route that changes floats also watches for extreme ones."""
    job = _prepare(stages, inputs, outputs, source, destination)
    if not (stages and isinstance(stages, Route) and source.kind == "f"):
        return job
    in_float64 = partial(_in_float64, inputs=inputs, outputs=outputs)
    return job._replace(extremes=Extremes(stages, destination, in_float64))


def _prepare(
    stages: Stages, inputs: int, outputs: int, source: np.dtype[Any], destination: np.dtype[Any]
) -> Job:
    """Tabulate what can be, and give the kernel all of the work, or else as much as it can do."""
    path = kernel_backend.chosen_path()
    plan = tabulate(stages, source, destination, is_wide=path == kernel_backend.WIDE_PATH)
    if path is None:
        return Job(inputs, outputs, plan, None)
    is_fine = destination != np.uint8 and kernel_backend.is_delicate(stages)
    if (
        source in kernel_backend.DTYPES
        and destination in kernel_backend.DTYPES
        and max(inputs, outputs) <= MAX_CHANNELS
        and not is_fine
        and (program := kernel_backend.translate(plan, path))
        and kernel_backend.formulas_suit_float32(plan.stages, path)
    ):
        return Job(inputs, outputs, plan, program)
    plan = plan._replace(stages=kernel_backend.accelerate(plan.stages, path))
    is_doubles = source == destination == np.float64
    return Job(
        inputs, outputs, plan, kernel_backend.whole_program(plan.stages) if is_doubles else None
    )


def run(job: Job, source: Array, out: Array, threads: int | None) -> None:
    """Convert `source` into `out`. A channel beyond the job's is alpha, and is copied."""
    pixels = source.size // source.shape[-1]
    if pixels <= _NUMPY_LIMITS[0]:
        _run_block(job, source, out)
        return
    # Blocks are the same whatever the thread count, so the results are too.
    block, most_threads = _limits(job, source, out)
    parts = list(blocks(source.shape[:-1], block))
    wanted = min(threads or allowed(), most_threads, len(parts))
    workers = max(1, min(wanted, pixels // _PIXELS_PER_THREAD))

    def work(worker: int) -> None:
        # Neighboring blocks go to one thread, so that two never fault in the same page.
        for index in parts[len(parts) * worker // workers : len(parts) * (worker + 1) // workers]:
            _run_block(job, source[index], out[index])

    _in_parallel(work, workers)


def exactly(stages: Stages, values: Floats) -> Floats:
    """As `evaluate`, for the many rows of a table, and so in the kernel if there is one."""
    if not stages:
        return values.copy()
    job = prepare(stages, values.shape[1], stages[-1].outputs, values.dtype, values.dtype)
    run(job, values, out := np.empty((len(values), job.outputs)), None)
    return out


def _in_float64(stages: Stages, inputs: int, outputs: int) -> Callable[[Floats], Floats]:
    job = _prepare(stages, inputs, outputs, np.dtype(np.float64), np.dtype(np.float64))

    def convert(values: Floats) -> Floats:
        run(job, values, out := np.empty((len(values), outputs)), 1)
        return out

    return convert


def _limits(job: Job, source: Array, out: Array) -> tuple[int, int]:
    if not job.program:
        return _NUMPY_LIMITS
    recodes_alpha = source.shape[-1] > job.inputs and source.dtype != out.dtype
    is_plain = all(
        a.flags.c_contiguous and a.flags.aligned and a.dtype.isnative for a in (source, out)
    )
    return _DIRECT_LIMITS if is_plain and not recodes_alpha else _COPYING_LIMITS


def blocks(shape: tuple[int, ...], limit: int) -> Iterator[tuple[int | slice, ...]]:
    """Indices that cut an array's leading axes into pieces of at most `limit` pixels."""
    axis, inner = len(shape) - 1, 1
    while axis > 0 and inner * shape[axis] <= limit:
        axis, inner = axis - 1, inner * shape[axis]
    step = limit // inner
    for outer in itertools.product(*map(range, shape[:axis])):
        for start in range(0, shape[axis], step):
            yield (*outer, slice(start, start + step))


def _in_parallel(work: Callable[[int], None], workers: int) -> None:
    if workers == 1:
        work(0)
        return
    from concurrent.futures import ThreadPoolExecutor

    # No thread outlives the call, so a later fork inherits nothing that could hang it.
    with ThreadPoolExecutor(workers - 1) as pool:
        others = [pool.submit(work, worker) for worker in range(1, workers)]
        work(0)
        for other in others:
            other.result()


def _run_block(job: Job, source: Array, out: Array) -> None:
    rows = source.reshape(-1, source.shape[-1])
    target = out.reshape(-1, out.shape[-1])
    if job.program:
        rows, target = _native(rows), _native(target)
    done = _run_rows(job, rows, target, job.extremes)
    if job.extremes and done < len(rows):
        _run_with_extremes(job, job.extremes, rows[done:], target[done:])
    if target.base is not out and not np.may_share_memory(target, out):
        out[...] = target.reshape(out.shape)


def _run_rows(job: Job, rows: Array, target: Array, extremes: Extremes | None) -> int:
    """Convert rows, and return how many. With `extremes`, stop somewhere before the first one."""
    limit = extremes.limit if extremes else math.inf
    has_alpha = rows.shape[1] > job.inputs
    if job.program and (not has_alpha or rows.dtype == target.dtype != np.float64):
        return kernel_backend.run(job.program, rows, target, alpha=has_alpha, limit=limit)
    colors, results = (rows[:, :-1], target[:, :-1]) if has_alpha else (rows, target)
    if job.program:
        done = kernel_backend.run(job.program, colors, results, alpha=False, limit=limit)
    elif extremes and extremes.are_among(colors):
        return 0
    else:
        numpy_backend.run(job.plan, colors, results)
        done = len(rows)
    if has_alpha:
        recode(rows[:done, -1], target[:done, -1])
    return done


def _run_with_extremes(job: Job, extremes: Extremes, rows: Array, target: Array) -> None:
    """Convert all rows the usual way, and then put the extreme ones right."""
    step = _NUMPY_LIMITS[0]
    for start in range(0, len(rows), step):
        part, results = rows[start : start + step], target[start : start + step]
        places = extremes.places(part[:, : job.inputs])
        colors = part[places, : job.inputs]  # a copy, since the results may overwrite the rows
        _run_rows(job, part, results, None)
        if len(places):
            stored = np.empty((len(places), job.outputs), target.dtype)
            store(extremes.convert(colors, job.outputs), stored)
            results[places, : job.outputs] = stored


def _native(rows: Array) -> Array:
    if rows.dtype.isnative and rows.flags.aligned:
        return rows
    return rows.astype(rows.dtype.newbyteorder("="))

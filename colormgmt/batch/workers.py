"""Spread a batch over this machine's cores, or over a Dask cluster."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import types
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ..errors import ColorError, ColorWarning, warn
from ..host.registry import REGISTRY
from ..images.jobs import Job, Record
from ..system import scratch
from ..transform.options import portable
from ..transform.pickling import dumps
from .planning import Task
from .records import failure, process

_CONNECT_SECONDS = 10
_MOST_ON_WINDOWS = 61  # processes in a pool
_lock = threading.Lock()
_RESUME = "--skip-existing resumes the run"


def run_locally(job: Job, tasks: Sequence[Task], jobs: int) -> Iterator[Record]:
    """Records as files finish. Only `jobs` files are in memory at once."""
    if min(jobs, len(tasks)) <= 1 or multiprocessing.current_process().daemon:
        job = job._replace(request=job.request._replace(threads=job.request.threads or jobs))
        yield from (process(job, *task) for task in tasks)
        return
    waiting = deque(tasks)
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    while waiting:
        suspects: list[Task] = []
        yield from _run_pool(_packed(job), waiting, min(jobs, len(waiting)), suspects)
        # A worker died, of a crash or for want of memory. Alone, only the culprit fails again.
        for task in suspects:
            culprits: list[Task] = []
            yield from _run_pool(_packed(job._replace(overwrite=True)), deque([task]), 1, culprits)
            if culprits:
                yield failure(*task, f"{task.input}: the process that worked on it died")


def run_on_cluster(job: Job, tasks: Sequence[Task], address: str) -> Iterator[Record]:
    """Records as files finish on a dask.distributed cluster that sees the same paths."""
    try:
        import distributed
    except ImportError:
        raise ColorError(
            "--scheduler needs the 'dask' extra: pip install \"colormgmt[dask]\""
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ColorError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    # A task is run again if its worker dies, perhaps after writing; that must not be an error.
    packed = _packed(job._replace(overwrite=True))
    with client:
        if not client.nthreads():
            warn(f"the cluster at {address} has no workers yet; waiting for one")
        places = [[str(path.absolute()) for path in side] for side in zip(*tasks, strict=True)]
        futures = client.map(_process_packed, [packed] * len(tasks), *places, pure=False)
        task_of = {future.key: task for future, task in zip(futures, tasks, strict=True)}
        for future in dask.as_completed(futures, loop=client.loop):
            task = task_of[future.key]
            try:
                yield replace(future.result(), input=str(task.input), output=str(task.output))
            except Exception as error:
                yield failure(
                    *task, f"{task.input}: the cluster failed on it ({error!r}); {_RESUME}"
                )
            future.release()


def _run_pool(
    packed: bytes, waiting: deque[Task], size: int, suspects: list[Task]
) -> Iterator[Record]:
    """Take tasks until none is left, or a worker dies; those then under way become suspects."""
    running: dict[Future[Record], Task] = {}
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(size, context, _start_worker) as pool:
        try:
            while waiting or running:
                while waiting and len(running) <= size:  # one ahead, so that no worker idles
                    with _main_hidden(), _interrupts_held():
                        running[pool.submit(_process_packed, packed, *waiting[0])] = waiting[0]
                    waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
        except BrokenProcessPool:
            suspects += running.values()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, finish the file in hand
    signal.signal(signal.SIGTERM, _exit)
    warnings.simplefilter("ignore", ColorWarning)  # the parent has told of any broken plugin
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _exit()


def _exit(*_: object) -> None:
    scratch.abandon_all()
    os._exit(1)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """New workers inherit this, and so print no traceback on a Ctrl-C while they start."""
    with contextlib.ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, usual)
        yield


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new workers from running the caller's script again. They are sent all that they need."""
    with _lock:
        main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def _packed(job: Job) -> bytes:
    """The job as bytes, on one thread, as files run side by side; and any formats added here."""
    request = job.request._replace(threads=1, options=portable(job.request.options))
    return dumps((job._replace(request=request), REGISTRY.added_formats))


@lru_cache(maxsize=1)  # the same spaces for every file, so that their transforms are cached
def _unpacked(packed: bytes) -> Job:
    job: Job
    job, added = pickle.loads(packed)
    REGISTRY.adopt(added)
    return job


def _process_packed(packed: bytes, source: os.PathLike[str], output: os.PathLike[str]) -> Record:
    return process(_unpacked(packed), source, output)

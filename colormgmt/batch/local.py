"""Spread a batch over this machine's cores.

Workers only prepare drafts, and this process publishes them. So a file whose worker dies can be
tried again, and is still converted once.
"""

import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial

from ..images import isolation, jobs
from ..images.jobs import Places, Prepared
from ..images.record import Record
from ..images.requests import Job
from ..system.workers.pool import Pool
from .planning import Task
from .records import finished, process


def run(job: Job, tasks: Sequence[Task], cores: int) -> Generator[Record, None, None]:
    """Records as files finish. Only `cores` files are in memory at once."""
    count = min(cores, len(tasks))
    threads = 1 if count > 1 else job.request.threads or cores
    job = job._replace(request=job.request._replace(threads=threads))
    if count <= 1 and not any(job.limits):
        yield from (process(job, *task, jobs.prepare) for task in tasks)
    elif any(job.limits):
        yield from _in_workers(job, tasks, count, isolation.SHARED)
    else:
        pool = isolation.new_pool()
        try:
            yield from _in_workers(job, tasks, count, pool)
        finally:
            pool.close()


def _in_workers(job: Job, tasks: Sequence[Task], count: int, pool: Pool) -> Iterator[Record]:
    """Each of `count` threads waits on one worker, and this one publishes what they bring."""
    cancel, waiting = threading.Event(), deque(tasks)
    preparer = partial(_prepare_twice_if_need_be, pool, cancel)
    running: dict[Future[tuple[Places, Prepared]], Task] = {}
    threads = ThreadPoolExecutor(max(count, 1))
    try:
        while waiting or running:
            while waiting and len(running) <= count:  # one ahead, so that no worker idles
                task = waiting.popleft()
                running[threads.submit(jobs.begin, job, *task, preparer)] = task
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield finished(job, running[future], future.result)
                del running[future]
    finally:  # on Ctrl-C, the files in hand are given up
        cancel.set()
        threads.shutdown(cancel_futures=True)
        for future in running:
            if not (future.cancelled() or future.exception()):
                future.result()[0].draft.discard()


def _prepare_twice_if_need_be(
    pool: Pool, cancel: threading.Event, job: Job, places: Places
) -> Prepared:
    """The system may have killed a worker for what others took. Only a culprit dies twice."""
    try:
        return isolation.prepare(job, places, pool, cancel)
    except isolation.CrashError:
        places.draft.discard()
        return isolation.prepare(job, places, pool, cancel)

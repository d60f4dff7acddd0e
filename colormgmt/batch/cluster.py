"""Spread a batch over a Dask cluster that sees the same paths.

Dask runs a task again if its worker dies, even after it has ended. So a task only prepares a
draft, and this process publishes one draft for each file.
"""

import contextlib
import time
from collections.abc import Generator, Sequence
from functools import partial
from typing import Any

from ..errors import ColorError, ImageError, warn
from ..images import jobs, parcels
from ..images.files import preparer_for
from ..images.jobs import Places, Prepared
from ..images.parcels import Parcel
from ..images.record import Record
from ..images.requests import Job
from ..system import scratch
from .planning import Task
from .records import finished

_CONNECT_SECONDS, _WIND_DOWN_SECONDS = 10, 60


def run(job: Job, tasks: Sequence[Task], address: str) -> Generator[Record, None, None]:
    """Records as files finish."""
    try:
        import distributed
    except ImportError:
        raise ColorError(
            "--scheduler (scheduler=) needs the 'dask' extra: pip install \"colormgmt[dask]\""
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ColorError(
            f"cannot reach a Dask scheduler at {address}: {error}; check the address, and that "
            "the scheduler is running"
        ) from None
    parcel = parcels.pack(job._replace(request=job.request._replace(threads=1)))
    futures = []
    try:
        if not client.nthreads():
            warn(f"the cluster at {address} has no workers yet; waiting for one")
        paths = [[str(path.absolute()) for path in side] for side in zip(*tasks, strict=True)]
        futures = client.map(partial(_prepare, parcel), *paths, pure=False)
        task_of = {future.key: task for future, task in zip(futures, tasks, strict=True)}
        for future in dask.as_completed(futures, loop=client.loop):
            task = task_of[future.key]
            yield finished(job, task, partial(_result, task, future))
            future.release()
    finally:
        _wind_down(client, futures)
        client.close()
        if not job.dry_run:
            scratch.remove_leftovers([task.output for task in tasks])


def _prepare(parcel: Parcel, source: str, output: str) -> tuple[Places, Prepared] | ColorError:
    """On a worker. A refusal is returned, since Dask would log one that is raised."""
    job = parcels.unpack(parcel)
    try:
        return jobs.begin(job, source, output, preparer_for(job))
    except ColorError as error:
        return error


def _result(task: Task, future: Any) -> tuple[Places, Prepared]:
    """What a task gave, under the paths as they were named here."""
    try:
        result = future.result()
    except Exception as error:
        raise ImageError(
            f"{task.input}: the cluster failed on it ({error!r}), and it was left as it is"
        ) from error
    if isinstance(result, ColorError):
        raise result
    places, prepared = result
    draft = places.draft._replace(output=task.output)
    return places._replace(source=task.input, draft=draft), prepared


def _wind_down(client: Any, futures: list[Any]) -> None:
    """After Ctrl-C, wait for the tasks that have begun, so that their drafts can be removed."""
    with contextlib.suppress(Exception):  # the cluster may be gone
        if pending := [future for future in futures if future.status == "pending"]:
            begun = {key for keys in client.processing().values() for key in keys}
            client.cancel([future for future in pending if future.key not in begun])
            deadline = time.monotonic() + _WIND_DOWN_SECONDS
            while time.monotonic() < deadline and any(
                future.key in begun and not future.done() for future in pending
            ):
                time.sleep(0.05)

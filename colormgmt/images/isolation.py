"""Prepare a file in a worker process, where a hang, a crash or an excess fails that file alone."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import ImageError
from ..host.registry import REGISTRY
from ..system import files, lazy_bytes
from ..system.lazy_bytes import LazyBytes
from ..system.limits import Limits
from ..system.outputs import FileDraft, StreamDraft
from ..system.workers import worker
from ..system.workers.pool import Pool
from . import jobs, parcels
from .jobs import Places, Prepared
from .parcels import Parcel
from .requests import Job

# These lead to a process's own open files, which a worker does not share.
_PRIVATE_PATHS = ("/dev/fd/", "/dev/std", "/proc/")


class CrashError(ImageError):
    """The worker crashed or was killed, which need not be this file's fault."""


class _Order(NamedTuple):
    """What a worker is sent. A source or an output that it cannot open passes through its pipes."""

    parcel: Parcel
    source: Path | None
    source_name: str
    draft: FileDraft | None
    output: Path | None
    replaces_source: bool
    pillows_limit: int | None  # on pixels; 0 if the caller has not imported Pillow to set it


def new_pool() -> Pool:
    """Workers for images."""
    return Pool(_warm_up)


def prepare(
    job: Job, places: Places, pool: Pool | None = None, cancel: threading.Event | None = None
) -> Prepared:
    """As `jobs.prepare`, in a worker of `pool`; by default, of the pool that all calls share."""
    source, draft = places.source, places.draft
    order = _Order(
        parcels.pack(job),
        source=_shared_path(source),
        source_name=files.label(source, ""),
        draft=draft if isinstance(draft, FileDraft) else None,
        output=files.as_path(draft.output),
        replaces_source=places.replaces_source,
        pillows_limit=getattr(sys.modules.get("PIL.Image"), "MAX_IMAGE_PIXELS", 0),
    )
    with contextlib.ExitStack() as stack:
        stack.enter_context(_explaining(files.label(source, "the image"), job.limits))
        given: Iterable[bytes] = ()
        if not order.source:
            given = stack.enter_context(lazy_bytes.opened(source, ImageError)).pieces()
        written = None if order.draft else stack.enter_context(draft.filling())
        return (pool or SHARED).call(
            partial(_prepare_here, order), job.limits, given=given, written=written, cancel=cancel
        )


def _shared_path(source: files.Readable) -> Path | None:
    path = files.as_path(source)
    is_shared = path and os.path.isfile(path) and not str(path).startswith(_PRIVATE_PATHS)
    return path if is_shared else None


@contextlib.contextmanager
def _explaining(name: str, limits: Limits) -> Iterator[None]:
    try:
        yield
    except worker.TooSlowError:
        raise ImageError(
            f"{name}: it was stopped after the limit of {limits.timeout or 0:g} s; "
            "if you trust it, raise the limit with --timeout (timeout=)"
        ) from None
    except worker.TooLargeError:
        raise ImageError(
            f"{name}: it needs more memory than the limit of {(limits.max_memory or 0) / 2**20:.4g}"
            " MiB, of which Python itself takes about 50; "
            "if you trust it, raise the limit with --max-memory (max_memory=)"
        ) from None
    except worker.DiedError as how:
        raise CrashError(
            f"{name}: the process that worked on it died ({how}); the file may be damaged, or the "
            "machine short of memory; try it again by itself"
        ) from None


def _warm_up(given: IO[bytes], written: IO[bytes]) -> None:
    """A broken plugin is heard of as it loads, and the caller has heard of it already."""
    REGISTRY.find_format(bool)


def _prepare_here(order: _Order, given: IO[bytes], written: IO[bytes]) -> Prepared:
    job = parcels.unpack(order.parcel)
    if order.pillows_limit != 0:
        from PIL import Image

        Image.MAX_IMAGE_PIXELS = order.pillows_limit
    source = order.source or LazyBytes.of(given).as_file(order.source_name)
    draft = order.draft or StreamDraft(order.output or written, written, ImageError)
    try:
        return jobs.prepare(job, Places(source, draft, order.replaces_source))
    except (ImageError, MemoryError) as error:
        if job.limits.max_memory and isinstance(error.__cause__ or error, MemoryError):
            raise worker.TooLargeError from None
        raise


SHARED = new_pool()

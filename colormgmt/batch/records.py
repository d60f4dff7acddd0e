"""Turn whatever happens to one file of a batch into its record."""

import os
from collections.abc import Callable
from dataclasses import replace

from ..errors import ColorError, printable, traceback_of
from ..images import jobs
from ..images.jobs import Places, Prepared, Preparer
from ..images.record import Record
from ..images.requests import Job
from ..system import files
from .planning import Task


def failure(source: object, output: object, message: str) -> Record:
    """The record of a file that could not be done."""
    return Record(files.label(source, "-"), files.label(output, "-"), "failed", message)


def process(job: Job, source: files.Readable, output: files.Writable, preparer: Preparer) -> Record:
    """Do one file."""
    return _recorded(
        job, source, output, lambda: jobs.run(job, source, output, preparer, warns=False)
    )


def finished(job: Job, task: Task, result: Callable[[], tuple[Places, Prepared]]) -> Record:
    """Publish the draft that a worker has prepared, if `result` gives one."""

    def work() -> Record:
        places, prepared = result()
        try:
            return jobs.finish(job, places, prepared)
        finally:
            places.draft.discard()

    return _recorded(job, task.input, task.output, work)


def _recorded(job: Job, source: object, output: object, work: Callable[[], Record]) -> Record:
    """The record that the work gives, or else the record of its failure."""
    name = files.label(source, "-")
    try:
        return work()
    except ColorError as error:
        if job.skip_existing and (path := files.as_path(output)) and os.path.isfile(path):
            return Record(name, str(path), "skipped")  # another run got there first
        message = str(error)
        record = failure(source, output, message if name in message else f"{name}: {message}")
        return replace(record, traceback=traceback_of(error))
    except Exception as error:
        record = failure(source, output, printable(f"{name}: {type(error).__name__}: {error}"))
        return replace(record, traceback=traceback_of(error))

"""Turn whatever happens to one file of a batch into its record."""

import os

from ..errors import ColorError, printable
from ..images import jobs
from ..images.jobs import Job, Record
from ..system import files


def failure(source: object, output: object, message: str) -> Record:
    """The record of a file that could not be done."""
    return Record(files.label(source, "-"), files.label(output, "-"), "failed", message)


def process(job: Job, source: files.Readable, output: files.Writable) -> Record:
    """Do one file."""
    name = files.label(source, "-")
    try:
        return jobs.run(job, source, output, warns=False)
    except ColorError as error:
        if job.skip_existing and (path := files.as_path(output)) and os.path.isfile(path):
            return Record(name, str(path), "skipped")  # another run got there first
        message = str(error)
        return failure(source, output, message if name in message else f"{name}: {message}")
    except Exception as error:
        return failure(source, output, printable(f"{name}: {type(error).__name__}: {error}"))

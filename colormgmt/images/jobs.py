"""Do one file from start to finish, and keep a record of it."""

import contextlib
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import ImageError, warn
from ..host.image_format import ImageFormat
from ..system import files, outputs, threads
from . import conversion, diagnostics, formats, loading
from .budget import MAX_PIXELS
from .requests import Request


@dataclass
class Record:
    """What came of one file. `status` is converted, tagged, skipped, ignored or failed."""

    input: str
    output: str | None
    status: str
    error: str | None = None
    source: str | None = None
    origin: str | None = None  # the evidence that decided the source
    destination: str | None = None
    retagged: bool = False  # the compressed pixels were kept as they were
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Job(NamedTuple):
    """What to do to a file."""

    request: Request
    only_tag: bool = False
    format: ImageFormat | None = None
    strict: bool = False
    overwrite: bool = False
    skip_existing: bool = False
    in_place: bool = False
    make_folders: bool = False
    max_pixels: float = MAX_PIXELS
    allow_truncated: bool = False


def run(job: Job, path: files.Readable, output: files.Writable, *, warns: bool) -> Record:
    """Do the job. With `warns`, the record's warnings are also issued, before anything is kept."""
    if not job.overwrite:
        outputs.refuse_existing(output, ImageError)
    with (
        diagnostics.collecting(allow_truncated=job.allow_truncated) as found,
        threads.limited_to(job.request.threads),
        contextlib.ExitStack() as reading,
    ):
        file = reading.enter_context(loading.opened(path, job.max_pixels))
        if job.only_tag:
            _check_same_format(path, output, file.format)
        elif job.in_place and not file.format.can_write:
            raise ImageError(f"{file.name}: {file.picture.format} is only read; give an output")
        with outputs.writing(
            *(output, ImageError),
            overwrite=job.overwrite,
            private_as=path,
            make_folders=job.make_folders,
        ) as out:
            with loading.naming_errors(file.name):
                if job.only_tag:
                    outcome = conversion.retag(file, out, job.request.destination)
                else:
                    format = job.format or formats.for_output(file.format)
                    outcome = conversion.convert(file, out, format, job.request)
            reading.close()  # Windows cannot replace a file that is open
            if job.strict and found.warnings:
                raise ImageError(
                    f"{file.name}: {'; '.join(found.warnings)} "
                    "(an error because of --strict; nothing was written)"
                )
            if warns:
                issue_warnings(file.name, found.warnings)
    names = files.label(path, "-"), files.label(output, "-")
    status = "tagged" if job.only_tag else "converted"
    return Record(*names, status, **outcome._asdict(), notes=found.notes, warnings=found.warnings)


def issue_warnings(name: str, warnings: list[str]) -> None:
    """Issue each as a ColorWarning about the file."""
    for message in warnings:
        warn(f"{name}: {message}")


def _check_same_format(path: object, output: object, format: ImageFormat) -> None:
    """Raise if a tagged file would get another format's suffix."""
    old, new = files.as_path(path), files.as_path(output)
    is_renamed = new and not (old and old.suffix == new.suffix)
    if (
        new
        and format.can_write
        and is_renamed
        and formats.by_suffix(new.suffix) not in (None, format)
    ):
        raise ImageError(
            f"tagging keeps the format, {format.name}, which {new} is not a name for; "
            "use convert to change formats"
        )

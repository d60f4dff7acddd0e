"""Convert or tag files, one record for each, so that a bad one never stops the rest."""

import os
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from ..errors import ColorError, ImageError, printable
from ..images import conversion, diagnostics, formats
from ..images.conversion import Report, Request
from ..images.files import check_same_format, refuse_if_any
from ..images.formats import Format
from ..images.loading import MAX_PIXELS, load
from ..system import files


class Work(NamedTuple):
    """What to do to every file."""

    request: Request
    only_tag: bool = False
    format: Format | None = None
    strict: bool = False
    overwrite: bool = False
    make_folders: bool = False
    max_pixels: float = MAX_PIXELS
    allow_truncated: bool = False


@dataclass
class Record:
    """What came of one file: converted, tagged, skipped or failed."""

    input: str
    output: str | None
    status: str
    error: str | None = None
    report: Report | None = None

    def as_json(self) -> dict[str, Any]:
        fields = asdict(self)
        report = fields.pop("report") or asdict(Report())
        return {**fields, **report}


def failure(source: object, output: object, message: str) -> Record:
    """The record of a file that could not be done."""
    return Record(files.label(source, "-"), files.label(output, "-"), "failed", message)


def process(work: Work, source: files.Readable, output: files.Writable) -> Record:
    """Do one file."""
    name = files.label(source, "-")
    try:
        report = _rewrite(work, source, output)
    except ColorError as error:
        message = str(error)
        return failure(source, output, message if name in message else f"{name}: {message}")
    except Exception as error:
        return failure(source, output, printable(f"{name}: {type(error).__name__}: {error}"))
    status = "tagged" if work.only_tag else "converted"
    return Record(name, files.label(output, "-"), status, report=report)


def _rewrite(work: Work, source: files.Readable, output: files.Writable) -> Report:
    if not work.overwrite:
        files.refuse_existing(output, ImageError)
    with diagnostics.collecting(allow_truncated=work.allow_truncated) as warnings:
        file = load(source, work.max_pixels)
        if work.only_tag:
            data, report = conversion.retagged(file, work.request.destination)
            check_same_format(source, output, file.format)
        else:
            format = work.format or file.format or formats.PNG
            data, report = conversion.converted(file, format, work.request)
    report.warnings = warnings
    if work.strict:
        refuse_if_any(file.name, report.warnings)
    if work.make_folders and (path := files.as_path(output)):
        try:
            os.makedirs(path.parent, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise ImageError(f"a file is in the way of the folder {path.parent}; move it") from None
    files.write(output, data, ImageError, overwrite=work.overwrite, private_as=source)
    return report

"""Do one file from start to finish, and keep a record of it.

The work is in two steps. `prepare` writes a draft, and may be done elsewhere or done again.
`finish` publishes the draft, and is done once, by the caller's own process.
"""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ..errors import ImageError, warn
from ..formats import catalog
from ..host.image_format import ImageFormat
from ..picture import diagnostics
from ..picture.budget import MAX_PIXELS
from ..system import files, originals, outputs, threads
from ..system.limits import Limits
from ..system.originals import Fingerprint
from ..system.outputs import Draft, FileDraft
from . import conversion, loading
from .conversion import Outcome
from .loading import Source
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
    original: str | None = None  # where a replaced input was kept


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
    allow_loss: bool = False
    limits: Limits = Limits()


class Places(NamedTuple):
    """Where one file comes from, and where it is written first."""

    source: files.Readable
    draft: Draft
    replaces_source: bool = False


class Prepared(NamedTuple):
    """What is known once a draft is whole."""

    outcome: Outcome
    notes: list[str]
    warnings: list[str]
    losses: list[str]
    replaced: Fingerprint | None  # the input as it was read, if the draft is to replace it


Preparer: TypeAlias = Callable[[Job, Places], Prepared]


def run(
    job: Job, source: files.Readable, output: files.Writable, preparer: Preparer, *, warns: bool
) -> Record:
    """Do the job. With `warns`, the record's warnings are also issued, before anything is kept."""
    places = places_for(job, source, output)
    try:
        prepared = preparer(job, places)
        if warns:
            issue_warnings(files.label(source, "the image"), prepared.warnings)
        return finish(job, places, prepared)
    finally:
        places.draft.discard()


def places_for(job: Job, source: files.Readable, output: files.Writable) -> Places:
    """The file's places, unless its output may not be written."""
    draft = outputs.draft_for(
        output, ImageError, overwrite=job.overwrite, make_folders=job.make_folders
    )
    if job.overwrite and isinstance(draft, FileDraft):
        return Places(source, draft, originals.is_source(source, draft.target))
    return Places(source, draft)


def prepare(job: Job, places: Places) -> Prepared:
    """Write the draft, in this process."""
    source, draft = places.source, places.draft
    replaced = None
    if places.replaces_source and isinstance(draft, FileDraft):
        replaced = originals.fingerprint(draft.output)
    with (
        diagnostics.collecting(allow_truncated=job.allow_truncated) as found,
        threads.limited_to(job.request.threads),
        loading.opened(source, job.max_pixels) as file,
    ):
        _check_output(job, file, places)
        with draft.filling(private_as=source) as out, loading.naming_errors(file.name):
            if job.only_tag:
                outcome = conversion.retag(file, out, job.request.destination)
            else:
                format = job.format or catalog.for_output(file.format)
                outcome = conversion.convert(file, out, format, job.request)
    if job.strict and found.warnings:
        raise ImageError(
            f"{file.name}: {'; '.join(found.warnings)} "
            "(an error because of --strict; nothing was written)"
        )
    losses = [] if job.only_tag else list(found.losses)  # tagging copies all but the old tag
    return Prepared(outcome, list(found.notes), list(found.warnings), losses, replaced)


def finish(job: Job, places: Places, prepared: Prepared) -> Record:
    """Publish the draft. An input that it replaces is kept, if the draft lacks any of it."""
    draft = places.draft
    record = Record(
        input=files.label(places.source, "-"),
        output=files.label(draft.output, "-"),
        status="tagged" if job.only_tag else "converted",
        **prepared.outcome._asdict(),
        notes=list(prepared.notes),
        warnings=prepared.warnings,
    )
    with contextlib.ExitStack() as stack:
        if prepared.replaced and isinstance(draft, FileDraft):
            originals.refuse_changed(draft.output, prepared.replaced)
            if prepared.losses and not job.allow_loss:
                path = draft.target if draft.output.is_symlink() else draft.output
                kept = stack.enter_context(originals.keeping(path, draft.partial))
                record.original = str(kept)
                record.notes.append(
                    f"the original is kept as {kept.name}, since the result lacks "
                    f"{' and '.join(prepared.losses)}; --allow-loss (allow_loss=True) keeps none"
                )
        draft.publish()
    return record


def issue_warnings(name: str, warnings: Iterable[str]) -> None:
    """Issue each as a ColorWarning about the file."""
    for message in warnings:
        warn(f"{name}: {message}")


def _check_output(job: Job, file: Source, places: Places) -> None:
    old, new = files.as_path(places.source), files.as_path(places.draft.output)
    if places.replaces_source and new and catalog.is_named_as_raw(new):
        raise ImageError(f"{file.name}: {catalog.RAW_REFUSAL}")
    if job.in_place and not job.only_tag and not file.format.can_write:
        raise ImageError(f"{file.name}: {file.picture.format} is only read; give an output")
    is_renamed = new and not (old and old.suffix == new.suffix)
    if job.only_tag and new and is_renamed and file.format.can_write:
        named = catalog.by_suffix(new.suffix)
        if named not in (None, file.format):
            raise ImageError(
                f"tagging keeps the format, {file.format.name}, which {new} is not a name for; "
                "use convert to change formats"
            )

"""Do one file from start to finish, and keep a record of it.

The work is in two steps. `prepare` writes a draft, and may be done elsewhere or done again.
`finish` publishes the draft, and is done once, by the caller's own process.
"""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ..errors import ImageError, warn
from ..formats import catalog, reading
from ..formats.faults import naming_errors
from ..formats.reading import Purpose, Source
from ..picture import diagnostics
from ..picture.diagnostics import Findings
from ..system import files, originals, outputs, threads
from ..system.originals import Fingerprint
from ..system.outputs import Draft, FileDraft
from . import detection, planning, running, shapes
from .gain_maps import renditions
from .gain_maps.renditions import Loaded
from .plan import Method, Plan
from .record import Record, Status
from .requests import Job


class Places(NamedTuple):
    """Where one file comes from, and where it is written first."""

    source: files.Readable
    draft: Draft
    replaces_source: bool = False


class Prepared(NamedTuple):
    """What is known once a draft is whole."""

    record: Record  # which does not yet name the file, or any original
    needs_original: bool  # if the draft replaces its input
    replaced: Fingerprint | None  # the input as it was read, if the draft is to replace it


Preparer: TypeAlias = Callable[[Job, Places], Prepared]


def run(
    job: Job, source: files.Readable, output: files.Writable, preparer: Preparer, *, warns: bool
) -> Record:
    """Do the job. With `warns`, the record's warnings are also issued, before anything is kept."""
    places, prepared = begin(job, source, output, preparer)
    try:
        if warns and not job.dry_run:
            issue_warnings(files.label(source, "the image"), prepared.record.warnings)
        return finish(job, places, prepared)
    finally:
        places.draft.discard()


def begin(
    job: Job, source: files.Readable, output: files.Writable, preparer: Preparer
) -> tuple[Places, Prepared]:
    """Have a draft prepared, which the caller must finish or discard."""
    draft = outputs.draft_for(
        output, ImageError, overwrite=job.overwrite, make_folders=job.make_folders
    )
    places = Places(source, draft)
    try:
        if job.overwrite and isinstance(draft, FileDraft):
            places = Places(source, draft, originals.is_source(source, draft.target))
        return places, preparer(job, places)
    except BaseException:
        draft.discard()
        raise


def prepare(job: Job, places: Places) -> Prepared:
    """Plan the file, and write its draft unless this is a dry run, in this process."""
    source, draft = places.source, places.draft
    reshapes = partial(shapes.is_reshaped, request=job.request)
    purpose = Purpose(job.layer, not job.only_tag, job.format, reshapes)
    replaced = None
    if places.replaces_source and isinstance(draft, FileDraft) and not job.dry_run:
        replaced = originals.fingerprint(draft.output)
    with (
        diagnostics.collecting(allow_truncated=job.allow_truncated) as heard,
        threads.limited_to(job.request.threads),
        reading.opened(source, job.max_pixels, purpose) as file,
    ):
        _check_output(job, file, places)
        with naming_errors(file.name):
            plan, gain_map = _plan(job, file)
        diagnostics.report(plan.findings)
        _check_strictly(job, file, heard.findings)
        certain = heard.findings
        if job.dry_run:
            diagnostics.report(plan.risks)
            draft.check()
        else:
            with draft.filling(private_as=source) as out, naming_errors(file.name):
                running.run(plan, file, gain_map, out)
            certain = heard.findings
            _check_strictly(job, file, certain)
            _check_replacement(plan, file, places)
    is_recoded = plan.format.name != file.format.name
    needs_original = not job.only_tag and bool(certain.lost or certain.doubts or is_recoded)
    return Prepared(_record_of(job, plan, heard.findings), needs_original, replaced)


def finish(job: Job, places: Places, prepared: Prepared) -> Record:
    """Publish the draft. An input that it replaces is kept, if the draft lacks any of it."""
    draft = places.draft
    names = files.label(places.source, "-"), files.label(draft.output, "-")
    record = replace(prepared.record, input=names[0], output=names[1])
    with contextlib.ExitStack() as stack:
        if places.replaces_source and isinstance(draft, FileDraft):
            if prepared.replaced:
                originals.refuse_changed(draft.output, prepared.replaced)
            if prepared.needs_original and not job.allow_loss:
                path = draft.target if draft.output.is_symlink() else draft.output
                record = _with_original(record, originals.name_for(path))
                if not job.dry_run:
                    stack.enter_context(originals.keeping(path, draft.partial))
        if not job.dry_run:
            draft.publish()
    return record


def issue_warnings(name: str, warnings: Iterable[str]) -> None:
    """Issue each as a ColorWarning about the file."""
    for message in warnings:
        warn(f"{name}: {message}")


def _plan(job: Job, file: Source) -> tuple[Plan, Loaded | None]:
    """The plan, and the file's gain map if the plan is to be run with one."""
    request, picture = job.request, file.picture
    if job.only_tag:
        return planning.plan_tagging(file, request.destination), None
    decided = detection.decide_all(
        picture.pages, request.source, request.assume, request.options.intent
    )
    found = None if request.gain_map == "drop" else renditions.usable(picture)
    loaded = None
    if not job.dry_run:  # a map whose pixels prove damaged is planned as none
        loaded = renditions.load(found)
        found = loaded.map if loaded else None
    format = job.format or catalog.for_output(file.format)
    return planning.plan_conversion(file, format, request, decided, found), loaded


def _record_of(job: Job, plan: Plan, findings: Findings) -> Record:
    done: Status = "tagged" if job.only_tag else "converted"
    return Record(
        input="",
        output=None,
        status="planned" if job.dry_run else done,
        source=plan.space.name if plan.space else None,
        origin=plan.origin,
        destination=job.request.destination.name,
        retagged=plan.method is not Method.ENCODE,
        notes=list(findings.notes),
        warnings=list(findings.warnings),
        format=plan.format.name,
        depth=plan.output.pages[0].depth,
        lost=list(findings.lost),
    )


def _with_original(record: Record, kept: Path) -> Record:
    if record.lost:
        why = f"the result lacks {', '.join(record.lost)}"
    else:
        why = "there were warnings" if record.warnings else "the format changes"
    verb = "would be" if record.status == "planned" else "is"
    note = (
        f"the original {verb} kept as {kept.name}, since {why}; pass --allow-loss "
        "(allow_loss=True) to keep no such copy"
    )
    return replace(record, original=str(kept), notes=[*record.notes, note])


def _check_strictly(job: Job, file: Source, findings: Findings) -> None:
    if job.strict and findings.warnings:
        raise ImageError(
            f"{file.name}: {'; '.join(findings.warnings)} (an error because of --strict, or "
            "strict=True; nothing was written)"
        )


def _check_replacement(plan: Plan, file: Source, places: Places) -> None:
    """A third party's writer is not trusted with the only copy until its work has been read."""
    draft = places.draft
    is_at_stake = places.replaces_source and plan.format is file.format
    if is_at_stake and catalog.is_third_party(plan.format) and isinstance(draft, FileDraft):
        with naming_errors(file.name):
            reading.check_written(draft.partial, plan.format, plan.output.pages)


def _check_output(job: Job, file: Source, places: Places) -> None:
    old, new = files.as_path(places.source), files.as_path(places.draft.output)
    if places.replaces_source and new and any(map(catalog.is_named_as_raw, (new, new.resolve()))):
        raise ImageError(f"{file.name}: {catalog.RAW_REFUSAL}")
    if job.in_place and not job.only_tag and not file.format.can_write:
        raise ImageError(
            f"{file.name}: {file.picture.kind} can be read but not written, so the file cannot be "
            "replaced; give an output in another format, such as PNG"
        )
    is_renamed = new and not (old and old.suffix == new.suffix)
    if job.only_tag and new and is_renamed and file.format.can_write:
        named = catalog.by_suffix(new.suffix)
        if named not in (None, file.format):
            raise ImageError(
                f"tagging keeps the format, {file.format.name}, but {new} has another format's "
                "suffix; change the suffix, or use convert (convert_file) to change formats"
            )

"""The public calls on many files. Each gets a record, so that a bad one never stops the rest."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, Unpack

from ..errors import ColorError, ImageError
from ..formats import catalog
from ..formats.interface import abilities_of
from ..host.lookup import SpaceLike
from ..images import capabilities, detection
from ..images.files import preparer_for
from ..images.options import IMAGE_INTENT, ConvertOptions, TagOptions
from ..images.record import Record
from ..images.requests import Job, conversion_job, tagging_job
from ..picture.abilities import Ability
from ..system import files, keywords, originals, outputs, scratch
from ..system.files import PathLike, Readable, Writable
from ..system.keywords import accepting
from ..system.threads import available_cores
from . import planning
from .options import BatchOptions, ConvertBatchOptions, Progress, TagBatchOptions
from .planning import Task
from .records import failure, process

Inputs: TypeAlias = Readable | Iterable[PathLike]

_IN_PLACE, _SKIP = "--in-place (output=None)", "--skip-existing (skip_existing=True)"


class UsageError(ColorError):
    """The arguments contradict each other. The command line gives this its own exit status."""


@accepting(ConvertBatchOptions, intent=IMAGE_INTENT)
def convert_files(
    inputs: Inputs,
    output: Writable | None,
    destination: SpaceLike = "srgb",
    **options: Unpack[ConvertBatchOptions],
) -> list[Record]:
    """Convert many image files and folders in parallel, as `convert_file` converts one.

    One bad file never stops the rest: failures and warnings are in the records, and are not
    raised. See "Batches" in docs/images.md.

    Parameters
    ----------
    inputs : path or iterable of paths
        The files and folders to convert. With one output file, it may also be bytes or a binary
        file.
    output : path, binary file or None
        The folder to write into, or a file if there is one input. None replaces each input.
    destination : str, Space, Profile or path, default "srgb"
        The color space to convert to, in any form that `get_space` takes.
    **options

    Returns
    -------
    list of Record
        A record for each file, sorted by the path of its input.

    Raises
    ------
    ColorError
        Before anything is written, if a space is unknown, the options contradict each other,
        there are no images, or two inputs would have the same output.

    Examples
    --------
    >>> records = cm.convert_files("photos", "web", format="jpeg", jobs=1)
    >>> [(Path(record.output).name, record.status) for record in records]
    [('sample.jpg', 'converted')]
    """
    options = keywords.completed(ConvertBatchOptions, options, intent=IMAGE_INTENT)
    job = conversion_job(destination, keywords.only(ConvertOptions, options))
    return _run(job, inputs, output, options)


@accepting(TagBatchOptions)
def tag_files(
    inputs: Inputs, output: Writable | None, space: SpaceLike, **options: Unpack[TagBatchOptions]
) -> list[Record]:
    """Tag many image files and folders in parallel, as `tag_file` tags one.

    One bad file never stops the rest: failures and warnings are in the records, and are not
    raised. See "Batches" in docs/images.md.

    Parameters
    ----------
    inputs : path or iterable of paths
        The files and folders to tag. With one output file, it may also be bytes or a binary
        file.
    output : path, binary file or None
        The folder to write into, or a file if there is one input. None replaces each input.
    space : str, Space, Profile or path
        The color space that the pixels are already in.
    **options

    Returns
    -------
    list of Record
        A record for each file, sorted by the path of its input.

    Raises
    ------
    ColorError
        Before anything is written, if the space is unknown, the options contradict each other,
        there are no images, or two inputs would have the same output.

    Examples
    --------
    >>> [record.status for record in cm.tag_files(["photo.jpg"], "tagged", "srgb")]
    ['tagged']
    """
    options = keywords.completed(TagBatchOptions, options)
    return _run(tagging_job(space, keywords.only(TagOptions, options)), inputs, output, options)


def _run(job: Job, inputs: Inputs, output: Writable | None, how: BatchOptions) -> list[Record]:
    if how["skip_existing"] and (job.overwrite or output is None):
        other = "--overwrite (overwrite=True)" if job.overwrite else _IN_PLACE
        raise UsageError(f"{other} and {_SKIP} contradict each other; drop one")
    if job.format and output is None:
        raise UsageError(f"{_IN_PLACE} keeps each file's name and format; drop --format (format=)")
    if how["jobs"] is not None and not (isinstance(how["jobs"], int) and how["jobs"] > 0):
        raise UsageError(f"jobs must be 1 or more, or None for every core, not {how['jobs']!r}")
    job = job._replace(skip_existing=how["skip_existing"])
    is_one = isinstance(inputs, str | os.PathLike | bytes | bytearray | memoryview)
    given: list[Any] = [inputs] if is_one or hasattr(inputs, "read") else list(inputs)  # type: ignore[arg-type]
    if output is not None and len(given) == 1 and _is_one_file(given[0], output):
        return list(_told(_run_one(job, given[0], output, how), 1, how["progress"]))
    if not all(map(files.as_path, [*given, output or "."])):
        raise UsageError(
            "'-' or a file object is for one input with one output file; give paths for a batch"
        )
    _check_destination(job)
    folder = None if output is None else _as_folder(os.fspath(output))  # type: ignore[arg-type]
    job = job._replace(
        overwrite=job.overwrite or not folder, in_place=not folder, make_folders=True
    )
    return _run_many(job, [Path(each) for each in given], folder, how)


def _is_one_file(source: Readable, output: Writable) -> bool:
    """Whether the output names a file: it is no folder, and has a suffix or is there already."""
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        return False
    if not isinstance(output, str | os.PathLike):
        return True
    is_folder = os.fspath(output).endswith(("/", os.sep)) or os.path.isdir(output)
    return not is_folder and (bool(Path(output).suffix) or os.path.exists(output))


def _check_destination(job: Job) -> None:
    """A space with no profile fails once, not for every file."""
    destination = job.request.destination
    if detection.is_beyond_profiles(destination):
        return  # each file's format and job decide
    if not job.format or Ability.PROFILE in abilities_of(job.format):
        detection.as_embedded(destination)


def _as_folder(output: str) -> Path:
    folder = Path(output)
    looks_like_image = catalog.by_suffix(folder.suffix) and not output.endswith(("/", os.sep))
    if not os.path.isdir(folder) and (os.path.exists(folder) or looks_like_image):
        raise UsageError(
            f"a folder or several inputs need an output folder, not {output}; "
            "name a folder, or end a new folder's name with /"
        )
    return folder


def _run_one(job: Job, source: Readable, output: Writable, how: BatchOptions) -> Iterator[Record]:
    if not job.only_tag:
        name = job.format.name if job.format else None
        job = job._replace(format=capabilities.output_format(output, name))
    _check_destination(job)
    job = job._replace(request=job.request._replace(threads=job.request.threads or how["jobs"]))
    old, new = files.as_path(source), files.as_path(output)
    if how["skip_existing"] and new and os.path.exists(new):
        yield Record(files.label(source, "-"), str(new), "skipped")
    elif not how["scheduler"]:
        yield process(job, source, output, preparer_for(job))
    elif not (old and new):
        raise UsageError("a cluster cannot reach '-' or a file object; give paths")
    else:
        from . import cluster

        if not job.overwrite:
            outputs.refuse_existing(new, ImageError)
        yield from cluster.run(job, [Task(old, new)], how["scheduler"])


def _run_many(job: Job, inputs: list[Path], folder: Path | None, how: BatchOptions) -> list[Record]:
    from . import cluster, local

    plan = planning.plan_batch(inputs, folder, job, resuming=how["skip_existing"])
    if not (plan.tasks or plan.outside):
        if all(map(originals.is_kept, inputs)) and inputs:
            raise ColorError(f"{inputs[0]} is a kept original; convert it alone, to an output file")
        raise ColorError(
            f"there are no images in {', '.join(map(str, inputs)) or 'an empty list of inputs'}; "
            "name image files, or a folder that holds some"
        )
    settled = [Record(str(path), None, "ignored") for path in plan.ignored]
    settled += [_left_outside(task, folder) for task in plan.outside]
    todo = []
    for task in plan.tasks:
        if job.overwrite or not os.path.lexists(task.output):
            todo.append(task)
        elif how["skip_existing"]:
            settled.append(Record(str(task.input), str(task.output), "skipped"))
        else:
            remedy = f"pass --overwrite (overwrite=True) or {_SKIP}"
            settled.append(failure(*task, f"{task.input}: {task.output} already exists; {remedy}"))
    if how["scheduler"] and todo:
        results = cluster.run(job, todo, how["scheduler"])
    else:
        results = local.run(job, todo, how["jobs"] or available_cores())
    with contextlib.closing(results):  # so that no work goes on after an interrupt
        records = list(
            _told(itertools.chain(settled, results), len(settled) + len(todo), how["progress"])
        )
    if not job.dry_run:
        scratch.remove_leftovers([task.output for task in plan.tasks])
    return sorted(records, key=lambda record: record.input)


def _left_outside(task: Task, folder: Path | None) -> Record:
    where = f"leads through a link to {os.path.realpath(task.output)}, outside the folder named"
    if folder:
        return failure(*task, f"{task.input}: its output {task.output} {where}; remove the link")
    warning = f"it {where}, so it was left as it is; name it directly to replace it"
    return Record(str(task.input), str(task.output), "skipped", warnings=[warning])


def _told(records: Iterable[Record], total: int, progress: Progress | None) -> Iterator[Record]:
    if progress is not None and hasattr(progress, "total"):
        progress.total = total
    for record in records:
        if progress is not None:
            progress(record)
        yield record

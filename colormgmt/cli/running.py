"""What convert and tag share: one file or a batch, progress, and the summary."""

import os
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from ..batch.work import Record, Work, failure, process
from ..errors import ColorError, ImageError
from ..images import capabilities, formats
from ..pipeline.runner import available_cores
from ..system import files
from . import printing
from .arguments import check_stdout, readable, writable


def run(
    work: Work,
    inputs: Sequence[str],
    output: str | None,
    *,
    jobs: int | None,
    scheduler: str | None,
    skip_existing: bool,
    as_json: bool,
) -> None:
    """Do the work, in place if there is no `output`; exit with 1 if any file failed."""
    if work.overwrite and skip_existing:
        raise click.UsageError("--overwrite and --skip-existing contradict each other")
    check_stdout(as_json, output)
    if output is None or _is_batch(inputs, output):
        if "-" in (*inputs, output):
            raise click.UsageError("'-' is for one input with one output file")
        folder = None if output is None else _as_folder(output)
        records = _run_batch(work, inputs, folder, jobs, scheduler, skip_existing)
    else:
        records = [_run_one(work, inputs[0], output, jobs, scheduler, skip_existing)]
        _tell(records[0])
    failed = [record for record in records if record.status == "failed"]
    for record in failed:
        printing.error(str(record.error))
    if as_json:
        printing.as_json([record.as_json() for record in records])
    elif output != "-" and (len(records) > 1 or not failed):
        printing.line(_summary(records))
    if failed:
        sys.exit(1)


def _is_batch(inputs: Sequence[str], output: str) -> bool:
    into_folder = output.endswith(("/", os.sep)) or os.path.isdir(output)
    return into_folder or len(inputs) > 1 or os.path.isdir(inputs[0])


def _as_folder(output: str) -> Path:
    folder = Path(output)
    looks_like_image = formats.by_suffix(folder.suffix) and not output.endswith(("/", os.sep))
    if not folder.is_dir() and (folder.exists() or looks_like_image):
        raise click.UsageError(f"a folder or several inputs need an output folder, not {output}")
    return folder


def _run_one(
    work: Work, source: str, output: str, jobs: int | None, scheduler: str | None, skip: bool
) -> Record:
    if not work.only_tag:
        format = capabilities.output_format(output, work.format.name if work.format else None)
        is_there = source == "-" or os.path.exists(source)  # if not, that is what to report
        if format is None and is_there and output != "-" and not os.path.exists(output):
            raise click.UsageError(
                f"give {output} a suffix such as .png, or end it in / for a folder"
            )
        options = work.request.options._replace(threads=jobs)
        work = work._replace(format=format, request=work.request._replace(options=options))
    if skip and os.path.exists(output):
        return Record(source, output, "skipped")
    if not scheduler:
        return process(work, readable(source), writable(output))
    if "-" in (source, output):
        raise click.UsageError("a cluster cannot reach '-'; give paths")
    from ..batch.planning import Task
    from ..batch.workers import run_on_cluster

    if not work.overwrite:
        files.refuse_existing(output, ImageError)
    return next(run_on_cluster(work, [Task(Path(source), Path(output))], scheduler))


def _run_batch(
    work: Work,
    inputs: Sequence[str],
    folder: Path | None,
    jobs: int | None,
    scheduler: str | None,
    skip_existing: bool,
) -> list[Record]:
    from ..batch import planning, workers

    paths = [Path(name) for name in inputs]
    plan = planning.plan_batch(paths, folder, work.format, resuming=skip_existing)
    if not plan.tasks:
        raise ColorError(f"there are no images in {', '.join(inputs)}")
    work = work._replace(make_folders=True)
    records = [Record(str(path), None, "ignored") for path in plan.ignored]
    todo = []
    for task in plan.tasks:
        if work.overwrite or not os.path.lexists(task.output):
            todo.append(task)
        elif skip_existing:
            records.append(Record(str(task.input), str(task.output), "skipped"))
        else:
            remedy = "pass --overwrite or --skip-existing"
            records.append(failure(*task, f"{task.input}: {task.output} already exists; {remedy}"))
    if scheduler and todo:
        results = workers.run_on_cluster(work, todo, scheduler)
    else:
        results = workers.run_locally(work, todo, jobs or available_cores())
    records += _with_progress(results, len(todo))
    files.remove_partials([task.output for task in plan.tasks])
    return sorted(records, key=lambda record: record.input)


def _with_progress(results: Iterable[Record], count: int) -> list[Record]:
    records, on_terminal = [], sys.stderr.isatty()
    with click.progressbar(
        results, count, file=sys.stderr, show_pos=True, hidden=not on_terminal
    ) as bar:
        for record in bar:
            if on_terminal:
                click.echo("\r\x1b[K", nl=False, err=True)  # so that messages do not join the bar
            _tell(record)
            records.append(record)
    return records


def _tell(record: Record) -> None:
    if record.report:
        for note in record.report.notes:
            printing.line(f"note: {record.input}: {note}", err=True)
        for message in record.report.warnings:
            printing.warning(f"{record.input}: {message}")


def _summary(records: Sequence[Record]) -> str:
    report = records[0].report
    if len(records) > 1 or not report:
        counts = Counter(record.status for record in records)
        names = {"skipped": "skipped (output exists)", "ignored": "ignored (not images)"}
        return ", ".join(
            f"{count} {names.get(name, name)}" for name, count in sorted(counts.items())
        )
    if report.source is None:
        return f"{records[0].output}: tagged as {report.destination}"
    how = "; it only needed the tag" if report.retagged else ""
    return f"{records[0].output}: {report.source} ({report.origin}) -> {report.destination}{how}"

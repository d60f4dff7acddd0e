"""What convert and tag share: their inputs and output, progress, and the summary."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ..batch.runs import UsageError
from ..host import installed
from ..host.registry import REGISTRY
from ..images.record import Record
from ..system import originals
from . import hints, printing
from .arguments import check_stdout, readable, writable


class _Progress:
    """Tells of each file as it ends, and on a terminal counts them."""

    def __init__(self) -> None:
        self.total = 0
        self.records: list[Record] = []

    def __call__(self, record: Record) -> None:
        self.records.append(record)
        done = len(self.records)
        if counts := self.total > 1 and sys.stderr.isatty():
            click.echo("\r\x1b[K", nl=False, err=True)
        for note in record.notes:
            printing.line(f"note: {record.input}: {note}", err=True)
        for message in record.warnings:
            printing.warning(f"{record.input}: {message}")
        if counts:
            bar = "#" * (30 * done // self.total)
            click.echo(f"[{bar:-<30}] {done}/{self.total}", nl=done == self.total, err=True)


def run(
    call: Callable[..., list[Record]],
    inputs: Sequence[str],
    output: str | None,
    space: str,
    *,
    in_place: bool,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Call `convert_files` or `tag_files`, and report; exit with 1 if any file failed."""
    if in_place == (output is not None):
        raise click.UsageError(_how_to_name_the_output(inputs, in_place))
    check_stdout(as_json, output)
    if output and _may_be_a_file(inputs, output):
        raise click.UsageError(f"give {output} a suffix such as .png, or end it in / for a folder")
    sources: Any = list(map(readable, inputs))
    progress = _Progress()
    try:
        records = call(sources, output and writable(output), space, progress=progress, **keywords)
    except UsageError as error:
        raise click.UsageError(f"{error}{_if_a_space_is_among(inputs)}") from None
    except (KeyboardInterrupt, SystemExit):
        _tell_of_replaced(progress.records)
        raise
    failed = [record for record in records if record.status == "failed"]
    for record in failed:
        printing.error(str(record.error))
        printing.traceback_if_asked(record.traceback)
    if as_json:
        printing.as_json([asdict(record) for record in records])
    elif keywords["dry_run"]:
        _print_plans(records, keywords.get("proof"))
    elif output != "-" and (len(records) > 1 or not failed):
        printing.line(_summary(records, keywords.get("proof")))
    if failed:
        sys.exit(1)


def _tell_of_replaced(records: Sequence[Record]) -> None:
    """After an interrupt. Running the command again would convert these a second time."""
    for record in records:
        if record.status == "converted" and Path(record.input) == Path(record.output or ""):
            printing.note(f"{record.input}: this was replaced before the interrupt")


def _how_to_name_the_output(inputs: Sequence[str], in_place: bool) -> str:
    if in_place or len(inputs) < 2:
        return "give either -o PATH (--output) or --in-place"
    ctx = click.get_current_context()
    words, last = list(ctx.meta["words"]), inputs[-1]
    if os.path.isfile(last) or (len(inputs) > 2 and os.path.splitext(last)[1]):
        words += ["-o", "out/"]  # the last is an input too
    else:
        words.insert(len(words) - 1 - words[::-1].index(last), "-o")
    line = printing.command_line(words) or f"{ctx.info_name} INPUT... -o OUTPUT"
    return f"give the output with -o, as in: {ctx.find_root().info_name} {line}"


def _if_a_space_is_among(inputs: Sequence[str]) -> str:
    """A hint for `convert photo.jpg srgb -o out.jpg`, where the space has lost its flag."""
    for word in inputs[1:]:
        is_profile = word.lower().endswith(installed.SUFFIXES)
        if is_profile or (not os.path.exists(word) and REGISTRY.find(word)):
            hint = hints.for_flag("--space", click.get_current_context())
            return f". {word} was taken for an input. {hint}"
    return ""


def _may_be_a_file(inputs: Sequence[str], output: str) -> bool:
    """Whether a new output with no suffix could as well be meant as a file or as a folder."""
    is_bare = not (os.path.splitext(output)[1] or output.endswith(("/", os.sep)) or output == "-")
    is_one_file = len(inputs) == 1 and (inputs[0] == "-" or os.path.isfile(inputs[0]))
    return is_bare and is_one_file and not os.path.exists(output)


def _print_plans(records: Sequence[Record], proof: str | None) -> None:
    for record in records:
        if record.status == "planned":
            printing.line(f"{record.input} -> {record.output}")
            printing.facts(_plan_facts(record, proof))
    printing.line(f"{_counts(records)}; nothing was written")


def _plan_facts(record: Record, proof: str | None) -> dict[str, object]:
    pixels = "copied as they are" if record.retagged else "converted"
    return {
        "source": record.source,
        "evidence": record.origin,
        "proof_of": proof,
        "destination": record.destination,
        "output": f"{record.format}, {record.depth} bits; the pixels are {pixels}",
        "lost": "; ".join(record.lost) or "nothing",
        "original": record.original,
    }


def _counts(records: Sequence[Record]) -> str:
    counts = Counter(map(_status, records))
    parts = [f"{count} {name}" for name, count in sorted(counts.items())]
    if kept := sum(each.original is not None for each in records):
        parts.append(f"{kept} with an original kept")
    untagged = Counter(each.source for each in records if each.origin == "default")
    guessed = [f"{count} untagged, taken as {space}" for space, count in untagged.items()]
    return "; ".join([", ".join(parts), *guessed])


def _summary(records: Sequence[Record], proof: str | None) -> str:
    record = records[0]
    if len(records) > 1 or not record.destination:
        return _counts(records)
    if record.source is None:
        return f"{record.output}: tagged as {record.destination}"
    how = "; it only needed the tag" if record.retagged else ""
    press = f" -> {proof} (proof)" if proof else ""
    return f"{record.output}: {record.source} ({record.origin}){press} -> {record.destination}{how}"


def _status(record: Record) -> str:
    if record.status == "ignored":
        is_kept = originals.is_kept(Path(record.input))
        return "ignored (kept originals)" if is_kept else "ignored (not images)"
    if record.status == "skipped":
        return "skipped (outside the folder)" if record.warnings else "skipped (output exists)"
    return record.status

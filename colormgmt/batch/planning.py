"""Decide, before anything is written, which file of a batch goes where."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import ImageError
from ..formats import catalog
from ..formats.interface import ImageFormat
from ..images.requests import Job
from ..system import originals, sameness, scratch
from ..system.sameness import Disk
from .sorting import is_image, sniff


class Task(NamedTuple):
    """One input, and where it goes."""

    input: Path
    output: Path


class Plan(NamedTuple):
    """What is to be done, and what is not."""

    tasks: list[Task]
    ignored: list[Path]  # they are not images, or are kept originals
    outside: list[Task]  # through a link, they would replace a file outside the folder named


def plan_batch(inputs: Sequence[Path], folder: Path | None, job: Job, *, resuming: bool) -> Plan:
    """Mirror `inputs` into `folder`, or with None have each file replace itself."""
    plan, seen, disk = Plan([], [], []), set(), Disk()
    named = {disk.true_path(path) for path in ([folder] if folder else inputs)}
    for given in inputs:
        found = _walk(given, folder, disk) if os.path.isdir(given) else [given]
        for path in found:
            if originals.is_kept(path) or (path is not given and not is_image(path, job.limits)):
                plan.ignored.append(path)
                continue
            relative = Path(path.name) if path is given else path.relative_to(given)
            task = Task(path, folder / _renamed(relative, path, job.format) if folder else path)
            if (identity := tuple(map(disk.true_path, task))) in seen:
                continue
            seen.add(identity)
            is_inside = not named.isdisjoint((identity[1], *identity[1].parents))
            if is_inside or not (job.overwrite and os.path.isfile(task.output)):
                plan.tasks.append(task)
            else:
                plan.outside.append(task)
    # On resuming, a file that is its own output is an earlier result, and will be skipped.
    fresh = [task for task in plan.tasks if not (resuming and _is_in_place(task, disk))]
    _refuse_collisions(fresh, disk)
    return plan


def _is_in_place(task: Task, disk: Disk) -> bool:
    return disk.true_path(task.input) == disk.true_path(task.output)


def _walk(top: Path, output: Path | None, disk: Disk) -> Iterator[Path]:
    """The files under `top`, in order, leaving out the output folder."""
    written = {disk.true_path(output)} if output else set()
    unreadable: list[OSError] = []
    for here, folders, names in os.walk(top, onerror=unreadable.append, followlinks=True):
        # A link to a folder on the way here would lead in a circle.
        way = (Path(here), *Path(here).parents[: len(Path(here).relative_to(top).parts)])
        barred = written | set(map(disk.true_path, way))
        folders[:] = sorted(
            name for name in folders if disk.true_path(Path(here, name)) not in barred
        )
        paths = (Path(here, name) for name in sorted(names))
        yield from (path for path in paths if not scratch.is_scratch(path))
    yield from (Path(error.filename) for error in unreadable)  # to fail by name, as any file does


def _renamed(relative: Path, path: Path, format: ImageFormat | None) -> Path:
    """The same name, with another suffix only if the format changes."""
    named = catalog.by_suffix(relative.suffix)
    if format is None:
        if (named and named.can_write) or not os.path.isfile(path):
            return relative
        own = sniff(path)
        format = None if own and own.can_write and not named else catalog.for_output(own)
    return relative if format in (None, named) else relative.with_suffix(format.suffixes[0])


def _refuse_collisions(tasks: list[Task], disk: Disk) -> None:
    readers = Counter(disk.true_path(task.input) for task in tasks)
    claimed: dict[str, list[tuple[Path, Task]]] = {}
    for task in tasks:
        output = disk.true_path(task.output)
        alike = claimed.setdefault(sameness.folded(str(output)), [])
        if other := next(
            (each for path, each in alike if sameness.would_be_one(path, output)), None
        ):
            raise ImageError(
                f"{other.input} and {task.input} would both be written to {task.output}; "
                "rename one, or convert them separately. Nothing was written"
            )
        alike.append((output, task))
        if readers[output] > int(_is_in_place(task, disk)):
            raise ImageError(
                f"{task.input} would be written over {task.output}, which is also an input; "
                "choose another output folder. Nothing was written"
            )

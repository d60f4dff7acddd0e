"""Decide, before anything is written, which file of a batch goes where."""

import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import ImageError
from ..host.image_format import ImageFormat
from ..images import formats
from ..images.formats import bundled
from ..system import files, sameness, scratch
from ..system.sameness import Disk

# These start like TIFF, but hold a sensor's data and only a preview as an image.
_RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".dcr", ".dng", ".erf"),
    *(".iiq", ".nef", ".nrw", ".pef", ".sr2", ".srw"),
)
# Pillow recognizes these, but they are documents, video or science data.
_NOT_PICTURES = ("BUFR", "GRIB", "HDF5", "MPEG")


class Task(NamedTuple):
    """One input, and where it goes."""

    input: Path
    output: Path


class Plan(NamedTuple):
    """A batch's tasks, and the files in its folders that are not images."""

    tasks: list[Task]
    ignored: list[Path]


def plan_batch(
    inputs: Sequence[Path], folder: Path | None, format: ImageFormat | None, *, resuming: bool
) -> Plan:
    """Mirror `inputs` into `folder`, or with None have each file replace itself."""
    plan, seen, disk = Plan([], []), set(), Disk()
    for given in inputs:
        found = _walk(given, folder, disk) if os.path.isdir(given) else [given]
        for path in found:
            if path is not given and not _is_image(path):
                plan.ignored.append(path)
                continue
            relative = Path(path.name) if path is given else path.relative_to(given)
            task = Task(path, folder / _renamed(relative, path, format) if folder else path)
            if (identity := tuple(map(disk.true_path, task))) not in seen:
                seen.add(identity)
                plan.tasks.append(task)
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


def _is_image(path: Path) -> bool:
    """By content. A file that only has an image's suffix counts too, and so fails by name."""
    suffix = path.suffix.lower()
    if suffix in _RAW_SUFFIXES or path.name.startswith("._"):  # the latter: macOS's file notes
        return False
    if not os.path.isfile(path):
        return os.path.isdir(path) or (
            not os.path.exists(path) and formats.by_suffix(suffix) is not None
        )
    if formats.by_suffix(suffix) or suffix in bundled.OTHER.suffixes or _sniff(path):
        return True
    from PIL import Image

    from ..images.formats import other

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(path, formats=other.readers()) as image,
        ):
            return image.format not in _NOT_PICTURES
    except Exception as error:  # any of Pillow's parsers may have choked on it
        return isinstance(error, Image.DecompressionBombError)


def _sniff(path: Path) -> ImageFormat | None:
    try:
        return formats.sniff(files.read(path, ImageError, formats.HEAD_BYTES))
    except ImageError:
        return None


def _renamed(relative: Path, path: Path, format: ImageFormat | None) -> Path:
    """The same name, with another suffix only if the format changes."""
    named = formats.by_suffix(relative.suffix)
    if format is None:
        if (named and named.can_write) or not os.path.isfile(path):
            return relative
        own = _sniff(path)
        format = None if own and own.can_write and not named else formats.for_output(own)
    return relative if format in (None, named) else relative.with_suffix(format.suffixes[0])


def _refuse_collisions(tasks: list[Task], disk: Disk) -> None:
    inputs = {disk.true_path(task.input) for task in tasks}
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
        if output in inputs and not _is_in_place(task, disk):
            raise ImageError(
                f"{task.input} would be written over {task.output}, which is also an input; "
                "choose another output folder. Nothing was written"
            )

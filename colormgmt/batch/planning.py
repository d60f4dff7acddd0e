"""Decide, before anything is written, which file of a batch goes where."""

import os
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import ImageError
from ..host.image_format import ImageFormat
from ..images import formats
from ..images.formats import bundled
from ..system import files, outputs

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
    plan, seen = Plan([], []), set()
    for given in inputs:
        found = _walk(given, folder) if given.is_dir() else [given]
        for path in found:
            if path is not given and not _is_image(path):
                plan.ignored.append(path)
                continue
            relative = Path(path.name) if path is given else path.relative_to(given)
            task = Task(path, folder / _renamed(relative, path, format) if folder else path)
            if (identity := (path.resolve(), task.output.resolve())) not in seen:
                seen.add(identity)
                plan.tasks.append(task)
    # On resuming, a file that is its own output is an earlier result, and will be skipped.
    _refuse_collisions([task for task in plan.tasks if not (resuming and _is_in_place(task))])
    return plan


def _is_in_place(task: Task) -> bool:
    return task.input.resolve() == task.output.resolve()


def _walk(top: Path, output: Path | None) -> Iterator[Path]:
    """The files under `top`, in order, leaving out the output folder."""
    written = {output.resolve()} if output else set()
    unreadable: list[OSError] = []
    for here, folders, names in os.walk(top, onerror=unreadable.append, followlinks=True):
        # A link to a folder on the way here would lead in a circle.
        way = (Path(here), *Path(here).parents[: len(Path(here).relative_to(top).parts)])
        barred = written | {folder.resolve() for folder in way}
        folders[:] = sorted(name for name in folders if Path(here, name).resolve() not in barred)
        paths = (Path(here, name) for name in sorted(names))
        yield from (path for path in paths if not outputs.is_partial(path))
    yield from (Path(error.filename) for error in unreadable)  # to fail by name, as any file does


def _is_image(path: Path) -> bool:
    """By content. A file that only has an image's suffix counts too, and so fails by name."""
    suffix = path.suffix.lower()
    if suffix in _RAW_SUFFIXES or path.name.startswith("._"):  # the latter: macOS's file notes
        return False
    if not path.is_file():
        return path.is_dir() or (not path.exists() and formats.by_suffix(suffix) is not None)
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
        if (named and named.can_write) or not path.is_file():
            return relative
        own = _sniff(path)
        format = None if own and own.can_write and not named else formats.for_output(own)
    return relative if format in (None, named) else relative.with_suffix(format.suffixes[0])


def _refuse_collisions(tasks: list[Task]) -> None:
    inputs = {task.input.resolve(): task for task in tasks}
    claimed: dict[str, Task] = {}
    for task in tasks:
        output = task.output.resolve()
        other = claimed.setdefault(_as_the_disk_sees(output), task)
        if other is not task:
            raise ImageError(
                f"{other.input} and {task.input} would both be written to {task.output}; "
                "rename one, or convert them separately. Nothing was written"
            )
        if output in inputs and not _is_in_place(task):
            raise ImageError(
                f"{task.input} would be written over {task.output}, which is also an input; "
                "choose another output folder. Nothing was written"
            )


def _as_the_disk_sees(path: Path) -> str:
    """The path, folded if it lies on a disk that ignores letter case."""
    folder = next(parent for parent in path.parents if parent.exists())
    swapped = Path(str(folder).swapcase())
    ignores_case = swapped.parts != folder.parts and swapped.exists() and swapped.samefile(folder)
    return unicodedata.normalize("NFC", str(path).casefold()) if ignores_case else str(path)

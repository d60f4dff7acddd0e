"""Whether two paths are one file. Only the disk knows, as many ignore case."""

import os
import unicodedata
from pathlib import Path


class Disk:
    """Answers about the disk as it is now. It remembers the folders that it has listed."""

    def __init__(self) -> None:
        self._listings: dict[Path, tuple[set[str], dict[str, str]]] = {}
        self._spellings: dict[Path, Path] = {}

    def true_path(self, path: Path) -> Path:
        """Through any links, with each part that exists spelled as its folder lists it.

        Inode numbers would not do: network shares and memory cards make them up.
        """
        return self._spelled(Path(os.path.realpath(path)))

    def _spelled(self, path: Path) -> Path:
        if path.parent == path:
            return path
        if path not in self._spellings:
            folder = self._spelled(path.parent)
            names, by_fold = self._listing(folder)
            is_respelled = path.name not in names and os.path.lexists(folder / path.name)
            name = by_fold.get(folded(path.name), path.name) if is_respelled else path.name
            self._spellings[path] = folder / name
        return self._spellings[path]

    def _listing(self, folder: Path) -> tuple[set[str], dict[str, str]]:
        if folder not in self._listings:
            try:
                names = os.listdir(folder)
            except (OSError, ValueError):
                names = []
            self._listings[folder] = set(names), {folded(name): name for name in names}
        return self._listings[folder]


def folded(name: str) -> str:
    """Equal for any two names that some disk takes for one."""
    return unicodedata.normalize("NFD", name).upper().casefold().rstrip(". ")


def are_one_file(first: Path, second: Path) -> bool:
    """Whether both lead to one name in one folder. Two hard links are two names."""
    real = [os.path.realpath(path) for path in (first, second)]
    if real[0] == real[1]:
        return True
    if folded(os.path.basename(real[0])) != folded(os.path.basename(real[1])):
        return False
    if folded(real[0]) == folded(real[1]):
        disk = Disk()
        return disk.true_path(first) == disk.true_path(second)
    try:  # a folder may be mounted in two places
        return os.path.samefile(*map(os.path.dirname, real)) and os.path.samefile(*real)
    except OSError:
        return False


def would_be_one(first: Path, second: Path) -> bool:
    """Whether two true paths that fold alike name one file, though it may not exist yet."""
    if first == second or os.path.lexists(first) or os.path.lexists(second):
        return first == second
    shared = (each for each in first.parents if each in second.parents and os.path.isdir(each))
    if (folder := next(shared, None)) is None:
        return False
    import tempfile

    try:
        with tempfile.TemporaryDirectory(prefix=".~", dir=folder) as trial:
            Path(trial, first.relative_to(folder)).mkdir(parents=True)
            return Path(trial, second.relative_to(folder)).exists()
    except OSError:  # then nothing can be written there either
        return False

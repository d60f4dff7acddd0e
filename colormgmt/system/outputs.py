"""Write so that no file is left half done."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias

from ..errors import ColorError
from . import originals, scratch
from .files import Writable, as_path, label, reason, spool


class FileDraft(NamedTuple):
    """A hidden file beside an output. Any process may fill it, and one then publishes it."""

    output: Path
    target: Path  # the output, through any symbolic links
    partial: Path
    overwrite: bool
    new_folders: list[Path]  # to make for it, the deepest first
    error: type[ColorError]

    @contextlib.contextmanager
    def filling(self, private_as: object = None) -> Iterator[IO[bytes]]:
        """The file to write. It is no more open than the file `private_as`."""
        with explaining(self.output, self.error):
            mode = 0o600 if os.path.exists(self.target) else _mode_like(as_path(private_as))
            if self.new_folders:
                _make_folder(self.output.parent, self.error)
            with scratch.writing(self.partial, mode, make_folders=bool(self.new_folders)) as file:
                yield file

    def check(self) -> None:
        """Raise if filling it would fail for want of a folder."""
        if any(map(os.path.lexists, self.new_folders)):
            raise self.error(_in_the_way(self.output.parent))
        if not (self.new_folders or os.path.isdir(self.target.parent)):
            raise self.error(f"cannot write {self.output}: {_why_not_found(self.output)}")

    def publish(self) -> None:
        """Give it the output's name. A file that it replaces passes on its permissions."""
        with explaining(self.output, self.error):
            _refuse_protected(self.output, self.error)
            scratch.publish(self.partial, self.target, overwrite=self.overwrite)

    def discard(self) -> None:
        """Remove whatever has not been published."""
        scratch.remove(self.partial)
        with contextlib.suppress(OSError):  # a folder that is not empty stays
            for folder in filter(os.path.isdir, self.new_folders):
                folder.rmdir()


class StreamDraft(NamedTuple):
    """A stand-in for a file object, or for a pipe or a device, which must not be replaced."""

    output: Writable
    file: IO[bytes]
    error: type[ColorError]

    @contextlib.contextmanager
    def filling(self, private_as: object = None) -> Iterator[IO[bytes]]:
        """The file to write."""
        with explaining(self.output, self.error):
            yield self.file

    def check(self) -> None:
        """Raise if the output is a folder."""
        if (path := as_path(self.output)) and os.path.isdir(path):
            raise self.error(
                f"cannot write {path}: it is a folder; move it, or choose another name"
            )

    def publish(self) -> None:
        """Copy it to the output."""
        with explaining(self.output, self.error):
            _copy(self.file, self.output)

    def discard(self) -> None:
        """Let go of it."""
        self.file.close()


Draft: TypeAlias = FileDraft | StreamDraft


def draft_for(
    output: Writable, error: type[ColorError], *, overwrite: bool, make_folders: bool = False
) -> Draft:
    """Where to write first, unless the output may not be written. Nothing is made yet."""
    path = as_path(output)
    if not (path or hasattr(output, "write")):
        raise error(f"expected a path or a binary file, not {type(output).__name__}")
    if not overwrite:
        refuse_existing(output, error)
    with explaining(output, error):
        if not (path and _is_replaceable(path)):
            return StreamDraft(output, spool(), error)
        _refuse_protected(path, error)
        target = Path(os.path.realpath(path))  # write through a symbolic link, not over it
    missing = [each for each in path.parents if make_folders and not os.path.isdir(each)]
    return FileDraft(path, target, scratch.name_beside(target), overwrite, missing, error)


def refuse_existing(output: Writable, error: type[ColorError]) -> None:
    """Raise if writing to `output` would replace something."""
    path = as_path(output)
    if path and os.path.lexists(path):
        raise error(_exists(path))


def write(output: Writable, data: bytes, error: type[ColorError], *, overwrite: bool) -> None:
    """Write all of `data`, or leave the output as it was."""
    with writing(output, error, overwrite=overwrite) as file:
        file.write(data)


@contextlib.contextmanager
def writing(output: Writable, error: type[ColorError], *, overwrite: bool) -> Iterator[IO[bytes]]:
    """A seekable file, which becomes the output only if the work inside ends well."""
    draft = draft_for(output, error, overwrite=overwrite)
    try:
        with draft.filling() as file:
            yield file
        draft.publish()
    finally:
        draft.discard()


@contextlib.contextmanager
def explaining(output: Writable, error: type[ColorError]) -> Iterator[None]:
    """Turn the disk's errors into ones that name the output and the cause."""
    try:
        yield
    except FileExistsError:
        raise error(_exists(output)) from None
    except FileNotFoundError as cause:
        raise error(f"cannot write {output}: {_why_not_found(as_path(output))}") from cause
    except (OSError, ValueError) as cause:
        raise error(f"cannot write {label(output, 'the output')}: {reason(cause)}") from cause


def _refuse_protected(path: Path, error: type[ColorError]) -> None:
    """A rename asks only the folder's leave, so the file's own must be asked here."""
    if not os.path.exists(path):
        return
    if originals.is_kept(Path(os.path.realpath(path))):
        raise error(
            f"{path} is the backup of a file that was converted in place (a kept original), and "
            "is never replaced; choose another output"
        )
    if not _is_writable(path):
        raise error(
            f"{path} is write-protected, so it was left as it is; "
            "make it writable, or choose another output"
        )


def _is_writable(path: Path) -> bool:
    status = path.stat()
    if not status.st_mode & stat.S_IWUSR:  # which binds root too, though the system lets it write
        return False
    is_others = hasattr(os, "geteuid") and status.st_uid != os.geteuid()
    return not is_others or os.access(path, os.W_OK, effective_ids=True)


def _is_replaceable(path: Path) -> bool:
    try:
        return stat.S_ISREG(path.stat().st_mode)
    except (FileNotFoundError, NotADirectoryError):
        return True


def _why_not_found(path: Path | None) -> str:
    if path and os.path.isdir(os.path.dirname(os.path.realpath(path))):  # as exFAT answers
        return "the file system allows no such name; leave out characters such as ? and :"
    return "its folder does not exist; create it first"


def _exists(path: object) -> str:
    return f"{path} already exists; choose another name, or pass --overwrite (overwrite=True)"


def _in_the_way(folder: Path) -> str:
    return f"a file is in the way of the folder {folder}; move it"


def _mode_like(original: Path | None) -> int:
    if original is None or not original.is_file():
        return 0o666
    return original.stat().st_mode & 0o666 | 0o600


def _copy(file: IO[bytes], output: Writable) -> None:
    file.seek(0)
    with contextlib.ExitStack() as stack:
        if isinstance(output, str | os.PathLike):
            output = stack.enter_context(open(output, "wb"))
        while piece := file.read(1 << 20):
            try:
                while 0 < (written := output.write(piece) or 0) < len(piece):
                    piece = piece[written:]  # an unbuffered file may take only a part
            except TypeError as cause:
                raise ValueError(f"{cause}; open it in binary mode ('wb')") from None
        if hasattr(output, "flush"):
            output.flush()


def _make_folder(folder: Path, error: type[ColorError]) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise error(_in_the_way(folder)) from None
    except FileNotFoundError:
        pass  # another writer's failure removed one; they are made again with the file

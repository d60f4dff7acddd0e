"""Write so that no file is left half done."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..errors import ColorError
from . import scratch
from .files import Writable, as_path, label, reason, spool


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
def writing(
    output: Writable,
    error: type[ColorError],
    *,
    overwrite: bool,
    private_as: object = None,
    make_folders: bool = False,
) -> Iterator[IO[bytes]]:
    """A seekable file, which becomes the output only if the work inside ends well.

    A replaced file keeps its permissions. A new one is no more open than the file `private_as`.
    """
    path = as_path(output)
    if not (path or hasattr(output, "write")):
        raise error(f"expected a path or a binary file, not {type(output).__name__}")
    if not overwrite:
        refuse_existing(output, error)
    try:
        if path and _is_replaceable(path):
            mode = _mode_like(as_path(private_as))
            folders = _folders_for(path, error) if make_folders else contextlib.nullcontext()
            with folders, scratch.replacing(path, overwrite, mode, make_folders) as file:
                yield file
        else:  # a file object, or a pipe or a device, which must not be replaced
            with spool() as file:
                yield file
                _copy(file, output)
    except FileExistsError:
        raise error(_exists(output)) from None
    except FileNotFoundError as cause:
        raise error(f"cannot write {output}: {_why_not_found(path)}") from cause
    except (OSError, ValueError) as cause:
        raise error(f"cannot write {label(output, 'the output')}: {reason(cause)}") from cause


def _is_replaceable(path: Path) -> bool:
    try:
        return stat.S_ISREG(path.stat().st_mode)
    except (FileNotFoundError, NotADirectoryError):
        return True


def _why_not_found(path: Path | None) -> str:
    if path and os.path.isdir(os.path.dirname(os.path.realpath(path))):  # as exFAT answers
        return "the disk takes no such name; leave out characters such as ? and :"
    return "its folder does not exist; create it first"


def _exists(path: object) -> str:
    return f"{path} already exists; choose another name, or pass --overwrite (overwrite=True)"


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


@contextlib.contextmanager
def _folders_for(path: Path, error: type[ColorError]) -> Iterator[None]:
    """Make the path's folders, and remove those that a failure leaves empty."""
    missing = [folder for folder in path.parents if not os.path.lexists(folder)]
    try:
        os.makedirs(path.parent, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise error(f"a file is in the way of the folder {path.parent}; move it") from None
    except FileNotFoundError:
        pass  # another writer's failure removed one; they are made again with the file
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            for folder in missing:
                folder.rmdir()
        raise

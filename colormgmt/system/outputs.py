"""Write so that no file is left half done."""

import contextlib
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..errors import ColorError
from .files import Writable, as_path, label, reason, spool

_PARTIAL = re.compile(r"\.(.*)\.[0-9a-f]{8}\.colormgmt-part", re.DOTALL)
_PARTIAL_STEM = 50  # characters; even at four bytes each, the name stays under 255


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
        if path and (path.is_file() or not path.exists()):
            mode = _mode_like(as_path(private_as))
            folders = _folders_for(path, error) if make_folders else contextlib.nullcontext()
            with folders, _replacing(path, overwrite, mode, make_folders) as file:
                yield file
        else:  # a file object, or a pipe or a device, which must not be replaced
            with spool() as file:
                yield file
                _copy(file, output)
    except FileExistsError:
        raise error(_exists(output)) from None
    except FileNotFoundError as cause:
        raise error(f"cannot write {output}: its folder does not exist; create it first") from cause
    except (OSError, ValueError) as cause:
        raise error(f"cannot write {label(output, 'the output')}: {reason(cause)}") from cause


def is_partial(path: Path) -> bool:
    """Whether `path` is the scratch file of a write that was killed."""
    return _PARTIAL.fullmatch(path.name) is not None


def remove_partials(outputs: list[Path]) -> None:
    """Delete what killed writes to `outputs` left behind."""
    ours = {(path.parent, path.name[:_PARTIAL_STEM]) for path in outputs}
    for folder in {folder for folder, _ in ours}:
        with contextlib.suppress(OSError):
            for path in folder.iterdir():
                match = _PARTIAL.fullmatch(path.name)
                if match and (folder, match[1]) in ours:
                    path.unlink()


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


@contextlib.contextmanager
def _replacing(path: Path, overwrite: bool, mode: int, make_folders: bool) -> Iterator[IO[bytes]]:
    old = path.stat() if path.exists() else None
    path = Path(os.path.realpath(path))  # write through a symbolic link, not over it
    partial = path.with_name(f".{path.name[:_PARTIAL_STEM]}.{os.urandom(4).hex()}.colormgmt-part")
    try:
        with _created(partial, 0o600 if old else mode, make_folders) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if old:
            _copy_attributes(path, partial)
            _copy_ownership(old, partial)
        if overwrite:
            os.replace(partial, path)
        else:
            _publish(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def _created(path: Path, mode: int, make_folders: bool) -> IO[bytes]:
    def opener(name: str, flags: int) -> int:
        for _ in range(8 * make_folders):
            with contextlib.suppress(FileNotFoundError):
                os.makedirs(path.parent, exist_ok=True)
                return os.open(name, flags, mode)
        return os.open(name, flags, mode)

    return open(path, "x+b", opener=opener)


def _copy_attributes(old: Path, new: Path) -> None:
    """Linux's extended attributes, which hold access lists as well as users' labels."""
    if hasattr(os, "listxattr"):
        with contextlib.suppress(OSError):
            for name in os.listxattr(old):
                with contextlib.suppress(OSError):  # some are only root's to set
                    os.setxattr(new, name, os.getxattr(old, name))


def _copy_ownership(old: os.stat_result, path: Path) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):  # only root may give a file away
                os.chown(path, owner, group)
    os.chmod(path, stat.S_IMODE(old.st_mode))


def _publish(partial: Path, path: Path) -> None:
    """Name the file unless another writer got there first: a link fails where a rename replaces."""
    try:
        os.link(partial, path)
    except OSError:  # FAT and some network mounts have no links
        if path.exists():
            raise FileExistsError from None
        os.replace(partial, path)

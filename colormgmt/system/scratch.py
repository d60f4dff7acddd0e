"""The hidden file that an output is written to, until it is whole and gets its name."""

import contextlib
import errno
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_NAME = re.compile(r"\.(.*)\.[0-9a-f]{8}\.colormgmt-part|\.~([0-9a-f]{4})[0-9a-f]{4}", re.DOTALL)
_STEM = 50  # characters; even at four bytes each, the name stays under 255
_LONGEST_PATH = 259  # Windows' limit
_COPY_ACCESS_LISTS_AND_ATTRIBUTES = 1 | 4  # macOS's flags for copyfile
_in_use: set[Path] = set()


def name_beside(path: Path) -> Path:
    """A new name for the hidden file that is to become `path`."""
    partial = path.with_name(f".{path.name[:_STEM]}.{os.urandom(4).hex()}.colormgmt-part")
    if len(str(partial)) > _LONGEST_PATH:
        return path.with_name(f".~{_digest(path.name)}{os.urandom(2).hex()}")
    return partial


@contextlib.contextmanager
def writing(partial: Path, mode: int, *, make_folders: bool = False) -> Iterator[IO[bytes]]:
    """Create the hidden file. It is on the disk when the work inside has ended well."""
    _in_use.add(partial)
    try:
        with _created(partial, mode, make_folders) as file:
            _lock(file)
            yield file
            _flush(file)
    finally:
        _in_use.discard(partial)


def publish(partial: Path, path: Path, *, overwrite: bool) -> None:
    """Give the hidden file its name. Without `overwrite`, it may keep its hidden one too."""
    if not overwrite:
        _name_if_free(partial, path)
        return
    if os.path.exists(path):
        _copy_attributes(path, partial)
        _copy_ownership(path.stat(), partial)
    os.replace(partial, path)


def remove(path: Path) -> None:
    """Delete a file if it is there."""
    with contextlib.suppress(OSError, ValueError):
        try:
            path.unlink()
        except PermissionError:  # Windows removes no read-only file
            path.chmod(stat.S_IWRITE)
            path.unlink()


def is_scratch(path: Path) -> bool:
    """Whether `path` is such a file."""
    return _NAME.fullmatch(path.name) is not None


def abandon_all() -> None:
    """Remove this process's scratch files, as it is about to end."""
    for path in list(_in_use):
        remove(path)


def remove_leftovers(outputs: list[Path]) -> None:
    """Delete what killed writes to `outputs` left behind, but not what another run is writing."""
    targets = (Path(os.path.realpath(path)) if os.path.islink(path) else path for path in outputs)
    ours = {
        (path.parent, key) for path in targets for key in (path.name[:_STEM], _digest(path.name))
    }
    for folder in {folder for folder, _ in ours}:
        with contextlib.suppress(OSError, ValueError):
            for path in folder.iterdir():
                if (match := _NAME.fullmatch(path.name)) and (folder, match[1] or match[2]) in ours:
                    with contextlib.suppress(OSError), open(path, "rb") as file:
                        is_free = _lock(file)
                        file.close()
                        if is_free:
                            remove(path)


def _digest(name: str) -> str:
    return f"{zlib.crc32(os.fsencode(name)) & 0xFFFF:04x}"


def _lock(file: IO[bytes]) -> bool:
    """Hold the file until it is closed; False if another does. Windows needs no lock for that."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return not isinstance(error, BlockingIOError)
    return True


def _created(path: Path, mode: int, make_folders: bool) -> IO[bytes]:
    def opener(name: str, flags: int) -> int:
        for _ in range(8 * make_folders):
            with contextlib.suppress(FileNotFoundError):
                os.makedirs(path.parent, exist_ok=True)
                return os.open(name, flags, mode)
        return os.open(name, flags, mode)

    return open(path, "x+b", opener=opener)


def _flush(file: IO[bytes]) -> None:
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # as on some shares
            raise


def _copy_attributes(old: Path, new: Path) -> None:
    """Extended attributes, which hold access lists as well as users' labels."""
    with contextlib.suppress(OSError, AttributeError):
        if sys.platform == "darwin":
            import ctypes

            paths = os.fsencode(old), os.fsencode(new)
            ctypes.CDLL(None).copyfile(*paths, None, _COPY_ACCESS_LISTS_AND_ATTRIBUTES)
        elif hasattr(os, "listxattr"):
            for name in os.listxattr(old):
                with contextlib.suppress(OSError):  # some are only root's to set
                    os.setxattr(new, name, os.getxattr(old, name))


def _copy_ownership(old: os.stat_result, path: Path) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):  # only root may give a file away
                os.chown(path, owner, group)
    with contextlib.suppress(OSError):  # memory cards and many shares have no permissions
        os.chmod(path, stat.S_IMODE(old.st_mode))


def _name_if_free(partial: Path, path: Path) -> None:
    """Name the file unless another writer got there first: a link fails where a rename replaces."""
    try:
        os.link(partial, path)
    except OSError:  # FAT and some network mounts have no links
        if path.exists():
            raise FileExistsError from None
        os.replace(partial, path)

"""Reading from paths, bytes and file objects, and writing so that no file is left half done."""

import contextlib
import os
import re
import stat
from pathlib import Path
from typing import IO, TypeAlias

from ..errors import ColorError

PathLike: TypeAlias = str | os.PathLike[str]
Readable: TypeAlias = PathLike | bytes | bytearray | memoryview | IO[bytes]
Writable: TypeAlias = PathLike | IO[bytes]

_PARTIAL = re.compile(r"\.(.*)\.[0-9a-f]{8}\.colormgmt-part", re.DOTALL)
_PARTIAL_STEM = 50  # characters; even at four bytes each, the name stays under 255


def as_path(place: object) -> Path | None:
    """The path that `place` is, or None for bytes and file objects."""
    return Path(place) if isinstance(place, str | os.PathLike) else None


def label(place: object, otherwise: str) -> str:
    """What to call `place` in a message."""
    path = as_path(place) or as_path(getattr(place, "name", None))
    return str(path or otherwise)


def read(source: Readable, error: type[ColorError], limit: int = -1) -> bytes:
    """The bytes of `source`; of a file, no more than `limit`."""
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    try:
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as file:
                return file.read(limit)
        if not hasattr(source, "read"):
            raise error(f"expected a path, bytes or a binary file, not {type(source).__name__}")
        if isinstance(source.read(0), str):
            raise error("the file object gives text; open it in binary mode ('rb')")
        return source.read(limit)
    except (OSError, ValueError) as cause:
        raise error(f"cannot read {label(source, 'the input')}: {_reason(cause)}") from cause


def refuse_existing(output: Writable, error: type[ColorError]) -> None:
    """Raise if writing to `output` would replace something."""
    path = as_path(output)
    if path and os.path.lexists(path):
        raise error(_exists(path))


def write(
    output: Writable,
    data: bytes,
    error: type[ColorError],
    *,
    overwrite: bool,
    private_as: object = None,
) -> None:
    """Write all of `data`, or leave a path as it was.

    A replaced file keeps its permissions. A new one is no more open than the file `private_as`.
    """
    try:
        if isinstance(output, str | os.PathLike):
            if not overwrite:
                refuse_existing(output, error)
            _write_path(Path(output), data, overwrite, _mode_like(as_path(private_as)))
        elif hasattr(output, "write"):
            _write_stream(output, data)
        else:
            raise error(f"expected a path or a binary file, not {type(output).__name__}")
    except FileExistsError:
        raise error(_exists(output)) from None
    except FileNotFoundError as cause:
        raise error(f"cannot write {output}: its folder does not exist; create it first") from cause
    except (OSError, ValueError, TypeError) as cause:
        raise error(f"cannot write {label(output, 'the output')}: {_reason(cause)}") from cause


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


def _reason(cause: Exception) -> str:
    return getattr(cause, "strerror", None) or str(cause)


def _mode_like(original: Path | None) -> int:
    if original is None or not original.is_file():
        return 0o666
    return original.stat().st_mode & 0o666 | 0o600


def _write_stream(file: IO[bytes], data: bytes) -> None:
    written = file.write(data)
    while written and written < len(data):  # an unbuffered file may take only a part
        data = data[written:]
        written = file.write(data)
    if hasattr(file, "flush"):
        file.flush()


def _write_path(path: Path, data: bytes, overwrite: bool, mode: int) -> None:
    old = path.stat() if path.exists() else None
    if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device must not be replaced
        path.write_bytes(data)
        return
    path = path.resolve()  # write through a symbolic link, not over it
    partial = path.with_name(f".{path.name[:_PARTIAL_STEM]}.{os.urandom(4).hex()}.colormgmt-part")
    mode = 0o600 if old else mode
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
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

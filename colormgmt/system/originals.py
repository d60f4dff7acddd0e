"""Replace the very file that was read: only if it has not changed, and keeping it if need be."""

import contextlib
import os
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import ImageError
from . import files, scratch
from .sameness import are_one_file

SUFFIX = "_original"  # as ExifTool has it
_PIECE = 1 << 20


class Fingerprint(NamedTuple):
    """A file as it was at one time. Some editors and disks leave its size and time the same."""

    size: int
    modified: int
    checksum: int


def is_kept(path: Path) -> bool:
    """Whether this is the name of a kept original."""
    return path.name.lower().endswith(SUFFIX)


def is_source(source: object, target: Path) -> bool:
    """Whether `target` is the file that a path or a file object reads."""
    if path := files.as_path(source):
        return are_one_file(path, target)
    try:
        return os.path.samestat(os.fstat(source.fileno()), target.stat())  # type: ignore[attr-defined]
    except (AttributeError, OSError, ValueError):
        return False


def fingerprint(path: Path) -> Fingerprint:
    """The file as it is now."""
    checksum = 0
    try:
        with open(path, "rb") as file:
            while piece := file.read(_PIECE):
                checksum = zlib.crc32(piece, checksum)
        status = path.stat()
    except OSError as cause:
        raise ImageError(f"cannot read {path}: {files.reason(cause)}") from cause
    return Fingerprint(status.st_size, status.st_mtime_ns, checksum)


def refuse_changed(path: Path, was: Fingerprint) -> None:
    """Raise if the file is no longer the one that was read."""
    if not os.path.exists(path):
        raise ImageError(
            f"{path} was moved or deleted while it was being read; nothing was written"
        )
    if fingerprint(path) != was:
        raise ImageError(
            f"{path} was changed while it was being read, so it was left as it is now; try again"
        )


@contextlib.contextmanager
def keeping(path: Path, replacement: Path) -> Iterator[None]:
    """Give the file a second name, while the work inside puts `replacement` in its place."""
    kept = name_for(path)
    if os.path.lexists(kept):
        yield
        return
    try:
        _duplicate(path, kept)
    except OSError as cause:
        raise ImageError(
            f"{path} was left as it is, since its original cannot be kept as {kept.name}: "
            f"{files.reason(cause)}; choose another output, or pass --allow-loss (allow_loss=True)"
        ) from cause
    try:
        yield
    except BaseException:
        if os.path.exists(replacement):  # else an interrupt came just after it took the place
            scratch.remove(kept)
        raise


def name_for(path: Path) -> Path:
    """Where the file would be kept, unless another is there. A killed run may have left a twin."""
    kept = path.with_name(path.name + SUFFIX)
    if os.path.lexists(kept) and not _is_twin(path, kept):
        raise ImageError(
            f"{path} was left as it is: something would be lost, and {kept.name} already holds an "
            "earlier original; move that away, or pass --allow-loss (allow_loss=True)"
        )
    return kept


def _is_twin(path: Path, kept: Path) -> bool:
    import filecmp

    return kept.is_file() and not kept.is_symlink() and filecmp.cmp(path, kept, shallow=False)


def _duplicate(path: Path, kept: Path) -> None:
    try:
        os.link(path, kept)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network mounts have no links
        partial = scratch.name_beside(path)
        try:
            with open(path, "rb") as old, scratch.writing(partial, 0o600) as new:
                shutil.copyfileobj(old, new, _PIECE)
            with contextlib.suppress(OSError):  # nor may they have permissions
                shutil.copystat(path, partial)
            scratch.publish(partial, kept, overwrite=False)
        finally:
            scratch.remove(partial)

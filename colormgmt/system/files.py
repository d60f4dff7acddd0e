"""Paths, bytes and file objects, and reading from any of them."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeAlias

from ..errors import ColorError

PathLike: TypeAlias = str | os.PathLike[str]
Readable: TypeAlias = PathLike | bytes | bytearray | memoryview | IO[bytes]
Writable: TypeAlias = PathLike | IO[bytes]

_SPOOLED_IN_MEMORY = 16 << 20


def as_path(place: object) -> Path | None:
    """The path that `place` is, or None for bytes and file objects."""
    return Path(place) if isinstance(place, str | os.PathLike) else None


def label(place: object, otherwise: str) -> str:
    """What to call `place` in a message."""
    path = as_path(place) or as_path(getattr(place, "name", None))
    return str(path or otherwise)


def reason(cause: Exception) -> str:
    """Why a file could not be read or written, mostly in the system's words."""
    if isinstance(cause, IsADirectoryError):
        return "it is a folder; give the path of a file"
    return getattr(cause, "strerror", None) or str(cause)


def read(source: Readable, error: type[ColorError], limit: int = -1) -> bytes:
    """The bytes of `source`, and no more than `limit`."""
    with reading(source, error) as file:
        try:
            return file.read(limit)
        except (OSError, ValueError) as cause:
            raise error(f"cannot read {label(source, 'the input')}: {reason(cause)}") from cause


@contextlib.contextmanager
def reading(source: Readable, error: type[ColorError]) -> Iterator[IO[bytes]]:
    """`source` as a binary file, which is closed afterwards only if it was opened here."""
    with contextlib.ExitStack() as stack:
        try:
            if isinstance(source, bytes | bytearray | memoryview):
                file: IO[bytes] = io.BytesIO(source)
            elif isinstance(source, str | os.PathLike):
                file = stack.enter_context(open(source, "rb"))
            elif not hasattr(source, "read"):
                raise error(_not_a_file(source))
            elif isinstance((file := source).read(0), str):
                raise error("the file object gives text; open it in binary mode ('rb')")
        except (OSError, ValueError) as cause:
            raise error(f"cannot read {label(source, 'the input')}: {reason(cause)}") from cause
        yield file


def _not_a_file(given: object) -> str:
    message = f"expected a path, bytes or a binary file, not {type(given).__name__}"
    if hasattr(given, "getbands"):
        return f"{message}; Pillow images go to convert_image or tag_image"
    if hasattr(given, "shape"):
        return f"{message}; arrays go to convert or write_image"
    return message


def spool() -> IO[bytes]:
    """A seekable stand-in for a pipe: in memory while it is small, then a nameless file."""
    import tempfile

    return tempfile.SpooledTemporaryFile(_SPOOLED_IN_MEMORY)

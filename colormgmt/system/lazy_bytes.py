"""A file's bytes, read only as they are asked for."""

import contextlib
import io
import os
import re
import threading
from collections.abc import Iterable, Iterator
from typing import IO, Any, TypeAlias, overload

from ..errors import ColorError
from . import files

Span: TypeAlias = tuple[int, int]  # the first byte, and the one after the last

PIECE = 1 << 20
_BLOCK = 1 << 14  # headers are read a few bytes at a time, so the last block is kept


class _Reader:
    def __init__(self, file: IO[bytes], name: str, error: type[ColorError]) -> None:
        self.file, self.name, self.error = file, name, error
        self.lock, self.block = threading.Lock(), (0, b"")

    def read(self, at: int, size: int) -> bytes:
        start, block = self.block
        if not start <= at <= start + len(block) - size:
            try:
                with self.lock:
                    self.file.seek(at)
                    start, block = at, self.file.read(max(size, _BLOCK))
                    while len(block) < size and (more := self.file.read(size - len(block))):
                        block += more  # an unbuffered file may give only a part
            except (OSError, ValueError) as cause:
                raise self.error(f"cannot read {self.name}: {files.reason(cause)}") from cause
            if len(block) < size:
                raise self.error(f"{self.name} shrank while it was being read; try again")
            if size <= _BLOCK:
                self.block = start, block
        return block[at - start : at - start + size]


class LazyBytes:
    """A span of a seekable file that slices and searches as bytes do. Threads may share it."""

    def __init__(self, reader: _Reader, start: int, size: int) -> None:
        self._reader, self._start, self._size = reader, start, size

    @classmethod
    def of(
        cls, file: bytes | IO[bytes], name: str = "the file", error: type[ColorError] = ColorError
    ) -> "LazyBytes":
        """From the file's position to its end."""
        file = io.BytesIO(file) if isinstance(file, bytes) else file
        start = file.tell()
        file.seek(0, os.SEEK_END)
        return cls(_Reader(file, name, error), start, max(file.tell() - start, 0))

    def __len__(self) -> int:
        return self._size

    def __bytes__(self) -> bytes:
        return self[:]

    @overload
    def __getitem__(self, index: int) -> int: ...
    @overload
    def __getitem__(self, index: slice) -> bytes: ...
    def __getitem__(self, index: int | slice) -> int | bytes:
        if isinstance(index, int):
            return self[index : index + 1][0]
        start, stop, _ = index.indices(self._size)
        return self._reader.read(self._start + start, stop - start) if start < stop else b""

    def window(self, start: int, stop: int | None = None) -> "LazyBytes":
        """A slice that is not read yet."""
        start, stop, _ = slice(start, stop).indices(self._size)
        return LazyBytes(self._reader, self._start + start, max(stop - start, 0))

    def span_of(self, window: "LazyBytes") -> Span:
        """Where a window of these bytes lies in them."""
        start = window._start - self._start
        return start, start + len(window)

    def pieces(self, size: int = PIECE) -> Iterator[bytes]:
        """All of it, a piece at a time."""
        return (self[at : at + size] for at in range(0, self._size, size))

    def startswith(self, prefix: bytes, at: int = 0) -> bool:
        return self[at : at + len(prefix)] == prefix

    def search(self, pattern: re.Pattern[bytes], at: int = 0) -> tuple[int, re.Match[bytes]] | None:
        """Where a pattern of at most 64 bytes next starts, and its match."""
        size = 256
        while at < self._size:
            found = pattern.search(self[at : at + size + 64])
            if found and found.start() < size:
                return at + found.start(), found
            at, size = at + size, min(8 * size, PIECE)
        return None

    def as_file(self, name: str = "") -> IO[bytes]:
        """A file object of these bytes, with its own position."""
        return io.BufferedReader(_File(self, name))


class EditedBytes:
    """Bytes with changes and additions, which alone are held in memory."""

    def __init__(self, original: LazyBytes) -> None:
        self._original, self._added = original, bytearray()
        self._blocks: dict[int, bytearray] = {}

    def __len__(self) -> int:
        return len(self._original) + len(self._added)

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(len(self))
        end = len(self._original)
        data = bytearray(self._original[start:stop])
        for at in range(start - start % 256, min(stop, end), 256) if self._blocks else ():
            if block := self._blocks.get(at):
                part = block[max(start - at, 0) : stop - at]
                data[max(at - start, 0) : max(at - start, 0) + len(part)] = part
        return bytes(data + self._added[max(start - end, 0) : max(stop - end, 0)])

    def __setitem__(self, span: slice, content: bytes) -> None:
        start, end = span.start, len(self._original)
        inside = content[: max(end - start, 0)]
        for at in range(start - start % 256, start + len(inside), 256) if inside else ():
            block = self._blocks.setdefault(at, bytearray(self._original[at : at + 256]))
            part = inside[max(at - start, 0) : at + 256 - start]
            block[max(start - at, 0) : max(start - at, 0) + len(part)] = part
        rest, at = content[len(inside) :], max(start - end, 0)
        self._added[at : at + len(rest)] = rest

    def pieces(self) -> Iterator[bytes]:
        """All of it, a piece at a time."""
        return (self[at : at + PIECE] for at in range(0, len(self), PIECE))

    def changes(self) -> list[tuple[int, bytearray]]:
        """What to write where, to make these bytes of the original."""
        return [*self._blocks.items(), (len(self._original), self._added)]


Piece: TypeAlias = bytes | LazyBytes


class _File(io.RawIOBase):
    def __init__(self, data: LazyBytes, name: str) -> None:
        self._data, self._at = data, 0
        if name:
            self.name = name

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, len(self._data))[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        content = self._data[self._at : self._at + len(buffer)]
        buffer[: len(content)] = content
        self._at += len(content)
        return len(content)


def pieces_of(parts: Iterable[Piece]) -> Iterator[bytes]:
    """The parts' bytes, a piece at a time."""
    for part in parts:
        yield from part.pieces() if isinstance(part, LazyBytes) else [part]


@contextlib.contextmanager
def opened(source: files.Readable, error: type[ColorError]) -> Iterator[LazyBytes]:
    """The bytes of a path, of a file object from where it stands, or of bytes."""
    name = files.label(source, "the input")
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(files.reading(source, error))
        try:
            if not (hasattr(file, "seekable") and file.seekable()):  # a pipe
                pipe, file = file, stack.enter_context(files.spool())
                while piece := pipe.read(PIECE):
                    file.write(piece)
                file.seek(0)
            data = LazyBytes.of(file, name, error)
        except (OSError, ValueError) as cause:
            raise error(f"cannot read {name}: {files.reason(cause)}") from cause
        yield data

"""Deflate streams, read a piece at a time."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import zlib
else:
    try:
        from zlib_ng import zlib_ng as zlib
    except ImportError:  # zlib does the same, more slowly
        import zlib

__all__ = ["Inflater", "zlib"]


class Inflater:
    """The bytes of a zlib stream, as many as there are. Its own checksum is not read."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = iter(pieces)
        self._stream = zlib.decompressobj(-15)
        self._input = b""
        while len(self._input) < 2 and (piece := next(self._pieces, None)) is not None:
            self._input += piece
        self._input = self._input[2:]

    def read(self, size: int) -> bytes:
        parts = []
        while size and not self._stream.eof:
            try:
                parts.append(part := self._stream.decompress(self._input, size))
            except zlib.error:
                break
            self._input = self._stream.unconsumed_tail
            size -= len(part)
            if size and not self._input:
                if (piece := next(self._pieces, None)) is None:
                    break
                self._input = piece
        return b"".join(parts)

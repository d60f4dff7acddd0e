"""The boxes of the ISO base media file format, which JPEG 2000 shares."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ..picture import budget
from ..system.lazy_bytes import LazyBytes, Piece


class Box(NamedTuple):
    """A box's type and what follows its header."""

    kind: bytes
    body: bytes

    def serialize(self) -> bytes:
        return struct.pack(">I4s", len(self.body) + 8, self.kind) + self.body


def boxes(data: bytes) -> Iterator[Box]:
    """The boxes in `data`. The last may be cut short."""
    return (Box(kind, data[start:end]) for kind, start, end in spans(data))


def top_boxes(data: LazyBytes) -> list[tuple[bytes, LazyBytes]]:
    """A file's boxes, with their bodies left unread."""
    return [(kind, data.window(start, end)) for kind, start, end in spans(data)]


def loaded(body: LazyBytes) -> bytes:
    """The body of a box of metadata."""
    budget.spend(budget.METADATA, len(body))
    return bytes(body)


def spans(data: Piece | memoryview) -> Iterator[tuple[bytes, int, int]]:
    """Each box's type, and where its body starts and ends."""
    at = 0
    while at + 8 <= len(data):
        budget.spend(budget.PARTS)
        size, kind = struct.unpack(">I4s", data[at : at + 8])
        start = at + (16 if size == 1 else 8)
        end = at + int.from_bytes(data[at + 8 : start]) if size == 1 else at + size
        if end < start:  # a size of zero runs to the end
            end = len(data)
        yield kind, start, end
        at = end

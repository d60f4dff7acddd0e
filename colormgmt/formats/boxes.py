"""The boxes of the ISO base media file format, which JPEG 2000 shares."""

import struct
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..picture import budget
from ..system.lazy_bytes import LazyBytes, Piece, Span

FREE = (b"free", b"skip")
_OPENERS = (b"ftyp", b"jP  ")  # a second of these starts another file
_MUXERS_MARK = b"IsoMedia File Produced with GPAC"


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


def own_boxes(data: LazyBytes, may_be_cut: Collection[bytes]) -> list[tuple[bytes, LazyBytes]]:
    """As `top_boxes`, but only up to bytes that were appended, which look like a box too."""
    found: list[tuple[bytes, LazyBytes]] = []
    seen = set()
    at = 0
    for kind, start, end in spans(data):
        is_open_ended = not any(data[at : at + 4]) and kind.strip().isalnum()
        stated = int.from_bytes(data[at + 8 : start] or data[at : at + 4])
        fits = start - at <= stated <= len(data) - at
        if not (fits or is_open_ended or kind in may_be_cut) or (kind in _OPENERS and kind in seen):
            break
        found.append((kind, data.window(start, end)))
        seen.add(kind)
        at = end
    return found


def framing(
    data: LazyBytes, top: list[tuple[bytes, LazyBytes]], hollow: Collection[bytes]
) -> list[Span]:
    """The bytes of these boxes, less free space and the bodies of the `hollow` kinds."""
    found = []
    at = 0
    for kind, body in top:
        start, end = data.span_of(body)
        is_mark = len(body) < 128 and body.startswith(_MUXERS_MARK)
        found.append((at, start if kind in hollow or (kind in FREE and not is_mark) else end))
        at = end
    return found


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

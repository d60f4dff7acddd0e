"""The container of a JPEG XL file (ISO/IEC 18181-2): its boxes, and the codestream in them."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from colormgmt import formats

from . import BARE, SIGNATURE
from .bits import damaged

Piece: TypeAlias = bytes | formats.LazyBytes
Span: TypeAlias = tuple[int, int]

CODESTREAM, _CODESTREAM_PART = b"jxlc", b"jxlp"
LEVEL, INDEX, PACKED = b"jxll", b"jxli", b"brob"
OPENING = (b"JXL ", b"ftyp")
PADDING = (b"free", b"skip")
USUAL_LEVEL = 5

_FILE_TYPE = b"jxl \0\0\0\0jxl "


class Box(NamedTuple):
    kind: bytes
    body: formats.LazyBytes
    at: int  # where its header starts in the file
    start: int  # and where its body does

    @property
    def end(self) -> int:
        return self.start + len(self.body)

    @property
    def holds_codestream(self) -> bool:
        return self.kind in (CODESTREAM, _CODESTREAM_PART)

    @property
    def inner_kind(self) -> bytes:
        """Of a compressed box, the kind of the one that it holds."""
        return self.body[:4] if self.kind == PACKED else self.kind


def boxes(data: formats.LazyBytes) -> list[Box]:
    """Each box, up to any bytes that are none. A bare codestream counts as its one box."""
    if data.startswith(BARE):
        return [Box(CODESTREAM, data, at=0, start=0)]
    found: list[Box] = []
    opened = set()
    at = 0
    while box := _box_at(data, at):
        if box.kind in opened:
            break  # another file starts here, such as a video
        if box.kind in OPENING:
            opened.add(box.kind)
        formats.spend("parts")
        found.append(box)
        at = box.end
    return found


def codestream(found: list[Box]) -> bytes:
    """The codestream, joined, with whatever follows its frames in the same boxes."""
    joined = b"".join(box.body[start - box.start :] for box, start in _codestream_parts(found))
    if not joined.startswith(BARE):
        raise damaged("it has no codestream")
    return joined


def accounted(found: list[Box], length: int) -> list[Span]:
    """The bytes whose use is known, where the codestream's frames end after `length` of its own."""
    spans = []
    for box in found:
        if box.kind in PADDING:  # its body should hold nothing, and is named if it does
            spans.append((box.at, box.start))
        elif not box.holds_codestream:
            spans.append((box.at, box.end))
    for box, start in _codestream_parts(found):
        used = min(length, box.end - start)
        spans.append((box.at, start + used))
        length -= used
    return spans


def level(found: list[Box]) -> int:
    """The level of the standard that a file says it needs."""
    stated = (box.body[0] for box in found if box.kind == LEVEL and len(box.body))
    return next(stated, USUAL_LEVEL)


def assembled(level: int, content: list[Piece]) -> list[Piece]:
    """A file of the opening boxes, and then these."""
    pieces = [SIGNATURE, *boxed(b"ftyp", _FILE_TYPE)]
    if level != USUAL_LEVEL:
        pieces += boxed(LEVEL, bytes([level]))
    return pieces + content


def boxed(kind: bytes, body: Piece) -> list[Piece]:
    """A box's header, and its body."""
    if len(body) + 8 < 2**32:
        return [(len(body) + 8).to_bytes(4) + kind, body]
    return [(1).to_bytes(4) + kind + (len(body) + 16).to_bytes(8), body]


def _box_at(data: formats.LazyBytes, at: int) -> Box | None:
    size, kind, start = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8], at + 8
    if size == 1:
        size, start = int.from_bytes(data[start : start + 8]), start + 8
    end = at + size if size else len(data)
    if start > min(end, len(data)) or not kind.strip(b"\0"):
        return None
    box = Box(kind, data.window(start, end), at=at, start=start)
    is_cut = end > len(data) and not box.holds_codestream  # frames tell their own end
    return None if is_cut else box


def _codestream_parts(found: list[Box]) -> Iterator[tuple[Box, int]]:
    """The codestream's boxes in its order, each with where its share starts in the file."""
    for box in sorted((box for box in found if box.holds_codestream), key=_place):
        start = box.start if box.kind == CODESTREAM else min(box.start + 4, box.end)
        yield box, start


def _place(box: Box) -> int:
    """A part starts with its place, whose top bit marks the last."""
    return 0 if box.kind == CODESTREAM else int.from_bytes(box.body[:4]) & 0x7FFFFFFF

"""The container of a JPEG XL file (ISO/IEC 18181-2)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import limits
from .bits import damaged

BARE = b"\xff\x0a"
SIGNATURE = b"\0\0\0\x0cJXL \r\n\x87\n"
TRAILER = "the data after the image"

_METADATA = {b"Exif": "EXIF", b"xml ": "XMP"}
_STRUCTURE = (b"JXL ", b"ftyp", b"jxll", b"jxli", b"jxlc", b"jxlp", b"free", b"skip")
_LOSSES = {
    b"jbrd": "the data that restores the original JPEG",
    b"jhgm": "the HDR gain map",
    b"jumb": "the content credentials",
    b"": TRAILER,
}
_UNWRITTEN = b"\x9d\x1c\xe2\x47\xb3\x08\x6f\xd5\x2a\x81\xfc\x53\x0e\xc9\x74\xab"


class Box(NamedTuple):
    kind: bytes  # empty for bytes at the end that are no box
    body: memoryview


class Metadata(NamedTuple):
    exif: bytes  # from its TIFF header on
    xmp: bytes
    losses: list[str]


def boxes(data: bytes) -> Iterator[Box]:
    """Each box. A bare codestream counts as its one box."""
    view, at = memoryview(data), 0
    if data.startswith(BARE):
        yield Box(b"jxlc", view)
        return
    while at < len(data):
        size, kind, start = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8], at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = at + size if size else len(data)
        is_cut = end > len(data) and kind not in (b"jxlc", b"jxlp")  # frames tell their own end
        if end < start or is_cut or not kind.strip(b"\0"):
            if data[at:].strip(b"\0"):
                yield Box(b"", view[at:])
            return
        yield Box(kind, view[start:end])
        at = end


def counted(data: bytes) -> list[Box]:
    """The boxes, each drawn from the file's budget."""
    found = []
    for box in boxes(data):
        limits.spend_box()
        found.append(box)
    return found


def codestream(data: bytes) -> bytes:
    if data.startswith(BARE):
        return data
    parts = []
    for kind, body in boxes(data):
        if kind == b"jxlc":
            parts.append((0, body))
        elif kind == b"jxlp":  # it starts with its place, whose top bit marks the last
            parts.append((int.from_bytes(body[:4]) & 0x7FFFFFFF, body[4:]))
    joined = b"".join(body for _, body in sorted(parts, key=lambda part: part[0]))
    if not joined.startswith(BARE):
        raise damaged("it has no codestream")
    return joined


def metadata(found: list[Box]) -> Metadata:
    """The first EXIF and XMP, and a name for every other box that holds anything."""
    kept: dict[bytes, bytes] = {}
    losses = []
    for kind, body in found:
        is_packed = kind == b"brob"
        if is_packed:
            kind, body = bytes(body[:4]), body[4:]
        if kind in kept:
            losses.append(f"the further {_METADATA[kind]}")
        elif kind in _METADATA:
            content = _inflated(body, _METADATA[kind]) if is_packed else bytes(body)
            if content is None:
                losses.append(f"the damaged {_METADATA[kind]}")
            kept[kind] = content or b""
            limits.spend_metadata(len(kept[kind]))
        elif kind not in _STRUCTURE:
            losses.append(_LOSSES.get(kind, f"the box {kind.decode('latin-1')!r}"))
    exif = kept.get(b"Exif", b"")
    if exif[:2] not in (b"II", b"MM"):  # it should start with the offset of its header
        exif = exif[4 + int.from_bytes(exif[:4]) :]
    return Metadata(exif, kept.get(b"xml ", b""), losses)


def file_parts(stream: bytes, *, level: int, exif: bytes, xmp: bytes) -> list[bytes]:
    """The pieces of a file: a bare codestream, unless there is more to say."""
    if level == 5 and not exif and not xmp:
        return [stream]
    parts = [SIGNATURE, *_box(b"ftyp", b"jxl \0\0\0\0jxl ")]
    if level != 5:
        parts += _box(b"jxll", bytes([level]))
    if exif:
        parts += _box(b"Exif", bytes(4) + exif)
    if xmp:
        parts += _box(b"xml ", xmp)
    return parts + _box(b"jxlc", stream)


def level(data: bytes) -> int:
    """The level of the standard that a file says it needs."""
    return next((body[0] for kind, body in boxes(data) if kind == b"jxll"), 5)


def _box(kind: bytes, body: bytes) -> list[bytes]:
    if len(body) + 8 < 2**32:
        return [(len(body) + 8).to_bytes(4) + kind, body]
    return [(1).to_bytes(4) + kind + (len(body) + 16).to_bytes(8), body]


def _inflated(packed: memoryview, name: str) -> bytes | None:
    """The content of a compressed box, or None if it is damaged."""
    import imagecodecs

    room = limits.room_to_inflate(len(packed))
    # The codec has one error for damage and for a full buffer, so a mark at the end tells which.
    buffer = np.empty(room + len(_UNWRITTEN), np.uint8).data
    buffer[room:] = _UNWRITTEN
    try:
        content = imagecodecs.brotli_decode(bytes(packed), out=buffer)
    except imagecodecs.BrotliError:
        content = None
    if buffer[room:] != _UNWRITTEN:
        raise limits.too_inflated(name, len(packed), room)
    return None if content is None else bytes(content)

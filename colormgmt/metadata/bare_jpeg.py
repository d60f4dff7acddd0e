"""A JPEG stream with only what a decoder needs: a thumbnail, a tile, a gain map or a picture."""

import re
from collections.abc import Iterator

from ..picture import budget
from ..system.lazy_bytes import Span

_SOI, _END = b"\xff\xd8", b"\xff\xd9"
_EOI, _SOS, _APP0, _APP14 = 0xD9, 0xDA, 0xE0, 0xEE
_CODING = {*range(0xC0, 0xD0), *range(_EOI, 0xDE)} - {0xC8}
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
# Some cameras spoil a preview's first byte on purpose.
_START = re.compile(rb".\xd8\xff[\xc0\xc4\xdb\xe0-\xef\xfe]", re.DOTALL)
_PLAIN_JFIF = b"JFIF\0\1\1\0\0\1\0\1"
_ADOBE_SIZE = 12
_USUAL = 12  # segments that draw on no budget, as every tile of a TIFF has so many


def bare(stream: bytes) -> bytes:
    """Its tables, frame and scans, and the two segments that say what its components are."""
    kept = [_SOI]
    seen = set()
    for marker, start, end in _segments(stream, len(_SOI)):
        if marker in _CODING:
            is_empty = marker != _EOI and int.from_bytes(stream[start + 2 : start + 4]) < 2
            kept.append(b"" if is_empty else stream[start:end])
        elif marker not in seen and _SOS not in seen:
            if not (fields := _fields(marker, stream[start + 4 : end])):
                continue
            kept.append(bytes([0xFF, marker, 0, len(fields) + 2]) + fields)
        seen.add(marker)
    if _EOI not in seen and stream.rstrip(b"\0").endswith(_END):  # a false marker led past it
        kept.append(_END)
    return b"".join(kept)


def spans_in(data: bytes) -> Iterator[Span]:
    """Where JPEG pictures lie among other bytes."""
    at = 0
    while found := _START.search(data, at):
        at = found.end()
        ends = {marker: end for marker, _, end in _segments(data, found.start() + len(_SOI))}
        if _SOS in ends:
            at = max(ends.values())
            yield found.start(), at
        budget.spend(budget.METADATA, max(ends.values(), default=at) - found.start())


def _fields(marker: int, payload: bytes) -> bytes:
    """Those of JFIF, less its thumbnail, or of Adobe's segment. Others have none."""
    if marker == _APP0 and payload.startswith(b"JFIF\0"):
        stated = payload[: len(_PLAIN_JFIF)]
        return (stated if len(stated) == len(_PLAIN_JFIF) else _PLAIN_JFIF) + bytes(2)
    if marker == _APP14 and payload.startswith(b"Adobe"):
        return payload[:_ADOBE_SIZE]
    return b""


def _segments(stream: bytes, at: int) -> Iterator[tuple[int, int, int]]:
    """Each marker, its start, and its end, which for a scan is that of its coded data."""
    count = 0
    while found := _MARKER.search(stream, at):
        start, marker = found.start(), found[0][1]
        if marker == _EOI:
            yield marker, start, found.end()
            return
        at = found.end() + int.from_bytes(stream[start + 2 : start + 4])
        if at > len(stream):
            return
        if marker == _SOS:
            following = _MARKER.search(stream, at)
            at = following.start() if following else len(stream)
        count += 1
        if count > _USUAL:
            budget.spend(budget.PARTS)
        yield marker, start, at

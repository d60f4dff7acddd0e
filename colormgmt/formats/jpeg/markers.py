"""A JPEG file as its marker segments, and the metadata that they hold."""

import itertools
import re
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...errors import ImageError
from ...metadata import exif
from ...picture import budget
from ...picture.diagnostics import DamageError
from ...system.lazy_bytes import LazyBytes, Span

SOI, EOI = b"\xff\xd8", b"\xff\xd9"
SOS, DQT, DRI, COM, APP0, APP15 = 0xDA, 0xDB, 0xDD, 0xFE, 0xE0, 0xEF
FRAME_MARKERS = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
# Frames, tables, scans and the end: what a decoder needs, and an encoder writes anew.
CODING_MARKERS = {*FRAME_MARKERS, 0xC4, 0xCC, EOI[1], SOS, DQT, 0xDC, DRI}
JUNK = 0  # in place of a marker, for bytes that lie between segments
MAX_PAYLOAD = 65533

_USUAL = 12  # segments that draw on no budget, as every tile of a TIFF has so many
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")


class Kind(NamedTuple):
    """A kind of segment, known by its marker and how it starts."""

    marker: int
    prefix: bytes

    @property
    def room(self) -> int:
        return MAX_PAYLOAD - len(self.prefix)


JFIF = Kind(0xE0, b"JFIF\0")
JFIF_PREVIEW = Kind(0xE0, b"JFXX\0")
EXIF = Kind(0xE1, exif.PREFIX)
XMP = Kind(0xE1, b"http://ns.adobe.com/xap/1.0/\0")
EXTENDED_XMP = Kind(0xE1, b"http://ns.adobe.com/xmp/extension/\0")
ICC = Kind(0xE2, b"ICC_PROFILE\0")
MPF = Kind(0xE2, b"MPF\0")
GAIN_MAP = Kind(0xE2, b"urn:iso:std:iso:ts:21496:-1\0")
CREDENTIALS = Kind(0xEB, b"JP")
PHOTOSHOP = Kind(0xED, b"Photoshop 3.0\0")
ADOBE = Kind(0xEE, b"Adobe")
COMMENT = Kind(COM, b"")


class Segment(NamedTuple):
    """A marker, its payload, and where it began in the file."""

    marker: int
    payload: bytes
    at: int = 0

    @property
    def span(self) -> Span:
        return self.at, self.at + (len(EOI) if self.marker == EOI[1] else 4 + len(self.payload))

    def is_a(self, *kinds: Kind) -> bool:
        return any(self.marker == k.marker and self.payload.startswith(k.prefix) for k in kinds)


class NoScanError(DamageError):
    """A JPEG ends before its pixels begin."""


def walk(data: LazyBytes, at: int) -> Iterator[Segment]:
    """Segments from `at` on, skipping coded data and the junk that some writers leave."""
    for count in itertools.count():
        if not (found := data.search(_MARKER, at)):
            return
        start, match = found
        marker = match[0][1]
        size = 0 if marker == EOI[1] else int.from_bytes(data[start + 2 : start + 4])
        at = start + 2 + size
        if at > len(data):
            return
        if count > _USUAL:
            budget.spend(budget.PARTS)
            budget.spend(budget.METADATA, size)
        yield Segment(marker, data[start + 4 : at], start)
        if marker == EOI[1]:
            return


def header(data: LazyBytes) -> tuple[list[Segment], int]:
    """The segments before the first scan, and where that scan's marker is."""
    segments: list[Segment] = []
    for segment in walk(data, len(SOI)):
        if segment.marker == SOS and segment.payload:
            return segments, segment.at
        segments.append(segment)
    raise NoScanError("the JPEG is truncated or corrupt: it has no image data")


def with_junk(data: LazyBytes, segments: list[Segment], scan: int) -> list[Segment]:
    """A header's segments, and whatever lies between them."""
    found = []
    reached = len(SOI)
    for segment in [*segments, Segment(SOS, b"", scan)]:
        budget.spend(budget.METADATA, max(segment.at - reached, 0))
        # Fill bytes could make a marker of what follows them once a segment is gone.
        if junk := data[reached : segment.at].rstrip(b"\xff"):
            found.append(Segment(JUNK, junk, reached))
        found.append(segment)
        reached = segment.span[1]
    return found[:-1]


def contents(segments: Iterable[Segment], kind: Kind) -> list[bytes]:
    """What follows the prefix in each segment of a kind."""
    return [segment.payload[len(kind.prefix) :] for segment in segments if segment.is_a(kind)]


def first(segments: Iterable[Segment], kind: Kind) -> bytes:
    """The first such content, or nothing."""
    return next(iter(contents(segments, kind)), b"")


def pieces(kind: Kind, content: bytes) -> list[Segment]:
    """As many segments as `content` needs."""
    starts = range(0, len(content), kind.room)
    return [Segment(kind.marker, kind.prefix + content[at : at + kind.room]) for at in starts]


def serialize(segments: Iterable[Segment]) -> bytes:
    """The segments as they lie in a file."""
    return b"".join(
        payload if marker == JUNK else struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload
        for marker, payload, _ in segments
    )


def join_profile(segments: Iterable[Segment]) -> bytes:
    """The ICC profile, from its numbered parts."""
    parts = sorted(contents(segments, ICC), key=lambda part: part[:1])
    parts = list(dict.fromkeys(parts))  # some editors write the profile twice
    if parts and parts[0][:2] == b"\1\1" and len(parts[0]) - 2 >= int.from_bytes(parts[0][2:6]):
        parts = parts[:1]  # it is whole, and the rest are another profile
    if parts and len(parts[0]) > 1 and parts[0][1] > len(parts):
        raise ImageError(f"only {len(parts)} of its {parts[0][1]} segments are there")
    return b"".join(part[2:] for part in parts)


def split_profile(profile: bytes) -> list[Segment]:
    """An ICC profile as numbered parts."""
    room = ICC.room - 2
    count = -(-len(profile) // room)
    if count > 255:
        raise ImageError("JPEG cannot hold a profile over 16 MB; use PNG or TIFF")
    return [
        Segment(ICC.marker, ICC.prefix + bytes([i + 1, count]) + profile[i * room : (i + 1) * room])
        for i in range(count)
    ]

"""Photoshop's image resources, one of which is where JPEG keeps IPTC."""

import struct
from collections.abc import Collection, Iterator

from ..picture import budget

_IPTC = 0x0404
COLOR = (0x040F, 0x0411)  # a profile, and the flag that there is none
_PREVIEWS = (0x0409, 0x040C)


def split(data: bytes) -> tuple[bytes, bytes]:
    """The IPTC, and the resources that stay true when the pixels change."""
    iptc = b"".join(content for kind, content, _ in _resources(data) if kind == _IPTC)
    return iptc, _without(data, (_IPTC, *COLOR, *_PREVIEWS))


def join(iptc: bytes, others: bytes) -> bytes:
    """Resources that hold `iptc` too."""
    head = struct.pack(">4sH2xI", b"8BIM", _IPTC, len(iptc))
    return (head + iptc + bytes(len(iptc) % 2) if iptc else b"") + others


def without_color(data: bytes) -> bytes:
    """The resources, less those that speak of a profile."""
    return _without(data, COLOR)


def end_of(data: bytes, at: int) -> int:
    """Where the resources that start at `at` stop."""
    return max((end for _, _, _, end in _places(data, at)), default=at)


def _without(data: bytes, kinds: Collection[int]) -> bytes:
    return b"".join(whole for kind, _, whole in _resources(data) if kind not in kinds)


def _resources(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each resource's kind, content and whole bytes. Whatever follows them has kind 0."""
    at = 0
    for kind, start, size, end in _places(data, 0):
        yield kind, data[start : start + size], data[at:end]
        at = end
    if any(data[at:]):
        yield 0, b"", data[at:]


def _places(data: bytes, at: int) -> Iterator[tuple[int, int, int, int]]:
    """Each resource's kind, the start and size of its content, and its end."""
    while data.startswith(b"8BIM", at) and at + 12 <= len(data):
        budget.spend(budget.PARTS)
        kind = int.from_bytes(data[at + 4 : at + 6])
        start = at + 10 + (data[at + 6] + 2 & ~1)  # past a name that is padded to even length
        size = int.from_bytes(data[start - 4 : start])
        at = start + size + size % 2
        yield kind, start, size, at

"""Photoshop's image resources, one of which is where JPEG keeps IPTC."""

import hashlib
import struct
from collections.abc import Callable, Collection, Iterator, Mapping

from ..picture import budget

_IPTC = 0x0404
COLOR = (0x040F, 0x0411)  # a profile, and the flag that there is none
PREVIEWS = (0x0409, 0x040C)
EXIF, XMP = (0x0422, 0x0423), 0x0424
_DIGEST, _ASPECT_RATIO = 0x0425, 0x0428
_SQUARE = struct.pack(">d", 1)
# Settings, captions and flags; then paths; then how it is printed.
_DOCUMENTED = {*range(0x03E8, 0x0448), *range(0x07D0, 0x0BB9), 0x2710}
_OPAQUE = (_IPTC, *PREVIEWS, 0x0432, 0x043E)  # with the scale of a map, and a path on a disk


def split(data: bytes) -> tuple[bytes, bytes]:
    """The IPTC, and the resources that stay true when the pixels change."""
    iptc = b"".join(content for kind, content, _ in resources_in(data) if kind == _IPTC)
    return iptc, _without(data, (_IPTC, *COLOR, *PREVIEWS))


def join(iptc: bytes, others: bytes) -> bytes:
    """Resources that hold `iptc` too."""
    return (_resource(_IPTC, iptc) if iptc else b"") + others


def without_color(data: bytes) -> bytes:
    """The resources, less those that speak of a profile."""
    return _without(data, COLOR)


def is_placeless(kind: int) -> bool:
    """Whether resources of a kind tell no place, or only in the EXIF or XMP that they hold."""
    return kind in _DOCUMENTED and kind not in _OPAQUE


def edited(
    data: bytes, stays: Callable[[int], bool], edits: Mapping[int, Callable[[bytes], bytes]]
) -> bytes:
    """The resources of the kinds that stay, each after any edit for its kind."""
    kept = []
    for kind, content, whole in resources_in(data):
        # One that is cut short would swallow whatever is put after it.
        if not stays(kind) or (kind and end_of(whole, 0) > len(whole) + 1):
            continue
        if kind not in edits:
            kept.append(whole)
        elif new := edits[kind](content):
            kept.append(_resource(kind, new))
    return b"".join(kept)


def digest_of(iptc: bytes) -> bytes:
    """That by which Photoshop tells whether another program has changed the IPTC."""
    return hashlib.md5(iptc, usedforsecurity=False).digest()


def with_digest(data: bytes, iptc: bytes) -> bytes:
    """The resources, with any digest made that of `iptc`."""
    return edited(data, lambda _: True, {_DIGEST: lambda _: digest_of(iptc) if iptc else b""})


def only_aspect_ratio(data: bytes) -> bytes:
    """The resource for the pixels' shape, if they are not square."""
    for kind, content, _ in resources_in(data):
        if kind == _ASPECT_RATIO and len(content) == 12 and content[4:] != _SQUARE:
            return _resource(kind, content)
    return b""


def end_of(data: bytes, at: int) -> int:
    """Where the resources that start at `at` stop."""
    return max((end for _, _, _, end in _places(data, at)), default=at)


def _resource(kind: int, content: bytes) -> bytes:
    return struct.pack(">4sH2xI", b"8BIM", kind, len(content)) + content + bytes(len(content) % 2)


def _without(data: bytes, kinds: Collection[int]) -> bytes:
    return b"".join(whole for kind, _, whole in resources_in(data) if kind not in kinds)


def resources_in(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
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

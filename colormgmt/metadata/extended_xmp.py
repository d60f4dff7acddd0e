"""The second packet of XMP that a JPEG may hold in pieces, named by its digest."""

import hashlib
import struct
from collections.abc import Iterable

from . import xmp

NAME = "extended XMP"  # among a page's parts, each of which has a piece as its content
LINK = b"xmpNote:HasExtendedXMP"

_HEAD = struct.Struct(">32sII")  # the packet's digest, its size, and where this piece goes
_ROOM = 65400


def joined(main: bytes, pieces: Iterable[bytes]) -> bytes:
    """The packet that the main one names, or nothing if it is not all there."""
    digest = xmp.values(main, b"xmpNote:").get("HasExtendedXMP", [""])[0].encode()
    placed = {}
    size = 0
    for piece in pieces:
        if len(piece) >= _HEAD.size and piece[:32] == digest:
            _, size, at = _HEAD.unpack_from(piece)
            placed[at] = piece[_HEAD.size :]
    packet = b"".join(placed[at] for at in sorted(placed))
    return packet if len(packet) == size else b""


def split(main: bytes, packet: bytes) -> tuple[bytes, list[bytes]]:
    """The main packet, now naming this one or none, and this one's pieces."""
    if not packet or xmp.is_blank(packet):
        return xmp.with_values(main, {LINK: None}), []
    digest = hashlib.md5(packet, usedforsecurity=False).hexdigest().upper()
    pieces = [
        _HEAD.pack(digest.encode(), len(packet), at) + packet[at : at + _ROOM]
        for at in range(0, len(packet), _ROOM)
    ]
    return xmp.with_values(main, {LINK: digest}), pieces

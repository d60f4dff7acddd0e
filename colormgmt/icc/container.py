"""A profile's outer layout: the header, the tag table, and where each tag's bytes lie."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from .. import pcs
from ..errors import ProfileError, printable

MAX_BYTES = 64 << 20
MAX_TAGS = 1024
TABLE_START = 132
PROFILE_ID = slice(84, 100)

_DATE = (2026, 1, 1, 0, 0, 0)  # fixed, so that the same space always gives the same bytes


class Entry(NamedTuple):
    """One row of the tag table."""

    signature: str
    offset: int
    size: int


class Tags(Mapping[str, bytes]):
    """Each tag's bytes by signature, cut out when asked for. Of duplicates, the first wins."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._entries: dict[str, Entry] = {}
        for entry in entries(data):
            if entry.offset and entry.size:  # some writers delete a tag by zeroing its row
                self._entries.setdefault(entry.signature, entry)

    def __getitem__(self, signature: str) -> bytes:
        _, offset, size = self._entries[signature]
        return self._data[offset : offset + size]

    def __contains__(self, signature: object) -> bool:
        return signature in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


@dataclass(frozen=True)
class Container:
    """A profile's header and raw tags. Signatures have no trailing spaces."""

    _data: bytes = field(repr=False)
    version: tuple[int, int] = field(init=False)
    device_class: str = field(init=False)
    color_space: str = field(init=False)
    pcs: str = field(init=False)
    tags: Mapping[str, bytes] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        data = self._data
        if isinstance(data, str):
            raise ProfileError("Profile() takes a profile's bytes; for a path, use Profile.open")
        if len(data) > MAX_BYTES:
            raise ProfileError(
                f"the profile is larger than the limit of {MAX_BYTES >> 20} MiB; check that this "
                "is the right file"
            )
        if not is_profile(data):
            raise ProfileError(
                "this is not an ICC profile: its header lacks the 'acsp' signature; give an .icc "
                "or .icm file"
                if len(data) >= 40
                else f"this is not an ICC profile: it has only {len(data)} bytes"
            )
        vars(self).update(
            version=(data[8], data[9] >> 4),
            device_class=signature(data[12:16]),
            color_space=signature(data[16:20]),
            pcs=signature(data[20:24]),
            tags=Tags(data),
        )


def raw_bytes(profile: Container) -> bytes:
    """The bytes that the profile was read from, untidy or not."""
    return profile._data


def is_profile(data: bytes) -> bool:
    """Whether `data` starts like an ICC profile."""
    return data[36:40] == b"acsp"


def signature(raw: bytes) -> str:
    """A four-byte signature as text that is safe to print."""
    return "".join(chr(b) if 32 <= b < 127 else f"\\x{b:02x}" for b in raw.rstrip(b" \0"))


def entries(data: bytes) -> list[Entry]:
    """The tag table as written, with its count checked against the bytes present."""
    if len(data) < TABLE_START:
        raise ProfileError(
            f"the profile is truncated: its header ends after {len(data)} bytes; get a whole copy"
        )
    count = int.from_bytes(data[128:TABLE_START])
    if count > MAX_TAGS:
        raise ProfileError(
            f"the profile declares {count} tags; the limit is {MAX_TAGS}, so it is probably "
            "damaged; get a fresh copy of the profile"
        )
    table = data[TABLE_START : TABLE_START + 12 * count]
    if len(table) < 12 * count:
        raise ProfileError(
            f"the profile is truncated inside its tag table of {count} tags; get a whole copy"
        )
    return [Entry(signature(name), *span) for name, *span in struct.iter_unpack(">4sII", table)]


def declared_size(data: bytes) -> int:
    """The size that the header claims."""
    return int.from_bytes(data[:4])


def header_intent(data: bytes) -> int:
    """The header's rendering intent: a hint that no conversion here uses."""
    return int.from_bytes(data[64:68])


def profile_id(data: bytes) -> bytes:
    """The MD5 of a profile with its flags, intent and ID zeroed."""
    import hashlib

    blank = data[:44] + bytes(4) + data[48:64] + bytes(4) + data[68:84] + bytes(16) + data[100:]
    return hashlib.md5(blank, usedforsecurity=False).digest()


def with_true_size(data: bytes) -> bytes:
    """`data`, with a header that agrees with its length; other readers insist on that."""
    declared = declared_size(data)
    if declared == len(data):
        return data
    table = entries(data)
    used = max([TABLE_START + 12 * len(table), *(entry.offset + entry.size for entry in table)])
    if used <= declared < len(data):
        return data[:declared]
    body = data[4:used]
    body += bytes(-len(body) % 4)
    sized = (len(body) + 4).to_bytes(4) + body
    return _with_id(sized) if any(data[PROFILE_ID]) else sized


def assemble(
    version: tuple[int, int],
    color_space: str,
    tags: Mapping[str, bytes],
    device_class: str = "mntr",
    connection: str = "XYZ",
) -> bytes:
    """A profile of the given tags. Tags with equal bytes share them."""
    start = TABLE_START + 12 * len(tags)
    table, body = bytearray(), bytearray()
    offsets: dict[bytes, int] = {}
    for name, content in tags.items():
        if content not in offsets:
            offsets[content] = start + len(body)
            body += content + bytes(-len(content) % 4)
        table += struct.pack(">4sII", name.encode(), offsets[content], len(content))
    header = struct.pack(
        ">I4xBB2x4s4s4s6H4s28x3i48xI",
        start + len(body),
        version[0],
        version[1] << 4,
        device_class.encode(),
        color_space.ljust(4).encode(),
        connection.ljust(4).encode(),
        *_DATE,
        b"acsp",
        *pcs.encode(pcs.D50),
        len(tags),
    )
    data = header + table + body
    return _with_id(data) if version[0] >= 4 else data


def damaged(tag: str, fault: object) -> ProfileError:
    """The error for a tag that cannot be used."""
    return ProfileError(
        f"the profile's '{tag}' tag is damaged: {printable(str(fault))}; "
        "get a fresh copy of the profile"
    )


def _with_id(data: bytes) -> bytes:
    return data[: PROFILE_ID.start] + profile_id(data) + data[PROFILE_ID.stop :]

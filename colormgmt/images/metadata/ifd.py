"""TIFF's directories of tags, which are also the structure of EXIF.

Edits never move existing bytes, so image data and maker notes keep their offsets.
"""

import struct
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from ...errors import ImageError

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, LONG8 = 1, 2, 3, 4, 5, 7, 16
EXIF_IFD, GPS_IFD, INTEROP_IFD, MAKER_NOTE = 0x8769, 0x8825, 0xA005, 0x927C

# Type: bytes in a number, numbers in a value.
_SIZES = {
    **dict.fromkeys((1, 2, 6, 7, 129), (1, 1)),
    **dict.fromkeys((3, 8), (2, 1)),
    **dict.fromkeys((4, 9, 11, 13), (4, 1)),
    **dict.fromkeys((5, 10), (4, 2)),
    **dict.fromkeys((12, 16, 17, 18), (8, 1)),
}
_CHILDREN = {None: (EXIF_IFD, GPS_IFD), EXIF_IFD: (INTEROP_IFD,)}
_PIN_LIMIT = 32768

Order: TypeAlias = Literal["little", "big"]


class Field(NamedTuple):
    """One tag's value."""

    type: int
    value: bytes  # little-endian, whatever the file's order
    origin: int = 0  # its offset in the file that it came from

    @classmethod
    def of(cls, kind: int, *numbers: int) -> Self:
        return cls(kind, np.array(numbers, f"<u{_SIZES[kind][0]}").tobytes())

    @property
    def numbers(self) -> list[int]:
        return list(np.frombuffer(self.value, f"<u{_SIZES[self.type][0]}").tolist())


Tree: TypeAlias = dict[int, "Field | Tree"]
Changes: TypeAlias = Mapping[int, Field | Tree | None]


class Directory(NamedTuple):
    """A directory as it lies in the file."""

    link: int  # where its address is stored
    entries: dict[int, int]  # where each tag's entry is
    next_link: int  # where the next directory's address is stored


class Tiff:
    """A TIFF structure to read and amend. Damage raises ImageError."""

    def __init__(self, data: bytes | bytearray) -> None:
        if data[:4] not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise ImageError("the TIFF header is damaged")
        self.data = data
        self.order: Order = "little" if data[:2] == b"II" else "big"
        self._word = 8 if b"+" in data[2:4] else 4  # bytes in an offset; 8 in BigTIFF
        self._count_size = 8 if self._word == 8 else 2
        self._entry_size = 4 + 2 * self._word
        self.first_link = self._word

    @classmethod
    def blank(cls, order: Order, tree: Tree, *, big: bool = False) -> Self:
        """A header to add directories to, with the maker note of `tree` at its old offset.

        Many maker notes hold offsets from the start of the file, which a move would break.
        """
        magic = struct.pack("<3H8x" if order == "little" else ">3H8x", 42 + big, 8 * big, 0)
        data = bytearray(b"II" if order == "little" else b"MM") + magic[: 14 if big else 6]
        note = subtree(tree, EXIF_IFD).get(MAKER_NOTE)
        if isinstance(note, Field) and len(data) <= note.origin < _PIN_LIMIT:
            data += bytes(note.origin - len(data)) + note.value
        return cls(data)

    def directories(self) -> Iterator[Directory]:
        """The main chain: a TIFF's pages, or EXIF's first directory and its thumbnail's."""
        link, seen = self.first_link, {0}
        while link + self._word <= len(self.data) and (at := self._number(link)) not in seen:
            seen.add(at)
            directory = self.directory(link)
            yield directory
            link = directory.next_link

    def directory(self, link: int) -> Directory:
        """The directory whose address is stored at `link`."""
        at = self._number(link)
        first, count = at + self._count_size, self._number(at, self._count_size)
        end = first + count * self._entry_size
        if at < 8 or end > len(self.data) or count > 4096:
            raise ImageError("a TIFF directory is damaged, or the file is truncated")
        entries: dict[int, int] = {}
        for entry in range(first, end, self._entry_size):
            entries.setdefault(self._number(entry, 2), entry)
        return Directory(link, entries, end)

    def child(self, directory: Directory | None, tag: int) -> Directory | None:
        """The directory that a tag points to, if it is there and sound."""
        if directory is None or tag not in directory.entries:
            return None
        try:
            return self.directory(directory.entries[tag] + 4 + self._word)
        except ImageError:
            return None

    def field(self, directory: Directory | None, tag: int) -> Field | None:
        """A tag's value, if it is there and sound."""
        if directory is None or tag not in directory.entries:
            return None
        entry = directory.entries[tag]
        kind, at = self._number(entry + 2, 2), entry + 4 + self._word
        unit, parts = _SIZES.get(kind, (0, 0))
        size = unit * parts * self._number(entry + 4)
        if size > self._word:
            at = self._number(at)
        if not size or at + size > len(self.data):
            return None
        return Field(kind, self._swapped(bytes(self.data[at : at + size]), unit), at)

    def number(self, directory: Directory | None, tag: int) -> int | None:
        """A tag's first number."""
        field = self.field(directory, tag)
        return field.numbers[0] if field else None

    def content(self, directory: Directory, tag: int) -> bytes:
        """A tag's bytes as they lie in the file; blobs are often mistyped as longs."""
        field = self.field(directory, tag)
        return self._swapped(field.value, _SIZES[field.type][0]) if field else b""

    def tree(self, directory: Directory, parent: int | None = None) -> Tree:
        """Every sound tag, with the EXIF, GPS and interoperability directories nested."""
        tree: Tree = {}
        budget = 2 * len(self.data)  # entries may all point at one large value
        for tag in directory.entries:
            if tag not in (EXIF_IFD, GPS_IFD, INTEROP_IFD):
                if (field := self.field(directory, tag)) and (
                    budget := budget - len(field.value)
                ) > 0:
                    tree[tag] = field
            elif tag in _CHILDREN.get(parent, ()) and (child := self.child(directory, tag)):
                tree[tag] = self.tree(child, tag)
            if budget <= 0:
                raise ImageError("a TIFF directory is damaged: its values overlap")
        return tree

    def amend(self, directory: Directory, changes: Changes) -> None:
        """Set tags, or remove those set to None. A directory that grows is written anew."""
        size = self._entry_size
        entries = {tag: bytes(self.data[at : at + size]) for tag, at in directory.entries.items()}
        before = dict(entries)
        for tag, value in changes.items():
            entries.pop(tag, None)
            if value:
                entries[tag] = self._entry(tag, value)
        if entries == before:
            return
        # An entry with no type holds nothing, and where it sorts first it stops some readers.
        entries = {tag: entry for tag, entry in entries.items() if any(entry[2:4])}
        following = self.data[directory.next_link : directory.next_link + self._word]
        table = self._table(entries) + following.ljust(self._word, b"\0")
        if len(entries) > len(before):
            self.put(directory.link, self._bytes(self.append(table)))
        else:
            at = self._number(directory.link)
            self.put(at, table.ljust(directory.next_link + self._word - at, b"\0"))

    def add_directory(self, link: int, tree: Tree) -> int:
        """Append a directory, store its address at `link`, and return its own next link."""
        self.put(link, self._bytes(self._append_tree(tree)))
        return len(self.data) - self._word

    def append(self, content: bytes | memoryview) -> int:
        """Add bytes at the next even offset, and return it."""
        at = len(self.data) + len(self.data) % 2
        if at + len(content) >= 256**self._word:
            raise ImageError("the file would pass TIFF's limit of 4 GiB; save it as BigTIFF first")
        self.put(len(self.data), bytes(at - len(self.data)))
        self.put(at, content)
        return at

    def put(self, at: int, content: bytes | bytearray | memoryview) -> None:
        """Overwrite bytes."""
        if not isinstance(self.data, bytearray):
            self.data = bytearray(self.data)
        self.data[at : at + len(content)] = content

    def _append_tree(self, tree: Tree) -> int:
        entries = {tag: self._entry(tag, value) for tag, value in tree.items() if value}
        return self.append(self._table(entries) + bytes(self._word))

    def _table(self, entries: Mapping[int, bytes]) -> bytes:
        rows = b"".join(entries[tag] for tag in sorted(entries))
        return self._bytes(len(entries), self._count_size) + rows

    def _entry(self, tag: int, field: Field | Tree) -> bytes:
        if not isinstance(field, Field):
            field = Field.of(LONG8 if self._word == 8 else LONG, self._append_tree(field))
        unit, parts = _SIZES[field.type]
        value = self._swapped(field.value, unit)
        head = self._bytes(tag, 2) + self._bytes(field.type, 2)
        head += self._bytes(len(value) // (unit * parts))
        if len(value) <= self._word:
            return head + value.ljust(self._word, b"\0")
        is_pinned = tag == MAKER_NOTE and self.data.startswith(value, field.origin)
        return head + self._bytes(field.origin if is_pinned else self.append(value))

    def _number(self, at: int, size: int = 0) -> int:
        return int.from_bytes(self.data[at : at + (size or self._word)], self.order)

    def _bytes(self, number: int, size: int = 0) -> bytes:
        return number.to_bytes(size or self._word, self.order)

    def _swapped(self, value: bytes, unit: int) -> bytes:
        if self.order == "little" or unit == 1:
            return value
        return np.frombuffer(value, f"u{unit}").byteswap().tobytes()


def subtree(tree: Tree, tag: int) -> Tree:
    """The directory nested under `tag`; empty if there is none."""
    child = tree.get(tag)
    return child if isinstance(child, dict) else {}

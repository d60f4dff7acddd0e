"""Read TIFF's directories of tags, which are also the structure of EXIF."""

import struct
from collections.abc import Iterator
from itertools import takewhile
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from ..picture import budget
from ..picture.diagnostics import DamageError
from ..system.lazy_bytes import EditedBytes, LazyBytes, Span

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, LONG8 = 1, 2, 3, 4, 5, 7, 16
EXIF_IFD, GPS_IFD, INTEROP_IFD, MAKER_NOTE, SUB_IFDS = 0x8769, 0x8825, 0xA005, 0x927C, 330
ICC_PROFILE = 34675
POINTERS = (EXIF_IFD, GPS_IFD, INTEROP_IFD)
OVERLAPPING = "a TIFF directory is damaged: its values overlap"

# Type: bytes in a number, numbers in a value.
SIZES = {
    **dict.fromkeys((1, 2, 6, 7, 129), (1, 1)),
    **dict.fromkeys((3, 8), (2, 1)),
    **dict.fromkeys((4, 9, 11, 13), (4, 1)),
    **dict.fromkeys((5, 10), (4, 2)),
    **dict.fromkeys((12, 16, 17, 18), (8, 1)),
}
_MOST_ENTRIES = 4096

Order: TypeAlias = Literal["little", "big"]
Data: TypeAlias = bytes | bytearray | LazyBytes | EditedBytes


class Field(NamedTuple):
    """One tag's value."""

    type: int
    value: bytes  # little-endian, whatever the file's order
    origin: int = 0  # its offset in the file that it came from
    overflow: bytes = b""  # what a maker note uses beyond its stated length

    @classmethod
    def of(cls, kind: int, *numbers: int) -> Self:
        return cls(kind, np.array(numbers, f"<u{SIZES[kind][0]}").tobytes())

    @property
    def numbers(self) -> list[int]:
        return list(np.frombuffer(self.value, f"<u{SIZES[self.type][0]}").tolist())


class Directory(NamedTuple):
    """A directory as it lies in the file."""

    link: int  # where its address is stored
    entries: dict[int, int]  # where each tag's entry is; the first, if there are several
    next_link: int  # where the next directory's address is stored
    at: int  # its address


class Entry(NamedTuple):
    """One row of a directory."""

    tag: int
    type: int
    at: int
    value: Span  # within the row, if the value is small


class Reader:
    """A TIFF structure. Damage raises ImageError.

    With `is_exif`, the first directory may claim more entries than there are, as any nested
    one may. A page may not, since the tags that it lacks say how to read its pixels.
    """

    def __init__(self, data: Data, *, is_exif: bool = False) -> None:
        if data[:4] not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise DamageError("the TIFF header is damaged")
        self.data = data
        self.is_exif = is_exif
        self.order: Order = "little" if data[:2] == b"II" else "big"
        self.word = 8 if b"+" in data[2:4] else 4  # bytes in an offset; 8 in BigTIFF
        self.count_size = 8 if self.word == 8 else 2
        self.entry_size = 4 + 2 * self.word
        self.first_link = self.word
        byte_order = "<" if self.order == "little" else ">"
        self._row_layout = struct.Struct(byte_order + ("HHQQ" if self.word == 8 else "HHII"))
        self._counted: set[int] = set()
        self._profiles: dict[Span, Field] = {}  # a slide's pages may all point to a large one

    @property
    def worth_reading(self) -> int:
        """How many bytes are worth reading; entries may all point at one large value."""
        return 2 * len(self.data) + (1 << 20)

    def chain(self, link: int) -> Iterator[Directory]:
        """The directory that `link` leads to and those that follow it, while they are sound."""
        seen = set()
        while (found := self.directory_at(self.integer(link), link)) and found.at not in seen:
            seen.add(found.at)
            yield found
            link = found.next_link

    def directory(self, link: int) -> Directory:
        """The directory whose address is stored at `link`."""
        may_be_short = self.is_exif and link == self.first_link
        if found := self.directory_at(self.integer(link), link, may_be_short=may_be_short):
            return found
        raise DamageError("a TIFF directory is damaged, or the file is truncated")

    def directory_at(self, at: int, link: int, *, may_be_short: bool = False) -> Directory | None:
        """The directory at an address, if it is sound."""
        first = at + self.count_size
        size = self.entry_size
        count = self.integer(at, self.count_size)
        room = min((len(self.data) - first) // size, _MOST_ENTRIES)
        if at < 8 or room < 0:
            return None
        if count > room:
            if not may_be_short:
                return None
            rows = range(first, first + room * size, size)
            count = len(list(takewhile(lambda row: self.integer(row + 2, 2) in SIZES, rows)))
            if not count:
                return None
        if at not in self._counted:
            self._counted.add(at)
            budget.spend(budget.TAGS, count + 1)
        entries: dict[int, int] = {}
        for entry in range(first, first + count * size, size):
            entries.setdefault(self.integer(entry, 2), entry)
        return Directory(link, entries, first + count * size, at)

    def rows(self, directory: Directory) -> list[Entry]:
        """Every entry in the file's order, with any that repeat a tag."""
        first = directory.at + self.count_size
        rows = self._row_layout.iter_unpack(self.data[first : directory.next_link])
        places = range(first, directory.next_link, self.entry_size)
        return [self._entry_of(at, *row) for at, row in zip(places, rows, strict=True)]

    def spans_of(self, directory: Directory) -> list[Span]:
        """Where a directory and its whole values lie."""
        values = [row.value for row in self.rows(directory) if row.value[1] <= len(self.data)]
        return [(directory.at, directory.next_link + self.word), *values]

    def entry(self, at: int) -> Entry:
        """The entry at an address."""
        return self._entry_of(at, *self._row_layout.unpack(self.data[at : at + self.entry_size]))

    def _entry_of(self, at: int, tag: int, kind: int, count: int, offset: int) -> Entry:
        unit, parts = SIZES.get(kind, (0, 0))
        size = unit * parts * count
        start = offset if size > self.word else at + 4 + self.word
        return Entry(tag, kind, at, (start, start + size))

    def links(self, entry: Entry) -> list[Span]:
        """Where an entry stores the addresses of directories."""
        unit, _ = SIZES.get(entry.type, (0, 0))
        start, end = entry.value
        if entry.tag in POINTERS:  # whatever its count says
            start = entry.at + 4 + self.word
            return [(start, start + (4 if unit == 4 else self.word))]
        if entry.tag == SUB_IFDS and unit in (4, 8) and end <= len(self.data):
            budget.spend(budget.TAGS, (end - start) // unit)
            return [(at, at + unit) for at in range(start, end, unit)]
        return []

    def target(self, link: Span) -> int:
        """The address that a link holds."""
        return self.integer(link[0], link[1] - link[0])

    def children(self, directory: Directory | None, tag: int) -> list[Directory]:
        """The sound directories that a tag points to, each once."""
        rows = self.rows(directory) if directory and tag in directory.entries else []
        links = {self.target(link): link[0] for r in rows if r.tag == tag for link in self.links(r)}
        found = (self.directory_at(*pair, may_be_short=tag in POINTERS) for pair in links.items())
        return [child for child in found if child]

    def child(self, directory: Directory | None, tag: int) -> Directory | None:
        """The directory that a tag points to, if it is there and sound."""
        return next(iter(self.children(directory, tag)), None)

    def field(self, directory: Directory | None, tag: int) -> Field | None:
        """A tag's value, if it is there and sound."""
        if directory is None or tag not in directory.entries:
            return None
        return self.field_of(self.entry(directory.entries[tag]))

    def field_of(self, entry: Entry) -> Field | None:
        """An entry's value, if it is sound."""
        start, end = entry.value
        if not start < end <= len(self.data):
            return None
        if field := self._profiles.get(entry.value):
            return field
        if end - start > 256:  # a small value is paid for with its tag
            budget.spend(budget.METADATA, end - start)
        field = Field(entry.type, self.swapped(bytes(self.data[start:end]), entry.type), start)
        if entry.tag == ICC_PROFILE:
            self._profiles[entry.value] = field
        return field

    def number(self, directory: Directory | None, tag: int) -> int | None:
        """A tag's first number."""
        if directory is None or tag not in directory.entries:
            return None
        _, kind, _, (start, end) = self.entry(directory.entries[tag])
        return self.integer(start, SIZES[kind][0]) if start < end <= len(self.data) else None

    def content(self, directory: Directory, tag: int) -> bytes:
        """A tag's bytes as they lie in the file; blobs are often mistyped as longs."""
        field = self.field(directory, tag)
        return self.swapped(field.value, field.type) if field else b""

    def integer(self, at: int, size: int = 0) -> int:
        """The number at an address; by default as wide as an offset."""
        return int.from_bytes(self.data[at : at + (size or self.word)], self.order)

    def swapped(self, value: bytes, kind: int) -> bytes:
        """Values of a type, from the file's order to little-endian or back."""
        if self.order == "little" or (unit := SIZES[kind][0]) == 1:
            return value
        return np.frombuffer(value, f"u{unit}").byteswap().tobytes()

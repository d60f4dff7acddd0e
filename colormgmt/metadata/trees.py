"""Copy tags out of TIFF's directories as a tree, and write a tree as new directories."""

import struct
from collections.abc import Collection
from typing import Self, TypeAlias

from ..errors import ImageError
from ..system.lazy_bytes import EditedBytes, LazyBytes
from . import maker_notes, strays
from .directories import (
    EXIF_IFD,
    ICC_PROFILE,
    LONG,
    LONG8,
    MAKER_NOTE,
    OVERLAPPING,
    POINTERS,
    SIZES,
    Directory,
    Entry,
    Field,
    Order,
    Reader,
)

_PIN_LIMIT = 32768

Tree: TypeAlias = dict[int, "Field | Tree"]


class Writer(Reader):
    """A TIFF structure to add to."""

    _profile = (b"", 0)  # the last one written, and where: pages share it

    @classmethod
    def blank(cls, order: Order, tree: Tree, *, big: bool = False) -> Self:
        """A header to add directories to, with the maker note of `tree` at its old offset.

        Many maker notes hold offsets from the start of the file, which a move would break.
        """
        mark, endian = (b"II", "<") if order == "little" else (b"MM", ">")
        rest = struct.pack(f"{endian}2H10x", 43, 8) if big else struct.pack(f"{endian}H4x", 42)
        tiff = cls(bytearray(mark + rest))
        note = subtree(tree, EXIF_IFD).get(MAKER_NOTE)
        start = len(tiff.data)
        if isinstance(note, Field) and start <= note.origin < _PIN_LIMIT:
            content = tiff.swapped(note.value, note.type) + note.overflow
            tiff.put(start, bytes(note.origin - start) + content)
        return tiff

    def tree(self, directory: Directory, skipping: Collection[int] = ()) -> Tree:
        """Every sound tag, with the EXIF, GPS and interoperability directories nested."""
        root: Tree = {}
        waiting = [(directory, root, 0)]
        seen = {directory.at}
        budget = self.worth_reading
        for current, tree, depth in waiting:
            for row in self.rows(current):
                budget -= self.entry_size
                is_wanted = row.tag not in POINTERS and (depth or row.tag not in skipping)
                if is_wanted and row.tag not in tree and (field := self._copy(row)):
                    tree[row.tag] = field
                    budget -= len(field.value)
                if budget < 0:
                    raise ImageError(OVERLAPPING)
            for tag in POINTERS if depth < 2 else ():
                for child in self.children(current, tag):
                    if child.at not in seen:  # a loop holds nothing new
                        seen.add(child.at)
                        tree[tag] = nested = subtree(tree, tag)
                        waiting.append((child, nested, depth + 1))
        return root

    def add_directory(self, link: int, tree: Tree) -> int:
        """Append a directory, store its address at `link`, and return its own next link."""
        self.put(link, self._bytes(self.append_tree(tree)))
        return len(self.data) - self.word

    def append(self, content: bytes | bytearray | memoryview) -> int:
        """Add bytes at the next even offset, and return it."""
        at = len(self.data) + len(self.data) % 2
        if at + len(content) >= 256**self.word:
            raise ImageError("the file would pass TIFF's limit of 4 GiB; save it as BigTIFF first")
        self.put(len(self.data), bytes(at - len(self.data)))
        self.put(at, content)
        return at

    def put(self, at: int, content: bytes | bytearray | memoryview) -> None:
        """Overwrite bytes, unchecked."""
        if isinstance(self.data, LazyBytes):
            self.data = EditedBytes(self.data)
        elif isinstance(self.data, bytes):
            self.data = bytearray(self.data)
        self.data[at : at + len(content)] = bytes(content)

    def _copy(self, row: Entry) -> Field | None:
        field = None if strays.is_private_pointer(row) else self.field_of(row)
        start, end = row.value
        if not field or row.tag != MAKER_NOTE:
            return field
        last = maker_notes.end_of(bytes(self.data[start:end]), start, self.order, len(self.data))
        return field._replace(overflow=bytes(self.data[end:last]))

    def append_tree(self, tree: Tree) -> int:
        """Append a directory that nothing leads to yet, and return its address."""
        rows = [self._entry(tag, tree[tag]) for tag in sorted(tree) if tree[tag]]
        return self.append(self._table(rows, 0))

    def _table(self, rows: list[bytes], following: int) -> bytes:
        return self._bytes(len(rows), self.count_size) + b"".join(rows) + self._bytes(following)

    def _table_size(self, count: int) -> int:
        return self.count_size + count * self.entry_size + self.word

    def _size(self, value: Field | Tree) -> int:
        """At most how many bytes it takes to write."""
        if isinstance(value, Field):
            return len(value.value) + len(value.overflow)
        return self._table_size(len(value)) + sum(self._size(each) + 1 for each in value.values())

    def _entry(self, tag: int, field: Field | Tree) -> bytes:
        if not isinstance(field, Field):
            field = Field.of(LONG8 if self.word == 8 else LONG, self.append_tree(field))
        unit, parts = SIZES[field.type]
        value = self.swapped(field.value, field.type)
        head = self._bytes(tag, 2) + self._bytes(field.type, 2)
        head += self._bytes(len(value) // (unit * parts))
        if len(value) <= self.word:
            return head + value.ljust(self.word, b"\0")
        if tag == MAKER_NOTE:
            value += field.overflow
            if self.data[field.origin : field.origin + len(value)] == value:
                return head + self._bytes(field.origin)
            value = maker_notes.moved(value, field.origin, self.append(b""), self.order)
        if tag == ICC_PROFILE:
            if value != self._profile[0]:
                self._profile = value, self.append(value)
            return head + self._bytes(self._profile[1])
        return head + self._bytes(self.append(value))

    def _bytes(self, number: int, size: int = 0) -> bytes:
        return number.to_bytes(size or self.word, self.order)


def subtree(tree: Tree, tag: int) -> Tree:
    """The directory nested under `tag`; empty if there is none."""
    child = tree.get(tag)
    return child if isinstance(child, dict) else {}

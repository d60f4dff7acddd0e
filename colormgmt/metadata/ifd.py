"""Amend TIFF's directories of tags.

Edits never move values, so image data and maker notes keep their offsets. Each write is
checked against a survey of the file. If it would change any other tag, all the directories
are first copied to the end, where nothing overlaps them.
"""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from ..errors import ImageError
from ..picture import diagnostics
from ..picture.diagnostics import DamageError
from ..system.lazy_bytes import Span
from .directories import (
    ASCII,
    BYTE,
    EXIF_IFD,
    GPS_IFD,
    INTEROP_IFD,
    LONG,
    LONG8,
    MAKER_NOTE,
    POINTERS,
    RATIONAL,
    SHORT,
    SUB_IFDS,
    UNDEFINED,
    Data,
    Directory,
    Entry,
    Field,
    Order,
)
from .survey import Survey
from .trees import Tree, Writer, subtree

__all__ = [
    "ASCII",
    "BYTE",
    "EXIF_IFD",
    "GPS_IFD",
    "INTEROP_IFD",
    "LONG",
    "LONG8",
    "MAKER_NOTE",
    "RATIONAL",
    "SHORT",
    "UNDEFINED",
    "Changes",
    "Directory",
    "Field",
    "Order",
    "Tiff",
    "Tree",
    "subtree",
]

_REBUILT = (
    "its EXIF or TIFF tags overlap, or point past their end, so their directories were written "
    "anew; every tag that could be read is kept"
)

Changes: TypeAlias = Mapping[int, Field | Tree | None]


class Tiff(Writer):
    """A TIFF structure to read and amend. Damage raises ImageError."""

    def __init__(self, data: Data, *, is_exif: bool = False) -> None:
        super().__init__(data, is_exif=is_exif)
        self._survey: Survey | None = None
        self._moves: dict[int, int] = {}  # a directory's old address, and its newer one

    @property
    def survey(self) -> Survey:
        """What reads which bytes. It is made once, and amending keeps it true."""
        self._survey = self._survey or Survey(self)
        return self._survey

    def current(self, directory: Directory) -> Directory:
        """A directory as it is now, after edits that may have moved or changed it."""
        at = directory.at
        while at in self._moves:
            at = self._moves[at]
        if at not in self.survey.directories:
            raise DamageError("a TIFF directory is damaged: no valid offset points to it")
        return self.survey.directories[at]

    def amend(self, directory: Directory, changes: Changes) -> None:
        """Set tags, or remove those set to None. Every other tag reads back as before."""
        directory = self.current(directory)
        if not (changes := self._news(directory, changes)):
            return
        sizes = (self._size(value) for value in changes.values() if value)
        growth = sum(size + 1 for size in sizes if size > self.word)
        added = [value for value in changes.values() if value]
        count = len(self._kept(directory, changes)) + len(added)
        if grows := self._table_size(count) - self.word > directory.next_link - directory.at:
            self.make_way(self.survey.links[directory.at], growth + self._table_size(count) + 1)
        else:
            self.make_way([(directory.at, directory.next_link)], growth)
        directory = self.current(directory)
        rows = [self._row(row) for row in self._kept(directory, changes)]
        for tag, value in changes.items():
            if value:
                later = (i for i, row in enumerate(rows) if self._tag(row) > tag)
                rows.insert(next(later, len(rows)), self._entry(tag, value))
        self._replace(directory, rows, grows)
        if any(tag in (*POINTERS, SUB_IFDS) and value for tag, value in changes.items()):
            self._survey = None

    def make_way(self, spans: Iterable[Span], growth: int) -> None:
        """See to it that directories can change at `spans`, and the file grow, without harm."""
        survey = self.survey
        is_exposed = growth and len(self.data) + self.word + growth >= survey.horizon
        if is_exposed or any(map(survey.is_shared, spans)):
            self._copy_directories()
            diagnostics.warn(_REBUILT)
        elif growth and survey.last_link + self.word > len(self.data):
            self.put(len(self.data), bytes(self.word))  # or what is added would pass for its link

    def add_directory(self, link: int, tree: Tree) -> int:
        self._survey = None
        return super().add_directory(link, tree)

    def _news(self, directory: Directory, changes: Changes) -> Changes:
        """The changes that are not so already."""
        rows = self.rows(directory)

        def is_so(tag: int, value: Field | Tree | None) -> bool:
            old = [self.field_of(row) for row in rows if row.tag == tag]
            if not isinstance(value, Field):
                return not (old or value)
            return bool(old) and all(field and field[:2] == value[:2] for field in old)

        return {tag: value for tag, value in changes.items() if not is_so(tag, value)}

    def _kept(self, directory: Directory, changes: Changes) -> list[Entry]:
        # An entry with no type holds nothing, and where it sorts first it stops some readers.
        return [row for row in self.rows(directory) if row.type and row.tag not in changes]

    def _replace(self, old: Directory, rows: list[bytes], grows: bool) -> None:
        survey = self.survey
        at = old.at
        table = self._table(rows, survey.following(old))
        survey.remove(old)
        if grows:
            at = self._moves[old.at] = self.append(table)
            survey.roles[at] = survey.roles[old.at]
        else:  # the old link stays out of it: where there is none, those bytes are a value's
            self.put(at, table.ljust(old.next_link - at, b"\0")[: old.next_link - at])
        new = self.directory_at(at, old.link)
        if new is None:
            raise ImageError("a TIFF directory has too many tags")
        survey.add(new)
        if grows:
            del survey.directories[old.at]
            survey.links[at] = survey.links.pop(old.at)
            for link in survey.links[at]:
                self._point(link, at)

    def _copy_directories(self) -> None:
        """Append a copy of every directory, and overwrite only the header's link."""
        survey = Survey(self)
        length = len(self.data)
        moves = {}
        tables = {
            at: ([row for row in self._kept(old, {}) if self._is_sound(row, survey)], old)
            for at, old in survey.directories.items()
        }
        following = {at: survey.following(old) for at, (_, old) in tables.items()}
        for at, (rows, _) in tables.items():
            copies = [self._row_apart(row) for row in rows]
            moves[at] = self.append(self._table(copies, following[at]))
        for at, new in moves.items():
            first = new + self.count_size
            end = first + len(tables[at][0]) * self.entry_size
            entries = map(self.entry, range(first, end, self.entry_size))
            links = [link for entry in entries for link in self.links(entry)]
            for link in (*links, (end, end + self.word)):
                if link[0] >= length:
                    self._point(link, moves.get(self.target(link), 0))
        self.put(self.first_link, self._bytes(moves[self.integer(self.first_link)]))
        self._moves |= moves
        self._survey = None

    def _is_sound(self, row: Entry, survey: Survey) -> bool:
        if row.tag in POINTERS:
            return self.target(self.links(row)[0]) in survey.directories
        return row.value[1] <= len(self.data)

    def _row_apart(self, row: Entry) -> bytes:
        """An entry with its own copy of the value, if that holds links or lies in the header."""
        start, end = row.value
        if row.tag in POINTERS or end - start <= self.word:
            return self._row(row)
        if start < 2 * self.word or self.links(row):
            start = self.append(self.data[start:end])
        return self._row(row)[: -self.word] + self._bytes(start)

    def _row(self, entry: Entry) -> bytes:
        return bytes(self.data[entry.at : entry.at + self.entry_size])

    def _tag(self, row: bytes) -> int:
        return int.from_bytes(row[:2], self.order)

    def _point(self, link: Span, at: int) -> None:
        self.put(link[0], self._bytes(at, link[1] - link[0]))

"""Which bytes of a TIFF structure are read, and by how many: the check before every write.

A tag reads back as before if no byte changes on the way to its value. So bytes may be
overwritten only where a single thing reads them, and added only where nothing points.
"""

import math
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Sequence

from ..errors import ImageError
from ..system.lazy_bytes import Span
from . import maker_notes
from .directories import MAKER_NOTE, OVERLAPPING, SIZES, SUB_IFDS, Directory, Entry, Reader

_NEXT = 0  # the role of a directory in a chain; that of any other is the tag that points to it
_PIECES = {273: 279, 324: 325, 513: 514}  # offsets and sizes of strips, tiles and a thumbnail


class Survey:
    """Every directory that can be reached, found in one pass that reads no pixels."""

    def __init__(self, tiff: Reader) -> None:
        self.directories: dict[int, Directory] = {}
        self.links: dict[int, set[Span]] = defaultdict(set)  # to each address
        self.roles: dict[int, set[int]] = defaultdict(set)
        self.horizon = math.inf  # the length at which what points past the end would find bytes
        self._tiff = tiff
        self._budget = tiff.worth_reading
        self._spans: list[Span] = [(0, 2 * tiff.word)]
        self._pieces_seen: set[tuple[Span, Span]] = set()
        waiting = deque([((tiff.first_link, 2 * tiff.word), _NEXT)])
        while waiting:
            waiting += self._follow(*waiting.popleft())
        self._shared = _overlaps(self._spans)
        self.last_link = max((each.next_link for each in self.directories.values()), default=0)

    @property
    def spans(self) -> Sequence[Span]:
        """The directories, and the values, strips and tiles that are wholly in the file."""
        return self._spans

    def is_shared(self, span: Span) -> bool:
        """Whether two things read any of these bytes."""
        index = bisect_right(self._shared, span[0], key=lambda shared: shared[1])
        return index < len(self._shared) and self._shared[index][0] < span[1]

    def is_last(self, span: Span) -> bool:
        """Whether nothing else reads these bytes or any after them."""
        return [other for other in self._spans if other[1] > span[0]] in ([span], [])

    def following(self, directory: Directory) -> int:
        """The next directory's address, or 0. Where the link is missing, a value lies there."""
        at = self._tiff.integer(directory.next_link)
        return at if self._next_link(directory) in self.links.get(at, ()) else 0

    def remove(self, directory: Directory) -> None:
        """Forget the links in a directory that is about to be rewritten."""
        for link in self._links_in(directory):
            self.links[self._tiff.target(link)].discard(link)

    def add(self, directory: Directory) -> None:
        """Note a directory that has been rewritten."""
        self.directories[directory.at] = directory
        for link in self._links_in(directory):
            if (at := self._tiff.target(link)) in self.directories:
                self.links[at].add(link)

    def _links_in(self, directory: Directory) -> list[Span]:
        links = [link for row in self._tiff.rows(directory) for link in self._tiff.links(row)]
        if self._is_chained(directory):
            links.append(self._next_link(directory))
        return links

    def _is_chained(self, directory: Directory) -> bool:
        return bool(self.roles[directory.at] & {_NEXT, SUB_IFDS})

    def _next_link(self, directory: Directory) -> Span:
        return directory.next_link, directory.next_link + self._tiff.word

    def _follow(self, link: Span, role: int) -> list[tuple[Span, int]]:
        """Note the directory that a link leads to, and return the links that it adds."""
        tiff = self._tiff
        at = tiff.target(link)
        is_first = link[0] == tiff.first_link
        found = []
        if not (directory := self.directories.get(at)):
            if not (directory := self._sound_directory(link, role)):
                return []
            found = self._enter(directory)
        if role == _NEXT and not is_first:
            self._spans.append(link)
        was_chained = self._is_chained(directory)
        self.links[at].add(link)
        self.roles[at].add(role)
        if self._is_chained(directory) and not was_chained:
            following = self._next_link(directory)
            if following[1] <= len(tiff.data):
                found.append((following, _NEXT))
        return found

    def _sound_directory(self, link: Span, role: int) -> Directory | None:
        tiff = self._tiff
        at = tiff.target(link)
        is_first = link[0] == tiff.first_link
        may_be_short = tiff.is_exif if is_first else role not in (_NEXT, SUB_IFDS)
        directory = tiff.directory_at(at, link[0], may_be_short=may_be_short)
        if at >= 8:
            count = tiff.integer(at, tiff.count_size)
            self._is_within(at + tiff.count_size + count * tiff.entry_size)
        if not directory:
            return None
        self._spend(directory.next_link - at)
        rows = range(at + tiff.count_size, directory.next_link, tiff.entry_size)
        kinds = (tiff.entry(row).type for row in rows)
        is_junk = role == _NEXT and not is_first and not any(kind in SIZES for kind in kinds)
        return None if is_junk else directory

    def _enter(self, directory: Directory) -> list[tuple[Span, int]]:
        """Note a new directory and its values, and return the links in its rows."""
        self.directories[directory.at] = directory
        self._spans.append((directory.at, directory.next_link))
        found = []
        for row in self._tiff.rows(directory):
            self._claim(directory, row)
            found += [(each, row.tag) for each in self._tiff.links(row)]
        self._spend(len(found))
        return found

    def _claim(self, directory: Directory, row: Entry) -> None:
        tiff = self._tiff
        start, end = row.value
        if not self._is_within(end):
            return
        if end - start > tiff.word:
            if row.tag == MAKER_NOTE:
                self._spend(end - start)
                note = bytes(tiff.data[start:end])
                end = maker_notes.end_of(note, start, tiff.order, len(tiff.data))
            self._spans.append((start, end))
        if at := directory.entries.get(_PIECES.get(row.tag, -1)):
            self._claim_pieces(row, tiff.entry(at))

    def _claim_pieces(self, offsets: Entry, counts: Entry) -> None:
        if (key := (offsets.value, counts.value)) in self._pieces_seen:
            return
        self._pieces_seen.add(key)
        starts, sizes = self._tiff.field_of(offsets), self._tiff.field_of(counts)
        self._spend(sum(len(field.value) for field in (starts, sizes) if field))
        if starts and sizes:
            pieces = zip(starts.numbers, sizes.numbers, strict=False)
            length = len(self._tiff.data)  # a size that passes it says nothing
            self._spans += [(at, at + n) for at, n in pieces if 8 <= at < at + n <= length]

    def _is_within(self, end: int) -> bool:
        if end > len(self._tiff.data):
            self.horizon = min(self.horizon, end)
        return end <= len(self._tiff.data)

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise ImageError(OVERLAPPING)


def _overlaps(spans: list[Span]) -> list[Span]:
    """The bytes in more than one span, as spans that are in order and apart."""
    found: list[Span] = []
    reach = 0
    for start, end in sorted(spans):
        first, last = max(start, found[-1][1] if found else 0), min(end, reach)
        if first < last:
            found.append((first, last))
        reach = max(reach, end)
    return found

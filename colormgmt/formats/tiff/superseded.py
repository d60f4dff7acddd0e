"""Recognize what editors leave behind in a TIFF, since they append in place of overwriting.

Old directories and their values say nothing that the file still means. The pixels of a page
that was unlinked are not among them.
"""

import re
import struct
from collections.abc import Iterator

import numpy as np

from ...metadata import photoshop
from ...metadata.directories import POINTERS, SIZES, Directory
from ...metadata.ifd import Tiff
from ...picture import budget
from ...system.lazy_bytes import PIECE, LazyBytes, Span
from .. import accounting, trailers

_XMP, _PHOTOSHOP = 700, 34377
_LARGEST_GAP = 64 << 20  # one that is larger is not searched
_MOST_VALUES = 256  # in one piece of a gap
_LONGEST_COPY = 1 << 16
_FILLER = re.compile(rb"[\0\r\n ]*+")
_XMP_ENDS = {b"<?xpacket begin": b"<?xpacket end", b"<x:xmpmeta": b"</x:xmpmeta"}
_GDAL_LAYOUT = re.compile(rb"GDAL_STRUCTURAL_METADATA_SIZE=(\d{6}) bytes\n")
_SLIDE_DESCRIPTION = re.compile(rb"Aperio[^\0]*+")


def spans_in(tiff: Tiff, data: LazyBytes, gaps: list[Span]) -> list[Span]:
    """The parts of the gaps that are padding, or superseded."""
    spans, filled = [], []
    for gap in gaps:
        if gap[1] - gap[0] > _LARGEST_GAP:
            continue
        if trailers.is_padding(data.window(*gap)):
            spans.append(gap)
        else:
            filled.append(gap)
    if not filled:
        return spans
    search = _Search(tiff)
    old = [span for gap in filled for span in search.directories(data, gap)]
    elsewhere = accounting.gaps(filled, len(data))
    for start, end in accounting.gaps([*elsewhere, *old], len(data)):
        spans.append((start, start + search.values_size(data.window(start, end))))
    return spans + old


class _Search:
    """It spends only a share of the budget. What it then leaves is named, and not refused."""

    def __init__(self, tiff: Tiff) -> None:
        self._tiff = tiff
        self._endian = "<" if tiff.order == "little" else ">"
        self._reserve = budget.left(budget.TAGS) * 3 // 4
        self._seen = set(tiff.survey.directories)
        live = tiff.survey.directories.values()
        self._tags = {tag for directory in live for tag in directory.entries}
        first = tiff.directory(tiff.first_link)
        small = (row.value for row in tiff.rows(first) if row.value[1] <= len(tiff.data))
        values = [tiff.data[a:b] for a, b in small if tiff.word < b - a <= _LONGEST_COPY]
        self._copies = tuple(bytes(value).lstrip(b"\0") for value in values[:64] if any(value))

    def _may_go_on(self) -> bool:
        if budget.left(budget.TAGS) <= self._reserve:
            return False
        budget.spend(budget.TAGS)
        return True

    def directories(self, data: LazyBytes, gap: Span) -> Iterator[Span]:
        """Each old page's directory and values. It is known by its rows for width and height."""
        tiff = self._tiff
        width, height = (re.escape(tag.to_bytes(2, tiff.order)) for tag in (256, 257))
        one = re.escape((1).to_bytes(tiff.word, tiff.order))
        rows = re.compile(b"%s..%s.{%d}%s..%s" % (width, one, tiff.word, height, one), re.DOTALL)
        row = gap[0]
        while (found := data.window(0, gap[1]).search(rows, row + 1)) and self._may_go_on():
            row = found[0]
            for earlier_rows in range(3):  # only the two subfile types sort before the width
                at = row - earlier_rows * tiff.entry_size - tiff.count_size
                if directory := self._old_directory(at):
                    yield from self._with_children(directory)
                    break

    def _old_directory(self, at: int) -> Directory | None:
        tiff = self._tiff
        if (
            at < 8
            or at in self._seen
            or tiff.integer(at + tiff.count_size, 2) not in (254, 255, 256)
        ):
            return None
        directory = tiff.directory_at(at, 0)
        if not directory or not directory.entries.keys() >= {256, 257}:
            return None
        self._seen.add(at)
        return directory if all(row.type in SIZES for row in tiff.rows(directory)) else None

    def _with_children(self, page: Directory) -> Iterator[Span]:
        waiting = [page]
        for directory in waiting:
            yield from self._tiff.spans_of(directory)
            for tag in POINTERS if self._may_go_on() else ():
                for child in self._tiff.children(directory, tag):
                    if child.at not in self._seen:
                        self._seen.add(child.at)
                        waiting.append(child)

    def values_size(self, gap: LazyBytes) -> int:
        """The bytes of old values, whose directory was overwritten, that a gap starts with."""
        at = 0
        while True:
            ends = self._value_ends(gap[at : at + PIECE])
            size = max((end for end in ends if at + end <= len(gap)), default=0)
            if not size:
                return at
            at += size

    def _value_ends(self, gap: bytes) -> Iterator[int]:
        at = 0
        for _ in range(_MOST_VALUES):
            if at >= len(gap):
                return
            filler = _FILLER.match(gap, at)
            start = filler.end() if filler else at
            if len(gap) - start <= trailers.NEGLIGIBLE or not self._may_go_on():
                return
            # A number may begin with zeros, which look like filler.
            starts = [at, at + 1, *range(max(at + 2, start - 8), start + 1)]
            ends = (self._value_end(gap, each) for each in starts)
            end = next((end for end in ends if end > start), 0)
            if not end:
                return
            yield end
            at = end

    def _value_end(self, gap: bytes, at: int) -> int:
        """Where the old value that starts here ends, or 0 if there is none."""
        if gap.startswith(b"acsp", at + 36):
            return at + int.from_bytes(gap[at : at + 4])
        if gap.startswith(tuple(_XMP_ENDS), at):
            return _xmp_end(gap, at) if _XMP in self._tags else 0
        if gap.startswith(b"8BIM", at):
            end = photoshop.end_of(gap, at)
            is_replaced = _PHOTOSHOP in self._tags or not photoshop.without_color(gap[at:end])
            return end if is_replaced else 0
        if layout := _GDAL_LAYOUT.match(gap, at):
            return layout.end() + int(layout[1])
        if description := _SLIDE_DESCRIPTION.match(gap, at):
            return description.end()
        if copy := next((each for each in self._copies if gap.startswith(each, at)), None):
            return at + len(copy)  # tifffile repeats a page's values, but points to the first's
        return (
            self._link_end(gap, at)
            or self._interoperability_end(gap, at)
            or self._transfer_function_end(gap, at)
            or self._chromaticities_end(gap, at)
        )

    def _link_end(self, gap: bytes, at: int) -> int:
        """A directory that has shrunk leaves its old link to the next."""
        end = at + self._tiff.word
        return end if int.from_bytes(gap[at:end], self._tiff.order) in self._seen else 0

    def _interoperability_end(self, gap: bytes, at: int) -> int:
        """The directory that says "R98" or "R03", or has only its version left."""
        tiff = self._tiff
        count = int.from_bytes(gap[at : at + tiff.count_size], tiff.order)
        first = at + tiff.count_size
        kinds = (struct.pack(f"{self._endian}2H", *row) for row in ((1, 2), (2, 7)))
        if count in (1, 2) and gap.startswith(tuple(kinds), first):
            return first + count * tiff.entry_size + tiff.word
        return 0

    def _chromaticities_end(self, gap: bytes, at: int) -> int:
        """A white point and primaries, in either order, are fractions under one."""
        for count in (8, 6, 2):
            if at + 8 * count <= len(gap):
                pairs = np.frombuffer(gap, f"{self._endian}u4", 2 * count, at).reshape(-1, 2)
                if (pairs[:, 0] < pairs[:, 1]).all() and _are_chromaticities(pairs):
                    return at + 8 * count
        return 0

    def _transfer_function_end(self, gap: bytes, at: int) -> int:
        """A table that rises from black to white, with an entry for each code."""
        for count in (1 << 8, 1 << 16):
            if at + 2 * count <= len(gap):
                table = np.frombuffer(gap, f"{self._endian}u2", count, at)
                if table[-1] == 0xFFFF > table[count // 2] and (table[1:] >= table[:-1]).all():
                    return at + 2 * count
        return 0


def _are_chromaticities(fractions: np.typing.NDArray[np.uint32]) -> bool:
    points = (fractions[:, 0] / fractions[:, 1]).reshape(-1, 2)
    if len(points) == 1:
        return bool((abs(points - 1 / 3) < 0.12).all())  # a white
    return bool(points[:, 0].max() > 0.55 and points[:, 1].max() > 0.5 and points.min() < 0.2)


def _xmp_end(gap: bytes, at: int) -> int:
    closing = next(end for start, end in _XMP_ENDS.items() if gap.startswith(start, at))
    found = gap.find(closing, at)
    return gap.find(b">", found) + 1 if found > 0 else 0

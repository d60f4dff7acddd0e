"""Find an OpenEXR file's chunks of pixels."""

import itertools
import struct
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import geometry, structure
from .geometry import FULL_SIZE, Level, Place
from .structure import Headers, Part, corrupt

Span: TypeAlias = tuple[int, int]


class Chunk(NamedTuple):
    """A chunk's place in the picture, and its data's in the file."""

    part: int
    place: Place
    offset: int  # of the numbers before its data, as the table has it
    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


class Layout:
    """Where a file's chunks are. Each is looked up and paid for once, when it is first needed."""

    def __init__(self, data: formats.LazyBytes, headers: Headers) -> None:
        self.data, self.headers = data, headers
        self.entries_read = [0] * len(headers.parts)
        self.found: dict[tuple[int, Place], Chunk] = {}
        self.listed: list[Chunk] = []

    def chunks(self, number: int, level: Level = FULL_SIZE) -> list[Chunk]:
        """Those of one part's level, from the top left. Raises if they are not all there."""
        part = self.headers.parts[number]
        is_first = level == FULL_SIZE
        self.read_table(number, geometry.picture_chunks(part) if is_first else self.sizes[number])
        keys = [(number, place) for place in geometry.places(part, level)]
        found = self.found if all(key in self.found for key in keys) else self.walked
        chunks = [found[key] for key in keys if key in found]
        if missing := len(keys) - len(chunks):
            raise corrupt(f"{missing:,} of its {len(keys):,} chunks of pixels are missing")
        self.check_apart(chunks)
        if not part.is_deep:
            _check_sizes(chunks, geometry.at_level(part, level))
        return chunks

    def check_apart(self, chunks: list[Chunk]) -> None:
        """Raise if these hold more bytes than the file does."""
        if sum(chunk.size for chunk in chunks) > len(self.data):
            raise corrupt("its chunks of pixels overlap")

    def accounted(self) -> list[Span]:
        """The headers, the tables, and the chunks of every part and level."""
        spans = [(0, self.tables_end)]
        if self.tables_end > len(self.data):
            spans = [(0, self.headers.end + 8 * sum(self.entries_read))]
        elif sum(self.sizes) - sum(self.entries_read) > formats.left("tiles"):
            spans += self.span_of_unread()
        else:
            for number, size in enumerate(self.sizes):
                self.read_table(number, size)
        is_unfilled = len(self.found) < sum(self.entries_read)
        walked = self.walked.values() if is_unfilled else ()
        return spans + [(chunk.offset, chunk.end) for chunk in (*self.listed, *walked)]

    def after_place(self, chunk: Chunk) -> formats.LazyBytes:
        """A chunk's sizes and data, which are the same in any file."""
        numbers = len(chunk.place) + self.headers.is_multipart
        return self.data.window(chunk.offset + 4 * numbers, chunk.end)

    def offsets(self) -> NDArray[np.uint64]:
        """The entries of all tables."""
        return self.entries(self.headers.end, sum(self.sizes))

    @property
    def tables_end(self) -> int:
        return self.table_starts[-1]

    @cached_property
    def sizes(self) -> list[int]:
        """The entries in each part's table."""
        return [_table_size(number, part) for number, part in enumerate(self.headers.parts)]

    @cached_property
    def table_starts(self) -> list[int]:
        table_bytes = (8 * size for size in self.sizes)
        return list(itertools.accumulate(table_bytes, initial=self.headers.end))

    @cached_property
    def walked(self) -> dict[tuple[int, Place], Chunk]:
        """A writer that is stopped leaves the tables unfilled, but its chunks follow in a row."""
        found: dict[tuple[int, Place], Chunk] = {}
        for chunk in _walk(self.data, self.headers, self.tables_end, sum(self.sizes)):
            found.setdefault((chunk.part, chunk.place), chunk)
        return found

    def entries(self, start: int, count: int) -> NDArray[np.uint64]:
        if start + 8 * count > len(self.data):
            raise corrupt("it ends within its offset table")
        formats.spend("metadata", 8 * count)
        return np.frombuffer(self.data[start : start + 8 * count], "<u8")

    def read_table(self, number: int, count: int) -> None:
        """Look up the chunks of a table's first `count` entries."""
        done = self.entries_read[number]
        if count <= done:
            return
        formats.spend("tiles", count - done)
        for offset in self.entries(self.table_starts[number] + 8 * done, count - done).tolist():
            if chunk := _chunk_at(self.data, self.headers, offset):
                self.listed.append(chunk)
                self.found.setdefault((chunk.part, chunk.place), chunk)
        self.entries_read[number] = count

    def span_of_unread(self) -> list[Span]:
        """Chunks that are never decoded are no reason to refuse a file, however many they are.

        They are named as lost, and that name then covers all from the first to the last.
        """
        tables = zip(self.table_starts, self.sizes, self.entries_read, strict=False)
        offsets = np.concatenate(
            [self.entries(start + 8 * done, max(size - done, 0)) for start, size, done in tables]
        )
        first = _chunk_at(self.data, self.headers, int(offsets.min()))
        last = _chunk_at(self.data, self.headers, int(offsets.max()))
        return [(first.offset, last.end)] if first and last else []


def _table_size(number: int, part: Part) -> int:
    stated = part.by_name.get("chunkCount")
    is_stated = stated is not None and stated.type == "int" and stated.value is not None
    if stated and is_stated and (number > 0 or not geometry.is_known(part)):
        return max(int(stated.value), 0)  # which serves for a part of any kind
    return geometry.all_chunks(part)


def _chunk_at(data: formats.LazyBytes, headers: Headers, offset: int) -> Chunk | None:
    """The chunk that starts there, if a whole one can."""
    if not headers.end <= offset < len(data):
        return None
    index, at = 0, offset
    if headers.is_multipart:
        index, at = int.from_bytes(data[offset : offset + 4], "little"), offset + 4
    if index >= len(headers.parts):
        return None
    part = headers.parts[index]
    count = 4 if part.tiles else 1
    # Deep data states the sizes of its table and its samples, and the latter's unpacked.
    fields = f"<{count}i2Q8x" if part.is_deep else f"<{count}iI"
    start = at + struct.calcsize(fields)
    if start > len(data):
        return None
    numbers = struct.unpack(fields, data[at:start])
    size = sum(numbers[count:])
    if start + size > len(data):
        return None
    return Chunk(index, place=numbers[:count], offset=offset, start=start, size=size)


def _walk(data: formats.LazyBytes, headers: Headers, at: int, most: int) -> Iterator[Chunk]:
    for _ in range(most):
        formats.spend("parts")
        if not (chunk := _chunk_at(data, headers, at)):
            return
        yield chunk
        at = chunk.end


def _check_sizes(chunks: list[Chunk], part: Part) -> None:
    # Writers should store as it is what will not shrink. At an edge, the library lets that pass.
    width, height = geometry.chunk_shape(part)
    largest = width * height * sum(channel.sample_bytes for channel in part.channels)
    for chunk, unpacked in zip(chunks, geometry.unpacked_sizes(part), strict=True):
        is_stored = part.compression == structure.UNCOMPRESSED or chunk.size == 0
        if (is_stored and chunk.size != unpacked) or chunk.size > largest:
            raise corrupt("a chunk of pixels has the wrong size")

"""Find an OpenEXR file's chunks of pixels, and make a plain file of the picture's alone."""

import itertools
import struct
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import MAGIC, structure
from .structure import Attribute, Headers, Part, Tiles, corrupt

Span: TypeAlias = tuple[int, int]

# For each compression's number, the rows in a chunk of scan lines.
_ROWS = (1, 1, 1, 16, 32, 16, 32, 32, 32, 256, 256, 32, 256, 1)
_UNCOMPRESSED = 0
_LEAST_WORK = 256  # to set up a channel for a chunk costs as much as so many samples


class Chunk(NamedTuple):
    """A chunk's place in the picture, and its data's in the file."""

    part: int
    place: tuple[int, ...]  # the first row; or a tile's column, row, and level across and down
    offset: int  # of the numbers before its data, as the table has it
    start: int
    size: int

    @property
    def span(self) -> Span:
        return self.offset, self.start + self.size


class Layout(NamedTuple):
    """Where a file's chunks are."""

    picture: list[Chunk]  # the first part's at full size, from the top left
    accounted: list[Span]  # the headers, the tables, and the chunks of every part and level


def picture_chunks(part: Part) -> int:
    """How many chunks hold a part at full size. They come first in its table."""
    width, height = _chunk_shape(part)
    return _pieces(part.data_window.width, width) * _pieces(part.data_window.height, height)


def samples(part: Part) -> int:
    """How many samples' worth of work it is to decode a part."""
    pixels = part.data_window.width * part.data_window.height
    return len(part.channels) * max(pixels, _LEAST_WORK * picture_chunks(part))


def levels(part: Part) -> list[tuple[int, int]]:
    """The width and height of the picture, and of each smaller copy."""
    width, height = part.data_window.width, part.data_window.height
    if not part.tiles or part.tiles.levels == 0:
        return [(width, height)]
    widths, heights = _halvings(width, part.tiles), _halvings(height, part.tiles)
    if part.tiles.levels == 1:
        return list(itertools.zip_longest(widths, heights, fillvalue=1))
    return list(itertools.product(widths, heights))


def locate(data: formats.LazyBytes, headers: Headers) -> Layout:
    """Find every chunk. Raises if the picture's are not all there."""
    part = headers.parts[0]
    count, entries = picture_chunks(part), _table_entries(headers)
    offsets = _offsets(data, headers, count, entries)
    own = _chunks_at(data, headers, offsets[:count])
    picture = _by_place(own, part)
    other_spans, are_others_whole = _other_spans(data, headers, offsets[count:])
    walked = []
    if len(picture) < count or not are_others_whole:
        # A writer that is stopped leaves the tables unfilled.
        walked = list(_walk(data, headers, entries))
    if len(picture) < count:
        picture = _by_place(walked, part)
    _check_picture(picture, part, len(data))
    head = (0, headers.end + offsets.nbytes)
    return Layout(picture, [head, *other_spans, *(chunk.span for chunk in picture + walked)])


def unpacked_sizes(part: Part, float_bytes: int = 4) -> list[int]:
    """The bytes in each of a part's chunks at full size, once it is decompressed."""
    window, (width, height) = part.data_window, _chunk_shape(part)
    widths = np.diff(np.append(np.arange(0, window.width, width), window.width))
    edges = np.append(np.arange(0, window.height, height), window.height)
    # Channels are summed first, so that the work is not that of all chunks times all channels.
    distinct, columns = np.unique(widths, return_inverse=True)
    row_bytes: dict[int, NDArray[np.int64]] = {}  # by the step down, for each distinct width
    for channel in part.channels:
        size = float_bytes if channel.type == structure.FLOAT else channel.sample_bytes
        own = distinct // channel.step_x * size
        row_bytes[channel.step_y] = row_bytes.get(channel.step_y, 0) + own
    sizes = np.zeros((len(edges) - 1, len(widths)), np.int64)
    for step, each in row_bytes.items():
        rows = np.diff(-(-edges // step))
        sizes += np.outer(rows, each[columns])
    listed: list[int] = sizes.ravel().tolist()
    return listed


def plain_file(
    data: formats.LazyBytes, part: Part, chunks: list[Chunk], out: IO[bytes]
) -> list[Chunk]:
    """Write one part with one level, and only what decoding needs. Gives the chunks in `out`."""
    window = struct.pack("<4i", *part.data_window)
    attributes = [
        part.by_name["channels"],
        Attribute("compression", "compression", bytes([part.compression])),
        Attribute("dataWindow", "box2i", window),
        Attribute("displayWindow", "box2i", window),
        Attribute("lineOrder", "lineOrder", b"\0"),
        Attribute("pixelAspectRatio", "float", struct.pack("<f", 1)),
        Attribute("screenWindowCenter", "v2f", struct.pack("<2f", 0, 0)),
        Attribute("screenWindowWidth", "float", struct.pack("<f", 1)),
    ]
    flags = structure.VERSION | structure.HAS_LONG_NAMES
    if part.tiles:
        flags |= structure.IS_TILED
        shape = struct.pack("<IIB", part.tiles.width, part.tiles.height, 0)
        attributes.append(Attribute("tiles", "tiledesc", shape))
    out.write(MAGIC + struct.pack("<I", flags))
    out.write(b"".join(each.serialize() for each in attributes) + b"\0")
    table_at, offsets, moved = out.tell(), [], []
    out.write(bytes(8 * len(chunks)))
    for chunk in chunks:
        offsets.append(out.tell())
        out.write(struct.pack(f"<{len(chunk.place)}iI", *chunk.place, chunk.size))
        moved.append(chunk._replace(offset=offsets[-1], start=out.tell()))
        out.write(data[chunk.start : chunk.start + chunk.size])
    out.seek(table_at)
    out.write(np.array(offsets, "<u8").tobytes())
    out.seek(0)
    return moved


def _pieces(length: int, size: int) -> int:
    return -(-length // size)


def _halvings(side: int, tiles: Tiles) -> list[int]:
    sides = [side]
    while sides[-1] > 1:
        sides.append(_pieces(sides[-1], 2) if tiles.rounds_up else sides[-1] // 2)
    return sides


def _chunk_shape(part: Part) -> tuple[int, int]:
    if part.tiles:
        return part.tiles.width, part.tiles.height
    if part.compression >= len(_ROWS):
        raise structure.unsupported(f"with compression number {part.compression}")
    return part.data_window.width, _ROWS[part.compression]


def _table_entries(headers: Headers) -> int:
    """Of all parts together."""
    total = 0
    for index, part in enumerate(headers.parts):
        stated = part.by_name.get("chunkCount")
        if index > 0 and stated and stated.type == "int" and stated.value is not None:
            total += max(stated.value, 0)  # which serves for a part of any kind
        else:
            width, height = _chunk_shape(part)
            total += sum(_pieces(x, width) * _pieces(y, height) for x, y in levels(part))
    return total


def _offsets(
    data: formats.LazyBytes, headers: Headers, count: int, entries: int
) -> NDArray[np.uint64]:
    """All the tables' `entries`; or only the picture's `count`, if the rest cannot be there."""
    room = (len(data) - headers.end) // 8
    if count > room:
        raise corrupt("it ends within its offset table")
    size = 8 * entries if entries <= room else 8 * count
    formats.spend("metadata", size)
    return np.frombuffer(data[headers.end : headers.end + size], "<u8")


def _other_spans(
    data: formats.LazyBytes, headers: Headers, offsets: NDArray[np.uint64]
) -> tuple[list[Span], bool]:
    """Where the chunks of other levels and parts lie, and whether all are there."""
    if len(offsets) <= formats.left("tiles"):
        formats.spend("tiles", len(offsets))
        chunks = _chunks_at(data, headers, offsets)
        return [chunk.span for chunk in chunks], len(chunks) == len(offsets)
    # They are never decoded, so their number is no reason to refuse the file. They are named as
    # lost, and that name then covers all from the first to the last.
    first = _chunk_at(data, headers, int(offsets.min()))
    last = _chunk_at(data, headers, int(offsets.max()))
    if first and last:
        return [(first.offset, last.start + last.size)], True
    return [], False


def _chunks_at(
    data: formats.LazyBytes, headers: Headers, offsets: NDArray[np.uint64]
) -> list[Chunk]:
    return [chunk for at in offsets.tolist() if (chunk := _chunk_at(data, headers, at))]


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


def _walk(data: formats.LazyBytes, headers: Headers, entries: int) -> Iterator[Chunk]:
    """The chunks as they follow one another, without the tables' help."""
    at = headers.end + 8 * entries
    for _ in range(entries):
        formats.spend("parts")
        if not (chunk := _chunk_at(data, headers, at)):
            return
        yield chunk
        at = chunk.start + chunk.size


def _by_place(chunks: Iterable[Chunk], part: Part) -> list[Chunk]:
    """The first chunk for each place in the first part's picture, in the table's order."""
    found: dict[tuple[int, ...], Chunk] = {}
    for chunk in chunks:
        if chunk.part == 0:
            found.setdefault(chunk.place, chunk)
    return [found[place] for place in _places(part) if place in found]


def _places(part: Part) -> Iterator[tuple[int, ...]]:
    window, (width, height) = part.data_window, _chunk_shape(part)
    for row in range(_pieces(window.height, height)):
        if part.tiles:
            yield from ((column, row, 0, 0) for column in range(_pieces(window.width, width)))
        else:
            yield (window.top + row * height,)


def _check_picture(chunks: list[Chunk], part: Part, file_size: int) -> None:
    count = picture_chunks(part)
    if len(chunks) < count:
        raise corrupt(f"{count - len(chunks):,} of its {count:,} chunks of pixels are missing")
    if sum(chunk.size for chunk in chunks) > file_size:
        raise corrupt("its chunks of pixels overlap")
    # Writers should store as it is what will not shrink. At an edge, the library lets that pass.
    width, height = _chunk_shape(part)
    largest = width * height * sum(channel.sample_bytes for channel in part.channels)
    for chunk, unpacked in zip(chunks, unpacked_sizes(part), strict=True):
        is_stored = part.compression == _UNCOMPRESSED or chunk.size == 0
        if (is_stored and chunk.size != unpacked) or chunk.size > largest:
            raise corrupt("a chunk of pixels has the wrong size")

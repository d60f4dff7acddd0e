"""Find an OpenEXR file's chunks of pixels, and make a plain file of the picture's alone."""

import itertools
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from colormgmt.picture import budget

from . import structure
from .structure import Attribute, Headers, Part, Tiles, corrupt

# For each compression's number, the rows in a chunk of scan lines.
_ROWS = (1, 1, 1, 16, 32, 16, 32, 32, 32, 256, 256, 32, 256, 1)
_UNCOMPRESSED = 0
_LEAST_WORK = 256  # to set up a channel for a chunk costs as much as so many samples
_PADDING = b"\0\xff\r\n "
_NEGLIGIBLE = 16  # bytes: an encoder's leftovers, too few to hold anything


class Chunk(NamedTuple):
    """A chunk's place in the picture, and its data's in the file."""

    part: int
    place: tuple[int, ...]  # the first row; or a tile's column, row, and level across and down
    start: int
    size: int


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


def locate(file: IO[bytes], headers: Headers) -> list[Chunk]:
    """The first part's chunks at full size, from the top left."""
    part, file_size = headers.parts[0], file.seek(0, 2)
    count = picture_chunks(part)
    if headers.end + 8 * count > file_size:
        raise corrupt("it ends within its offset table")
    file.seek(headers.end)
    offsets = np.frombuffer(file.read(8 * count), "<u8").tolist()
    found = _by_place((_chunk_at(file, headers, at, file_size) for at in offsets), part)
    if len(found) < count:  # a writer that is stopped leaves the table unfilled
        found = _by_place(_walk(file, headers, file_size), part)
    if len(found) < count:
        raise corrupt(f"{count - len(found):,} of its {count:,} chunks of pixels are missing")
    if sum(chunk.size for chunk in found) > file_size:
        raise corrupt("its chunks of pixels overlap")
    for chunk, size in zip(found, unpacked_sizes(part), strict=True):
        if not _is_plausible(chunk.size, size, part):
            raise corrupt("a chunk of pixels has the wrong size")
    return found


def unpacked_sizes(part: Part, float_bytes: int = 4) -> list[int]:
    """The bytes in each of a part's chunks at full size, once it is decompressed."""
    window, (width, height) = part.data_window, _chunk_shape(part)
    widths = np.diff(np.append(np.arange(0, window.width, width), window.width))
    edges = np.append(np.arange(0, window.height, height), window.height)
    sizes = np.zeros((len(edges) - 1, len(widths)), np.int64)
    for channel in part.channels:
        rows = np.diff(-(-edges // channel.step_y))
        size = float_bytes if channel.type == structure.FLOAT else channel.sample_bytes
        sizes += np.outer(rows, widths // channel.step_x) * size
    listed: list[int] = sizes.ravel().tolist()
    return listed


def plain_file(file: IO[bytes], part: Part, chunks: list[Chunk], out: IO[bytes]) -> list[Chunk]:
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
    out.write(structure.MAGIC + struct.pack("<I", flags))
    out.write(b"".join(each.serialize() for each in attributes) + b"\0")
    table_at, offsets, moved = out.tell(), [], []
    out.write(bytes(8 * len(chunks)))
    for chunk in chunks:
        offsets.append(out.tell())
        out.write(struct.pack(f"<{len(chunk.place)}iI", *chunk.place, chunk.size))
        moved.append(chunk._replace(start=out.tell()))
        file.seek(chunk.start)
        out.write(file.read(chunk.size))
    out.seek(table_at)
    out.write(np.array(offsets, "<u8").tobytes())
    out.seek(0)
    return moved


def trailing_bytes(file: IO[bytes], headers: Headers) -> int:
    """How many bytes follow the last chunk; 0 if they are only padding, or if it is cut off."""
    file_size = file.seek(0, 2)
    end = _end_of_chunks(file, headers, file_size)
    file.seek(end)
    weight = 0
    while weight <= _NEGLIGIBLE and (block := file.read(1 << 20)):
        weight += len(block.translate(None, _PADDING))
    return file_size - end if weight > _NEGLIGIBLE else 0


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


def _chunk_at(file: IO[bytes], headers: Headers, at: int, file_size: int) -> Chunk | None:
    """The chunk that starts there, if a whole one can."""
    if not headers.end <= at < file_size:
        return None
    file.seek(at)
    index = int.from_bytes(file.read(4), "little") if headers.is_multipart else 0
    if index >= len(headers.parts):
        return None
    part = headers.parts[index]
    count = 4 if part.tiles else 1
    # Deep data states the sizes of its table and its samples, and the latter's unpacked.
    layout = f"<{count}i2Q8x" if part.is_deep else f"<{count}iI"
    if len(head := file.read(struct.calcsize(layout))) < struct.calcsize(layout):
        return None
    numbers = struct.unpack(layout, head)
    chunk = Chunk(index, place=numbers[:count], start=file.tell(), size=sum(numbers[count:]))
    return chunk if chunk.start + chunk.size <= file_size else None


def _walk(file: IO[bytes], headers: Headers, file_size: int) -> Iterator[Chunk]:
    """The chunks as they follow one another, without the tables' help."""
    count = _table_entries(headers)
    at = headers.end + 8 * count
    for walked in range(count):
        budget.check(budget.PARTS, walked)
        if not (chunk := _chunk_at(file, headers, at, file_size)):
            return
        yield chunk
        at = chunk.start + chunk.size


def _by_place(chunks: Iterator[Chunk | None], part: Part) -> list[Chunk]:
    """The first chunk for each place in the first part's picture, in the table's order."""
    found: dict[tuple[int, ...], Chunk] = {}
    for chunk in chunks:
        if chunk and chunk.part == 0:
            found.setdefault(chunk.place, chunk)
    return [found[place] for place in _places(part) if place in found]


def _places(part: Part) -> Iterator[tuple[int, ...]]:
    window, (width, height) = part.data_window, _chunk_shape(part)
    for row in range(_pieces(window.height, height)):
        if part.tiles:
            yield from ((column, row, 0, 0) for column in range(_pieces(window.width, width)))
        else:
            yield (window.top + row * height,)


def _is_plausible(size: int, unpacked: int, part: Part) -> bool:
    if part.compression == _UNCOMPRESSED or size == 0:
        return size == unpacked
    if size <= unpacked:
        return True
    # Writers should store as it is what will not shrink. At an edge, the library lets that pass.
    width, height = _chunk_shape(part)
    return size <= width * height * sum(channel.sample_bytes for channel in part.channels)


def _end_of_chunks(file: IO[bytes], headers: Headers, file_size: int) -> int:
    count = _table_entries(headers)
    tables_end = headers.end + 8 * count
    if tables_end > file_size:
        return file_size
    budget.spend(budget.METADATA, 8 * count)
    file.seek(headers.end)
    offsets = np.frombuffer(file.read(8 * count), "<u8")
    last = None
    if offsets.min() >= tables_end:
        last = _chunk_at(file, headers, int(offsets.max()), file_size)
    if last is None:
        walked = list(_walk(file, headers, file_size))
        last = walked[-1] if len(walked) == count else None
    return last.start + last.size if last else file_size

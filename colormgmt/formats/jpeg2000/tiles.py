"""Cut a codestream of many tiles into smaller ones, which decode to the same samples."""

import itertools
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...system.lazy_bytes import LazyBytes, Span
from . import codestream, cost
from .codestream import END, TILE_PART, Codestream

_PIECE_PIXELS = 1 << 19  # small tiles go together, up to so many
_LONGEST_HEADER = 1 << 16  # as every piece repeats it
_DROPPED = (0xFF55, 0xFF57, 0xFF64)  # TLM and PLM index the whole codestream; COM is a comment
_PPM = 0xFF60  # it holds the packets' headers for all tiles
_TILE_PART_HEADER = 12


class Axis(NamedTuple):
    """The picture and its tiles, across or down, in the order of the SIZ marker."""

    end: int
    start: int
    tile_size: int
    origin: int  # of the first tile

    @property
    def tiles(self) -> range:
        return range(len(range(self.origin, self.end, self.tile_size)))

    def only(self, tiles: range) -> "Axis":
        """Coding depends on where a sample is on the grid, so each keeps its place."""
        origin = self.origin + tiles.start * self.tile_size
        end = min(self.origin + tiles.stop * self.tile_size, self.end)
        return Axis(end, max(self.start, origin), self.tile_size, origin)


class Tiling(NamedTuple):
    """A codestream that can be cut."""

    data: LazyBytes
    across: Axis
    down: Axis
    header: bytes
    parts: dict[int, list[Span]]  # of each tile

    @property
    def tile_pixels(self) -> int:
        return self.across.tile_size * self.down.tile_size


def axes(stream: Codestream) -> tuple[Axis, Axis]:
    """Across, and down."""
    numbers = struct.unpack(">8I", stream.data[8:40])
    return Axis(*numbers[::2]), Axis(*numbers[1::2])


def is_one_tile(stream: Codestream) -> bool:
    """Whether the first tile covers the picture."""
    return all(axis.end <= axis.origin + axis.tile_size for axis in axes(stream))


def tiling_of(stream: Codestream) -> Tiling | None:
    """None for one tile, and for anything irregular: the decoder is then shown the whole."""
    across, down = axes(stream)
    is_subsampled = set(stream.steps) != {(1, 1)}
    for axis in (across, down):
        if not axis.origin <= axis.start < min(axis.end, axis.origin + axis.tile_size):
            return None
        if is_subsampled and any(each % 2 for each in (axis.start, axis.tile_size, axis.origin)):
            return None  # a chroma sample would serve two tiles
    if is_one_tile(stream) or len(stream.rows) * len(stream.columns) <= _PIECE_PIXELS:
        return None
    header, end = _main_header(stream.data)
    parts = _tile_parts(stream.data, end)
    count = len(across.tiles) * len(down.tiles)
    if not header or len(parts) != count or max(parts) >= count:
        return None
    return Tiling(stream.data, across, down, header, parts)


def pieces(tiling: Tiling) -> Iterator[Codestream]:
    """In reading order. Each has some tiles of one row, or some whole rows."""
    columns, rows = tiling.across.tiles, tiling.down.tiles
    wide = max(1, _PIECE_PIXELS // tiling.tile_pixels)
    high = max(1, wide // len(columns))
    for top, left in itertools.product(rows[::high], columns[::wide]):
        yield _piece(tiling, columns[left : left + wide], rows[top : top + high])


def _piece(tiling: Tiling, columns: range, rows: range) -> Codestream:
    grid = zip(tiling.across.only(columns), tiling.down.only(rows), strict=True)
    fields = [tiling.header[:8], struct.pack(">8I", *itertools.chain(*grid)), tiling.header[40:]]
    for number, (row, column) in enumerate(itertools.product(rows, columns)):
        for start, end in tiling.parts[row * len(tiling.across.tiles) + column]:
            fields.append(tiling.data[start : start + 4] + struct.pack(">HI", number, end - start))
            fields.append(tiling.data[start + 10 : end])
    return codestream.parse(LazyBytes.of(b"".join([*fields, END])))


def _main_header(data: LazyBytes) -> tuple[bytes, int]:
    """What each piece needs of it, or nothing if it cannot serve them; and where it ends."""
    header, at = data[:2], 2
    while at + 4 <= len(data) and not data.startswith(TILE_PART, at):
        marker, length = struct.unpack(">HH", data[at : at + 4])
        if marker not in cost.KNOWN or marker == _PPM or len(header) > _LONGEST_HEADER:
            return b"", at
        if marker not in _DROPPED:
            header += data[at : at + 2 + length]
        at += 2 + length
    return header, at


def _tile_parts(data: LazyBytes, at: int) -> dict[int, list[Span]]:
    """None at all, unless they follow one another up to the end marker."""
    found = defaultdict(list)
    last = len(data) - len(END)
    while at + _TILE_PART_HEADER <= last and data.startswith(TILE_PART, at):
        tile, size = struct.unpack(">HI", data[at + 4 : at + 10])
        if 0 < size < _TILE_PART_HEADER:
            return {}
        end = at + size if size else last
        found[tile].append((at, end))
        at = end
    return found if at == last else {}

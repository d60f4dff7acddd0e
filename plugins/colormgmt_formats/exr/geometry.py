"""How a part's pixels are divided into levels and chunks."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import structure
from .structure import Channel, Part, Tiles, Window

Place: TypeAlias = tuple[int, ...]  # a chunk's first row; or a tile's column, row and level

# For each compression's number, the rows in a chunk of scan lines.
_ROWS = (1, 1, 1, 16, 32, 16, 32, 32, 32, 256, 256, 32, 256, 1)
_LEAST_WORK = 256  # to set up a channel for a chunk costs as much as so many samples
_STRIP_BYTES = 4 << 20
_MOST_THREADS = 8


class Level(NamedTuple):
    """The picture or a smaller copy, by how often it is halved across and down."""

    across: int
    down: int


FULL_SIZE = Level(0, 0)


def is_known(part: Part) -> bool:
    """Whether its chunks can be found and decompressed."""
    return part.is_understood and part.compression < len(_ROWS)


def levels(part: Part) -> list[Level]:
    """In the order of the part's table."""
    if not part.tiles or part.tiles.levels == 0:
        return [FULL_SIZE]
    across = len(_halvings(part.data_window.width, part.tiles))
    down = len(_halvings(part.data_window.height, part.tiles))
    if part.tiles.levels == 1:
        return [Level(count, count) for count in range(max(across, down))]
    return [Level(x, y) for y, x in itertools.product(range(down), range(across))]


def at_level(part: Part, level: Level) -> Part:
    """The part as it would be if this level were its picture."""
    if not part.tiles:
        return part
    window = part.data_window
    right = window.left + _halved(window.width, level.across, part.tiles) - 1
    bottom = window.top + _halved(window.height, level.down, part.tiles) - 1
    return part._replace(data_window=Window(window.left, window.top, right, bottom))


def places(part: Part, level: Level) -> Iterator[Place]:
    """Those of a level's chunks, from the top left."""
    window, (width, height) = at_level(part, level).data_window, chunk_shape(part)
    for row in range(_pieces(window.height, height)):
        if part.tiles:
            yield from ((column, row, *level) for column in range(_pieces(window.width, width)))
        else:
            yield (window.top + row * height,)


def corner(part: Part, place: Place) -> tuple[int, int]:
    """A chunk's first column and row, counted from those of the data window."""
    if part.tiles:
        return place[0] * part.tiles.width, place[1] * part.tiles.height
    return 0, place[0] - part.data_window.top


def shape(part: Part, channel: Channel) -> tuple[int, int]:
    """The rows and columns of a channel's samples."""
    return part.data_window.height // channel.step_y, part.data_window.width // channel.step_x


def strips(part: Part, threads: int) -> Iterator[Part]:
    """The part cut into strips of whole chunks: a few megabytes each, and work for every thread."""
    window, (width, height) = part.data_window, chunk_shape(part)
    unit = math.lcm(height, *(channel.step_y for channel in part.channels))
    row_bytes = window.width * sum(channel.sample_bytes for channel in part.channels)
    for_threads = _pieces(min(threads, _MOST_THREADS), _pieces(window.width, width))
    rows = unit * for_threads * max(1, _STRIP_BYTES // (row_bytes * unit * for_threads))
    for top in range(window.top, window.bottom + 1, rows):
        bottom = min(top + rows - 1, window.bottom)
        yield part._replace(data_window=window._replace(top=top, bottom=bottom))


def rows_of(strip: Part, part: Part, channel: Channel) -> slice:
    """Which rows of a part's channel lie in one of its strips."""
    first = (strip.data_window.top - part.data_window.top) // channel.step_y
    return slice(first, first + shape(strip, channel)[0])


def all_chunks(part: Part) -> int:
    """How many chunks hold all of a part's levels."""
    return sum(picture_chunks(at_level(part, level)) for level in levels(part))


def picture_chunks(part: Part) -> int:
    """How many chunks hold a part at full size. They come first in its table."""
    width, height = chunk_shape(part)
    return _pieces(part.data_window.width, width) * _pieces(part.data_window.height, height)


def samples(part: Part) -> int:
    """How many samples' worth of work it is to decode a part."""
    pixels = part.data_window.width * part.data_window.height
    return len(part.channels) * max(pixels, _LEAST_WORK * picture_chunks(part))


def unpacked_sizes(part: Part, float_bytes: int = 4) -> list[int]:
    """The bytes in each of a part's chunks at full size, once it is decompressed."""
    window, (width, height) = part.data_window, chunk_shape(part)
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


def chunk_shape(part: Part) -> tuple[int, int]:
    """The width and height of a whole chunk."""
    if part.tiles:
        return part.tiles.width, part.tiles.height
    if part.compression >= len(_ROWS):
        raise structure.unsupported(f"with compression number {part.compression}")
    return part.data_window.width, _ROWS[part.compression]


def _pieces(length: int, size: int) -> int:
    return -(-length // size)


def _halvings(side: int, tiles: Tiles) -> list[int]:
    sides = [side]
    while sides[-1] > 1:
        sides.append(_pieces(sides[-1], 2) if tiles.rounds_up else sides[-1] // 2)
    return sides


def _halved(side: int, count: int, tiles: Tiles) -> int:
    return _pieces(side, 1 << count) if tiles.rounds_up else max(side >> count, 1)

"""JPEG 2000's codestream (ISO 15444-1 annex A): what its markers say, and its repair."""

import math
import re
import struct
from typing import NamedTuple

from ...errors import ImageError
from ...picture import budget, diagnostics
from ...picture.diagnostics import DamageError
from ...system.lazy_bytes import PIECE, LazyBytes
from . import cost

START = b"\xff\x4f\xff\x51"
SIGNATURE = b"\0\0\0\x0cjP  \r\n\x87\n"
TILE_PART, END = b"\xff\x90", b"\xff\xd9"
_SIGNED = 0x80
_COMMENT = 0xFF64
_CODING_MARKERS = range(0xFF50, 0xFF7A)  # of parts 1, 2 and 15
_END_MARKER = re.compile(re.escape(END))
# Encoders sign their work, and Kakadu lists its layers' sizes.
_ENCODERS_NOTES = (
    b"Created by OpenJPEG",
    b"Created by Grok",
    b"Creator: JasPer",
    b"Created by: JJ2000",
    b"Kakadu-",
    b"Kdu-Layer-Info",
    b"OpenJPH Ver",
    b"Lavc",
)


class Component(NamedTuple):
    """A plane of samples, one for every `step_x` by `step_y` points of the grid."""

    depth: int
    is_signed: bool
    step_x: int
    step_y: int


class Codestream(NamedTuple):
    """What the SIZ marker says."""

    data: LazyBytes
    columns: range  # of the grid
    rows: range
    components: list[Component]

    @property
    def steps(self) -> list[tuple[int, int]]:
        return [each[2:] for each in self.components]

    @property
    def passes(self) -> int:
        """How many times it is decoded. The library takes only like components together."""
        are_alike = len({each[:2] for each in self.components}) == 1
        return 1 if are_alike else len(self.components)


class Inventory(NamedTuple):
    """What a codestream holds beside its samples."""

    comments: list[bytes]
    unknown_markers: list[int]
    end: int


def inventory_of(data: LazyBytes) -> Inventory:
    """Walk the main header and the tiles' headers. Decoding pays for both, so this only checks."""
    comments, unknown = [], []
    at = 2
    count = 0
    while at + 4 <= len(data) and not data.startswith(TILE_PART, at):
        count += 1
        budget.check(budget.PARTS, count)
        marker, length = struct.unpack(">HH", data[at : at + 4])
        if marker == _COMMENT:
            budget.spend(budget.METADATA, length)
            comments.append(data[at + 6 : at + 2 + length])
        elif marker not in _CODING_MARKERS:
            unknown.append(marker)
        at += 2 + length
    own = [text for text in comments if text and not text.startswith(_ENCODERS_NOTES)]
    return Inventory(own, unknown, _tiles_end(data, at))


def _tiles_end(data: LazyBytes, at: int) -> int:
    count = 0
    while data.startswith(TILE_PART, at):
        count += 1
        budget.check(budget.PACKET_WORK, count * cost.MARKER_STEPS)
        if size := int.from_bytes(data[at + 6 : at + 10]):
            at += size
        else:  # it runs to the end marker, which coded data cannot hold
            found = data.search(_END_MARKER, at + 12)
            at = found[0] if found else len(data)
    return at + len(END) if data.startswith(END, at) else at


def parse(data: LazyBytes) -> Codestream:
    """Read the size and the components."""
    count = int.from_bytes(data[40:42])
    if len(data) < 42 + 3 * count:
        raise ImageError(diagnostics.NO_PIXELS)
    components = [
        Component((kind & ~_SIGNED) + 1, kind >= _SIGNED, *steps)
        for kind, *steps in struct.iter_unpack("3B", data[42 : 42 + 3 * count])
    ]
    if not data.startswith(START) or not count or not all(c.step_x * c.step_y for c in components):
        raise DamageError("the image is corrupt: its JPEG 2000 codestream has no valid header")
    right, bottom, left, top = struct.unpack_from(">4I", data[8:24])
    return Codestream(data, range(left, right), range(top, bottom), components)


def common_steps(stream: Codestream) -> tuple[int, int]:
    """The subsampling that all components share, across and down."""
    across, down = zip(*stream.steps, strict=True)
    return math.gcd(*across), math.gcd(*down)


def on_coarsest_grid(stream: Codestream) -> Codestream | None:
    """The same samples with no subsampling in common, which the library does not take.

    Only the SIZ marker differs. None if the tiles' edges cannot be stated on that grid.
    """
    step_x, step_y = common_steps(stream)
    if step_x == step_y == 1:
        return stream
    numbers = struct.unpack_from(">8I", stream.data[8:40])
    across, down = _coarser(numbers[::2], step_x), _coarser(numbers[1::2], step_y)
    if not (across and down):
        return None
    data = bytearray(bytes(stream.data))
    struct.pack_into(">8I", data, 8, *(n for pair in zip(across, down, strict=True) for n in pair))
    for index, component in enumerate(stream.components):
        data[43 + 3 * index] = component.step_x // step_x
        data[44 + 3 * index] = component.step_y // step_y
    return parse(LazyBytes.of(bytes(data)))


def _coarser(axis: tuple[int, ...], step: int) -> tuple[int, ...] | None:
    """One axis's end, start, tile size and first tile's start, counted in steps."""
    old_end, _, old_size, old_origin = axis
    end, start, size, origin = (-(-number // step) for number in axis)
    tiles = len(range(old_origin, old_end, old_size or 1))
    if tiles == 1:
        return end, start, end - origin, origin
    is_alike = size and not old_size % step and len(range(origin, end, size)) == tiles
    return (end, start, size, origin) if is_alike and start < origin + size else None


def check_cost(stream: Codestream) -> None:
    """Draw on the budget for a codestream that goes to the decoder once, as it stands."""
    cost.draw(stream.data, len(stream.components), passes=1)


def completed(stream: Codestream) -> LazyBytes:
    """The codestream with a proper end. What a cut tile lacks is made up of empty packets."""
    data = stream.data
    at = 2
    while at < len(data) and not data.startswith(TILE_PART, at):
        budget.spend(budget.PARTS)
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    lacking: dict[int, int] = {}  # for each tile that was met, how many parts are yet to come
    tail = b""
    while data.startswith(TILE_PART, at) and at + 14 <= len(data):
        budget.spend(budget.PACKET_WORK, cost.MARKER_STEPS)
        tile, size, part, parts = struct.unpack(">HIBB", data[at + 4 : at + 12])
        # A size of zero runs to the end marker, which coded data cannot hold.
        end = at + size if size else _last_end(data, at)
        if not at < end <= len(data):
            lacking[tile] = 1
            room = 4 * len(stream.rows) * len(stream.columns) * len(stream.components) + 4096
            body = data[at + 10 :] + bytes(min(end - len(data), room) if size else room)
            tail = data[at : at + 6] + (10 + len(body)).to_bytes(4) + body
            break
        lacking[tile] = parts - part - 1 if parts else lacking.get(tile, 0) - 1
        at = end
    if not lacking:
        raise ImageError(diagnostics.NO_PIXELS)
    if not tail and data.startswith(END, at):
        return data.window(0, at + 2)
    total = len(stream.rows) * len(stream.columns)
    whole = sum(_tile_pixels(stream, tile) for tile, parts in lacking.items() if parts <= 0)
    cause = "the file is truncated, and its last tiles lack some or all of their detail"
    diagnostics.missing_pixels(total - whole, total, cause)
    return LazyBytes.of(data[:at] + tail + END)


def _last_end(data: LazyBytes, at: int) -> int:
    """Where the last end marker from here on is, or -1."""
    for stop in range(len(data), at, -PIECE):
        start = max(at, stop - PIECE)
        if (found := data[start : stop + 1].rfind(END)) >= 0:
            return start + found
    return -1


def _tile_pixels(stream: Codestream, tile: int) -> int:
    width, height, left, top = struct.unpack_from(">4I", stream.data[24:40])
    row, column = divmod(tile, len(range(left, stream.columns.stop, width)))

    def within(points: range, start: int, size: int) -> int:
        return len(range(max(start, points.start), min(start + size, points.stop)))

    across = within(stream.columns, left + column * width, width)
    return across * within(stream.rows, top + row * height, height)

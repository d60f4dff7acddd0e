"""What OpenJPEG sets up and loops over for a codestream, however little data that holds."""

import re
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ...picture import budget
from ...system.lazy_bytes import LazyBytes

_COD, _COC, _POC, _SOT, _SOD = 0xFF52, 0xFF53, 0xFF5F, 0xFF90, 0xFF93
# The markers whose length the decoder believes. After any other, it looks for one of these.
KNOWN = {
    _COD,
    _COC,
    _POC,
    _SOT,
    0xFF50,  # CAP
    0xFF51,  # SIZ
    0xFF55,  # TLM
    0xFF57,  # PLM
    0xFF58,  # PLT
    0xFF59,  # CPF
    0xFF5C,  # QCD
    0xFF5D,  # QCC
    0xFF5E,  # RGN
    0xFF60,  # PPM
    0xFF61,  # PPT
    0xFF63,  # CRG
    0xFF64,  # COM
    0xFF74,  # MCT
    0xFF75,  # MCC
    0xFF77,  # MCO
    0xFF78,  # CBD
    0xFF91,  # SOP
}
_TILE_PART = re.compile(b"\xff\x90\x00\x0a")
_MAIN_HEADER = -1  # in place of a tile's number
_BY_POSITION = 2  # this progression order and those after it visit a grid of places
_MOST_LEVELS = 32
_WHOLE = 0xFF  # the size of a precinct where none is stated

# Memory is counted in code blocks, of about 400 bytes. A precinct in one band takes about as much.
_TILE_BLOCKS = 24
_COMPONENT_BLOCKS = 3
_PACKETS_IN_A_BLOCK = 200
# Time is counted in steps, of about 25 ns: one packet's look at one code block.
_PACKET_STEPS, _SET_UP_STEPS, _TILE_STEPS = 4, 12, 400
MARKER_STEPS = 100  # to read one here
_LEVEL_STEPS = 200  # to work out a resolution's cost here
# What a picture may have for its size alone, with nothing drawn.
_SAMPLES_FOR_A_BLOCK = 128
_STEPS_FOR_A_SAMPLE = 1


@dataclass
class _Coding:
    """All that the headers say of a tile. Which marker wins is moot: the costliest counts."""

    styles: set[bytes] = field(default_factory=set)  # as COD and COC end: from the levels on
    layers: int = 1
    progressions: int = 0  # that POC markers list; each goes through the packets anew
    by_position: bool = False


class _Layout(NamedTuple):
    """One component of one tile."""

    resolutions: int
    packets: int  # in each layer
    most_packets: int  # of any one resolution
    blocks: int  # with each band's precincts
    columns: int  # of the grid of places
    rows: int


class _Cost(NamedTuple):
    blocks: int
    steps: int


def draw(data: LazyBytes, components: int, passes: int) -> int:
    """Draw on the budget for decoding a codestream so many times. Gives the steps of one."""
    right, bottom, left, top, width, height, tile_left, tile_top = struct.unpack(">8I", data[8:40])
    if not (width and height and left < right and top < bottom):
        return 0  # the decoder refuses it at once
    tiles = _pieces(max(right - tile_left, 1), width) * _pieces(max(bottom - tile_top, 1), height)
    budget.check(budget.SEGMENTS, tiles * components)
    size = min(width, right - left), min(height, bottom - top)
    samples = (right - left) * (bottom - top) * components
    work = _Work(free=samples * _STEPS_FOR_A_SAMPLE)
    main, own = _codings(data, work)

    # Tiles that are coded alike use the same memory in turn.
    alike: Counter[_Cost] = Counter()
    if tiles > len(own):
        alike[_tile_cost([main], size, components, work)] = tiles - len(own)
    for coding in own:
        alike[_tile_cost([main, coding], size, components, work)] += 1
    blocks = tiles * (_TILE_BLOCKS + _COMPONENT_BLOCKS * components)
    blocks += sum(cost.blocks for cost in alike)
    budget.check(budget.CODE_BLOCKS, max(blocks - samples // _SAMPLES_FOR_A_BLOCK, 0))
    steps = sum(cost.steps * count for cost, count in alike.items())
    work.add(passes * steps)
    return steps


@dataclass
class _Work:
    """Steps, of which so many are free."""

    free: int

    def add(self, steps: int) -> None:
        covered = min(steps, self.free)
        self.free -= covered
        if steps > covered:
            budget.spend(budget.PACKET_WORK, steps - covered)


def _codings(data: LazyBytes, work: _Work) -> tuple[_Coding, list[_Coding]]:
    """The main header's, and that of each tile that has its own."""
    found: defaultdict[int, _Coding] = defaultdict(_Coding)
    index_size = 1 if int.from_bytes(data[40:42]) <= 256 else 2  # of a component's number
    for tile, marker, body in _segments(data):
        work.add(MARKER_STEPS)
        if marker == _COD and len(body) >= 10:
            coding = found[tile]
            coding.by_position |= body[1] >= _BY_POSITION
            coding.layers = max(coding.layers, int.from_bytes(body[2:4]))
            coding.styles.add(body[5:])
        elif marker == _COC and len(body) >= index_size + 6:
            found[tile].styles.add(body[index_size + 1 :])
        elif marker == _POC:
            size = 5 + 2 * index_size
            found[tile].progressions += len(body) // size
            found[tile].by_position |= max(body[size - 1 :: size], default=0) >= _BY_POSITION
    return found.pop(_MAIN_HEADER, _Coding()), list(found.values())


def _segments(data: LazyBytes) -> Iterator[tuple[int, int, bytes]]:
    """The tile, marker and body of each segment in the headers, found as the decoder finds them."""
    at = 2
    tile = _MAIN_HEADER
    part_end = 0
    while 0 <= at <= len(data) - 4:
        marker, length = struct.unpack(">HH", data[at : at + 4])
        body = data[at + 4 : at + 2 + length] if marker in KNOWN else b""
        if marker == _SOT and len(body) >= 6:
            tile, size = struct.unpack_from(">HI", body)
            part_end = at + size
        yield tile, marker, body
        if marker == _SOD and tile != _MAIN_HEADER:
            found = data.search(_TILE_PART, max(part_end, at + 2))
            at = found[0] if found else -1
        else:
            at += 4 + len(body) if marker in KNOWN else 2


def _tile_cost(
    codings: list[_Coding], size: tuple[int, int], components: int, work: _Work
) -> _Cost:
    styles = [style for coding in codings for style in coding.styles]
    if len(codings) > 1 or len(styles) > 1:  # otherwise it is done once, and remembered
        work.add(_LEVEL_STEPS * sum(1 + style[0] for style in styles))
    layouts = [_layout(style[: 6 + _MOST_LEVELS], *size) for style in styles]
    if not layouts:
        return _Cost(blocks=0, steps=0)
    worst = _Layout._make(map(max, zip(*layouts, strict=True)))
    layers = max(coding.layers for coding in codings)
    progressions = max(sum(coding.progressions for coding in codings), 1)

    in_progression = layers * worst.packets * _PACKET_STEPS
    if any(coding.by_position for coding in codings):
        in_progression += worst.columns * worst.rows * worst.resolutions
    steps = _TILE_STEPS + worst.blocks * (_SET_UP_STEPS + layers) + progressions * in_progression
    # A table says which packets have been read. Every resolution gets the longest one's room.
    table = (layers + 1) * worst.resolutions * worst.most_packets // _PACKETS_IN_A_BLOCK
    return _Cost(blocks=components * (worst.blocks + table), steps=components * steps)


@lru_cache(maxsize=64)
def _layout(style: bytes, width: int, height: int) -> _Layout:
    """By ISO 15444-1 B.5 to B.7, for a tile at the origin."""
    levels = min(style[0], _MOST_LEVELS)
    block_x, block_y = (style[1] & 15) + 2, (style[2] & 15) + 2  # sizes are powers of two
    packets = []
    blocks = 0
    columns = rows = 1
    for resolution, sizes in enumerate(style[5:].ljust(levels + 1, bytes([_WHOLE]))[: levels + 1]):
        precinct_y, precinct_x = divmod(sizes, 16)
        scale = 1 << levels - resolution
        level_width, level_height = _pieces(width, scale), _pieces(height, scale)
        across, down = _pieces(level_width, 1 << precinct_x), _pieces(level_height, 1 << precinct_y)
        # Above the lowest resolution there are three bands, in which all is half the size.
        bands, halved = (3, 1) if resolution else (1, 0)
        blocks_across = _pieces(level_width, 1 << min(block_x + halved, precinct_x))
        blocks_down = _pieces(level_height, 1 << min(block_y + halved, precinct_y))
        blocks += bands * (blocks_across * blocks_down + across * down)
        packets.append(across * down)
        columns, rows = max(columns, across), max(rows, down)
    return _Layout(levels + 1, sum(packets), max(packets), blocks, columns, rows)


def _pieces(length: int, size: int) -> int:
    return -(-length // size)

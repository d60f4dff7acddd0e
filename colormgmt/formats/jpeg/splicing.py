"""Join bands that were encoded apart into one JPEG, with a restart marker between each two.

A restart forgets all that came before, so the blocks are just those of a whole encoding.
"""

import math
import struct
from collections.abc import Iterator

from ...errors import ImageError
from ...system.lazy_bytes import LazyBytes
from . import markers as jpeg
from .markers import Segment

_FIRST_RESTART = 0xD0


def spliced(files: Iterator[bytes], height: int) -> tuple[list[Segment], Iterator[bytes]]:
    """The header's segments, and all that follows them, from a JPEG of each band.

    Every band but the last must have one height, which is a multiple of its blocks'.
    """
    first = next(files)
    segments, scan = jpeg.header(LazyBytes.of(first))
    frame = next(each for each in segments if each.marker in jpeg.FRAME_MARKERS)
    if int.from_bytes(frame.payload[1:3]) == height:
        next(files, None)  # the source may find a fault as it ends
        return segments, iter([first[scan:]])
    whole = frame._replace(payload=frame.payload[:1] + height.to_bytes(2) + frame.payload[3:])
    segments = [whole if each is frame else each for each in segments]
    interval = Segment(jpeg.DRI, _units_in(frame).to_bytes(2))
    return [*segments, interval], _scan(first, files, frame.span[1], scan)


def _units_in(frame: Segment) -> int:
    """How many minimum coded units it has. They are as large as the first component's blocks."""
    height, width, factors = struct.unpack_from(">xHH2xB", frame.payload)
    across, down = divmod(factors, 16)
    return int(math.ceil(width / (8 * across)) * height // (8 * down))


def _scan(first: bytes, others: Iterator[bytes], tables: int, scan: int) -> Iterator[bytes]:
    start = scan + 2 + int.from_bytes(first[scan + 2 : scan + 4])
    yield first[scan : -len(jpeg.EOI)]
    for number, file in enumerate(others):
        if file[tables:start] != first[tables:start]:
            raise ImageError(
                "this build of Pillow gives each part of a JPEG its own Huffman tables; "
                "install Pillow's wheel from PyPI"
            )
        yield bytes([0xFF, _FIRST_RESTART + number % 8]) + file[start : -len(jpeg.EOI)]
    yield jpeg.EOI

"""The timing of an animated AVIF, which its movie box holds."""

import struct
from collections.abc import Iterator

from ...errors import ImageError
from ...picture import budget
from .. import boxes


def durations(movie: bytes) -> list[float]:
    """Each frame's milliseconds, from the first track."""
    media = _first(memoryview(movie), b"trak", b"mdia")
    header = _first(media, b"mdhd")
    runs = _first(media, b"minf", b"stbl", b"stts")[8:]
    ticks_per_second = int.from_bytes(header[20:24] if any(header[:1]) else header[12:16])
    pairs = list(struct.iter_unpack(">II", runs[: len(runs) // 8 * 8]))
    stored = int.from_bytes(_first(media, b"minf", b"stbl", b"stsz")[8:12])
    if not ticks_per_second or not 0 < stored <= (total := sum(count for count, _ in pairs)):
        raise ImageError("the AVIF's timing is corrupt")
    budget.check(budget.FRAMES, total)
    return [1000 * ticks / ticks_per_second for count, ticks in pairs for _ in range(count)]


def plays(movie: bytes) -> int:
    """How often the animation is shown; 0 is for ever. A repeated edit fills the track's length."""
    track = _first(memoryview(movie), b"trak")
    edits = _first(track, b"edts", b"elst")
    if len(edits) >= 4 and not edits[3] & 1:
        return 1
    once, total = int.from_bytes(_edit_length(edits)), int.from_bytes(_track_length(track))
    count = -(-total // once) if once else 0
    return 0 if total in (2**32 - 1, 2**64 - 1) or count >= 2**31 else count


def with_plays(data: bytes, count: int) -> bytes:
    """An endless animation, made to stop after `count` showings unless that is 0."""
    if not count:
        return data
    file = memoryview(bytearray(data))
    header = _first(file, b"moov", b"mvhd")
    for track in _inside(_first(file, b"moov"), b"trak"):
        edits = _first(track, b"edts", b"elst")
        edits[3] = 1 if count > 1 else 0  # the flag that repeats the edit
        total = int.from_bytes(_edit_length(edits)) * count
        for length in (_track_length(track), header[24:32] if header[0] else header[16:20]):
            length[:] = total.to_bytes(len(length))
    return bytes(file)


def _edit_length(edits: memoryview) -> memoryview:
    return edits[8:16] if any(edits[:1]) else edits[8:12]  # version 1 has 64-bit times


def _track_length(track: memoryview) -> memoryview:
    header = _first(track, b"tkhd")
    return header[28:36] if any(header[:1]) else header[20:24]


def _inside(data: memoryview, kind: bytes) -> Iterator[memoryview]:
    return (data[start:end] for found, start, end in boxes.spans(data) if found == kind)


def _first(data: memoryview, *path: bytes) -> memoryview:
    for kind in path:
        data = next(_inside(data, kind), data[:0])
    return data

"""The movie box of an image sequence: its timing, where its samples lie, and what else it holds."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...picture import budget
from ...picture.diagnostics import DamageError
from ...pipeline.codes import Array
from ...system.lazy_bytes import Span
from .. import boxes
from ..common_parts import code

_IN_MOVIE = (b"mvhd", b"trak", b"iods")
_IN_TRACK = (b"tkhd", b"edts", b"mdia", b"tref", b"meta")  # the last repeats the still's metadata


class Track(NamedTuple):
    """A track's box, and its place among the movie's tracks."""

    place: int
    body: memoryview


def picture_tracks(movie: bytes) -> tuple[Track | None, Track | None]:
    """The first track of pictures, and its alpha."""
    found = [Track(*pair) for pair in enumerate(_inside(memoryview(movie), b"trak"))]
    color = next((track for track in found if _is_picture(track.body)), None)
    return color, next((track for track in found if _is_alpha(track.body)), None)


def _is_picture(track: memoryview) -> bool:
    is_beside = _first(track, b"tref", b"auxl") or _first(track, b"tref", b"thmb")
    return _handler(track) in (b"pict", b"vide") and not is_beside


def _is_alpha(track: memoryview) -> bool:
    """Early encoders did not say what kind of auxiliary picture it is."""
    entries = bytes(_first(track, b"mdia", b"minf", b"stbl", b"stsd"))
    is_named = b"auxiliary:alpha" in entries or b"auxid:1" in entries
    return is_named or (bool(_first(track, b"tref", b"auxl")) and b"auxi" not in entries)


def _handler(track: memoryview) -> bytes:
    return bytes(_first(track, b"mdia", b"hdlr")[8:12])


def is_premultiplied(track: Track) -> bool:
    return bool(_first(track.body, b"tref", b"prem"))


def sample_entry(track: Track) -> boxes.Box:
    """The box that says how its samples are coded."""
    entries = bytes(_first(track.body, b"mdia", b"minf", b"stbl", b"stsd")[8:])
    return next(boxes.boxes(entries), boxes.Box(b"", b""))


def durations(track: Track) -> list[float]:
    """Each frame's milliseconds."""
    media = _first(track.body, b"mdia")
    header = _first(media, b"mdhd")
    runs = _first(media, b"minf", b"stbl", b"stts")[8:]
    ticks_per_second = int.from_bytes(header[20:24] if any(header[:1]) else header[12:16])
    pairs = list(struct.iter_unpack(">II", runs[: len(runs) // 8 * 8]))
    stored = int.from_bytes(_first(media, b"minf", b"stbl", b"stsz")[8:12])
    if not ticks_per_second or not 0 < stored <= (total := sum(count for count, _ in pairs)):
        raise DamageError("the AVIF's timing is corrupt")
    budget.check(budget.FRAMES, total)
    return [1000 * ticks / ticks_per_second for count, ticks in pairs for _ in range(count)]


def plays(track: Track) -> int:
    """How often the animation is shown; 0 is for ever. A repeated edit fills the track's length."""
    edits = _first(track.body, b"edts", b"elst")
    if len(edits) >= 4 and not edits[3] & 1:
        return 1
    once, total = int.from_bytes(_edit_length(edits)), int.from_bytes(_track_length(track.body))
    count = -(-total // once) if once else 0
    return 0 if total in (2**32 - 1, 2**64 - 1) or count >= 2**31 else count


def extras(movie: bytes) -> list[str]:
    """The names of all but the first track of pictures and its alpha."""
    whole = memoryview(movie)
    names = _unknown_boxes(whole, _IN_MOVIE)
    shown = [track.place for track in picture_tracks(movie) if track]
    for index, track in enumerate(_inside(whole, b"trak")):
        if index in shown:
            names += _unknown_boxes(track, _IN_TRACK)
        elif _handler(track) == b"soun":
            names.append("the sound track")
        else:
            names.append("the file's other tracks")
    return list(dict.fromkeys(names))


def _unknown_boxes(parent: memoryview, known: tuple[bytes, ...]) -> list[str]:
    return [
        f"the movie's {code(kind)} box"
        for kind, start, end in boxes.spans(parent)
        if kind not in known and any(parent[start:end])
    ]


def chunks(movie: bytes) -> list[Span]:
    """Where in the file the samples of every track lie."""
    spans = []
    for track in _inside(memoryview(movie), b"trak"):
        spans += _chunks_in(_first(track, b"mdia", b"minf", b"stbl"))
    return spans


def color_size(movie: bytes) -> int:
    """The bytes in the samples of the first track of pictures."""
    track, _ = picture_tracks(movie)
    spans = _chunks_in(_first(track.body, b"mdia", b"minf", b"stbl")) if track else []
    return sum(end - start for start, end in spans)


def first_sample(track: Track) -> Span:
    """Where the first frame lies."""
    table = _first(track.body, b"mdia", b"minf", b"stbl")
    start = int(next(iter(_chunk_starts(table)), 0))
    sizes = _first(table, b"stsz")
    return start, start + (int.from_bytes(sizes[4:8]) or int.from_bytes(sizes[12:16]))


def _chunks_in(table: memoryview) -> list[Span]:
    """Each chunk is a run of samples. One table says how many, and another their sizes."""
    starts = _chunk_starts(table)
    runs = _numbers(_first(table, b"stsc")[8:], 4)
    runs = runs[: len(runs) // 3 * 3].reshape(-1, 3)  # the first chunk, and the samples in each
    if not len(runs):
        return []
    budget.spend(budget.PARTS, len(starts))
    counts = runs[runs[:, 0].searchsorted(np.arange(len(starts)) + 1, "right") - 1, 1]
    sizes = _first(table, b"stsz")
    if size := int.from_bytes(sizes[4:8]):
        lengths = counts * float(size)
    else:
        totals = np.append(0, _numbers(sizes[12:], 4).cumsum())
        lengths = np.diff(totals[np.minimum(np.append(0, counts.cumsum()), len(totals) - 1)])
    pairs = zip(starts.tolist(), lengths.tolist(), strict=True)
    return [(start, start + int(length)) for start, length in pairs if start >= 0]


def _chunk_starts(table: memoryview) -> Array:
    wide = _first(table, b"co64")
    return _numbers(wide[8:], 8) if wide else _numbers(_first(table, b"stco")[8:], 4)


def _numbers(data: memoryview, size: int) -> Array:
    return np.frombuffer(data[: len(data) // size * size], f">u{size}").astype(np.int64)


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

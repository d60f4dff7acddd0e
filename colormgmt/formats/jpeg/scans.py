"""Where a JPEG's scans lie, and the damage in them that libjpeg would paint over."""

from typing import NamedTuple

import numpy as np

from ...system.lazy_bytes import PIECE, LazyBytes, Span
from . import markers as jpeg

_COEFFICIENTS = 64
_RESTARTS = range(0xD0, 0xD8)
# For each byte, whether it ends a scan when it follows FF.
_ENDS_SCAN = ~np.isin(np.arange(256), [0, 1, *_RESTARTS, jpeg.SOI[1], 0xFF])
_VIDEO_HEAD = 8  # bytes: a length below 256, and "ftyp"


class Scans(NamedTuple):
    """The scans of one image."""

    number: int  # how many there are
    start: int  # of the first one's marker
    data_end: int  # of the last one's coded data
    end: int  # of the image, after its end marker if it has one
    is_whole: bool  # whether they cover every bit of every component
    skipped: float  # the largest share of a scan's restart intervals that is missing
    spans: list[Span]  # of the scans, and of the segments between and after them
    others: list[jpeg.Segment]  # those of the segments that no decoder needs

    @property
    def is_closed(self) -> bool:
        return self.end > self.data_end


class _Coded(NamedTuple):
    """The coded data of one scan."""

    end: int
    meets_video: bool  # some phones leave out the end marker before one
    restarts: bytes  # the second byte of each such marker


def survey(
    data: LazyBytes, first: int, components: int, *, progressive: bool, has_restarts: bool
) -> Scans:
    """Follow the scans from `first` on."""
    finished: dict[int, int] = {}  # for each component, a bit for each finished coefficient
    count = 0
    skipped = 0.0
    is_whole = False
    data_end = end = reached = first
    spans, others = [], []
    for segment in jpeg.walk(data, first):
        marker, header, at = segment
        if is_whole and data.window(reached, at)[:4096].strip(b"\xff\0"):
            break  # what follows is not this image's, though some bytes look like markers
        reached = at + 4 + len(header)
        spans.append(segment.span)
        if marker not in jpeg.CODING_MARKERS:
            others.append(segment)
        has_restarts |= marker == jpeg.DRI
        if marker == jpeg.EOI[1]:
            end = at + 2
        if marker != jpeg.SOS or len(header) < 6 or len(header) != 4 + 2 * header[0]:
            continue
        count += 1
        coded = _coded(data, reached)
        data_end = end = reached = coded.end
        spans.append((at, data_end))
        if has_restarts:
            skipped = max(skipped, _skipped(coded.restarts))
        low, high, bits = header[-3:] if progressive else (0, _COEFFICIENTS - 1, 0)
        if not bits & 15 and low <= high:  # it goes down to the last bit
            # Some writers give every component one name; a sequential scan's are always new.
            for name in header[1:-3:2] if progressive else range(at, at + header[0]):
                finished[name] = finished.get(name, 0) | (2 << high) - (1 << low)
        is_whole = is_whole or sum(map(int.bit_count, finished.values())) >= components * 64
        if coded.meets_video:
            break
    spans = [span for span in spans if span[0] < end]
    others = [segment for segment in others if segment.at < end]
    return Scans(count, first, data_end, end, is_whole, skipped, spans, others)


def _coded(data: LazyBytes, at: int) -> _Coded:
    """Go through the data once. No pixel can be decoded before this, so it must be quick."""
    restarts, size = bytearray(), 1024
    while at < len(data):
        piece = data[at : at + size + _VIDEO_HEAD]
        codes = np.frombuffer(piece, np.uint8)
        places = np.flatnonzero(codes[:-1][:size] == 0xFF)
        markers = codes[places + 1]
        ends = places[_ENDS_SCAN[markers]]
        stop = int(ends[0]) if len(ends) else len(piece)
        video = _video_in(piece, stop)
        stop = stop if video is None else video
        restarts += markers[(markers & 0xF8 == _RESTARTS[0]) & (places < stop)].tobytes()
        if stop < len(piece):
            return _Coded(at + stop, video is not None, bytes(restarts))
        at, size = at + size, min(8 * size, PIECE // 4)
    return _Coded(len(data), False, bytes(restarts))


def _video_in(piece: bytes, stop: int) -> int | None:
    """Where an MP4 starts, if its head lies before `stop`."""
    codes = np.frombuffer(piece, np.uint8, stop)
    places = np.flatnonzero(codes[4:-3] == ord("f"))
    for offset, byte in ((0, 0), (1, 0), (2, 0), *enumerate(b"typ", 5)):
        places = places[codes[places + offset] == byte]
    return int(places[0]) if len(places) else None


def _skipped(markers: bytes) -> float:
    """Restart markers count round from 0 to 7, so a jump shows intervals that are gone."""
    numbers = np.frombuffer(b"\xd7" + markers, np.int8)
    gone = int(((numbers[1:] - numbers[:-1] - 1) % 8).sum())
    return gone / (gone + len(markers) + 1)

"""Where a JPEG's scans lie, and the damage in them that libjpeg would paint over."""

import re
from typing import NamedTuple

import numpy as np

from ...system.lazy_bytes import PIECE, LazyBytes, Span
from . import markers as jpeg

_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_COEFFICIENTS = 64
_VIDEO = re.compile(rb"ftyp(?<=\0\0\0.ftyp)", re.DOTALL)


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
        data_end = end = reached = jpeg.scan_end(data, at)
        if video := data.window(at, data_end).search(_VIDEO):
            data_end = end = at + video[0] - 4  # some phones leave out the end marker before one
        spans.append((at, data_end))
        if has_restarts:
            skipped = max(skipped, _skipped(data.window(at, data_end)))
        low, high, bits = header[-3:] if progressive else (0, _COEFFICIENTS - 1, 0)
        if not bits & 15 and low <= high:  # it goes down to the last bit
            # Some writers give every component one name; a sequential scan's are always new.
            for name in header[1:-3:2] if progressive else range(at, at + header[0]):
                finished[name] = finished.get(name, 0) | (2 << high) - (1 << low)
        is_whole = is_whole or sum(map(int.bit_count, finished.values())) >= components * 64
        if video:
            break
    spans = [span for span in spans if span[0] < end]
    others = [segment for segment in others if segment.at < end]
    return Scans(count, first, data_end, end, is_whole, skipped, spans, others)


def _skipped(scan: LazyBytes) -> float:
    """Restart markers count round from 0 to 7, so a jump shows intervals that are gone."""
    pieces = (scan[at : at + PIECE + 1] for at in range(0, len(scan), PIECE))
    markers = b"".join(b"".join(_RESTART.findall(piece)) for piece in pieces)
    numbers = np.frombuffer(b"\xd7" + markers, np.int8)
    gone = int(((numbers[1:] - numbers[:-1] - 1) % 8).sum())
    return gone / (gone + len(markers) + 1)

"""Where a JPEG's scans lie, and the damage in them that libjpeg would paint over."""

import re
from typing import NamedTuple

from . import markers as jpeg

_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_RESTART_INTERVAL = b"\xff\xdd\0\4"
_COEFFICIENTS = 64
_VIDEO = b"ftyp"


class Scans(NamedTuple):
    """The scans of one image."""

    number: int  # how many there are
    data_end: int  # of the last one's coded data
    end: int  # of the image, after its end marker if it has one
    is_whole: bool  # whether they cover every bit of every component
    skipped: float  # the largest share of a scan's restart intervals that is missing

    @property
    def is_closed(self) -> bool:
        return self.end > self.data_end


def survey(data: bytes, first: int, components: int, *, progressive: bool) -> Scans:
    """Follow the scans from `first` on."""
    finished: dict[int, int] = {}  # for each component, a bit for each finished coefficient
    count, skipped, is_whole = 0, 0.0, False
    data_end = end = reached = first
    has_restarts = data.find(_RESTART_INTERVAL, 0, first) >= 0
    for marker, header, at in jpeg.walk(data, first):
        if is_whole and data[reached:at].strip(b"\xff\0"):
            break  # what follows is not this image's, though some bytes look like markers
        reached = at + 4 + len(header)
        has_restarts |= marker == _RESTART_INTERVAL[1]
        if marker == jpeg.EOI[1]:
            end = at + 2
        if marker != jpeg.SOS or len(header) < 6 or len(header) != 4 + 2 * header[0]:
            continue
        count += 1
        data_end = end = reached = jpeg.scan_end(data, at)
        video = data.find(_VIDEO, at, data_end) - 4
        if is_cut_off := video > at and data[video : video + 3] == bytes(3):
            data_end = end = video  # some phones leave out the end marker before a video
        if has_restarts:
            skipped = max(skipped, _skipped(b"".join(_RESTART.findall(data, at, data_end))))
        low, high, bits = header[-3:] if progressive else (0, _COEFFICIENTS - 1, 0)
        if not bits & 15 and low <= high:  # it goes down to the last bit
            # Some writers give every component one name; a sequential scan's are always new.
            for name in header[1:-3:2] if progressive else range(at, at + header[0]):
                finished[name] = finished.get(name, 0) | (2 << high) - (1 << low)
        is_whole = is_whole or sum(map(int.bit_count, finished.values())) >= components * 64
        if is_cut_off:
            break
    return Scans(count, data_end, end, is_whole, skipped)


def _skipped(markers: bytes) -> float:
    """Restart markers count round from 0 to 7, so a jump shows intervals that are gone."""
    gone = sum((b - a - 1) % 8 for a, b in zip(b"\xd7" + markers, markers, strict=False))
    return gone / (gone + len(markers) + 1)

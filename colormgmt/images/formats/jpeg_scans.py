"""Damage that libjpeg would paint over: missing scans and missing restart intervals."""

import re

from ...errors import ImageError
from . import jpeg_segments as jpeg

_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_RESTART_CYCLE = bytes(range(0xD0, 0xD8))
_RESTART_INTERVAL = b"\xff\xdd\0\4"
_COEFFICIENTS = 64


def check(data: bytes, first: int, components: int, *, progressive: bool) -> tuple[int, bool]:
    """Raise unless the scans from `first` on hold the whole picture.

    Return where the last one ends, and whether an end marker follows.
    """
    finished: set[tuple[int, int]] = set()  # component and coefficient
    end, marker = first, None
    for marker, header, at in jpeg.walk(data, first):
        if marker != jpeg.SOS or len(header) < 6:
            continue
        end = jpeg.scan_end(data, at)
        check_restarts(data, at, end)
        low, high, bits = header[-3:] if progressive else (0, _COEFFICIENTS - 1, 0)
        if not bits & 15:  # it goes down to the last bit
            # Some writers give every component one name; a sequential scan's are always new.
            names = header[1:-3:2] if progressive else range(at, at + header[0])
            finished |= {(name, k) for name in names for k in range(low, high + 1)}
    if len(finished) < components * _COEFFICIENTS:
        raise ImageError("the JPEG is truncated: some of its scans are missing")
    return end, marker == jpeg.EOI[1]


def check_restarts(data: bytes, start: int, end: int) -> None:
    """Raise unless the restart markers of a scan count round in order."""
    if data.rfind(_RESTART_INTERVAL, 0, start) < 0:
        return
    found = b"".join(_RESTART.findall(data, start, end))
    if not (_RESTART_CYCLE * (len(found) // 8 + 1)).startswith(found):
        raise ImageError("the JPEG is corrupt: some of its restart intervals are missing")

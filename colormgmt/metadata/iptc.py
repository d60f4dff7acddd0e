"""IPTC's datasets, and which of them tell no place."""

from collections.abc import Iterator

from ..picture import budget
from . import places

_MARK = 0x1C
_ENVELOPE = (0, 5, 20, 22, 30, 40, 50, 60, 70, 80, 90, 100, 120, 122)
# Not 26 and 27 (content location), 90 to 101 (city to country), nor 200 to 202 (a preview).
_APPLICATION = (
    *(0, 3, 4, 5, 7, 8, 10, 12, 15, 20, 22, 25, 30, 35, 37, 38, 40, 42, 45, 47, 50, 55, 60, 62),
    *(63, 65, 70, 75, 80, 85, 103, 105, 110, 115, 116, 118, 120, 121, 122, 130, 131, 135),
    *(*range(150, 155), *range(184, 189), 221, 225, 228, 230, 231, 232, 255),
)
_PLACELESS = {(1, number) for number in _ENVELOPE} | {(2, number) for number in _APPLICATION}
_VERSION = (2, 0)
_PREVIEW = ((2, 200), (2, 201), (2, 202))


def without_places(data: bytes) -> bytes:
    """The datasets that are known to tell none. If that is all of them, the very same bytes."""
    kept = b"".join(whole for name, value, whole in _datasets(data) if _stays(name, value))
    return data if data.rstrip(b"\0") == kept.rstrip(b"\0") else kept


def without_preview(data: bytes) -> bytes:
    """The datasets, less those of a preview."""
    found = list(_datasets(data))
    kept = [whole for name, _, whole in found if name not in _PREVIEW]
    return data if len(kept) == len(found) else b"".join(kept)


def _stays(name: tuple[int, int], value: bytes) -> bool:
    is_text = name[0] == 2 and name != _VERSION
    return name in _PLACELESS and not (is_text and places.is_in_text(value))


def _datasets(data: bytes) -> Iterator[tuple[tuple[int, int], bytes, bytes]]:
    """Each one's record and number, its value and its whole bytes, as far as they are sound."""
    at = 0
    while at + 5 <= len(data) and data[at] == _MARK:
        budget.spend(budget.TAGS)
        start, size = at + 5, int.from_bytes(data[at + 3 : at + 5])
        if size & 0x8000:  # it is the size of the size
            start += size & 0x7FFF
            size = int.from_bytes(data[at + 5 : start])
        end = start + size
        if end > len(data):
            return
        yield (data[at + 1], data[at + 2]), data[start:end], data[at:end]
        at = end

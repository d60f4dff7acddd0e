"""Maker notes that are directories whose offsets count from the start of the EXIF."""

from ..system.lazy_bytes import Span
from .directories import SIZES, Order

_NAME_LENGTHS = (0, 6, 8, 10, 12, 14, 18)  # of the maker's name, which comes first
_SLACK = 16  # between the entries and the first value
_MOST_OVERFLOW = 1 << 16


def end_of(note: bytes, origin: int, order: Order, size: int) -> int:
    """Where the note's values end in a file of `size` bytes; its stated length may fall short."""
    end = origin + len(note)
    ends = [last for _, last in _values(note, origin, order).values()]
    return max([end, *(last for last in ends if last <= min(size, end + _MOST_OVERFLOW))])


def moved(note: bytes, origin: int, destination: int, order: Order) -> bytes:
    """The note as it must be at another offset."""
    offsets = {at: start for at, (start, _) in _values(note, origin, order).items()}
    if offsets and note[-8:-4] in (b"II*\0", b"MM\0*"):  # Canon ends with the note's own offset
        offsets[len(note) - 4] = int.from_bytes(note[-4:], order)
    result = bytearray(note)
    for at, start in offsets.items():
        if origin <= start < origin + len(note):
            result[at : at + 4] = ((start - origin + destination) % 2**32).to_bytes(4, order)
    return bytes(result)


def _values(note: bytes, origin: int, order: Order) -> dict[int, Span]:
    """Each value, by where the note stores its offset. Notes of other kinds have none."""

    def number(at: int, size: int) -> int:
        return int.from_bytes(note[at : at + size], order)

    for start in _NAME_LENGTHS:
        end = start + 2 + 12 * number(start, 2)
        if end > len(note) or number(start + 4, 2) not in SIZES:
            continue
        values = {}
        for row in range(start + 2, end, 12):
            unit, parts = SIZES.get(number(row + 2, 2), (0, 0))
            if (size := unit * parts * number(row + 4, 4)) > 4:
                values[row + 8] = (at := number(row + 8, 4), at + size)
        if any(0 <= at - origin - end <= _SLACK for at, _ in values.values()):
            return values
    return {}

"""What a camera states in pixels, alike in EXIF and in XMP: its subject's place, and its sensor."""

from collections.abc import Sequence
from fractions import Fraction

from .reshaping import Reshaping, Size, are_alike

SUBJECT = "the subject's place"
_LARGEST = 2**32 - 1


def subject(
    numbers: Sequence[float], change: Reshaping, stated: Size | None
) -> tuple[int, ...] | None:
    """A point, with any diameter or any width and height. None if it cannot be placed."""
    own = change.from_stated(stated)
    if own is None or not 2 <= len(numbers) <= 4:
        return None
    extent: Sequence[float] = ()
    if len(numbers) == 3:
        extent = (numbers[2] * max(own.factors),)
    elif len(numbers) == 4:
        extent = own.lengths(numbers[2], numbers[3])
    return (*own.pixel(numbers[0], numbers[1]), *(max(round(side), 1) for side in extent))


def focal_plane(
    across: float, down: float, change: Reshaping, stated: Size | None
) -> tuple[float, float]:
    """The pixels in a unit of the sensor. Readers divide the stated size by them."""
    own = change.from_stated(stated)
    if own is None and stated and are_alike(stated[::-1], change.old):  # turned before it came
        return change._replace(old=stated[::-1]).lengths(down, across)
    return (own or change).lengths(across, down)


def ratio(number: float) -> tuple[int, int]:
    """The nearest that a rational of two 32-bit numbers holds."""
    number = min(max(number, 0), _LARGEST)
    finest = min(max(int(_LARGEST / (number + 1)), 1), 10**6)
    return Fraction(number).limit_denominator(finest).as_integer_ratio()

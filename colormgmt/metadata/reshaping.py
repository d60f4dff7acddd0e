"""Where a point of a picture goes when the picture is resized, and then turned."""

from typing import NamedTuple, TypeAlias, TypeVar

Size: TypeAlias = tuple[int, int]  # width and height
Point: TypeAlias = tuple[float, float]  # across and down, from the top left corner
_Value = TypeVar("_Value")

# The orientations that, after any swap of the sides, mirror from left to right, and top to bottom.
_MIRRORS_ACROSS = (2, 3, 6, 7)
_MIRRORS_DOWN = (3, 4, 7, 8)
_SKEW = 0.02  # raw converters trim a few pixels, and small sizes are rounded coarsely


class Reshaping(NamedTuple):
    """From the size `old` to `new`, and then turned as an EXIF orientation says."""

    old: Size
    new: Size
    turn: int

    @property
    def swaps_sides(self) -> bool:
        return self.turn >= 5

    @property
    def size(self) -> Size:
        """That of the result."""
        return self.ordered(*self.new)

    @property
    def factors(self) -> tuple[float, float]:
        """By how much the old width and the old height are multiplied."""
        return self.new[0] / self.old[0], self.new[1] / self.old[1]

    def ordered(self, across: _Value, down: _Value) -> tuple[_Value, _Value]:
        """What was said of the old two sides, as it is said of the result's."""
        return (down, across) if self.swaps_sides else (across, down)

    def lengths(self, across: float, down: float) -> tuple[float, float]:
        """Two counts of pixels, or of pixels in a unit."""
        return self.ordered(across * self.factors[0], down * self.factors[1])

    def pitches(self, across: float, down: float) -> tuple[float, float]:
        """A pixel's two sides, in any unit."""
        return self.ordered(across / self.factors[0], down / self.factors[1])

    def relative(self, x: float, y: float) -> Point:
        """A point whose coordinates run from 0 to 1."""
        x, y = self.ordered(x, y)
        return (
            1 - x if self.turn in _MIRRORS_ACROSS else x,
            1 - y if self.turn in _MIRRORS_DOWN else y,
        )

    def point(self, x: float, y: float) -> Point:
        """A point in pixels, where the first pixel's middle is at a half."""
        x, y = self.relative(x / self.old[0], y / self.old[1])
        return x * self.size[0], y * self.size[1]

    def pixel(self, column: float, row: float) -> tuple[int, int]:
        """The column and row of the pixel that an old one becomes part of."""
        x, y = self.point(column + 0.5, row + 0.5)
        width, height = self.size
        return min(max(int(x), 0), width - 1), min(max(int(y), 0), height - 1)

    def from_stated(self, stated: Size | None) -> "Reshaping | None":
        """For metadata that was written for a picture of the stated size.

        An earlier editor may have resized the pixels and left it. If that editor cropped or turned
        them too, there is no telling where a point went.
        """
        if stated is None:
            return self
        return self._replace(old=stated) if are_alike(stated, self.old) else None


def are_alike(first: Size, second: Size) -> bool:
    """Whether two sizes have the same proportions."""
    if min(*first, *second) < 1:
        return False
    one, other = first[0] * second[1], first[1] * second[0]
    return abs(one - other) <= _SKEW * one + max(*first, *second)


def text_of(number: float) -> bytes:
    """A number as text, with no exponent and no trace of rounding."""
    return (b"%.10f" % number).rstrip(b"0").rstrip(b".")


def number_in(text: bytes) -> float | None:
    """A decimal or a ratio, if the text is one of a sensible size."""
    top, slash, bottom = text.partition(b"/")
    try:
        number = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return None
    return number if abs(number) < 1e15 else None

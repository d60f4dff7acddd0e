"""What is read from a written color, or from a line of a list."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import ColorError
from ..spaces.base import Space


class TypedColor(NamedTuple):
    """A color that was read from text, as `parse_color` returns it.

    Attributes
    ----------
    values : list of float
        The channels, in the space's own units.
    space : Space
        The color space that they are in.
    alpha : float or None
        The opacity from 0 to 1, or None if none was written.

    Examples
    --------
    >>> cm.parse_color("red")
    TypedColor(values=[1.0, 0.0, 0.0], space=<RGBSpace 'srgb'>, alpha=None)
    """

    values: list[float]
    space: Space
    alpha: float | None


class Numbers(NamedTuple):
    """A color written as plain numbers, whose scale is not yet known."""

    words: list[str]
    space: Space
    alpha: float | None
    text: str


class Entry(NamedTuple):
    """A color of a list, or what is wrong with it. `line` is 0 if it has no line of its own."""

    line: int
    name: str
    color: TypedColor | Numbers | ColorError


class Listing(NamedTuple):
    """A list's entries, and notes on what was assumed or skipped."""

    entries: list[Entry]
    notes: list[str]


class Line(NamedTuple):
    """A line's text, and its number in the file."""

    number: int
    text: str


def attempt(line: int, name: str, read: Callable[..., Any], *arguments: Any) -> Entry:
    """The entry for what `read` returns or raises, so that one bad line stops no other."""
    try:
        return Entry(line, name, read(*arguments))
    except ColorError as error:
        return Entry(line, name, error.with_traceback(None))


def some_lines(numbers: list[int]) -> str:
    """As in "lines 2, 3, 5, 8, 9 and 40 more"."""
    distinct = list(dict.fromkeys(numbers))
    more = f" and {len(distinct) - 5} more" if len(distinct) > 5 else ""
    return f"line{'s' * (len(distinct) > 1)} {', '.join(map(str, distinct[:5]))}{more}"

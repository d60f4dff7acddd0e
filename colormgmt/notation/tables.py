"""The rows under a header."""

import re

from ..errors import ColorError
from ..spaces.base import Channel
from ..system.text import brief, plain
from . import cells, headers, scales
from . import color_words as words_of
from .color_text import spelled
from .entries import Line, Listing, Numbers, TypedColor, attempt
from .headers import Header


def read(header: Header, lines: list[Line], scale: float | None) -> Listing:
    """Each row's color and name."""
    rows = [(line.number, _cells(line.text, header)) for line in lines]
    titles = [title for title in header.titles if title]
    rows = [(number, row) for number, row in rows if [cell for cell in row if cell] != titles]
    name = _text_column(header, [row for _, row in rows]) if header.name is None else header.name
    scale = _scale(header, scale)
    alpha_scale, alpha_notes = _alpha_scale(header, [row for _, row in rows], scale)
    entries = [
        attempt(number, "" if name is None else row[name], _color, row, header, scale, alpha_scale)
        for number, row in rows
    ]
    return scales.settled(Listing(entries, _notes(header) + alpha_notes), scale, has_header=True)


def _cells(text: str, header: Header) -> list[str]:
    """At least one for each title."""
    row = [cells.unquoted(cell) for cell in cells.split(text, header.delimiter)]
    surplus = len(row) - len(header.titles)
    if surplus > 0 and len(header.titles) == 1:
        return [text.strip()]
    if surplus > 0 and header.delimiter == " " and (at := header.name) is not None:
        row[at : at + surplus + 1] = [" ".join(row[at : at + surplus + 1])]
    return row + [""] * -surplus


def _text_column(header: Header, rows: list[list[str]]) -> int | None:
    """The first other column that holds words. One of numbers alone is an index or a measure."""
    for at in range(len(header.titles)):
        is_free = at not in (*header.color, header.alpha)
        if is_free and any(re.match(r"(?![\d#(+.-]|\w+\()\S", row[at]) for row in rows):
            return at
    return None


def _scale(header: Header, scale: float | None) -> float | None:
    if not header.space or header.is_hex:
        return scale
    pairs = zip(header.color, header.space.channels, strict=False)
    stated = {
        headers.stated_range(header.titles[at]) for at, each in pairs if scales.is_scaled(each)
    }
    stated = (stated | {scale}) - {None}
    if len(stated) > 1:
        raise ColorError("the header and --range state more than one scale; keep one")
    return stated.pop() if stated else None


def _alpha_scale(
    header: Header, rows: list[list[str]], scale: float | None
) -> tuple[float, list[str]]:
    """Alpha often runs to 1 or 100 beside codes, so it is judged by itself. A guess gets a note."""
    if (at := header.alpha) is None:
        return 1, []
    title = header.titles[at]
    if stated := headers.stated_range(title):
        return stated, []
    bare = (re.fullmatch(r"\d++(?:[.,]\d*+)?", row[at]) for row in rows)
    top = max((float(found[0].replace(",", ".")) for found in bare if found), default=0)
    if top < 2:
        return 1, []
    if top > 100 or scale == 100:
        return scale or 1, []
    guess = 100 if "opacity" in title.lower() else scale or 1
    note = (
        f"{brief(title)} is read as 0 to {guess:g}; state its range in the header, as in "
        "'alpha %' or 'alpha (0-255)'"
    )
    return guess, [note] * (guess > 1)


def _color(
    row: list[str], header: Header, scale: float | None, alpha_scale: float
) -> TypedColor | Numbers:
    if any(row[len(header.titles) :]):
        raise ColorError(
            f"the row has {len(row)} cells, and the header {len(header.titles)}; "
            f"quote any cell that holds {header.delimiter!r}"
        )
    color: TypedColor | Numbers
    if header.space and len(header.color) > 1:
        words = [cells.number_word(row[at], scale) for at in header.color]
        for place, at in enumerate(header.color):
            if scales.is_hue(header.space.channels[place]):
                words[place] = _hue(words[place], header.titles[at])
        color = Numbers(words, header.space, None, " ".join(words))
    else:
        color = _written(row[header.color[0]], header, scale)
    if header.alpha is None or not row[header.alpha]:
        return color
    word = cells.number_word(row[header.alpha], scale)
    alpha = words_of.number(word, Channel("alpha")) / (1 if word.endswith("%") else alpha_scale)
    if not 0 <= alpha <= 1:
        raise ColorError(
            f"alpha is {brief(word)}, outside the range 0 to {alpha_scale:g}; state its range "
            "in the header, as in 'alpha (0-255)'"
        )
    return color._replace(alpha=alpha)


def _hue(word: str, title: str) -> str:
    """In degrees, if its title states what a full turn is."""
    turn = 360 if re.search("°|deg", title.lower()) else headers.stated_range(title)
    if not (turn and word[-1].isdecimal()):
        return word
    return f"{float(word) * 360 / turn}deg"


def _written(cell: str, header: Header, scale: float | None) -> TypedColor | Numbers:
    if not cell:
        raise ColorError("the color's cell is empty")
    if header.is_hex and re.fullmatch(r"\d(?:[.,]\d++)?[eE][-+]\d++", cell):
        raise ColorError(
            f"{brief(cell)!r} is a number that a spreadsheet made of hex digits; format the "
            "column as text, and write them again after a #"
        )
    if header.is_hex and re.fullmatch(r"[\da-fA-F]+", digits := plain(cell)):
        if digits.isdecimal() and len(digits) not in (6, 8) and digits != "000":
            raise ColorError(
                f"{brief(cell)!r} may have lost its leading zeros; write all six digits, after a #"
            )
        cell = "#" + digits
    return spelled(cell, header.space, scale)


def _notes(header: Header) -> list[str]:
    used = ", ".join(header.titles[at] for at in header.color)
    if header.space and header.space.name == "xyz-d65":
        return [f"{used} are read as xyz-d65; pass --from xyz-d50 if their white point is D50"]
    return [f"of the columns that give the color, these are read: {used}"] * header.has_others

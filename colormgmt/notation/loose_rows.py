"""Rows with no header: which part of each is the color, and which the name.

A color that marks itself, as #f80 and rgb() do, outranks plain numbers, and those outrank a word.
So "red" is a name in "red,255,0,0". What one row leaves open, the other rows may settle.
"""

import re
from typing import NamedTuple

from ..errors import ColorError
from ..host.lookup import get_space
from ..spaces.base import Space
from ..system.text import brief, plain
from . import cells, color_text, number_runs
from .color_text import spelled
from .entries import Entry, Line, attempt
from .number_runs import Run

_LABELED = r"(?:[a-z]\*? ?[=:] ?[-+]?[\d.]{1,20}+[%°]?[ ,;]{0,3}){3,5}"
_MARKED = re.compile(
    r"(?<![\w#-])(?:#\w++|0x[\da-f]++\b|([a-z][\w-]*+)\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)"
    rf"|{_LABELED})",
    re.IGNORECASE,
)
_HEX = re.compile(r"(?:#|0x)(?:[\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})", re.IGNORECASE)
_BARE_HEX = re.compile(r"[\da-f]{6}|[\da-f]{8}", re.IGNORECASE)


class _Parted(NamedTuple):
    """A written color, and any name on either side."""

    before: str
    color: str
    after: str
    is_word: bool = False


def read(
    lines: list[Line], delimiters: str, source: Space | None, scale: float | None
) -> list[Entry]:
    """Each row's color and name."""
    space = source or get_space("srgb")
    rows = [_parted(line.text, delimiters, len(space.channels)) for line in lines]
    sure = [
        row
        for row in rows
        if (isinstance(row, _Parted) and not row.is_word)
        or (isinstance(row, Run) and len(row.words) == len(space.channels))
    ]
    sides = {"before" if row.before else "after" for row in sure if row.before or row.after}
    layout = number_runs.layout([row for row in rows if isinstance(row, Run)], sides, space, scale)
    has_name_cells = any(isinstance(row, Run) and _is_named(row) and not row.gaps for row in sure)
    has_names = any(_is_named(row) for row in rows if not isinstance(row, ColorError))
    entries = []
    for line, row in zip(lines, rows, strict=True):
        if isinstance(row, ColorError):
            entries.append(Entry(line.number, "", row))
        elif isinstance(row, Run) and has_name_cells and _splits_a_cell(row, line.text):
            entries.append(Entry(line.number, "", _no_color(line.text)))
        elif isinstance(row, Run):
            entries.append(number_runs.entry(line, row, layout, space, scale))
        elif row.is_word and (_faces_names(row, sides) if _is_named(row) else has_names):
            error = ColorError(
                f"{brief(row.color)!r} is taken for a name, as on the other lines, but has no "
                "color beside it"
            )
            entries.append(Entry(line.number, row.color, error))
        else:
            name = row.before or row.after
            entries.append(attempt(line.number, name, spelled, row.color, source, scale))
    return entries


def _is_named(row: Run | _Parted) -> bool:
    return bool(row.before or row.after)


def _faces_names(row: _Parted, sides: set[str]) -> bool:
    """Whether its color is on the side where other rows have their names."""
    return ("after" if row.before else "before") in sides


def _splits_a_cell(run: Run, text: str) -> bool:
    """As "Pantone 185,228,0" would, which lacks a channel if the other rows' names are cells."""
    has_delimiters = any(gap != " " * len(gap) for gap in run.gaps)
    is_set_off = re.search(r"""[(\[:="']|\t.*,|,.*\t""", text[:1000])
    return _is_named(run) and has_delimiters and not is_set_off


def _no_color(text: str) -> ColorError:
    return ColorError(
        f"{brief(text.strip())!r} holds no color, or too few numbers for one; write a name "
        "beside a color, as in 'Orange,#ff8000' or 'Orange,1,0.5,0'"
    )


def _parted(text: str, delimiters: str, count: int) -> _Parted | Run | ColorError:
    delimiter, row = " ", [text.strip()]
    for each in delimiters:
        if each in text and len(found := cells.split(text, each)) > 1:
            delimiter, row = each, found
            if sum(map(bool, found)) > 1:
                break
    run = number_runs.in_cells(row, count)
    marked = [found for found in _MARKED.finditer(text) if _is_color(found)]
    if marked and (parted := _around_marked(text, marked, row, delimiter, bool(run))):
        return parted
    if run := run or number_runs.in_text(text, count):
        return run
    return _around_word(text, row)


def _is_color(found: re.Match[str]) -> bool:
    """As rgb(1 2 3) is, and neither Blue(dark) nor the #2 of "Gray #2"."""
    if found[1]:
        return color_text.is_function(found[1].lower())
    return not re.fullmatch(r"#\d\d?", found[0])


def _around_marked(
    text: str, marked: list[re.Match[str]], row: list[str], delimiter: str, has_numbers: bool
) -> _Parted | ColorError | None:
    whole_cells = set(map(cells.unquoted, row))
    alone = [found for found in marked if found[0] in whole_cells]
    if has_numbers and not any(found[1] or _HEX.fullmatch(found[0]) for found in alone):
        return None  # it is part of a name, as in "Ink #185,228,0,43"
    found, *others = alone or marked
    if others or (found[0][1:].isdecimal() and len(found[0]) < 7 and _has_numbers(text)):
        return ColorError(
            f"{brief(text.strip())!r} holds more than one color; give each a line, or add a "
            "header that names the column to read"
        )
    sides = [text[: found.start()], text[found.end() :]]
    if alone and delimiter != " ":
        texts = [cells.unquoted(cell) for cell in row]
        at = texts.index(found[0])
        before, after = number_runs.names_beside(texts[:at], texts[at + 1 :])
        return _Parted(before, found[0], after)
    if sides[0][-1:] == sides[1][:1] and sides[1][:1] in ("'", '"'):
        sides = [sides[0][:-1], sides[1][1:]]
    return _Parted(number_runs.trimmed(sides[0]), found[0], number_runs.trimmed(sides[1]))


def _has_numbers(text: str) -> bool:
    return number_runs.in_text(text, 3) is not None


def _around_word(text: str, row: list[str]) -> _Parted | ColorError:
    """A row whose color can only be a CSS name, or hex with no #."""
    if declared := re.fullmatch(r"([^:=]++)[:=]([^:=]++)", text):
        return _Parted(number_runs.trimmed(declared[1]), declared[2].strip(), "")
    filled = [cells.unquoted(cell) for cell in row if cell]
    if len(filled) == 1 and len(row) > 1 and color_text.is_color_word(filled[0]):
        return _Parted("", filled[0], "", is_word=True)  # a name, perhaps, beside empty cells
    is_spaced = len(filled) == 1
    parts = filled[0].split() if is_spaced else filled
    places = [at for at, part in enumerate(parts) if _BARE_HEX.fullmatch(plain(part))]
    is_word = not places
    if is_word and len(parts) == 2 and not is_spaced:
        places = [at for at, part in enumerate(parts) if color_text.is_color_word(part)]
    if len(places) > 1:
        return ColorError(
            f"{brief(text.strip())!r} is ambiguous: either part could be the name. Add a header, "
            "such as name,color"
        )
    if not places:
        if len(filled) > 1 and not cells.is_number(filled[0]):
            return _no_color(text)
        return _Parted("", text, "")
    at = places[0]
    return _Parted(" ".join(parts[:at]), parts[at], " ".join(parts[at + 1 :]), is_word)

"""Pair a file of device values with a file of measured colors, by the patches' names."""

import re
from collections import Counter
from typing import NamedTuple, TypeAlias

from ..errors import ColorError, warn
from ..system import text
from . import columns, sheets
from .sheets import Sheet

_Name: TypeAlias = tuple[str, ...]  # its words and numbers

_MOST_NAMED = 30


class _Column(NamedTuple):
    heading: str
    written: list[str]
    names: list[_Name]


class _Pairing(NamedTuple):
    ours: _Column
    theirs: _Column
    partners: dict[int, int]  # by row, for the names that each file has once
    has_letters: bool


def join(device: Sheet, measured: Sheet, notes: list[str]) -> tuple[Sheet, Sheet]:
    """Both files with only the rows that have a partner, in the same order."""
    ours, theirs, partners, _ = _best(
        [_pairing(one, other) for one in _name_columns(device) for other in _name_columns(measured)]
    )
    _refuse_repeats(device, ours, theirs)
    _refuse_repeats(measured, theirs, ours)
    alone = _without_partner(device, ours, set(partners))
    unused = _without_partner(measured, theirs, set(partners.values()))
    if 2 * len(partners) < min(len(device.rows), len(measured.rows)):
        raise ColorError(
            f"only {len(partners)} patches have the same name in both files: {device.label} has "
            f"{_listed(alone, 5)}, and {measured.label} has {_listed(unused, 5)}; use this "
            "chart's own reference, and name the patches as it does"
        )
    notes.append(f"{len(partners)} patches are joined by {ours.heading} and {theirs.heading}")
    for names, sheet, other in ((alone, device, measured), (unused, measured, device)):
        if names:
            warn(
                f"{sheet.label}: these patches are left out, with no partner in {other.label}: "
                f"{_listed(names)}"
            )
    return (
        device._replace(rows=[device.rows[row] for row in partners]),
        measured._replace(rows=[measured.rows[row] for row in partners.values()]),
    )


def name_places(sheet: Sheet) -> list[int]:
    """The columns that name the patches, the most telling first."""
    places = [sheet.keys.index(key) for key in columns.NAMES if key in sheet.keys]
    # Under an unknown heading, numbers may be anything, such as an index that starts at 0.
    if 0 not in places and all(text.number(cell) is None for cell in sheets.cells(sheet, 0)):
        places.append(0)
    return [place for place in places if any(map(_name, sheets.cells(sheet, place)))]


def _name(written: str) -> _Name:
    """The same for A1, a01, "A-1" and A 1, and for 7 and a spreadsheet's 7.0."""
    plain = re.sub(r"(?<=\d)\.0$", "", written.casefold())
    plain = re.sub(r"(?<=[^\W\d_])[\W_]++", "", plain)
    return tuple(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", plain))


def _name_columns(sheet: Sheet) -> list[_Column]:
    found = []
    for place in name_places(sheet):
        written = sheets.cells(sheet, place)
        heading = text.brief(sheet.fields[place].strip()) or "the first column"
        found.append(_Column(heading, written, [_name(each) for each in written]))
    if not found:
        raise ColorError(
            f"{sheet.label}: no column names its patches, and files are never joined by their "
            "order; add a column headed Name or SAMPLE_ID"
        )
    return found


def _pairing(ours: _Column, theirs: _Column) -> _Pairing:
    our_rows, their_rows = _rows_by_name(ours), _rows_by_name(theirs)
    shared = [name for name in our_rows if name in their_rows]
    has_letters = any(len(name) > 1 or not name[0].isdigit() for name in shared)
    return _Pairing(ours, theirs, {our_rows[n]: their_rows[n] for n in shared}, has_letters)


def _rows_by_name(column: _Column) -> dict[_Name, int]:
    counts = Counter(column.names)
    return {name: row for row, name in enumerate(column.names) if name and counts[name] == 1}


def _best(pairings: list[_Pairing]) -> _Pairing:
    """The columns that pair the most patches.

    Plain numbers often just count a file's rows, so they lose to names that contradict them.
    """
    ranked = sorted(pairings, key=lambda each: (-len(each.partners), not each.has_letters))
    best = ranked[0]
    named = next((each for each in ranked if each.has_letters), best)
    return best if named.partners.items() <= best.partners.items() else named


def _refuse_repeats(sheet: Sheet, column: _Column, other: _Column) -> None:
    counts, wanted = Counter(column.names), set(other.names)
    repeats = [
        f"{text.brief(written)} on line {line}"
        for (line, _), written, name in zip(sheet.rows, column.written, column.names, strict=True)
        if name and counts[name] > 1 and name in wanted
    ]
    if repeats:
        raise ColorError(
            f"{sheet.label}: names are repeated: {_listed(repeats)}; give each patch its own "
            "name, and average any that were read twice"
        )


def _without_partner(sheet: Sheet, column: _Column, paired: set[int]) -> list[str]:
    return [
        text.brief(written) or f"line {sheet.rows[row][0]}"
        for row, written in enumerate(column.written)
        if row not in paired
    ]


def _listed(names: list[str], most: int = _MOST_NAMED) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest

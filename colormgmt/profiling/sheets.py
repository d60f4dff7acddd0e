"""The table in a measurement file: CGATS (IT8, Argyll's .ti3), or CSV as spreadsheets save it."""

import contextlib
import csv
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ..colorimetry.numeric import Floats
from ..errors import ColorError, printable
from ..system import files, text
from . import columns

Rows: TypeAlias = list[tuple[int, list[str]]]  # each after its line's number

_MOST_BYTES = 64 << 20
_WORD = re.compile(r'"([^"]*)"|(#.*)|(\S+)')
_FEWEST_BANDS = 8  # that make a line of numbers a header


class Sheet(NamedTuple):
    """A file's cells, still as text."""

    label: str  # what messages call the file
    format: str  # such as CTI3; empty for CSV
    keywords: dict[str, str]
    fields: list[str]
    keys: list[str]  # the fields' plain names
    rows: Rows

    @property
    def is_target(self) -> bool:
        """Whether it is an Argyll chart before measuring, whose XYZ is only an estimate."""
        return self.format in ("CTI1", "CTI2")


def read(source: files.Readable, otherwise: str) -> Sheet:
    """The file's first table. Messages call the file `otherwise` if it has no path."""
    label = files.label(source, otherwise)
    lines = text.lines(files.read(source, ColorError, _MOST_BYTES))
    with blaming(label):
        words = [line.strip().upper() for line in lines]
        if any(line.startswith("BEGIN_DATA") for line in words):
            format = next(line for line in words if line and not line.startswith("#"))[:4]
            keywords, fields, rows = _cgats(lines)
        else:
            format, keywords = "", {}
            fields, rows = _spreadsheet(lines)
    return Sheet(label, format, keywords, fields, columns.keys_of(fields), rows)


@contextlib.contextmanager
def blaming(label: str) -> Iterator[None]:
    """Put the file's name before any error."""
    try:
        yield
    except (ColorError, csv.Error) as error:
        raise ColorError(f"{label}: {error}") from None


def places(sheet: Sheet, keys: tuple[str, ...]) -> list[int]:
    """The one column of each key."""
    if twice := [key for key in keys if sheet.keys.count(key) > 1]:
        raise ColorError(f"more than one column is {twice[0].upper()}; rename or remove the others")
    return [sheet.keys.index(key) for key in keys]


def cells(sheet: Sheet, column: int) -> list[str]:
    """A column's text, which is empty where a row is short."""
    return [printable("".join(row[column : column + 1])) for _, row in sheet.rows]


def numbers(sheet: Sheet, wanted: list[int], what: str) -> Floats:
    """The `wanted` columns of every row. Messages call them `what`."""
    return np.array([_numbers(*row, sheet.fields, wanted, what) for row in sheet.rows])


def _numbers(
    line: int, row: list[str], fields: list[str], wanted: list[int], what: str
) -> list[float]:
    if not "".join(row[each] for each in wanted if each < len(row)).strip("'- "):
        raise ColorError(f"line {line} has no {what}; fill them in, or remove that patch")
    if len(row) <= max(wanted) or any(cell.strip() for cell in row[len(fields) :]):
        raise ColorError(
            f"line {line} has {len(row)} values, for {len(fields)} columns; give it one value for "
            "each"
        )
    values = []
    for column in wanted:
        if (value := text.number(row[column].strip("' "))) is None:
            field, cell = text.brief(fields[column]), text.brief(row[column])
            raise ColorError(f"line {line}: {field} is {cell!r}, not a number")
        values.append(value)
    return values


def _cgats(lines: list[str]) -> tuple[dict[str, str], list[str], Rows]:
    """The first table; Argyll may add its calibration curves as a second."""
    keywords: dict[str, str] = {}
    fields: list[str] = []
    rows: Rows = []
    section = ""
    for number, line in enumerate(lines, 1):
        words = [quoted or bare for quoted, comment, bare in _WORD.findall(line) if not comment]
        keyword = words[0].upper() if words else ""
        if keyword == "END_DATA":
            promised = text.number(keywords.get("NUMBER_OF_SETS", ""))
            return keywords, fields, _as_promised(rows, len(fields), promised)
        if keyword in ("BEGIN_DATA_FORMAT", "END_DATA_FORMAT", "BEGIN_DATA"):
            section, words = keyword, words[1:]
        if section == "BEGIN_DATA_FORMAT":
            fields += words
        elif section == "BEGIN_DATA" and words:
            # Between tabs, programs leave cells empty, and names with spaces unquoted.
            tabbed = [cell.strip('" ') for cell in line.rstrip().split("\t")]
            rows.append((number, tabbed if len(words) != len(fields) == len(tabbed) else words))
        elif keyword == "WEIGHTING_FUNCTION":  # it comes twice: "ILLUMINANT, D50", "OBSERVER, 2"
            name, _, value = " ".join(words[1:]).partition(",")
            keywords[name.strip().upper()] = value.strip()
        elif words:
            keywords[keyword] = " ".join(words[1:])
    raise ColorError("it is truncated: END_DATA is missing; get a whole copy")


def _as_promised(rows: Rows, width: int, promised: float | None) -> Rows:
    """A row for each patch. The long rows of spectra may be wrapped over several lines."""
    if promised is None or promised == len(rows):
        return rows
    whole: Rows = []
    for line, row in rows:
        if whole and len(whole[-1][1]) < width:
            whole[-1][1].extend(row)
        else:
            whole.append((line, row))
    if len(whole) != promised or any(len(row) != width for _, row in whole):
        raise ColorError(
            f"it promises {promised:g} patches, and has {len(rows)}; get a whole copy, or correct "
            "NUMBER_OF_SETS"
        )
    return whole


def _spreadsheet(lines: list[str]) -> tuple[list[str], Rows]:
    """Notes and titles may stand above the header, which is the first line that says the most."""
    best, start, delimiter = 0, 0, ","
    for number, line in enumerate(lines[:200]):
        for each in "\t;,| ":
            if (worth := _worth_as_header(_header(line, each))) > best:
                best, start, delimiter = worth, number, each
    if not best:
        raise ColorError(
            "no line names the columns; add a header line with R, G, B or C, M, Y, K, and X, Y, Z "
            "or L, a, b or wavelengths, with a row for each patch"
        )
    header = _header(lines[start], delimiter)
    below = (each.strip(" ") for each in lines[start + 1 :])
    reader = csv.reader(below, delimiter=delimiter, skipinitialspace=True)
    rows = [(start + 1 + reader.line_num, row) for row in reader]
    return header, [row for row in rows if _is_data(row[1]) and row[1] != header]


def _header(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip(" #")], delimiter=delimiter, skipinitialspace=True), [])


def _worth_as_header(fields: list[str]) -> int:
    keys = columns.keys_of(fields)
    bands = [each for each in map(columns.wavelength, fields) if each]
    is_spectral = len(bands) >= _FEWEST_BANDS and sorted(bands) in (bands, bands[::-1])
    is_measured = is_spectral or columns.has_colors([key for key in keys if key != columns.BAND])
    has_device = columns.has(keys, columns.RGB) or columns.has(keys, columns.CMYK[:3])
    return 2 * has_device + is_measured


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip()]
    return len(filled) > 1 and not re.match(r"(?i)\s*+(#|total|sum|mean|average)(\s|$)", filled[0])

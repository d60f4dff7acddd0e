"""Read measured patches from CGATS (IT8, Argyll's .ti3), or from CSV as spreadsheets save it."""

import csv
import re
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import pcs
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.difference import delta_e
from ..colorimetry.numeric import Floats
from ..errors import ColorError, printable
from ..icc.encodings import LAB_TO_PCS, PCS_TO_LAB
from ..pipeline.stages import evaluate
from ..system import files, text

_Rows: TypeAlias = list[tuple[int, list[str]]]  # each after its line's number

_MOST_BYTES = 64 << 20
_WORD = re.compile(r'"([^"]*)"|(#.*)|(\S+)')
_NAMES = ("sampleloc", "samplename", "name", "patch", "sample", "sampleid", "id")
_SPELLED = {"red": "r", "green": "g", "blue": "b"}
_FULL_SCALES = (1, 100, 255, 65535)


class Patches(NamedTuple):
    """RGB from 0 to 1, and D50 XYZ with Y = 1."""

    names: list[str]
    device: Floats
    xyz: Floats
    notes: list[str]  # how the file was understood


def read(source: files.Readable, *, rgb_max: float | None = None, display: bool = False) -> Patches:
    """The patches. Those of a `display` are under its own white, at any scale."""
    lines = text.lines(files.read(source, ColorError, _MOST_BYTES))
    try:
        words = [line.strip().upper() for line in lines]
        if not any(line.startswith("BEGIN_DATA") for line in words):
            return _patches(*_spreadsheet(lines), rgb_max, display)
        is_display = any(re.match(r'DEVICE_CLASS\s+"?DISPLAY', line) for line in words)
        is_argyll = next(filter(None, words)).startswith("CTI3")
        return _patches(
            *_cgats(lines), rgb_max or (100 if is_argyll else None), display or is_display
        )
    except (ColorError, csv.Error) as error:
        raise ColorError(f"{files.label(source, 'the patches')}: {error}") from None


def _cgats(lines: list[str]) -> tuple[list[str], _Rows]:
    """The first table; Argyll may add its calibration curves as a second."""
    fields: list[str] = []
    rows: _Rows = []
    section, promised = "", None
    for number, line in enumerate(lines, 1):
        words = [quoted or bare for quoted, comment, bare in _WORD.findall(line) if not comment]
        keyword = words[0].upper() if words else ""
        if keyword == "END_DATA":
            if promised not in (None, len(rows)):
                raise ColorError(f"it promises {promised:g} patches, and has {len(rows)}")
            return fields, rows
        if keyword in ("BEGIN_DATA_FORMAT", "END_DATA_FORMAT", "BEGIN_DATA"):
            section, words = keyword, words[1:]
        elif keyword == "NUMBER_OF_SETS":
            promised = text.number(words[-1])
        if section == "BEGIN_DATA_FORMAT":
            fields += words
        elif section == "BEGIN_DATA" and words:
            rows.append((number, words))
    raise ColorError("it is truncated: END_DATA is missing")


def _spreadsheet(lines: list[str]) -> tuple[list[str], _Rows]:
    """The header is the first line that names R, G and B. Notes and titles may stand above it."""
    for start, line in enumerate(lines[:200]):
        for delimiter in "\t;,| ":
            dialect = {"delimiter": delimiter, "skipinitialspace": True}
            header = next(csv.reader([line.strip(" #")], **dialect), [])  # type: ignore[arg-type]
            if {"r", "g", "b"} <= set(_keys(header)):
                reader = csv.reader((each.strip(" ") for each in lines[start + 1 :]), **dialect)  # type: ignore[arg-type]
                rows = [(start + 1 + reader.line_num, cells) for cells in reader]
                return header, [row for row in rows if _is_data(row[1]) and row[1] != header]
    raise ColorError("no line names the columns; head them R, G, B and X, Y, Z or L, a, b")


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) > 1 and not re.match(r"(?i)\s*+(#|total|sum|mean|average)(\s|$)", filled[0])


def _keys(fields: list[str]) -> list[str]:
    """Each column's plain name. Lab's b is b*, whatever its case, as it follows a."""
    keys: list[str] = []
    for field in fields:
        key = re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", field.lower()))
        is_lab = key == "labb" or (key == "b" and ("*" in field or keys[-2:] == ["l", "a"]))
        key = re.sub("^(rgb|xyz|lab|device)(?=.$)", "", key)
        keys.append("b*" if is_lab else _SPELLED.get(key, key))
    if keys.count("b") == 2:  # in another order, only case can tell
        keys = [
            "b*" if field.strip() == "b" else key for key, field in zip(keys, fields, strict=True)
        ]
    return keys


def _patches(fields: list[str], rows: _Rows, rgb_max: float | None, display: bool) -> Patches:
    keys, notes = _keys(fields), []
    measured = next((k for k in (("x", "y", "z"), ("l", "a", "b*")) if set(k) <= set(keys)), ())
    if not (measured and {"r", "g", "b"} <= set(keys)):
        raise ColorError(
            f"its columns are {printable(', '.join(fields))[:200]}, but each patch needs RGB, and "
            "XYZ or Lab; a chart's reference file must first be joined with its scanned values"
        )
    if twice := [key for key in ("r", "g", "b", *measured) if keys.count(key) > 1]:
        raise ColorError(f"more than one column is {twice[0].upper()}; rename or remove the others")
    if not rows:
        raise ColorError("it has no patches")
    columns = [keys.index(key) for key in ("r", "g", "b", *measured)]
    numbers = np.array([_numbers(*row, fields, columns) for row in rows])
    device, colors = numbers[:, :3], numbers[:, 3:]
    if not rgb_max:
        rgb_max = _full_scale(device.max())
        notes += [f"RGB is taken to run from 0 to {rgb_max}; --rgb-max says otherwise"] * (
            rgb_max > 1
        )
    if measured[0] == "l":
        xyz = evaluate(LAB_TO_PCS, colors)
    else:
        xyz = colors / (100 if colors[:, 1].max() > 3 else 1)
    if display:
        xyz = _under_d50(xyz, device / rgb_max)
    label = next((keys.index(key) for key in _NAMES if key in keys), len(keys))
    names = [printable("".join(cells[label : label + 1])) or f"line {line}" for line, cells in rows]
    return Patches(names, device / rgb_max, xyz, notes)


def _numbers(line: int, cells: list[str], fields: list[str], columns: list[int]) -> list[float]:
    if len(cells) <= max(columns) or any(cell.strip() for cell in cells[len(fields) :]):
        raise ColorError(f"line {line} has {len(cells)} values, for {len(fields)} columns")
    numbers = []
    for column in columns:
        if (value := text.number(cells[column].strip("' "))) is None:
            field, cell = text.brief(fields[column]), text.brief(cells[column])
            raise ColorError(f"line {line}: {field} is {cell!r}, not a number")
        numbers.append(value)
    return numbers


def _full_scale(largest: float) -> int:
    """The usual range that the values fill at least a third of."""
    fitting = [top for top in _FULL_SCALES if top / 3 < largest <= top * 1.001]
    if not fitting:
        raise ColorError(
            f"RGB reaches {largest:g}, which is no usual range; give it with --rgb-max"
        )
    return fitting[0]


def _under_d50(xyz: Floats, device: Floats) -> Floats:
    whites = xyz[(device > 0.999).all(axis=1)]
    if not len(whites) or whites.min() <= 0:
        raise ColorError("a display's patches must include its full white")
    white = whites.mean(axis=0)
    if delta_e(evaluate(PCS_TO_LAB, [white]), [100, 0, 0])[0] < 1:
        return xyz  # they have been adapted, and doing so again would add one patch's noise to all
    return np.asarray(xyz / white[1] @ adaptation_matrix(white / white[1], pcs.D50).T)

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
from .ranges import full_scale

_Rows: TypeAlias = list[tuple[int, list[str]]]  # each after its line's number

_MOST_BYTES = 64 << 20
_WORD = re.compile(r'"([^"]*)"|(#.*)|(\S+)')
_NAMES = ("sampleloc", "samplename", "name", "patch", "sample", "sampleid", "id")
_SPELLED = {"red": "r", "green": "g", "blue": "b", "cyan": "c", "magenta": "m", "yellow": "y"}
_RGB, _INKS = {"r", "g", "b"}, {"c", "m", "y"}
_MEASURES = (("x", "y", "z"), ("l", "a", "b*"))
_TARGETS = ("CTI1", "CTI2")  # Argyll's charts before measuring, whose XYZ is only an estimate
_LIT = 0.2  # of the largest device value; no device gives exactly no light for so much
_MEASURE_FIRST = "measure the chart first, as with Argyll's chartread, dispread or scanin"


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
        kind = next(filter(None, words))[:4]
        fields, rows = _cgats(lines)
        if kind in _TARGETS:
            _refuse_inks(fields)
            raise ColorError(
                f"it is an unmeasured chart (.ti{kind[3]}), whose colors are only estimates; "
                f"{_MEASURE_FIRST}, and fit the .ti3"
            )
        stated = rgb_max or (100 if kind == "CTI3" else None)
        return _patches(fields, rows, stated, display or is_display)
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
    others: list[str] = []  # a header that lacks RGB, and so tells what is wrong
    for start, line in enumerate(lines[:200]):
        for delimiter in "\t;,| ":
            dialect = {"delimiter": delimiter, "skipinitialspace": True}
            header = next(csv.reader([line.strip(" #")], **dialect), [])  # type: ignore[arg-type]
            keys = set(_keys(header))
            if keys >= _RGB:
                reader = csv.reader((each.strip(" ") for each in lines[start + 1 :]), **dialect)  # type: ignore[arg-type]
                rows = [(start + 1 + reader.line_num, cells) for cells in reader]
                return header, [row for row in rows if _is_data(row[1]) and row[1] != header]
            if not others and any(keys.issuperset(names) for names in (_INKS, *_MEASURES)):
                others = header
    if others:
        return others, []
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
        key = re.sub("^(rgb|cmyk|cmy|xyz|lab|device)(?=.$)", "", key)
        keys.append("b*" if is_lab else _SPELLED.get(key, key))
    if keys.count("b") == 2:  # in another order, only case can tell
        keys = [
            "b*" if field.strip() == "b" else key for key, field in zip(keys, fields, strict=True)
        ]
    return keys


def _refuse_inks(fields: list[str]) -> None:
    keys = set(_keys(fields))
    has_many = any(re.match(r"(?i)(\w+CLR|CMYK\w+)_", field) for field in fields)
    if (has_many or keys >= _INKS) and not keys >= _RGB:
        inks = "inks" if has_many else "CMYK" if "k" in keys else "CMY"
        raise ColorError(
            f"its device values are {inks}, and only RGB devices can be fitted; make this "
            "printer's profile with a program such as Argyll's colprof"
        )


def _measures(fields: list[str]) -> tuple[str, ...]:
    """The keys of the measured columns, if the file has both those and RGB."""
    _refuse_inks(fields)
    keys = set(_keys(fields))
    measured = next((names for names in _MEASURES if keys.issuperset(names)), ())
    if measured and keys >= _RGB:
        return measured
    if measured:
        cause = (
            "it has no RGB device values, like a chart's reference file; join it with the chart's "
            "scanned values, as Argyll's scanin does"
        )
    elif any(re.match(r"(spec|spectral|spectralnm|nm)\d{3}", key) for key in keys):
        cause = "it has only spectra; add XYZ to them, as Argyll's spec2cie does"
    elif keys >= _RGB:
        cause = f"it has no measurements; {_MEASURE_FIRST}, or rename their columns"
    else:
        cause = "head them R, G, B and X, Y, Z or L, a, b"
    raise ColorError(
        f"its columns are {printable(', '.join(fields))[:200]}, but each patch needs RGB, and "
        f"XYZ or Lab: {cause}"
    )


def _refuse_unmeasured(rows: _Rows, device: Floats, colors: Floats) -> None:
    """Programs fill the columns with zeros until the values are known."""
    if not colors.any():
        raise ColorError(f"every measurement is zero, so it is unmeasured; {_MEASURE_FIRST}")
    if not device.any():
        raise ColorError("every RGB value is zero; fill them in from the chart's scan")
    is_blank = ~colors.any(axis=1) & (device.max(axis=1) > _LIT * device.max())
    if is_blank.any():
        raise ColorError(
            f"line {rows[is_blank.argmax()][0]} is unmeasured: its color is zero, though it is no "
            f"black patch. Measure or remove every such patch; the file has {is_blank.sum()}"
        )


def _patches(fields: list[str], rows: _Rows, rgb_max: float | None, display: bool) -> Patches:
    keys, notes = _keys(fields), []
    measured = _measures(fields)
    if twice := [key for key in ("r", "g", "b", *measured) if keys.count(key) > 1]:
        raise ColorError(f"more than one column is {twice[0].upper()}; rename or remove the others")
    if not rows:
        raise ColorError("it has no patches")
    columns = [keys.index(key) for key in ("r", "g", "b", *measured)]
    numbers = np.array([_numbers(*row, fields, columns) for row in rows])
    device, colors = numbers[:, :3], numbers[:, 3:]
    _refuse_unmeasured(rows, device, colors)
    if measured[0] == "l":
        xyz = evaluate(LAB_TO_PCS, colors)
    else:
        xyz = colors / (100 if colors[:, 1].max() > 3 else 1)
    if not rgb_max:
        # A display's light is at any scale, so its brightest patch stands for white.
        white = max(xyz[:, 1].max(), 1e-9) if display else 1
        rgb_max = full_scale(device, xyz[:, 1] / white)
        if rgb_max > 1:
            notes.append(f"RGB is taken to run from 0 to {rgb_max}; --rgb-max says otherwise")
    if display:
        xyz = _under_d50(xyz, device / rgb_max)
    label = next((keys.index(key) for key in _NAMES if key in keys), len(keys))
    names = [printable("".join(cells[label : label + 1])) or f"line {line}" for line, cells in rows]
    return Patches(names, device / rgb_max, xyz, notes)


def _numbers(line: int, cells: list[str], fields: list[str], columns: list[int]) -> list[float]:
    if not "".join(cells[each] for each in columns[3:] if each < len(cells)).strip("'- "):
        raise ColorError(f"line {line} has no measurements; measure that patch, or remove it")
    if len(cells) <= max(columns) or any(cell.strip() for cell in cells[len(fields) :]):
        raise ColorError(f"line {line} has {len(cells)} values, for {len(fields)} columns")
    numbers = []
    for column in columns:
        if (value := text.number(cells[column].strip("' "))) is None:
            field, cell = text.brief(fields[column]), text.brief(cells[column])
            raise ColorError(f"line {line}: {field} is {cell!r}, not a number")
        numbers.append(value)
    return numbers


def _under_d50(xyz: Floats, device: Floats) -> Floats:
    whites = xyz[(device > 0.999).all(axis=1)]
    if not len(whites) or whites.min() <= 0:
        raise ColorError("a display's patches must include its full white")
    white = whites.mean(axis=0)
    if delta_e(evaluate(PCS_TO_LAB, [white]), [100, 0, 0])[0] < 1:
        return xyz  # they have been adapted, and doing so again would add one patch's noise to all
    return np.asarray(xyz / white[1] @ adaptation_matrix(white / white[1], pcs.D50).T)

"""Read a chart's patches, from one file or from device values and their reference."""

from typing import NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..errors import ColorError, printable, warn
from ..system import files, text
from . import columns, joining, measurements, ranges, sheets
from .sheets import Sheet

_LIT = 0.2  # of the largest device value; no device gives exactly no light for so much
_SAME_VALUE = 0.01  # of the largest device value, which allows for rounding to 8 bits
_MEASURE_FIRST = "measure the chart first, as with Argyll's chartread, dispread or scanin"


class Patches(NamedTuple):
    """RGB or CMYK from 0 to 1, and D50 XYZ with Y = 1."""

    names: list[str]
    device: Floats
    xyz: Floats
    notes: list[str]  # how the file was understood
    is_printer: bool
    ink_limit: float | None  # the file's own, where 3 is 300%


def read(
    source: files.Readable,
    reference: files.Readable | None = None,
    *,
    rgb_max: float | None = None,
    display: bool = False,
    printer: bool | None = None,
) -> Patches:
    """The patches, with their colors from `reference` if there is one.

    Those of a `display` are under its own white, at any scale. Unless `printer` is given, the
    files say whether they are a printer's.
    """
    notes: list[str] = []
    chart, measured = _sheets(source, reference, notes)
    with sheets.blaming(chart.label):
        keys = _device_keys(chart, printer, notes)
        device = sheets.numbers(chart, sheets.places(chart, keys), "device values")
        if not device.any():
            name = "RGB" if keys == columns.RGB else "CMYK"
            raise ColorError(f"every {name} value is zero; fill them in from the chart or its scan")
    role = "DISPLAY" if display else _device_class(chart, measured, device, keys)
    if role == "DISPLAY" and (printer or keys == columns.CMYK):
        raise ColorError(
            f"{chart.label}: the patches cannot be both a display's and a printer's; a display "
            "has RGB values, and cannot go with --kind printer"
        )
    is_printer = (role == "OUTPUT" or keys == columns.CMYK) if printer is None else printer
    with sheets.blaming(measured.label):
        xyz = measurements.read(measured, notes, is_light=role in ("DISPLAY", "EMISINPUT"))
        _refuse_unmeasured(measured, device, xyz)
    with sheets.blaming(chart.label):
        device = device / (rgb_max or _full_value(chart, device, xyz, role, is_printer, notes))
        if role == "DISPLAY":
            xyz = measurements.under_d50(xyz, device)
    if printer is None and not (role or is_printer) and _looks_printed(device, xyz):
        notes.append("these look like a printer's patches; if so, pass --kind printer")
    limit = _ink_limit(chart, measured) if keys == columns.CMYK else None
    return Patches(_names(chart), device, xyz, notes, is_printer, limit)


def _sheets(
    source: files.Readable, reference: files.Readable | None, notes: list[str]
) -> tuple[Sheet, Sheet]:
    """The rows with device values, and those with their colors."""
    chart = measured = sheets.read(source, "the patches")
    if reference is not None:
        measured = sheets.read(reference, "the reference")
        if _are_swapped(chart, measured):
            chart, measured = measured, chart
    with sheets.blaming(chart.label):
        _check_device(chart)
    with sheets.blaming(measured.label):
        _check_measured(measured)
    if chart is measured:
        return chart, measured
    if _is_measured(chart):
        notes.append(f"the colors in {measured.label} replace those in {chart.label}")
    return joining.join(chart, measured, notes)


def _are_swapped(first: Sheet, second: Sheet) -> bool:
    if not (_is_measured(first) and columns.has_device(second.keys)):
        return False
    return not (columns.has_device(first.keys) and _is_measured(second))


def _is_measured(sheet: Sheet) -> bool:
    return columns.has_colors(sheet.keys) and not sheet.is_target


def _check_device(sheet: Sheet) -> None:
    if inks := columns.other_inks(sheet.fields, sheet.keys):
        raise ColorError(
            f"its device values are {inks}, and only RGB and CMYK can be fitted; make this "
            "printer's profile with a program such as Argyll's colprof"
        )
    if not columns.has_device(sheet.keys):
        remedy = "name those columns R, G, B or C, M, Y, K"
        if columns.has_colors(sheet.keys):
            remedy = "if it is a chart's reference file, give the file of device values with it"
        raise ColorError(f"{_its_columns(sheet)}, but each patch needs RGB or CMYK; {remedy}")
    if not sheet.rows:
        raise ColorError("it has no patches; add a row for each patch below the column names")


def _check_measured(sheet: Sheet) -> None:
    if sheet.is_target:
        raise ColorError(
            f"it is an unmeasured chart (.ti{sheet.format[3]}), whose colors are only estimates; "
            f"{_MEASURE_FIRST}, and fit the .ti3, or give the measurements with --reference"
        )
    if not columns.has_colors(sheet.keys):
        raise ColorError(
            f"{_its_columns(sheet)}, so it has no measurements; give the chart's reference file "
            "with --reference, or name the measured columns X, Y, Z or L, a, b or by wavelength"
        )
    if not sheet.rows:
        raise ColorError("it has no patches; add a row for each patch below the column names")


def _its_columns(sheet: Sheet) -> str:
    return f"its columns are {printable(', '.join(sheet.fields))[:200]}"


def _device_keys(sheet: Sheet, printer: bool | None, notes: list[str]) -> tuple[str, ...]:
    has_rgb = columns.has(sheet.keys, columns.RGB)
    is_scan = printer is False or (printer is None and _stated_class(sheet) not in ("", "OUTPUT"))
    if not columns.has(sheet.keys, columns.CMYK) or (has_rgb and is_scan):
        return columns.RGB
    if printer is False:
        raise ColorError("its device values are CMYK, which only --kind printer can fit")
    if has_rgb:
        notes.append("the CMYK columns are used; --kind matrix or table uses the RGB")
    return columns.CMYK


def _stated_class(sheet: Sheet) -> str:
    return sheet.keywords.get("DEVICE_CLASS", "").strip().upper()


def _device_class(chart: Sheet, measured: Sheet, device: Floats, keys: tuple[str, ...]) -> str:
    """INPUT, OUTPUT, DISPLAY or EMISINPUT as the files say, or else nothing."""
    ours, theirs = _stated_class(chart), _stated_class(measured)
    if chart is measured:
        return ours
    # A scanner's reference may itself be a printer's measurements, and say so.
    is_same_device = chart.is_target or keys == columns.CMYK or _has_extremes(device)
    if columns.has(measured.keys, keys):
        with sheets.blaming(measured.label):
            echo = sheets.numbers(measured, sheets.places(measured, keys), "device values")
        apart = np.abs(device / (device.max() or 1) - echo / (echo.max() or 1)).max(axis=1)
        is_same_device = apart.max() <= _SAME_VALUE
        if echo.any() and not is_same_device and (chart.is_target or keys == columns.CMYK):
            raise ColorError(
                f"patch {_names(chart)[apart.argmax()]} has other device values in {chart.label} "
                f"than in {measured.label}; check that both are of one chart, in one layout"
            )
    is_for_print = chart.format == "CTI2" or chart.keywords.get("COLOR_REP") == "iRGB"
    return ours or (theirs if is_same_device else "") or ("OUTPUT" if is_for_print else "")


def _has_extremes(rgb: Floats) -> bool:
    """Whether there is pure black, and white in equal channels, as no scan of a chart has."""
    return bool((rgb == 0).all(axis=1).any() and (rgb == rgb.max()).all(axis=1).any())


def _looks_printed(rgb: Floats, xyz: Floats) -> bool:
    return (
        _has_extremes(rgb) and rgb.max() == 1 and 0.002 < xyz[:, 1].min() < xyz[:, 1].max() < 0.97
    )


def _refuse_unmeasured(sheet: Sheet, device: Floats, xyz: Floats) -> None:
    """Programs fill the columns with zeros until the values are known."""
    is_blank = (np.abs(xyz) < 1e-12).all(axis=1)
    if is_blank.all():
        raise ColorError(f"every measurement is zero, so it is unmeasured; {_MEASURE_FIRST}")
    if device.shape[1] == 3:  # no ink is that black
        is_blank &= device.max(axis=1) > _LIT * device.max()
    if is_blank.any():
        raise ColorError(
            f"line {sheet.rows[is_blank.argmax()][0]} is unmeasured: its color is zero, though it "
            "is not a black patch. Measure or remove every such patch; the file has "
            f"{is_blank.sum()}"
        )


def _full_value(
    chart: Sheet, device: Floats, xyz: Floats, role: str, is_printer: bool, notes: list[str]
) -> int:
    name = "RGB" if device.shape[1] == 3 else "CMYK"
    if chart.format.startswith("CTI"):
        if device.max() > 102:
            raise ColorError(
                f"{name} reaches {device.max():g}, though Argyll's files run to 100; give the "
                "range with --rgb-max"
            )
        return 100
    if is_printer:
        top = ranges.printed_scale(device, name)
    else:
        # A display's light is at any scale, so its brightest patch stands for white.
        white = max(xyz[:, 1].max(), 1e-9) if role == "DISPLAY" else 1
        top = ranges.full_scale(device, xyz[:, 1] / white)
    if top != (1 if name == "RGB" else 100):
        notes.append(
            f"{name} is taken to run from 0 to {top}; pass --rgb-max if its maximum is different"
        )
    return top


def _ink_limit(chart: Sheet, measured: Sheet) -> float | None:
    for sheet in (chart, measured):
        if stated := sheet.keywords.get("TOTAL_INK_LIMIT"):
            percent = text.number(stated.rstrip("% "))
            if percent and percent >= 100:
                return min(percent / 100, 4)
            warn(
                f"{sheet.label}: TOTAL_INK_LIMIT is {text.brief(stated)!r}, not 100 to 400 "
                "percent, and is ignored; give the limit with --ink-limit"
            )
            break
    return None


def _names(sheet: Sheet) -> list[str]:
    places = joining.name_places(sheet)
    names = sheets.cells(sheet, places[0] if places else len(sheet.keys))
    return [name or f"line {line}" for name, (line, _) in zip(names, sheet.rows, strict=True)]

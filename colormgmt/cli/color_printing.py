"""How `color` prints its results."""

import os
import sys
from typing import Any

import click
import numpy as np

from ..errors import ColorError
from ..notation import css
from ..notation.entries import Entry
from ..spaces.base import Space
from ..transform.core import convert
from . import printing
from .color_facts import Converted


def records(
    entries: list[Entry], results: list[Converted | ColorError], space: Space, notation: str
) -> list[dict[str, Any]]:
    """What --json prints. `notation` is "css", "hex" or "plain"."""
    found = []
    for entry, result in zip(entries, results, strict=True):
        record: dict[str, Any] = {"name": entry.name} if entry.name else {}
        if isinstance(result, ColorError):
            record["error"] = printing.harmless(f"{_place(entry)}{result}")
        else:
            record |= result.facts
            if notation == "css":
                record["css"] = css.write(record["values"], record["alpha"], space)
            if notation == "hex":
                record["hex"] += css.hex_alpha(record["alpha"])
        found.append(record)
    return found


def as_json(found: list[dict[str, Any]]) -> None:
    """An array, or an object for a single color."""
    errors = [record["error"] for record in found if "error" in record]
    for error in errors:
        printing.error(error)
    if len(found) > 1 or not errors:
        printing.as_json(found if len(found) > 1 else found[0])


def as_lines(
    entries: list[Entry], results: list[Converted | ColorError], space: Space, notation: str
) -> None:
    """A line for each color, followed on stderr by whatever there is to say of it."""
    found = records(entries, results, space, notation)
    swatches = iter(_swatches([each["values"] for each in found if "values" in each], space))
    waiting: list[str] = []  # one write for many lines is far quicker

    def flush() -> None:
        if waiting:
            click.echo("\n".join(waiting))
            waiting.clear()

    for entry, result, record in zip(entries, results, found, strict=True):
        if isinstance(result, ColorError):
            flush()
            printing.error(record["error"])
            continue
        waiting.append(next(swatches, "") + _line(record, notation))
        if result.loss:
            flush()
            printing.warning(_place(entry) + result.loss)
        if "ink" in record:
            flush()
            _tell_of_ink(_place(entry), record["ink"])
    flush()


def _place(entry: Entry) -> str:
    return f"line {entry.line}: " if entry.line else ""


def _line(record: dict[str, Any], notation: str) -> str:
    name = record.get("name", "")
    if notation == "css":
        return css.with_name(record["css"], name)
    if notation == "hex":
        parts = [record["hex"], name]
    else:
        alpha = "" if record["alpha"] is None else f" / {record['alpha']:.6g}"
        numbers = " ".join(map(css.number, record["values"])) + alpha
        parts = [numbers, record["in_gamut"] and record["hex"], name]
    return "  ".join(filter(None, parts))


def _tell_of_ink(place: str, ink: dict[str, Any]) -> None:
    said = f"{place}total ink is {ink['total']:.1f}%"
    if ink["over_limit"]:
        printing.warning(f"{said}, over the limit of {ink['limit']:g}%")
    else:
        printing.note(said)


def _swatches(values: list[list[float]], space: Space) -> list[str]:
    if os.environ.get("NO_COLOR") or not (values and sys.stdout and sys.stdout.isatty()):
        return []
    codes = convert(values, space, "srgb", dtype=np.uint8).tolist()
    return [click.style("    ", bg=(red, green, blue)) + " " for red, green, blue in codes]

"""Results go to stdout; warnings, errors and progress go to stderr."""

import json
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

from ..colorimetry.difference import Differences
from ..errors import printable

WANTS_TRACEBACK = "colormgmt.traceback"  # a key of the context's meta


def harmless(text: str) -> str:
    """Text with no control codes, as a file's name or contents may have."""
    return "".join(char if char.isprintable() else printable(char) or " " for char in text)


def line(text: str, *, err: bool = False) -> None:
    """Print harmless text."""
    click.echo(harmless(text), err=err)


def command_line(words: Sequence[str]) -> str | None:
    """The words, safe to paste into any of this system's shells; None if no quoting suits all."""
    if sys.platform != "win32":  # within single quotes, fish alone still reads backslashes
        is_safe = all(word.isprintable() and "\\" not in word for word in words)
        import shlex

        return shlex.join(words) if is_safe else None
    # cmd.exe and PowerShell share only double quotes, and each expands something within them.
    if not all(re.fullmatch(r"[\w .:/\\+=-]+", word) for word in words):
        return None
    return " ".join(f'"{word}"' if " " in word else word for word in words)


def warning(message: str) -> None:
    line(f"warning: {message}", err=True)


def note(message: str) -> None:
    line(f"note: {message}", err=True)


def error(message: str) -> None:
    line(f"error: {message}", err=True)


def traceback_if_asked(text: str | None) -> None:
    """Print a traceback, if the command was given --traceback."""
    if text and click.get_current_context().meta.get(WANTS_TRACEBACK):
        for each in text.splitlines():
            line(each, err=True)


def as_json(data: object) -> None:
    click.echo(json.dumps(data, indent=2))


def table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        line("  ".join(map(str.ljust, row, widths)).rstrip())


def facts(data: Mapping[str, Any]) -> None:
    """Print nested facts, leaving out those that are empty."""
    for text in _fact_lines(data, "  "):
        line(text)


def _fact_lines(data: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in data.items():
        name = f"{indent}{key.replace('_', ' ')}:"
        if value in (None, "", []):
            continue
        if isinstance(value, dict) and any(
            isinstance(item, dict) or item is None for item in value.values()
        ):
            yield name
            yield from _fact_lines(value, indent + "  ")
        elif isinstance(value, list) and isinstance(value[0], dict):
            yield name
            yield from (indent + "  " + "  ".join(f"{v:<4}" for v in row.values()) for row in value)
        else:
            yield f"{name:<28}{_inline(value)}"


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} {_inline(item)}" for key, item in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, list):
        return str(value)
    if len(value) > 1 and isinstance(value[0], str) and len(set(value)) == 1:
        return f"{value[0]} (each)"
    return ", ".join(map(str, value))


def summary(errors: Differences) -> dict[str, float]:
    """Color differences, as JSON has them."""
    return {"mean": errors.mean, "p99": errors.p99, "max": errors.worst}


def differences(errors: Differences, title: str = "", *, as_json: bool, err: bool = False) -> None:
    """Print the mean, 99th percentile and worst of color differences."""
    if as_json:
        click.echo(json.dumps(summary(errors), indent=2))
        return
    figures = f"mean {errors.mean:.3f}, 99th percentile {errors.p99:.3f}, worst {errors.worst:.3f}"
    line(f"{title}delta E 2000: {figures}", err=err)

"""Find the installed plugins.

Importing importlib.metadata is a tenth of a short command's time. So it is left alone in the
usual case, where a plain look at the path shows that the bundled plugins are the only ones.
"""

import importlib
import os
import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

from .hookspecs import PROJECT


class EntryPoint(NamedTuple):
    """A plugin that is installed, and may not have been imported yet."""

    name: str
    module: str
    package: str
    load: Callable[[], object]


def installed() -> list[EntryPoint]:
    """Every package's entry points in our group."""
    if "importlib.metadata" not in sys.modules and (own := _own_if_alone()):
        return own
    from importlib.metadata import entry_points

    return [
        EntryPoint(each.name, each.module, each.dist.name if each.dist else each.module, each.load)
        for each in entry_points(group=PROJECT)
    ]


def _own_if_alone() -> list[EntryPoint]:
    """Our own entry points; none if anything else may have some."""
    try:
        found = _files_that_name_us()
    except (OSError, UnicodeError):
        return []
    if len(found) != 1:
        return []
    ((folder, text),) = found.items()
    if not folder.name.startswith((f"{PROJECT}-", f"{PROJECT}.")):
        return []
    section = text.partition(f"[{PROJECT}]")[2].partition("\n[")[0]
    pairs = (map(str.strip, line.split("=")) for line in section.splitlines() if "=" in line)
    return [
        EntryPoint(name, module, PROJECT, partial(importlib.import_module, module))
        for name, module in pairs
    ]


def _files_that_name_us() -> dict[Path, str]:
    """By metadata folder, the lists of entry points that do; none if there are other places."""
    finders = (finder for finder in sys.meta_path if finder is not PathFinder)
    if any(hasattr(finder, "find_distributions") for finder in finders):
        return {}
    found = {}
    for place in (Path(each) for each in sys.path if os.path.exists(each or ".")):
        if not place.is_dir() or place.suffix.lower() == ".egg":
            return {}
        for name in os.listdir(place):
            if not name.lower().endswith((".dist-info", ".egg-info")):
                continue
            listing = place / name / "entry_points.txt"
            if listing.is_file() and PROJECT in (text := listing.read_text(encoding="utf-8")):
                found[place / name] = text
    return found

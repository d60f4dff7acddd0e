"""The ICC profiles that are installed on this machine."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ..errors import ProfileError
from ..icc.conversion import same_color_data
from ..icc.profile import Profile
from ..spaces.base import lookup_key

SUFFIXES = (".icc", ".icm", ".pf")


def folders() -> list[Path]:
    """Where this system keeps them, the user's own first."""
    home, variables = Path(os.path.expanduser("~")), os.environ
    if sys.platform == "win32":
        return [Path(variables.get("SYSTEMROOT", r"C:\Windows"), "System32/spool/drivers/color")]
    if sys.platform == "darwin":
        tops = (home, Path("/"), Path("/System"))
        adobe = Path("/Library/Application Support/Adobe/Color/Profiles")
        return [*(top / "Library/ColorSync/Profiles" for top in tops), adobe]
    own = Path(variables.get("XDG_DATA_HOME") or home / ".local/share")
    shared = (variables.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share").split(":")
    system = [Path(top, name) for top in filter(None, shared) for name in ("color/icc", "icc")]
    return [
        own / "icc",
        own / "color/icc",
        home / ".color/icc",
        *system,
        Path("/var/lib/colord/icc"),
    ]


def profiles() -> Iterator[tuple[Path, Profile]]:
    """Each one that can be read."""
    for path in _files():
        try:
            yield path, Profile.open(path)
        except ProfileError:
            continue


def find(name: str) -> Profile | None:
    """The one with this file name, else with this description."""
    key = lookup_key(name)
    for path in _files():
        if key in (lookup_key(path.name), lookup_key(path.stem)):
            return Profile.open(path)
    found = [pair for pair in profiles() if key and lookup_key(pair[1].description) == key]
    for path, profile in found[1:]:
        if not same_color_data(profile, found[0][1]):
            raise ProfileError(
                f"{found[0][0]} and {path} are both called {name!r}; give the path of one"
            )
    return found[0][1] if found else None


def _files() -> Iterator[Path]:
    for folder in folders():
        for here, below, names in os.walk(folder):
            below.sort()
            paths = (Path(here, name) for name in sorted(names) if name.lower().endswith(SUFFIXES))
            yield from filter(os.path.isfile, paths)

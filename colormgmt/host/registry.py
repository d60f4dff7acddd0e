"""The plugin host: finds plugins, keeps what they declare, and looks it up by name."""

from __future__ import annotations

import difflib
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pluggy

from ..errors import ColorError, PluginError, printable, unknown_choice, warn
from ..spaces.base import Space, lookup_key
from . import hookspecs
from .declarations import HOOKS, declarations_of
from .hookspecs import PROJECT, ToneMap
from .image_format import ImageFormat
from .reserved import RESERVED

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_BUNDLED = ("colormgmt", "colormgmt_spaces", "colormgmt_formats")
_OWN_FORMATS = "formats"  # the entry point


@dataclass
class PluginRecord:
    """What came of loading one plugin."""

    name: str
    package: str
    spaces: list[str] = field(default_factory=list)
    tone_maps: list[str] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class Registry:
    """Spaces, tone maps and formats by name. A name, once taken, keeps its meaning."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._lock = threading.RLock()  # a plugin may look up a space while it loads
        self._waiting: list[EntryPoint] | None = None
        self._records: list[PluginRecord] = []
        self._spaces: dict[str, Space] = {}
        self._bundled: dict[str, Space] = {}
        self._tone_maps: dict[str, ToneMap] = {}
        self._formats: list[ImageFormat] = []
        self.added_formats: list[ImageFormat] = []  # without an entry point

    def register(self, plugin: object) -> None:
        """Add a plugin that has no entry point."""
        name = getattr(plugin, "__name__", type(plugin).__name__)
        with self._lock:
            self._load_installed()
            if self._manager.is_registered(plugin):
                return
            if not any(self._manager.parse_hookimpl_opts(plugin, n) for n in dir(plugin)):
                raise PluginError(
                    f"{name} is not a plugin: it needs one of {', '.join(HOOKS)}, "
                    "marked with @cm.hookimpl"
                )
            record = PluginRecord(name, "cm.register")
            self._add(plugin, record)
            self.added_formats += [each for each in self._formats if each.name in record.formats]
            self._report(record)

    def adopt(self, formats: list[ImageFormat]) -> None:
        """Take on the formats that were added in the process which this one works for."""
        if formats:
            known = {each.name for each in self.formats()}
            self._formats += [each for each in formats if each.name not in known]

    def find(self, name: str) -> Space | None:
        """The space with this name or alias, however it is spelled."""
        key = lookup_key(name)
        if key not in self._spaces:
            self._load_installed(key, lambda: key in self._spaces)
        return self._spaces.get(key)

    def bundled(self, name: str) -> Space | None:
        """The bundled space of this name, even if a plugin has taken the name."""
        self.find(name)
        return self._bundled.get(lookup_key(name))

    def unknown(self, name: str) -> ColorError:
        """The error for a name that is no space's, with the nearest names as a hint."""
        if not self._spaces:
            return ColorError("no color spaces are installed; install colormgmt with pip")
        key = lookup_key(name)
        near = difflib.get_close_matches(key, self._spaces, n=4)
        near += [known for known in self._spaces if len(key) > 2 and key in known]
        near.sort(key=lambda known: not known.startswith(key))
        names = list(dict.fromkeys(self._spaces[known].name for known in near))[:4]
        hint = f" Did you mean {' or '.join(names)}?" if names else ""
        return ColorError(
            f"unknown color space {name!r}.{hint} 'colormgmt spaces' lists them all, "
            "or with --installed this machine's profiles. The path of an .icc file works too."
        )

    def spaces(self) -> list[Space]:
        """Every space: the bundled ones first, and by name within each kind."""
        records = self.plugins()
        names = sorted((each.package != PROJECT, name) for each in records for name in each.spaces)
        return list(dict.fromkeys(self._spaces[lookup_key(name)] for _, name in names))

    def tone_map(self, name: str) -> ToneMap:
        """The tone map with this name."""
        self._load_installed()
        if lookup_key(name) not in self._tone_maps:
            names = [name for record in self._records for name in record.tone_maps]
            raise ColorError(unknown_choice("tone map", name, names))
        return self._tone_maps[lookup_key(name)]

    def find_format(self, test: Callable[[ImageFormat], bool]) -> ImageFormat | None:
        """The first format that passes the test."""
        self._load_installed(_OWN_FORMATS, lambda: any(map(test, self._formats)))
        return next(filter(test, self._formats), None)

    def formats(self) -> list[ImageFormat]:
        """Every format."""
        self._load_installed()
        return list(self._formats)

    def plugins(self) -> list[PluginRecord]:
        """Every plugin, loaded or skipped."""
        self._load_installed()
        return sorted(self._records, key=lambda each: (each.package != PROJECT, each.name))

    def _load_installed(self, likely: str = "", is_found: Callable[[], bool] = bool) -> None:
        """Load the plugins that wait; to start quickly, only the `likely` one if that is enough."""
        with self._lock:
            if self._waiting is None:
                self._waiting = _entry_points()
            # Bundled names never clash, so among themselves they can load in any order.
            if all(map(_is_bundled, self._waiting)):
                for point in [each for each in self._waiting if lookup_key(each.name) == likely]:
                    self._load(point)
                if is_found():
                    return
            # Someone may import a plugin first, whose first lines look up a space and so get
            # here. Its hooks do not exist yet, so it waits for a later lookup. If they can, so
            # do the others, which may build on its spaces.
            while ready := [point for point in self._waiting if not _is_importing(point.module)]:
                if is_found() and len(ready) < len(self._waiting):
                    return
                self._load(ready[0])

    def _load(self, point: EntryPoint) -> None:
        self._waiting = [each for each in self._waiting or () if each is not point]
        record = PluginRecord(point.name, point.dist.name if point.dist else point.module)
        try:
            self._add(point.load(), record)
        except (Exception, SystemExit) as error:
            record.problems.append(f"was skipped: {_describe(error)}")
        self._report(record)

    def _add(self, plugin: Any, record: PluginRecord) -> None:
        if self._manager.is_registered(plugin):  # by two entry points
            return
        try:
            declared = declarations_of(self._manager, plugin)
        except Exception as error:
            record.problems.append(f"was skipped: {_describe(error)}")
            return
        for space in declared.spaces:
            self._add_space(space, record)
        for name, function in declared.tone_maps:
            if self._tone_maps.setdefault(lookup_key(name), function) is function:
                record.tone_maps.append(name)
            else:
                record.problems.append(f"declares the tone map {name!r}, but that name is taken")
        for format in declared.formats:
            if any(lookup_key(each.name) == lookup_key(format.name) for each in self._formats):
                record.problems.append(f"declares the format {format.name!r}, but it is taken")
            else:
                self._formats.insert(0 if declared.goes_first else len(self._formats), format)
                record.formats.append(format.name)

    def _add_space(self, space: Space, record: PluginRecord) -> None:
        for name in (space.name, *space.aliases):
            key = lookup_key(name)
            if record.package == PROJECT:
                self._bundled.setdefault(key, space)
            elif key not in RESERVED and self._spaces.get(key) is self._bundled.get(key):
                self._spaces[key] = space
            holder = self._spaces.setdefault(key, space)
            if holder is not space and record.package == PROJECT and key not in RESERVED:
                continue
            if holder is not space:
                record.problems.append(
                    f"declares {name!r}, but that name already belongs to {holder.name}, "
                    "which keeps it; choose another name"
                )
                if name == space.name:
                    return
        record.spaces.append(space.name)

    def _report(self, record: PluginRecord) -> None:
        self._records.append(record)
        for problem in record.problems:
            warn(f"plugin {record.name!r} ({record.package}) {problem}")


def _entry_points() -> list[EntryPoint]:
    from importlib.metadata import entry_points

    return sorted(
        entry_points(group=PROJECT),
        key=lambda point: (not _is_bundled(point), point.name != _OWN_FORMATS, point.name),
    )


def _is_bundled(point: EntryPoint) -> bool:
    return point.module.partition(".")[0] in _BUNDLED


def _is_importing(module: str) -> bool:
    # Nothing public tells this of another thread's import, on which waiting could deadlock.
    spec = getattr(sys.modules.get(module), "__spec__", None)
    return bool(getattr(spec, "_initializing", False))


def _describe(error: BaseException) -> str:
    kind = "" if isinstance(error, ColorError) else f"{type(error).__name__}: "
    return printable(f"{kind}{error}")


REGISTRY = Registry()

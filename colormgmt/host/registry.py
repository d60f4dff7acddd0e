"""The plugin host: finds plugins, keeps what they declare, and looks it up by name."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field

from ..errors import ColorError, PluginError, printable, unknown_choice, warn
from ..spaces.base import Space, lookup_key
from .adaptive import ADAPTIVE
from .declarations import HOOKS, Declarations, declarations_of, has_hooks
from .entry_points import EntryPoint, installed
from .hookspecs import PROJECT, ToneMap
from .image_format import DeclaredFormat
from .reserved import RESERVED

_BUNDLED = ("colormgmt", "colormgmt_spaces", "colormgmt_formats")
_OWN_FORMATS = "formats"  # the entry point
_NOTHING = Declarations("", [], [], [], goes_first=False)
# The entry points whose code this thread is inside: a plugin may look up a space while it loads.
_inside: ContextVar[tuple[EntryPoint, ...]] = ContextVar("plugins that are loading", default=())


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
    """Spaces, tone maps and formats by name. A name, once taken, keeps its meaning.

    A plugin's code runs with no lock held. If two threads load one at once, the first to finish
    enters its declarations.
    """

    def __init__(self) -> None:
        self.renew_lock()
        self._waiting: list[EntryPoint] | None = None
        self._begun: set[str] = set()  # the modules that a lookup has begun to import
        self._plugins: list[object] = []
        self._records: list[PluginRecord] = []
        self._spaces: dict[str, Space] = {}
        self._bundled: dict[str, Space] = {}
        self._tone_maps: dict[str, ToneMap] = {}
        self._formats: list[DeclaredFormat] = []
        self.added: list[Declarations] = []  # by the plugins that have no entry point

    def renew_lock(self) -> None:
        """For a forked child, which lacks the thread that may have held the old one."""
        self._lock = threading.Lock()

    def register(self, plugin: object) -> None:
        """Add a plugin that has no entry point."""
        name = getattr(plugin, "__name__", type(plugin).__name__)
        self._load_installed()
        if self._has(plugin):
            return
        declares = plugin if isinstance(plugin, list | tuple) else [plugin]
        if not has_hooks(plugin) and any(isinstance(each, Space) for each in declares):
            raise PluginError(
                "a color space is not a plugin; return it from a hook, and register that:\n"
                "    class Plugin:\n"
                "        @cm.hookimpl\n"
                "        def colormgmt_spaces(self):\n"
                "            return [space]\n"
                "    cm.register(Plugin())"
            )
        if not has_hooks(plugin):
            raise PluginError(
                f"{name} is not a plugin: it needs one of {', '.join(HOOKS)}, "
                "marked with @cm.hookimpl"
            )
        record = PluginRecord(name, "cm.register")
        declared = _declared_by(plugin, record)
        with self._lock:
            if self._has(plugin):
                return
            self._plugins.append(plugin)
            self._enter(declared, record)
            self.added.append(declared)
        _report(record)

    def adopt(self, declared: Declarations) -> None:
        """Take on what was added in the process that this one works for. Known names stay."""
        self._load_installed()
        with self._lock:
            is_new = any(lookup_key(each.name) not in self._spaces for each in declared.spaces)
            known = {each.name for each in self._formats}
            if is_new or any(each.name not in known for each in declared.formats):
                self._enter(declared, PluginRecord(declared.plugin, "cm.register"))
                self.added.append(declared)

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
        import difflib

        near = difflib.get_close_matches(key, self._spaces, n=4)
        near += [known for known in self._spaces if len(key) > 2 and key in known]
        near.sort(key=lambda known: not known.startswith(key))
        names = list(dict.fromkeys(self._spaces[known].name for known in near))[:4]
        hint = f" Did you mean {' or '.join(names)}?" if names else ""
        return ColorError(
            f"unknown color space {name!r}.{hint} 'colormgmt spaces' or cm.list_spaces() lists "
            "the names, and 'colormgmt spaces --installed' lists this machine's ICC profiles. The "
            "path of an .icc file works too."
        )

    def spaces(self) -> list[Space]:
        """Every space: the bundled ones first, and by name within each kind."""
        records = self.plugins()
        names = sorted((each.package != PROJECT, name) for each in records for name in each.spaces)
        return list(dict.fromkeys(self._spaces[lookup_key(name)] for _, name in names))

    def tone_map(self, name: str) -> ToneMap:
        """The tone map with this name. A plugin may take the name "adaptive" from ours."""
        self._load_installed()
        known = {str(ADAPTIVE): ADAPTIVE, **self._tone_maps}
        if lookup_key(name) not in known:
            names = [name for record in self._records for name in record.tone_maps]
            choices = dict.fromkeys([*names, str(ADAPTIVE)])
            raise ColorError(unknown_choice("tone map", name, choices))
        return known[lookup_key(name)]

    def find_format(self, test: Callable[[DeclaredFormat], bool]) -> DeclaredFormat | None:
        """The first format that passes the test."""
        self._load_installed(_OWN_FORMATS, lambda: any(map(test, self._formats)))
        return next(filter(test, self._formats), None)

    def formats(self) -> list[DeclaredFormat]:
        """Every format."""
        self._load_installed()
        return list(self._formats)

    def format_plugin_of(self, module: str) -> str | None:
        """The third party's plugin with a format whose code is in the module's package."""
        package = module.partition(".")[0]
        for format in self._formats if package not in _BUNDLED else ():
            kinds = (kind for kind in type(format).__mro__ if issubclass(kind, DeclaredFormat))
            if any(kind.__module__.partition(".")[0] == package for kind in kinds):
                return next(
                    (each.name for each in self._records if format.name in each.formats), None
                )
        return None

    def plugins(self) -> list[PluginRecord]:
        """Every plugin, loaded or skipped."""
        self._load_installed()
        return sorted(self._records, key=lambda each: (each.package != PROJECT, each.name))

    def _load_installed(self, likely: str = "", is_found: Callable[[], bool] = bool) -> None:
        """Load the plugins that wait; to start quickly, only the `likely` one if that is enough."""
        if self._waiting is None:
            points = _entry_points()
            with self._lock:
                if self._waiting is None:
                    self._waiting = points
        # Bundled names never clash, so among themselves they can load in any order.
        if all(map(_is_bundled, self._waiting)):
            for point in self._waiting:
                # An alias may be the first word of the name, as cmyk is of cmyk-coated.
                keys = map(lookup_key, (point.name, point.name.partition("-")[0]))
                if likely in keys and not is_found() and self._can_load(point):
                    self._load(point)
            if is_found():
                return
        # A plugin that cannot load yet waits for a later lookup. If they can, so do the others,
        # which may build on its spaces.
        tried: list[EntryPoint] = []
        while ready := [
            point for point in self._waiting if point not in tried and self._can_load(point)
        ]:
            if is_found() and len(ready) < len(self._waiting):
                return
            tried.append(ready[0])
            self._load(ready[0])

    def _can_load(self, point: EntryPoint) -> bool:
        """Not while its own first lines look up a space, as its hooks do not exist yet."""
        if point in _inside.get():
            return False
        # If another thread's lookup is importing it, Python's import waits for that.
        return point.module in self._begun or not _is_importing(point.module)

    def _load(self, point: EntryPoint) -> None:
        record = PluginRecord(point.name, point.package)
        self._begun.add(point.module)
        token = _inside.set((*_inside.get(), point))
        try:
            plugin = point.load()
            if _is_importing(point.module) and not has_hooks(plugin):
                return  # two threads' imports need each other, so Python did not wait
            declared = _NOTHING if self._has(plugin) else _declared_by(plugin, record)
        except (Exception, SystemExit) as error:
            plugin, declared = point, _NOTHING
            record.problems.append(f"was skipped: {_describe(error)}")
        finally:
            _inside.reset(token)
        with self._lock:
            waiting = self._waiting or []
            if not any(each is point for each in waiting):
                return
            self._enter(_NOTHING if self._has(plugin) else declared, record)
            self._plugins.append(plugin)
            self._waiting = [each for each in waiting if each is not point]
        _report(record)

    def _has(self, plugin: object) -> bool:
        """One plugin may be registered twice, or have two entry points."""
        return any(each is plugin for each in self._plugins)

    def _enter(self, declared: Declarations, record: PluginRecord) -> None:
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
        self._records.append(record)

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


def _declared_by(plugin: object, record: PluginRecord) -> Declarations:
    try:
        return declarations_of(plugin, record.name)
    except Exception as error:
        record.problems.append(f"was skipped: {_describe(error)}")
        return _NOTHING


def _report(record: PluginRecord) -> None:
    for problem in record.problems:
        warn(f"plugin {record.name!r} ({record.package}) {problem}")


def _entry_points() -> list[EntryPoint]:
    return sorted(
        installed(),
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
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=REGISTRY.renew_lock)

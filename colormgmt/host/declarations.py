"""Call one plugin's hooks, and check what they return."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pluggy

from ..errors import PluginError, unknown_choice
from ..pipeline.formula import Formula
from ..spaces import models
from ..spaces.base import Space
from . import hookspecs
from .hookspecs import ToneMap
from .image_format import DeclaredFormat

HOOKS = _SPACES, _TONE_MAPS, _FORMATS = (
    "colormgmt_spaces",
    "colormgmt_tone_maps",
    "colormgmt_formats",
)


class Declarations(NamedTuple):
    """What one plugin adds."""

    plugin: str  # its name
    spaces: list[Space]
    tone_maps: list[tuple[str, ToneMap]]
    formats: list[DeclaredFormat]
    goes_first: bool  # its formats are to be tried before the others, by pluggy's `tryfirst`


def has_hooks(plugin: object) -> bool:
    """Whether anything in it is marked as a hook."""
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    return any(manager.parse_hookimpl_opts(plugin, name) for name in dir(plugin))


def declarations_of(plugin: object, plugin_name: str) -> Declarations:
    """Call this plugin's hooks alone, so that a fault is traced to it and stops no other."""
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    manager.register(plugin, name=str(id(plugin)))
    callers = {caller.name: caller for caller in manager.get_hookcallers(plugin) or ()}
    if not callers:
        raise PluginError("it has no function marked with @cm.hookimpl")
    results: dict[str, list[Any]] = {name: [] for name in HOOKS}
    goes_first = False
    for name, caller in callers.items():
        own = caller.get_hookimpls()
        if name in HOOKS:
            results[name] = list(caller())
            goes_first |= name == _FORMATS and any(each.tryfirst for each in own)
        elif not all(each.optionalhook for each in own):
            raise PluginError(unknown_choice("hook", name, HOOKS))
    tone_maps = [pair for found in results[_TONE_MAPS] for pair in dict(found).items()]
    if not all(
        isinstance(name, str) and (callable(it) or isinstance(it, Formula))
        for name, it in tone_maps
    ):
        raise PluginError(f"{_TONE_MAPS} must return a dict from names to functions")
    spaces = _listed(results[_SPACES], Space, f"{_SPACES} must return a list of spaces")
    formats = _listed(
        results[_FORMATS], DeclaredFormat, f"{_FORMATS} must return a list of ImageFormat instances"
    )
    return Declarations(plugin_name, spaces, tone_maps, list(map(_checked, formats)), goes_first)


def _listed(results: list[Any], kind: type, rule: str) -> list[Any]:
    found = []
    for result in results:
        is_one = isinstance(result, kind | type | str | Mapping) or not hasattr(result, "__iter__")
        found += [result] if is_one else list(result)
    if not all(isinstance(each, kind) for each in found):
        raise PluginError(rule)
    return found


def _checked(format: DeclaredFormat) -> DeclaredFormat:
    name, suffixes = getattr(format, "name", None), format.suffixes
    if not (isinstance(name, str) and name):
        raise PluginError(f"the format {type(format).__name__} needs a name")
    if isinstance(suffixes, str) or not all(s[:1] == "." and s == s.lower() for s in suffixes):
        raise PluginError(f'the suffixes of {name} must be a tuple such as (".abc",)')
    if type(format).recognizes is DeclaredFormat.recognizes:
        raise PluginError(f"the format {name} needs a recognizes method")
    if format.can_write and not (suffixes and format.depths and max(format.depths) <= 32):
        raise PluginError(f"to be written, {name} needs a suffix, and depths of up to 32 bits")
    for model in format.models:
        if model.upper() not in (*models.BY_NAME, "N-INK"):
            raise PluginError(unknown_choice("pixel model", model, ("RGB", "gray", "CMYK", "Lab")))
    return format

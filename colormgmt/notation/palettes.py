"""Colors by their names in a named-color profile."""

import difflib
import os
from typing import NamedTuple

from ..errors import ColorError
from ..host.lookup import SpaceLike, as_profile, get_space
from ..host.registry import REGISTRY
from ..icc.named_colors import named_colors
from ..icc.profile import Profile
from ..spaces.base import Space, lookup_key
from ..system.caching import recent
from ..system.text import brief, plain
from .entries import TypedColor

_Index = dict[str, set[tuple[float, ...]]]  # the XYZ of every color that has a name


class Palette(NamedTuple):
    """A profile's colors, ready to be looked up."""

    title: str
    names: list[str]
    exact: _Index
    loose: _Index


def palette_of(source: SpaceLike | None) -> Palette | None:
    """The palette, if the source is a named-color profile."""
    if source is None or isinstance(source, Space):
        return None
    if isinstance(source, str) and (REGISTRY.find(source) or not os.path.isfile(source)):
        return None
    profile = as_profile(source)
    if profile.device_class != "nmcl":
        return None
    return _decoded(profile)._replace(title=profile.name)


@recent(4, lambda profile: 32 * len(profile.tags.get("ncl2", b"")))
def _decoded(profile: Profile) -> Palette:
    palette = Palette(profile.name, [], {}, {})
    for full, root, xyz in named_colors(profile):
        palette.names.append(full)
        values = tuple(xyz.tolist())
        for name in (full, root):
            palette.exact.setdefault(name, set()).add(values)
            palette.loose.setdefault(lookup_key(name), set()).add(values)
    return palette


def find(written: str, palette: Palette) -> set[tuple[float, ...]]:
    """The colors of this name. An exact name outranks one that is spelled otherwise."""
    name = plain(written).strip()
    return palette.exact.get(name) or palette.loose.get(lookup_key(name), set())


def color_of(written: str, palette: Palette) -> TypedColor:
    """The one color of this name."""
    found, name = find(written, palette), brief(plain(written).strip())
    if len(found) > 1:
        raise ColorError(
            f"more than one color of {palette.title} is {name!r}; 'colormgmt inspect' or "
            "cm.inspect lists them"
        )
    if found:
        return TypedColor(list(*found), get_space("pcs"), None)
    near = difflib.get_close_matches(name, palette.names, 1, 0.5)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    raise ColorError(
        f"{palette.title} has no color {name!r}.{hint} 'colormgmt inspect' or cm.inspect lists "
        "them."
    )

"""Turn whatever names a space into the space."""

from __future__ import annotations

import os
from functools import lru_cache
from typing import Protocol, TypeAlias

from ..errors import ColorError
from ..icc.profile import Profile
from ..spaces.base import Space
from ..spaces.profiled import space_of
from . import installed
from .registry import REGISTRY


class _PillowProfile(Protocol):
    def tobytes(self) -> bytes: ...


SpaceLike: TypeAlias = (
    str | Space | Profile | bytes | bytearray | memoryview | os.PathLike[str] | _PillowProfile
)


def get_space(name: SpaceLike) -> Space:
    """Look up a color space. Every call that takes a space accepts the same forms.

    See "Naming a space" in docs/arrays.md.

    Parameters
    ----------
    name : str, Space, Profile, bytes or path
        A space's name or alias, a space itself, or an ICC profile: a `Profile`, its bytes, its
        path, or a profile from Pillow's `ImageCms`. A string that names no space and no file
        may be the description or file name of an installed profile.

    Returns
    -------
    Space
        The color space.

    Raises
    ------
    ColorError
        If there is no such space. The message suggests similar names.
    ProfileError
        If the profile is missing or damaged.

    Examples
    --------
    >>> cm.get_space("Display P3")
    <RGBSpace 'display-p3'>
    """
    if isinstance(name, str) and not name.lower().endswith(installed.SUFFIXES):
        try:
            return _named(name)
        except ColorError:
            if not os.path.isfile(name):
                if (profile := installed.find(name)) is None:
                    raise
                return space_of(profile)
    return name if isinstance(name, Space) else space_of(as_profile(name))


def get_profile(space: SpaceLike, *, version: int = 4) -> Profile:
    """Get the ICC profile of a color space.

    See "Written profiles" in docs/profiles.md.

    Parameters
    ----------
    space : str, Space, Profile or path
        The color space. One that already is a profile is returned as it is, in its own version.
    version : {2, 4}, default 4
        The version of the ICC standard to write. Version 2 is for older programs.

    Returns
    -------
    Profile
        The profile.

    Raises
    ------
    ProfileError
        If no ICC profile can describe the space.
    ColorError
        If the space or the version is unknown.

    Examples
    --------
    >>> cm.get_profile("srgb", version=2).version
    (2, 4)
    """
    return space if isinstance(space, Profile) else get_space(space).icc_profile(version)


def list_spaces() -> list[Space]:
    """List every registered color space, those of plugins included.

    Returns
    -------
    list of Space
        The spaces, sorted by name.

    Examples
    --------
    >>> cm.get_space("srgb") in cm.list_spaces()
    True
    """
    return sorted(REGISTRY.spaces(), key=lambda space: space.name)


def register(plugin: object) -> None:
    """Add a plugin to the running program, without installing it.

    Parameters
    ----------
    plugin : module or object
        Anything that has functions marked with `hookimpl`.

    Raises
    ------
    PluginError
        If it has no such function.

    Warns
    -----
    ColorWarning
        If something that it declares is skipped, such as a name that is already taken.

    Examples
    --------
    >>> class Plugin:
    ...     @cm.hookimpl
    ...     def colormgmt_spaces(self):
    ...         return [cm.GraySpace("gray-18", trc=cm.curves.gamma(1.8))]
    >>> cm.register(Plugin())
    """
    REGISTRY.register(plugin)
    _named.cache_clear()


@lru_cache(maxsize=256)
def _named(name: str) -> Space:
    space = REGISTRY.find(name)
    if space is None:
        raise REGISTRY.unknown(name)
    return space


def as_profile(given: object) -> Profile:
    """A profile of any class, however it is given."""
    if isinstance(given, Profile):
        return given
    is_bare = isinstance(given, str) and not os.path.dirname(given) and not os.path.lexists(given)
    if is_bare and (profile := installed.find(str(given))):
        return profile
    if isinstance(given, str | os.PathLike | bytes | bytearray | memoryview):
        return Profile.open(given)
    if type(given).__name__ == "CmsProfile":  # what ImageCms.createProfile returns
        from PIL import ImageCms

        given = ImageCms.ImageCmsProfile(given)  # type: ignore[arg-type]
    if hasattr(given, "profile") and hasattr(given, "tobytes"):
        return Profile.open(given.tobytes())
    raise ColorError(
        "a color space must be a name, a space, a Profile, ICC bytes or a profile's path, "
        f"not {type(given).__name__}"
    )

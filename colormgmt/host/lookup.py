"""Turn whatever names a space into the space."""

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
    """The space for a name or alias, a profile (object, bytes or path), or a space itself.

    A name that is no space's or file's may be an installed profile's description or file name.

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
    """The ICC profile of a space. One that already is a profile keeps its own version.

    >>> cm.get_profile("srgb", version=2).version
    (2, 4)
    """
    return space if isinstance(space, Profile) else get_space(space).icc_profile(version)


def list_spaces() -> list[Space]:
    """Every registered space, sorted by name.

    >>> cm.get_space("srgb") in cm.list_spaces()
    True
    """
    return sorted(REGISTRY.spaces(), key=lambda space: space.name)


def register(plugin: object) -> None:
    """Add a plugin without installing it: a module or object with `@hookimpl` functions.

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

"""The decorator that marks a function of a plugin as a hook. It takes any of pluggy's options.

The hooks are `colormgmt_spaces()`, which returns a list of color spaces,
`colormgmt_tone_maps()`, which returns tone maps by name, and `colormgmt_formats()`, which
returns a list of `ImageFormat` instances. See docs/plugins.md.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import pluggy

from ..colorimetry.numeric import Floats
from ..pipeline.formula import Formula
from ..spaces.base import Space
from .image_format import DeclaredFormat

PROJECT = "colormgmt"

ToneMap: TypeAlias = Callable[..., Floats] | Formula

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def colormgmt_spaces() -> Iterable[Space]:
    """Return the plugin's color spaces."""
    return ()


@hookspec
def colormgmt_tone_maps() -> Mapping[str, ToneMap]:
    """Return the plugin's tone maps by name.

    Each is a Formula of linear RGB, where SDR white is 1, or a function of an (N, 3) array of it.
    One with a `peak` parameter is also given the content's brightest light, in those units.
    """
    return {}


@hookspec
def colormgmt_formats() -> Iterable[DeclaredFormat]:
    """Return the plugin's file formats. With `tryfirst=True` they are tried before all others."""
    return ()

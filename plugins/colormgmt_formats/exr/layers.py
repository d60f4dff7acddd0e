"""Which of an OpenEXR part's channels are its picture."""

from typing import TypeAlias

import colormgmt as cm
from colormgmt import formats

from .structure import UINT, Channel, Part

Layer: TypeAlias = dict[str, Channel]  # by the last part of each name, in upper case

_MAIN_ENDINGS = ("combined", "rgba", "beauty")
_MOST_LISTED = 12


def picture_layer(part: Part) -> Layer:
    """The picture's channels: those of no layer, or else of the one that is plainly it."""
    layers: dict[str, Layer] = {}
    for channel in part.channels:
        name, _, key = channel.name.rpartition(".")
        layers.setdefault(name, {})[key.upper()] = channel
    pictures = {name: shown for name, layer in layers.items() if (shown := _shown(layer))}
    if "" in pictures:
        return pictures[""]
    main = [name for name in pictures if name.lower().endswith(_MAIN_ENDINGS)]
    candidates = main or list(pictures)
    if len(candidates) != 1:
        listed = ", ".join(printable(channel.name) for channel in part.channels[:_MOST_LISTED])
        raise cm.ImageError(f"none of its channels ({listed}) are plainly R, G and B, or Y")
    return pictures[candidates[0]]


def check_readable(part: Part, layer: Layer) -> None:
    """Raise for channels that could not be decoded as light."""
    if any(channel.type == UINT for channel in layer.values()):
        raise cm.ImageError("its color channels hold integers, which are not light")
    names = "".join(channel.name for channel in part.channels)
    if names.encode(errors="replace").decode() != names:
        raise cm.ImageError("a channel's name is not UTF-8, which is not supported; rename it")


def keys_of(page: formats.Page) -> str:
    """A letter for each of a page's channels, in the order of its pixels."""
    colors = "Y" if page.model == formats.GRAY else "RGB"
    return colors + "A" if page.alpha else colors


def printable(name: str) -> str:
    """A name from the file, with escapes for whatever a terminal would obey."""
    return repr(name)[1:-1]


def _shown(layer: Layer) -> Layer:
    """A layer's color and alpha, or nothing if it has no color."""
    kinds: list[tuple[str, ...]] = [("R", "G", "B"), ("Y", "RY", "BY")]
    if "X" not in layer:  # beside X, Y is a direction
        kinds.append(("Y",))
    for keys in kinds:
        if all(key in layer for key in keys):
            return {key: layer[key] for key in (*keys, "A") if key in layer}
    return {}

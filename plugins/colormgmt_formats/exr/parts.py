"""All that an OpenEXR file holds beside the picture that is read.

No part has content, so each is named as lost, whatever the output's format.
"""

from collections.abc import Iterator
from typing import Any

from colormgmt import formats

from . import attributes, storage
from .layers import Layer, printable
from .structure import Attribute, Channel, Headers, Part

_NUMBER = ("int", "float")
# With these types, these say only how the pixels are stored, or are looked at one by one below.
_STORAGE = {
    "channels": ("chlist",),
    "chunkCount": _NUMBER,
    "compression": ("compression",),
    "dataWindow": ("box2i",),
    "displayWindow": ("box2i",),
    "dwaCompressionLevel": _NUMBER,
    "lineOrder": ("lineOrder",),
    "lossyHTJ2KQuality": _NUMBER,
    "tiles": ("tiledesc",),
    "type": ("string",),
    "version": _NUMBER,
    "zipCompressionLevel": _NUMBER,
    "zstdCompressionLevel": _NUMBER,
}
# With these values, an attribute says nothing.
_DEFAULTS = {
    "name": "",
    "pixelAspectRatio": 1,
    "screenWindowCenter": (0, 0),
    "screenWindowWidth": 1,
}
_MOST_LISTED = 8


def beside_picture(
    headers: Headers, layer: Layer, stated: dict[str, Any]
) -> Iterator[formats.Part]:
    """`layer` and `stated` are the first part's channels and attributes that are read."""
    part = headers.parts[0]
    if channels := _other_channels(part, layer):
        yield formats.Part(f"the channels {_listed([each.name for each in channels])}")
    if name := _name_of(layer):
        yield formats.Part(f"the layer name {printable(name)}")
    if len(headers.parts) > 1:
        yield formats.Part("the other parts")
    if not part.display_window.holds(part.data_window):
        yield formats.Part("the pixels outside the display window")
    if (part.display_window.left, part.display_window.top) != (0, 0):
        yield formats.Part("the display window's position")
    if part.tiles and len(storage.levels(part)) > 1:
        yield formats.Part("the mip map levels" if part.tiles.levels == 1 else "the rip map levels")
    if others := _other_attributes(part, stated):
        yield formats.Part(f"the attributes {_listed(sorted({each.name for each in others}))}")


def _other_channels(part: Part, layer: Layer) -> list[Channel]:
    return [channel for channel in part.channels if channel not in layer.values()]


def _name_of(layer: Layer) -> str:
    first = next(iter(layer.values()))
    return first.name.rpartition(".")[0]


def _other_attributes(part: Part, stated: dict[str, Any]) -> list[Attribute]:
    """Those that say something which neither the pixels, the space nor the EXIF does."""
    carried = attributes.carried(stated)
    others = []
    for each in part.attributes:
        is_default = each.name in _DEFAULTS and each.value == _DEFAULTS[each.name]
        is_known = each.name in carried or each.type in _STORAGE.get(each.name, ())
        is_first = each == part.by_name[each.name]  # only the first of a name is read
        if not is_default and not (is_known and is_first):
            others.append(each)
    return others


def _listed(names: list[str]) -> str:
    first = ", ".join(map(printable, names[:_MOST_LISTED]))
    rest = len(names) - _MOST_LISTED
    return f"{first} and {rest:,} more" if rest > 0 else first

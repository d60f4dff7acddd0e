"""All that an OpenEXR file holds beside the one layer that is read.

No part has content, so each is named as lost, whatever the output's format.
"""

from collections.abc import Iterator

from colormgmt import formats

from . import geometry, privacy
from .layers import Layer, listed, printable
from .structure import Attribute, Headers, Part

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


def beside_layer(
    headers: Headers, layer: Layer, offered: list[Layer], carried: set[str]
) -> Iterator[formats.Part]:
    """`offered` are the layers that can be chosen, and `carried` the attributes that live on."""
    part = headers.parts[layer.part]
    for name in _other_pixels(headers, layer, offered):
        yield formats.Part(name, is_needed=True)  # to strip a file is not to give these up
    if attributes := _other_attributes(part, carried):
        names = listed(sorted({each.name for each in attributes}))
        is_placeless = all(map(privacy.is_placeless, attributes))
        yield formats.Part(f"the attributes {names}", is_placeless=is_placeless)


def _other_pixels(headers: Headers, layer: Layer, offered: list[Layer]) -> Iterator[str]:
    part = headers.parts[layer.part]
    if others := [each.name for each in offered if each != layer]:
        noun = "layers" if len(others) > 1 else "layer"
        yield f"the {noun} {listed(others)} (--layer chooses which is taken)"
    in_layers = {
        channel for each in offered if each.part == layer.part for channel in each.channels.values()
    }
    if channels := [channel.name for channel in part.channels if channel not in in_layers]:
        yield f"the channels {listed(channels)}"
    if layer.prefix:
        yield f"the layer name {printable(layer.prefix[:-1])}"
    if len(headers.parts) > 1:
        yield "the other parts"
    if not part.display_window.holds(part.data_window):
        yield "the pixels outside the display window"
    if (part.display_window.left, part.display_window.top) != (0, 0):
        yield "the display window's position"
    if part.tiles and len(geometry.levels(part)) > 1:
        yield "the mip map levels" if part.tiles.levels == 1 else "the rip map levels"


def _other_attributes(part: Part, carried: set[str]) -> list[Attribute]:
    """Those that say something which neither the pixels, the space nor the EXIF does."""
    others = []
    for each in part.attributes:
        is_default = each.name in _DEFAULTS and each.value == _DEFAULTS[each.name]
        is_known = each.name in carried or each.type in _STORAGE.get(each.name, ())
        is_first = each == part.by_name[each.name]  # only the first of a name is read
        if not is_default and not (is_known and is_first):
            others.append(each)
    return others

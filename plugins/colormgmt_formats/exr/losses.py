"""Name all that an OpenEXR file holds beside the picture that is read."""

from collections.abc import Iterator
from typing import IO

from . import attributes, storage
from .structure import Channel, Headers, Part

# These say only how the pixels are stored, or are looked at one by one below.
_STORAGE = {
    "channels",
    "chunkCount",
    "compression",
    "dataWindow",
    "displayWindow",
    "dwaCompressionLevel",
    "lineOrder",
    "lossyHTJ2KQuality",
    "tiles",
    "type",
    "version",
    "zipCompressionLevel",
    "zstdCompressionLevel",
}
# With these values, an attribute says nothing.
_DEFAULTS = {
    "name": "",
    "pixelAspectRatio": 1,
    "screenWindowCenter": (0, 0),
    "screenWindowWidth": 1,
}
_MOST_LISTED = 8


def named(file: IO[bytes], headers: Headers, shown: list[Channel]) -> Iterator[str]:
    """Each loss, as a phrase. `shown` are the channels that are read, from the first part."""
    part = headers.parts[0]
    if others := [channel.name for channel in part.channels if channel not in shown]:
        yield f"the channels {_listed(others)}"
    if layer := shown[0].name.rpartition(".")[0]:
        yield f"the layer name {layer}"
    if len(headers.parts) > 1:
        yield "the other parts"
    if not part.display_window.holds(part.data_window):
        yield "the pixels outside the display window"
    if (part.display_window.left, part.display_window.top) != (0, 0):
        yield "the display window's position"
    if part.tiles and len(storage.levels(part)) > 1:
        yield "the mip map levels" if part.tiles.levels == 1 else "the rip map levels"
    if names := _lost_attributes(part):
        yield f"the attributes {_listed(names)}"
    if count := storage.trailing_bytes(file, headers):
        yield f"{count:,} unrecognized bytes after the image"


def _lost_attributes(part: Part) -> list[str]:
    carried = attributes.carried(attributes.understood(part))
    lost = set()
    for each in part.attributes:
        is_default = each.name in _DEFAULTS and each.value == _DEFAULTS[each.name]
        is_carried = each.name in carried and each == part.by_name[each.name]
        if not (is_default or is_carried or each.name in _STORAGE):
            lost.add(each.name)
    return sorted(lost)


def _listed(names: list[str]) -> str:
    first, rest = ", ".join(names[:_MOST_LISTED]), len(names) - _MOST_LISTED
    return f"{first} and {rest:,} more" if rest > 0 else first

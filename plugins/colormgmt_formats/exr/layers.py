"""Which of an OpenEXR file's channels make up pictures, and which of those are color."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from colormgmt import formats

from . import passes
from .structure import HALF, UINT, Channel, Headers, Part, text_of

UNNAMED = "rgba"  # as compositors call the channels that are in no layer
_LONG_KEYS = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
_MAIN_ENDINGS = ("combined", "rgba", "beauty")
_MOST_LISTED = 8


class Layer(NamedTuple):
    """Channels that can be shown together."""

    name: str  # for people, and like no other in its file
    part: int
    prefix: str  # what its channels' names start with
    channels: dict[str, Channel]  # R, G and B, or Y with any RY and BY; and any A
    is_data: bool

    @property
    def is_gray(self) -> bool:
        return self.channels.keys() <= {"Y", "A"}

    @property
    def has_chroma(self) -> bool:
        return "RY" in self.channels

    @property
    def has_integers(self) -> bool:
        return any(channel.type == UINT for channel in self.channels.values())

    @property
    def depth(self) -> int:
        return 16 if all(channel.type == HALF for channel in self.channels.values()) else 32

    @property
    def is_named_as_main(self) -> bool:
        return self.name.lower().endswith(_MAIN_ENDINGS)

    @property
    def is_default(self) -> bool:
        """Whether it is what any viewer shows."""
        return self.part == 0 and not self.prefix


def of_file(headers: Headers) -> list[Layer]:
    """The layers of every part, deep or flat, in the file's order."""
    declared = set().union(*map(passes.cryptomattes, headers.parts))
    found = [
        layer
        for number, part in enumerate(headers.parts)
        if part.is_understood
        for layer in _of_part(number, part, declared)
    ]
    counts = Counter(layer.name for layer in found)
    taken: set[str] = set()
    for index, layer in enumerate(found):
        name, part_name = layer.name, headers.parts[layer.part].text("name")
        if counts[name] > 1 and layer.prefix and part_name:
            name = f"{part_name}.{name}"
        if name in taken:
            name = f"{name}.{index + 1}"
        taken.add(name)
        found[index] = layer._replace(name=name)
    return found


def main(layers: list[Layer]) -> Layer:
    """The one that is most likely the picture."""

    def rank(layer: Layer) -> tuple[bool, ...]:
        is_composite = layer.name.lower() == "composite.combined"  # Blender's finished picture
        return (
            not layer.is_data,
            layer.is_default,
            is_composite,
            layer.is_named_as_main,
            not layer.is_gray,
        )

    return max(layers, key=rank)


def keys_of(page: formats.Page) -> str:
    """A letter for each of a page's channels, in the order of its pixels."""
    colors = "Y" if page.model == formats.GRAY else "RGB"
    return colors + "A" if page.alpha else colors


def printable(name: str) -> str:
    """A name from the file, with escapes for whatever a terminal would obey."""
    return repr(name)[1:-1]


def listed(names: list[str]) -> str:
    """Names from the file, for a message."""
    first = ", ".join(map(printable, names[:_MOST_LISTED]))
    rest = len(names) - _MOST_LISTED
    return f"{first} and {rest:,} more" if rest > 0 else first


def _of_part(number: int, part: Part, declared: set[str]) -> Iterator[Layer]:
    groups: dict[str, dict[str, Channel]] = {}
    for channel in part.channels:
        start, dot, ending = channel.name.rpartition(".")
        key = _LONG_KEYS.get(ending.upper(), ending.upper())
        groups.setdefault(start + dot, {}).setdefault(key, channel)
    part_name, is_all_data = part.text("name"), part.text("colorInteropID") == "data"
    for prefix, group in groups.items():
        if channels := _shown(group):
            own_name = text_of(prefix[:-1].encode(errors="surrogateescape"))
            layer = Layer(own_name or part_name or UNNAMED, number, prefix, channels, is_all_data)
            is_lone = layer.is_gray and "Y" not in group
            if is_lone or layer.has_integers or passes.is_data(layer.name, declared):
                layer = layer._replace(is_data=True)
            yield layer


def _shown(group: dict[str, Channel]) -> dict[str, Channel]:
    """A group's color and alpha, or nothing if it has no color."""
    kinds: list[tuple[str, ...]] = [("R", "G", "B"), ("Y", "RY", "BY")]
    if "X" not in group:  # beside X, Y is a direction
        kinds.append(("Y",))
    alpha = ("A",) if "A" in group and group["A"].type != UINT else ()
    for keys in kinds:
        if all(key in group for key in keys):
            return {key: group[key] for key in (*keys, *alpha)}
    if len(group) == 1 and group.keys() <= {"R", "G", "B"}:  # no color, but it can be shown as gray
        return {"Y": next(iter(group.values()))}
    return {}

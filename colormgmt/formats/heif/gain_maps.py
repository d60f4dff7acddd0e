"""Gain maps among the items of AVIF and HEIF: ISO's tone map item, and auxiliary images."""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...colorimetry import cicp
from ...errors import ImageError
from ...metadata import gains
from ...picture import budget, evidence, samples
from ...picture.evidence import Evidence
from ...picture.gain_map import GainMap, Gains, follows_base
from ...picture.model import Label
from ...pipeline.codes import Array
from ..boxes import Box, boxes
from . import decoding, derivation, item_file, items
from .item_file import HIDDEN, TURNS, Item, ItemFile, Reference

_SRGB_CURVE = 13  # in H.273
_THREE_CHANNELS, _ONE_DENOMINATOR = 0x80, 0x08  # flags of ISO's structure


class Place(NamedTuple):
    """The items that hold a map."""

    image: int
    tone_map: int | None  # None if it is only an auxiliary image


def reader(
    file: ItemFile, camera: bytes, decoder: Callable[[bytes], Array], *, upright: bool
) -> Callable[[], GainMap] | None:
    """A way to read the main image's map, if it has one."""
    if not (_announced(file) or _auxiliaries(file)):
        return None
    return lambda: _read(file, camera, decoder, upright)


def place_of(file: ItemFile) -> Place | None:
    """Where the main image's map is. ISO's form outranks the others."""
    if found := _announced(file):
        images = file.targets(b"dimg", found[0])
        if len(images) != 2 or images[0] != file.primary or file.items[found[0]].data[:1] != b"\0":
            raise ImageError("its description in the file is damaged, or of a later version")
        return Place(images[1], found[0])
    return next((Place(number, None) for number in _auxiliaries(file)), None)


def _tone_map_items(file: ItemFile) -> list[int]:
    derived = file.sources(b"dimg", file.primary)
    return [number for number in derived if file.items[number].kind == b"tmap"]


def _announced(file: ItemFile) -> list[int]:
    """AVIF's readers take such an item only by the brand, and if it is preferred to its base."""
    found = _tone_map_items(file)
    if not found or file.items[derivation.tiles_of(file, file.primary)[0]].kind != b"av01":
        return found
    brands = file.top[0][1][:]
    if b"tmap" not in (brands[at : at + 4] for at in range(0, len(brands), 4)):
        return []
    preferred = _preferred_to_main(file)
    return [number for number in found if number in preferred]


def _preferred_to_main(file: ItemFile) -> set[int]:
    """The items that come before the main one in a group of alternatives."""
    preferred: set[int] = set()
    groups = (group for box in file.meta if box.kind == b"grpl" for group in boxes(box.body))
    for body in (group.body for group in groups if group.kind == b"altr"):
        numbers = [int.from_bytes(body[at : at + 4]) for at in range(12, len(body), 4)]
        budget.spend(budget.TAGS, len(numbers))
        if file.primary in numbers:
            preferred.update(numbers[: numbers.index(file.primary)])
    return preferred


def _auxiliaries(file: ItemFile) -> list[int]:
    beside = file.auxiliaries(file.primary)
    return [
        number for number in beside if b"hdrgainmap" in (file.items[number].find(b"auxC") or b"")
    ]


def _read(
    file: ItemFile, camera: bytes, decoder: Callable[[bytes], Array], upright: bool
) -> GainMap:
    alternate: tuple[Evidence, ...] = ()
    place = place_of(file)
    assert place is not None
    number = place.image
    if place.tone_map is not None:
        item = file.items[place.tone_map]
        kind = gains.ISO
        alternate = _evidence(item)
        numbers = gains.from_iso(item.data[1:256])
    else:
        packet = items.xmp_of(file, number)
        if gains.APPLE_TYPE in (file.items[number].find(b"auxC") or b""):
            kind, numbers = gains.APPLE, gains.from_apple(packet, camera)
        elif stated := gains.from_xmp(packet):
            kind, numbers = gains.ADOBE, stated
        else:
            raise ImageError("its metadata are missing")

    def decode() -> Array:
        for pixels, channels in items.coded_size(file, number):
            budget.spend_coded(pixels, channels)
        codes = decoding.decode(file, number, decoder)
        # Gray is often coded as color, and would then lose what one gain allows.
        if codes.shape[2] < 3 or (codes[..., 1:3] == codes[..., :1]).all():
            codes = codes[..., :1]
        turn = orientation_of(file, number) if upright else 1
        codes = np.ascontiguousarray(samples.upright(codes, turn))  # while they are fewest bytes
        return gains.apple_as_iso(codes, numbers) if kind == gains.APPLE else codes

    return GainMap(kind, numbers, decode, alternate)


def orientation_of(file: ItemFile, number: int) -> int:
    """A map that states no turn of its own, but lies as its base does, turns with it."""
    base, own = file.items[file.primary], file.items[number]
    sizes = (items.size_of(file, each) for each in (file.primary, number))
    are_wide = {width > height for width, height in sizes}
    lies_alike = len(are_wide) == 1
    return items.orientation_of(base if items.orientation_of(own) == 1 and lies_alike else own)


def _evidence(item: Item) -> tuple[Evidence, ...]:
    found = evidence.from_icc((item.find(b"colr", (b"prof", b"rICC")) or b"")[4:])
    primaries = int.from_bytes((item.find(b"colr", b"nclx") or b"")[4:6])
    if primaries not in cicp.PRIMARIES:
        return found
    return found + evidence.from_cicp(items.NCLX_ORIGIN, cicp.Cicp(primaries, 8), 8)


def relabel(file: ItemFile, label: Label) -> None:
    """Give the other rendition the base's new primaries, unless it has primaries of its own."""
    for number in _tone_map_items(file):
        relabel_item(file, file.items[number], label)


def relabel_item(file: ItemFile, item: Item, label: Label) -> None:
    """Likewise for one tone map item, whose base is the main image of `file`."""
    try:
        numbers = gains.from_iso(item.data[1:256])
    except ImageError:
        return
    if follows_base(numbers, _evidence(item), items.evidence_of(file, file.primary)):
        transfer = int.from_bytes((item.find(b"colr", b"nclx") or b"")[6:8])
        kept = [entry for entry in item.properties if entry[0].kind != b"colr"]
        item.properties = [(_color_box(label, transfer), False), *kept]


def _color_box(label: Label, transfer: int) -> Box:
    shaper = label.space.shaper()
    is_rgb = shaper is not None and len(shaper.curves) == 3
    primaries = cicp.primaries_code(shaper.own_matrix) if shaper and is_rgb else cicp.UNSPECIFIED
    if {primaries, transfer} & {0, cicp.UNSPECIFIED}:
        return Box(b"colr", b"prof" + label.icc)
    return items.nclx_box(cicp.Cicp(primaries, transfer, 6))


def add_image(file: ItemFile, coded: ItemFile) -> int:
    """Add the image of `coded`, hidden and turned as the main image is. Return its number."""
    parts = dict.fromkeys(derivation.images_in(coded, coded.primary))
    numbers = {part: file.add(replace(coded.items[part], flags=HIDDEN)) for part in parts}
    for part, number in numbers.items():
        if tiles := derivation.inputs_of(coded, part):
            file.references.append(Reference(b"dimg", number, [numbers[tile] for tile in tiles]))
    turns = [entry for entry in file.items[file.primary].properties if entry[0].kind in TURNS]
    file.items[numbers[coded.primary]].set_turns(turns)
    return numbers[coded.primary]


def tone_map_item(file: ItemFile, numbers: Gains, label: Label) -> Item:
    """The item that states these numbers, and describes the main image's other rendition."""
    # libavif wants the size that is stored. In HEIF, a derived image takes its inputs as shown.
    is_av1 = file.items[derivation.tiles_of(file, file.primary)[0]].kind == b"av01"
    size = items.size_of(file, file.primary) if is_av1 else items.shown_size(file, file.primary)
    transfer, depth = cicp.PQ, 10
    if numbers.base_is_hdr:  # ISO's structure has the base's offset first
        transfer, depth = _SRGB_CURVE, 8
        channels = tuple((*each[:3], each[4], each[3]) for each in numbers.channels)
        numbers = numbers._replace(channels=channels)
    described = [
        item_file.size_box(*size),
        _color_box(label, transfer),
        Box(b"pixi", bytes([0, 0, 0, 0, 3, depth, depth, depth])),
    ]
    data = b"\0" + gains.to_iso(numbers)
    return Item(b"tmap", data=data, properties=[(box, False) for box in described])


def without_extensions(data: bytes) -> bytes:
    """A sound tone map item's data as the first version has them, with nothing appended."""
    flags = data[5]
    count = 2 + 5 * (3 if flags & _THREE_CHANNELS else 1)
    fields = count + 1 if flags & _ONE_DENOMINATOR else 2 * count
    return b"\0" + gains.ISO_VERSIONS + data[5 : 6 + 4 * fields]


def announce(file: ItemFile, image: int, tone_map: Item) -> None:
    """Make an image the main image's map, in ISO's form."""
    derived = file.add(tone_map)
    file.references.append(Reference(b"dimg", derived, [file.primary, image]))
    # Readers look for the brand, and for the derived image before the base among alternatives.
    # A group's number must be no item's, and the map's XMP may still take the next.
    choices = Box(b"altr", struct.pack(">4x4I", derived + 2, 2, derived, file.primary))
    file.meta.append(Box(b"grpl", choices.serialize()))
    file.top[0] = (b"ftyp", file.top[0][1][:] + b"tmap")


def mark_auxiliary(file: ItemFile, image: int, kind: bytes, packet: bytes) -> None:
    """Make an image the main image's map in a maker's form, with this type and XMP."""
    file.items[image].add_property(Box(b"auxC", bytes(4) + kind + b"\0"), is_essential=True)
    file.references.append(Reference(b"auxl", image, [file.primary]))
    file.references.append(Reference(b"cdsc", file.add(items.xmp_item(packet)), [image]))

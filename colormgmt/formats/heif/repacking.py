"""A new AVIF or HEIF file around the same compressed images.

It starts empty and takes only what is listed here, so nothing unknown can come along.
"""

from collections.abc import Callable
from functools import partial

from ...metadata import gains
from ...picture.gain_map import GainMap
from ...picture.model import Label, Output
from ...system.lazy_bytes import Piece
from ..boxes import Box
from . import apple, derivation, gain_maps, item_file, items, labeling, prediction
from .item_file import HIDDEN, Item, ItemFile, Reference

_BRANDS = (
    *(b"avif", b"MA1A", b"MA1B"),
    *(b"heic", b"heix", b"heim", b"heis", b"MiHA", b"MiHB", b"MiHE", b"MiPr"),
    *(b"mif1", b"mif2", b"miaf"),
)
# The properties that showing an image needs, and how long each is.
_LENGTHS = {
    b"ispe": 12,
    b"av1C": 4,  # any more repeats the stream's own header, or is metadata
    b"a1op": 1,
    b"a1lx": 13,
    b"lsel": 2,
    b"pasp": 8,
    b"clap": 32,
    b"irot": 1,
    b"imir": 1,
}
_LIGHT_LENGTHS = {b"clli": 4, b"mdcv": 24}
_NCLX_LENGTH = 11
_XMP_MAPS = (b"urn:com:photo:aux:hdrgainmap", b"urn:com:samsung:photo:2024:aux:hdrgainmap")


def repacker(file: ItemFile) -> Callable[[Output], list[Piece]] | None:
    """A way to repack the main image, if it can take a new label."""
    return partial(_repacked, file) if labeling.can_relabel(file) else None


def _repacked(old: ItemFile, output: Output) -> list[Piece]:
    new = ItemFile(1, {}, [], [item_file.HANDLER], [(b"ftyp", _brands(old))])
    numbers: dict[int, int] = {}
    _copy(old, new, old.primary, numbers)
    labeling.add_metadata(new, output.pages[0].metadata)
    if output.gain_map and (place := gain_maps.place_of(old)):
        _copy(old, new, place.image, numbers)
        _state_map(old, new, place, numbers[place.image], output.gain_map, output.label)
    return labeling.labeled(new, output.label)


def _brands(old: ItemFile) -> bytes:
    stated = old.top[0][1][:256]
    found = [stated[at : at + 4] for at in range(0, len(stated), 4)]
    kept = list(dict.fromkeys(brand for brand in [*found, b"mif1"] if brand in _BRANDS))
    return kept[0] + bytes(4) + b"".join(kept)


def _copy(old: ItemFile, new: ItemFile, image: int, numbers: dict[int, int]) -> None:
    """Copy an image and all that decoding it needs. `numbers` learns each item's new number."""
    needed = list(dict.fromkeys(derivation.images_in(old, image, with_alpha=True)))
    coded = [each for each in needed if not derivation.is_derived(old.items[each])]
    needed += [earlier for each in coded for earlier in prediction.references_of(old, each)]
    fresh = [each for each in dict.fromkeys(needed) if each not in numbers]
    for each in fresh:
        numbers[each] = number = len(new.items) + 1
        item = old.items[each]
        new.items[number] = Item(
            item.kind,
            flags=0 if number == new.primary else HIDDEN,
            data=_data(old, each),
            is_inline=derivation.is_derived(item),
            properties=_properties(item),
        )
    for each in fresh:
        links = {b"dimg": derivation.inputs_of(old, each), b"pred": old.targets(b"pred", each)}
        if (alpha := derivation.alpha_of(old, each)) in numbers:
            _mark_alpha(old, alpha, new.items[numbers[alpha]])
            new.references.append(Reference(b"auxl", numbers[alpha], [numbers[each]]))
            links[b"prem"] = [alpha] if old.targets(b"prem", each) else []
        for kind, targets in links.items():
            if kept := [numbers[target] for target in targets if target in numbers]:
                new.references.append(Reference(kind, numbers[each], kept))


def _mark_alpha(old: ItemFile, alpha: int, copy: Item) -> None:
    if not copy.find(b"auxC"):
        kind = old.items[derivation.tiles_of(old, alpha)[0]].kind
        copy.add_property(item_file.alpha_box(kind), is_essential=True)


def _data(file: ItemFile, number: int) -> Piece:
    """A derived image's data are a few fields, whatever follows them."""
    item = file.items[number]
    if not derivation.is_derived(item):
        return item.data
    field_size = 4 if int.from_bytes(item.data[1:2]) & 1 else 2
    if item.kind == derivation.GRID:
        return item.data[: 4 + 2 * field_size]
    if item.kind == derivation.OVERLAY:
        return item.data[: 10 + 2 * field_size * (1 + len(derivation.inputs_of(file, number)))]
    return b""


def _properties(item: Item, lengths: dict[bytes, int] = _LENGTHS) -> list[tuple[Box, bool]]:
    """The first of each kind that is listed, without any bytes after its fields."""
    kept: dict[bytes, tuple[Box, bool]] = {}
    for (kind, body), is_essential in item.properties:
        if kind in lengths:
            length = lengths[kind]
        elif kind == b"colr" and body.startswith(b"nclx"):
            length = _NCLX_LENGTH
        elif kind == b"pixi" and not any(body[:4]):
            length = 5 + int.from_bytes(body[4:5])
        elif kind == b"hvcC":
            length = len(body)
        else:
            continue
        kept.setdefault(kind, (Box(kind, body[:length]), is_essential))
    return list(kept.values())


def _state_map(
    old: ItemFile, new: ItemFile, place: gain_maps.Place, image: int, found: GainMap, label: Label
) -> None:
    """Give a copied map its numbers in ISO's form, and in its maker's if it had them so."""
    numbers = found.gains
    if place.tone_map is not None:
        derived = _tone_map_item(old, old.items[place.tone_map], label)
    else:
        stated = apple.iso_gains(numbers) if found.kind == gains.APPLE else numbers
        derived = gain_maps.tone_map_item(new, stated, label)
        if items.orientation_of(new.items[image]) == 1:  # ISO's readers need its turn stated
            turns = items.turn_boxes(gain_maps.orientation_of(old, place.image))
            new.items[image].set_turns([(box, True) for box in turns])
    gain_maps.announce(new, image, derived)
    if numbers.base_is_hdr or not numbers.in_base_primaries:  # which only ISO's form states here
        return
    kind = (old.items[place.image].find(b"auxC") or b"")[4:].partition(b"\0")[0]
    if kind == gains.APPLE_TYPE:
        gain_maps.mark_auxiliary(new, image, kind, apple.packet(numbers))
    elif kind in _XMP_MAPS:
        gain_maps.mark_auxiliary(new, image, kind, gains.to_xmp(numbers))


def _tone_map_item(old: ItemFile, item: Item, label: Label) -> Item:
    """It keeps a profile only where that gives the other rendition primaries of its own."""
    data = gain_maps.without_extensions(item.data[:256])
    copy = Item(item.kind, data=data, properties=_properties(item, _LENGTHS | _LIGHT_LENGTHS))
    if profile := item.find(b"colr", (b"prof", b"rICC")):
        copy.add_property(Box(b"colr", profile))
    gain_maps.relabel_item(old, copy, label)
    return copy

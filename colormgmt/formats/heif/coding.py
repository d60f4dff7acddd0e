"""How an AVIF or HEIF file was compressed, for either writer to take after."""

from typing import NamedTuple

from ...errors import ImageError
from . import derivation, gain_maps, items
from .item_file import Item, ItemFile


class Coding(NamedTuple):
    """Sizes are in bytes. What a conversion loses, such as a video, is in none of them."""

    area: int  # the pixels that are shown
    color_size: int  # with the gain map
    alpha_size: int = 0
    metadata_size: int = 0  # the profile, EXIF and XMP
    frames_size: int = 0  # all of an animation's samples
    is_subsampled: bool = False  # 4:2:0
    is_rgb: bool = False  # rather than Y'CbCr


def of(file: ItemFile) -> Coding:
    """The main image's."""
    _, _, width, height = items.crop_of(file, file.primary)
    alphas = derivation.alpha_items(file, file.primary)
    profile = file.items[file.primary].find(b"colr", (b"prof", b"rICC")) or b""
    return Coding(
        area=width * height,
        color_size=color_size(file),
        alpha_size=sum(_size(file, number) for number in set(alphas)),
        metadata_size=len(profile) + sum(len(item.data) for item in items.descriptions(file)),
        is_subsampled=_is_subsampled(file.items[derivation.tiles_of(file, file.primary)[0]]),
        is_rgb=items.codes_of(file, file.primary).matrix == items.IDENTITY,
    )


def color_size(file: ItemFile) -> int:
    """The bytes that a quality governs: the main image's color, and its gain map."""
    size = _size(file, file.primary)
    try:
        found = gain_maps.place_of(file)
        return size + _size(file, found.image) if found else size
    except ImageError:  # a damaged map is reported when it is read
        return size


def _size(file: ItemFile, number: int) -> int:
    return sum(len(file.items[tile].data) for tile in set(derivation.tiles_of(file, number)))


def _is_subsampled(tile: Item) -> bool:
    if configuration := tile.find(b"hvcC"):
        return int.from_bytes(configuration[16:17]) & 3 == 1
    flags = int.from_bytes((tile.find(b"av1C") or b"")[2:3])
    return flags & 0b11100 == 0b01100  # not gray, and halved both ways

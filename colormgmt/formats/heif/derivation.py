"""How an image is made of others: grids, overlays, turned or cropped copies, and alpha."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import ImageError
from ...picture import budget
from ...picture.diagnostics import DamageError
from .item_file import Item, ItemFile

GRID, OVERLAY, COPY = b"grid", b"iovl", b"iden"
OPAQUE = 0xFFFF
_ALPHA_TYPES = (b"auxiliary:alpha", b"auxid:1")
_DEEPEST = 8


class Overlay(NamedTuple):
    """A canvas, and where each input is laid on it."""

    fill: tuple[int, ...]  # 16-bit red, green, blue and alpha
    width: int
    height: int
    corners: list[tuple[int, int]]  # the left and top, which may be negative


def is_derived(item: Item) -> bool:
    return item.kind in (GRID, OVERLAY, COPY)


def inputs_of(file: ItemFile, number: int) -> list[int]:
    """The images that this one is directly made of. A coded image has none."""
    if not is_derived(file.items[number]):
        return []
    if not (inputs := file.targets(b"dimg", number)):
        raise DamageError("the file is corrupt: an image is made of others that are missing")
    return inputs


def alpha_of(file: ItemFile, number: int) -> int | None:
    """The item that is this image's own alpha."""
    return next((each for each in file.auxiliaries(number) if _is_alpha(file.items[each])), None)


def _is_alpha(item: Item) -> bool:
    return any(name in (item.find(b"auxC") or b"") for name in _ALPHA_TYPES)


def images_in(file: ItemFile, number: int, *, with_alpha: bool = False) -> list[int]:
    """The image and all that it is made of, each as often as it is used."""
    found: list[int] = []
    for each in _walk(file, number, with_alpha, depth=0):
        found.append(each)
        budget.check(budget.PARTS, len(found))
    return found


def _walk(file: ItemFile, number: int, with_alpha: bool, depth: int) -> Iterator[int]:
    if depth > _DEEPEST:
        raise ImageError(
            f"images that are made of each other, or nested over {_DEEPEST} deep, are not "
            "supported; export it as TIFF"
        )
    yield number
    for each in inputs_of(file, number):
        yield from _walk(file, each, with_alpha, depth + 1)
    if with_alpha and (alpha := alpha_of(file, number)) is not None:
        yield from _walk(file, alpha, with_alpha, depth + 1)


def tiles_of(file: ItemFile, number: int) -> list[int]:
    """The items that hold the coded data of an image's color: its tiles, or itself."""
    return [each for each in images_in(file, number) if not is_derived(file.items[each])]


def alpha_items(file: ItemFile, number: int) -> list[int]:
    """The items that are the alpha of an image, or of those that it is made of."""
    alphas = (alpha_of(file, each) for each in images_in(file, number))
    return [each for each in alphas if each is not None]


def overlay_of(file: ItemFile, number: int) -> Overlay:
    """What an overlay item says, by section 6.6.2.4 of ISO 23008-12."""
    data, count = file.items[number].data, len(inputs_of(file, number))
    if any(data[:1]):
        raise ImageError("an overlay of a later version is not supported; export it as TIFF")
    layout = struct.Struct(
        f">4H2I{2 * count}i" if int.from_bytes(data[1:2]) & 1 else f">6H{2 * count}h"
    )
    if len(data) < 2 + layout.size:
        raise DamageError("the file is truncated or corrupt: its overlay is too short")
    numbers = layout.unpack(data[2 : 2 + layout.size])
    corners = list(zip(numbers[6::2], numbers[7::2], strict=True))
    return Overlay(numbers[:4], numbers[4], numbers[5], corners)

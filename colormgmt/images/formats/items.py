"""What AVIF and HEIF share: how their items and properties state color, size and metadata."""

import struct

from ...colorimetry.cicp import UNSPECIFIED, Cicp
from ...errors import ImageError
from .. import clues
from ..metadata import exif, light, xmp
from ..picture import Clue, Label, Metadata, Page
from . import item_file
from .boxes import Box
from .item_file import Item, ItemFile, Reference

NCLX_ORIGIN = "nclx box"

_XMP_TYPE = b"application/rdf+xml"
_PROFILES = (b"prof", b"rICC")
_TRANSFORMS = (b"clap", b"irot", b"imir")
_DERIVED = (b"\0\x0c", b"\0\x0d")  # H.273's matrix coefficients 12 and 13
# Boxes beside the images, by type or by UUID.
_BESIDE = {
    b"mpvd": "the motion photo's video",
    bytes.fromhex("d8fec3d61b0e483c92975828877ec481"): "the content credentials",
}
# EXIF orientation: quarter turns anticlockwise, then a flip (0 top to bottom, 1 left to right).
_TURNS = {
    1: (0, None),
    2: (0, 1),
    3: (2, None),
    4: (0, 0),
    5: (1, 0),
    6: (3, None),
    7: (3, 0),
    8: (1, None),
}


def main_page(file: ItemFile, shown_as: int) -> Page:
    """The main image, with metadata that state the orientation `shown_as`."""
    main, coded = file.items[file.primary], file.items[_color_items(file)[-1]]
    if av1 := coded.find(b"av1C"):
        flags = av1.ljust(3, b"\0")[2]
        depth, is_gray = (8, 8, 10, 12)[flags >> 5 & 3], flags & 0x10
    else:
        hevc = (coded.find(b"hvcC") or b"").ljust(18, b"\x01")
        depth, is_gray = 8 + (hevc[17] & 7), not hevc[16] & 3
    _, _, width, height = crop_of(main)
    return Page(
        *(width, height, "gray" if is_gray else "RGB", depth),
        alpha=bool(alpha_items(file)),
        clues=_clues(main, depth) or _clues(coded, depth),
        metadata=_metadata(file, shown_as),
    )


def crop_of(item: Item) -> tuple[int, int, int, int]:
    """The left, top, width and height of the part of an image that is to be shown."""
    size = item.find(b"ispe") or b""
    if len(size) < 12:
        raise ImageError("the file is corrupt: its image has no size")
    width, height = struct.unpack_from(">4xII", size)
    numbers = struct.unpack_from(">8i", (item.find(b"clap") or b"").ljust(32, b"\0"))
    if all(numbers[1::2]):
        wide, high, dx, dy = (a / b for a, b in zip(numbers[::2], numbers[1::2], strict=True))
        left, top = int((width - wide) / 2 + dx), int((height - high) / 2 + dy)
        if 0 <= left <= width - wide and 0 <= top <= height - high and min(wide, high) >= 1:
            return left, top, int(wide), int(high)
    return 0, 0, width, height


def orientation_of(item: Item) -> int:
    """The EXIF orientation that an item's turn and flip amount to."""
    turn, flip = item.find(b"irot"), item.find(b"imir")
    turns, axis = turn[0] & 3 if turn else 0, flip[0] & 1 if flip else None
    twin = (turns, axis) if axis is None else ((turns + 2) % 4, 1 - axis)
    return next(code for code, steps in _TURNS.items() if steps in ((turns, axis), twin))


def alpha_items(file: ItemFile) -> list[int]:
    """The items that are the main image's alpha."""
    kinds = {n: file.items[n].find(b"auxC") or b"" for n in file.sources(b"auxl", file.primary)}
    return [n for n, kind in kinds.items() if b"auxiliary:alpha" in kind or b"auxid:1" in kind]


def extras_of(file: ItemFile) -> list[str]:
    """What the file holds besides its main image, previews and metadata."""
    used = {file.primary, *alpha_items(file), *file.sources(b"thmb", file.primary)}
    used |= {tile for number in used for tile in file.targets(b"dimg", number)}
    others = [item for n, item in file.items.items() if n not in used and item.find(b"ispe")]
    extras = ["the file's extra images"] if others else []
    if any(item.kind == b"tmap" or b"gainmap" in (item.find(b"auxC") or b"") for item in others):
        extras = ["the HDR gain map"]
    beside = (_BESIDE.get(box.kind) or _BESIDE.get(box.body[:16]) for box in file.top)
    return extras + [name for name in beside if name]


def can_retag(file: ItemFile) -> bool:
    """Not a sequence, whose tracks hold offsets, nor Y'CbCr whose matrix follows its primaries."""
    codes = (file.items[number].find(b"colr", b"nclx") or b"" for number in _color_items(file))
    return b"moov" not in dict(file.top) and all(nclx[8:10] not in _DERIVED for nclx in codes)


def finish(file: ItemFile, metadata: Metadata, label: Label) -> bytes:
    """A freshly encoded file, given its metadata and label."""
    camera = exif.with_dpi(metadata.exif, metadata.dpi)
    blobs = [Item(b"Exif", data=bytes(4) + camera)] if camera else []
    if metadata.xmp:
        blobs.append(Item(b"mime", b"\0" + _XMP_TYPE + b"\0", data=metadata.xmp))
    for item in blobs:
        file.items[number := max(file.items) + 1] = item
        file.references.append(Reference(b"cdsc", number, [file.primary]))
    # Readers of these formats ignore EXIF's orientation, and obey these properties.
    turns, axis = _TURNS[exif.orientation(camera)]
    steps = [Box(b"irot", bytes([turns]))] * bool(turns)
    steps += [] if axis is None else [Box(b"imir", bytes([axis]))]
    for number in (file.primary, *alpha_items(file)):
        file.items[number].properties += [(box, True) for box in steps]
    levels = light.to_boxes(metadata.light).items()
    file.items[file.primary].properties += [(Box(*pair), False) for pair in levels]
    return labeled(file, label)


def labeled(file: ItemFile, label: Label) -> bytes:
    """The file with its color evidence set to `label`."""
    codes = struct.pack(">HH", *(label.cicp or (UNSPECIFIED, UNSPECIFIED))[:2])
    stale = (b"colr",) if label.cicp else (b"colr", b"clli", b"mdcv")
    for item in (file.items[number] for number in _color_items(file)):
        colors = [Box(b"colr", b"prof" + label.icc)]
        if old := item.find(b"colr", b"nclx"):  # its matrix and range are needed for decoding
            colors.append(Box(b"colr", b"nclx" + codes + old[8:]))
        kept = [entry for entry in item.properties if entry[0].kind not in stale]
        kept += [(box, False) for box in colors]
        item.properties = sorted(kept, key=lambda entry: entry[0].kind in _TRANSFORMS)
    for item in _descriptions(file):
        if item.kind == b"Exif":
            start = _exif_start(item)
            item.data = item.data[:start] + exif.relabel(item.data[start:], label)
        elif _XMP_TYPE in item.names:
            item.data = xmp.relabel(item.data, label)
    return item_file.serialize(file)


def _color_items(file: ItemFile) -> list[int]:
    """The main image, then its tiles."""
    return [file.primary, *file.targets(b"dimg", file.primary)]


def _descriptions(file: ItemFile) -> list[Item]:
    return [file.items[number] for number in file.sources(b"cdsc", file.primary)]


def _exif_start(item: Item) -> int:
    start = 4 + int.from_bytes(item.data[:4])
    return start + len(exif.PREFIX) * item.data.startswith(exif.PREFIX, start)


def _clues(item: Item, depth: int) -> tuple[Clue, ...]:
    found = clues.from_icc((item.find(b"colr", _PROFILES) or b"")[4:])
    nclx = item.find(b"colr", b"nclx") or b""
    if len(nclx) >= 8:  # the decoder has dealt with the matrix and the range
        found += clues.from_cicp(NCLX_ORIGIN, Cicp(*struct.unpack_from(">4xHH", nclx)), depth)
    return found


def _metadata(file: ItemFile, shown_as: int) -> Metadata:
    main, described = file.items[file.primary], _descriptions(file)
    camera = next((i.data[_exif_start(i) :] for i in described if i.kind == b"Exif"), b"")
    packet = next((item.data for item in described if _XMP_TYPE in item.names), b"")
    return Metadata(
        exif=exif.with_orientation(camera, shown_as),
        xmp=xmp.with_orientation(packet, shown_as) if orientation_of(main) > 1 else packet,
        dpi=exif.dpi(camera),
        light=light.from_boxes(main.find(b"clli") or b"", main.find(b"mdcv") or b""),
    )

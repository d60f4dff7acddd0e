"""Give the items of an AVIF or HEIF file their metadata and color evidence."""

from ...colorimetry.cicp import UNSPECIFIED, Cicp
from ...metadata import exif, light, xmp
from ...picture.model import Label
from ...picture.parts import Metadata
from ...system.lazy_bytes import Piece
from ..boxes import Box
from . import derivation, item_file, items
from .item_file import Item, ItemFile, Reference

_DERIVED = (12, 13)  # H.273's matrices


def can_retag(file: ItemFile) -> bool:
    """Not a sequence, whose tracks hold offsets."""
    return b"moov" not in dict(file.top) and can_relabel(file)


def can_relabel(file: ItemFile) -> bool:
    """Not Y'CbCr whose matrix follows its primaries."""
    return items.codes_of(file, file.primary).matrix not in _DERIVED


def describe(file: ItemFile, metadata: Metadata) -> None:
    """Give a freshly encoded file its metadata and its turn."""
    # Readers of these formats ignore EXIF's orientation, and obey these properties.
    steps = items.turn_boxes(exif.orientation(metadata.exif))
    for number in (file.primary, *derivation.alpha_items(file, file.primary)):
        file.items[number].set_turns([(box, True) for box in steps])
    add_metadata(file, metadata)


def add_metadata(file: ItemFile, metadata: Metadata) -> None:
    """Give the main image its EXIF, XMP and light levels."""
    camera = exif.with_dpi(metadata.exif, metadata.dpi)
    blobs = [Item(b"Exif", data=bytes(4) + camera)] if camera else []
    if metadata.xmp:
        blobs.append(items.xmp_item(metadata.xmp))
    for item in blobs:
        file.references.append(Reference(b"cdsc", file.add(item), [file.primary]))
    for pair in light.to_boxes(metadata.light).items():
        file.items[file.primary].add_property(Box(*pair))


def labeled(file: ItemFile, label: Label) -> list[Piece]:
    """The file with its color evidence set to `label`."""
    primaries, transfer = (label.cicp or (UNSPECIFIED, UNSPECIFIED))[:2]
    profile = Box(b"colr", b"prof" + label.icc)
    stale = (b"colr",) if label.cicp else (b"colr", b"clli", b"mdcv")
    for number, codes in _codes(file).items():
        item = file.items[number]
        nclx = items.nclx_box(codes._replace(primaries=primaries, transfer=transfer))
        kept = [entry for entry in item.properties if entry[0].kind not in stale]
        kept += [(profile, False), (nclx, False)]  # decoding needs the latter
        item.properties = sorted(kept, key=lambda entry: entry[0].kind in item_file.TRANSFORMS)
    for item in items.descriptions(file):
        if item.kind == b"Exif":
            start = items.exif_start(item)
            item.data = item.data[:start] + exif.relabel(item.data[start:], label)
        elif items.XMP_TYPE in item.names:
            item.data = xmp.relabel(item.data[:], label)
    return item_file.serialize(file)


def _codes(file: ItemFile) -> dict[int, Cicp]:
    """The code points that decode the main image, and each that it is made of."""
    found: dict[int, Cicp] = {}
    for number in derivation.images_in(file, file.primary):
        if number not in found:
            found[number] = items.codes_of(file, number)
            if items.is_plain(file, number):  # a grid's hold for its tiles
                found |= dict.fromkeys(derivation.inputs_of(file, number), found[number])
    return found

"""Give the items of an AVIF or HEIF file their metadata and color evidence."""

from ...colorimetry.cicp import UNSPECIFIED
from ...metadata import exif, light, xmp
from ...picture.model import Label
from ...picture.parts import Metadata
from ...system.lazy_bytes import Piece
from ..boxes import Box
from . import item_file, items
from .item_file import Item, ItemFile, Reference

_TRANSFORMS = (b"clap", b"irot", b"imir")
_DERIVED = (12, 13)  # H.273's matrices


def can_retag(file: ItemFile) -> bool:
    """Not a sequence, whose tracks hold offsets, nor Y'CbCr whose matrix follows its primaries."""
    return (
        b"moov" not in dict(file.top) and items.codes_of(file, file.primary).matrix not in _DERIVED
    )


def describe(file: ItemFile, metadata: Metadata) -> None:
    """Give a freshly encoded file its metadata."""
    camera = exif.with_dpi(metadata.exif, metadata.dpi)
    blobs = [Item(b"Exif", data=bytes(4) + camera)] if camera else []
    if metadata.xmp:
        blobs.append(Item(b"mime", b"\0" + items.XMP_TYPE + b"\0", data=metadata.xmp))
    for item in blobs:
        file.items[number := max(file.items) + 1] = item
        file.references.append(Reference(b"cdsc", number, [file.primary]))
    # Readers of these formats ignore EXIF's orientation, and obey these properties.
    turns, axis = items.TURNS[exif.orientation(camera)]
    steps = [Box(b"irot", bytes([turns]))] if turns else []
    if axis is not None:
        steps.append(Box(b"imir", bytes([axis])))
    for number in (file.primary, *items.alpha_items(file, file.primary)):
        file.items[number].properties += [(box, True) for box in steps]
    levels = light.to_boxes(metadata.light).items()
    file.items[file.primary].properties += [(Box(*pair), False) for pair in levels]


def labeled(file: ItemFile, label: Label) -> list[Piece]:
    """The file with its color evidence set to `label`."""
    primaries, transfer = (label.cicp or (UNSPECIFIED, UNSPECIFIED))[:2]
    codes = items.codes_of(file, file.primary)._replace(primaries=primaries, transfer=transfer)
    colors = [Box(b"colr", b"prof" + label.icc), items.nclx_box(codes)]  # decoding needs the latter
    stale = (b"colr",) if label.cicp else (b"colr", b"clli", b"mdcv")
    for item in (file.items[number] for number in _color_items(file)):
        kept = [entry for entry in item.properties if entry[0].kind not in stale]
        kept += [(box, False) for box in colors]
        item.properties = sorted(kept, key=lambda entry: entry[0].kind in _TRANSFORMS)
    for item in items.descriptions(file):
        if item.kind == b"Exif":
            start = items.exif_start(item)
            item.data = item.data[:start] + exif.relabel(item.data[start:], label)
        elif items.XMP_TYPE in item.names:
            item.data = xmp.relabel(item.data[:], label)
    return item_file.serialize(file)


def _color_items(file: ItemFile) -> list[int]:
    """The main image, then its tiles."""
    return [file.primary, *file.targets(b"dimg", file.primary)]

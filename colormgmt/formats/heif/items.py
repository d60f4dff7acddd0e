"""What AVIF and HEIF share: how their items and properties state color, size and metadata."""

import math
import struct

from ...colorimetry.cicp import Cicp
from ...errors import ImageError, printable
from ...metadata import exif, light, xmp
from ...picture import budget, diagnostics, evidence
from ...picture.evidence import Evidence
from ...picture.model import Page
from ...picture.parts import Metadata
from ...spaces import models
from ..boxes import Box
from . import sequence_headers
from .item_file import Item, ItemFile

NCLX_ORIGIN, STREAM_ORIGIN = "nclx box", "coded stream"

XMP_TYPE = b"application/rdf+xml"
_ALPHA_TYPES = (b"auxiliary:alpha", b"auxid:1")
_PROFILES = (b"prof", b"rICC")
# sRGB, PQ and HLG. A phone's video encoder states its own defaults, whatever the picture is in.
_DELIBERATE = (13, 16, 18)
# EXIF orientation: quarter turns anticlockwise, then a flip (0 top to bottom, 1 left to right).
TURNS = {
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
    sequence = sequence_of(file, file.primary)
    _, _, width, height = crop_of(file.items[file.primary])
    return Page(
        width,
        height,
        models.GRAY if sequence.is_gray else models.RGB,
        depth=sequence.depth,
        alpha=bool(alpha_items(file, file.primary)),
        evidence=evidence_of(file, file.primary),
        metadata=_metadata(file, shown_as),
    )


def tiles_of(file: ItemFile, number: int) -> list[int]:
    """The items that hold an image's coded data: its tiles, or itself."""
    return file.targets(b"dimg", number) or [number]


def sequence_of(file: ItemFile, number: int) -> sequence_headers.Sequence:
    """How an image is coded, by its first tile."""
    tiles = [file.items[each] for each in tiles_of(file, number)]
    tile = next((each for each in tiles if not each.is_cut), None)
    if tile is None:
        raise ImageError(f"the file {diagnostics.ALL_OR_NOTHING}")
    return _sequence(tile)


def coded_size(file: ItemFile, number: int) -> list[tuple[int, int]]:
    """The pixels that decoding an image and its alpha works through, and the samples of each."""
    areas = []
    for image in (number, *alpha_items(file, number)):
        tiles = [file.items[each] for each in tiles_of(file, image)]
        budget.spend(budget.SEGMENTS, 16 * len(tiles))  # each gets a decoder of its own
        coded = [math.prod(_sequence(tile)[:2]) for tile in tiles if not tile.is_cut]
        areas.append(max(max(coded, default=0) * len(tiles), math.prod(size_of(file.items[image]))))
    return [(max(areas[0], sum(areas[1:])), 4)]


def _sequence(tile: Item) -> sequence_headers.Sequence:
    if configuration := tile.find(b"hvcC"):
        return sequence_headers.hevc(configuration)
    if tile.kind == b"av01":
        return sequence_headers.av1(tile.data[:1024])
    kind = printable(tile.kind.decode("latin-1"))
    raise ImageError(f"HEIF with {kind!r} images is not supported; export it as TIFF")


def codes_of(file: ItemFile, number: int) -> Cicp:
    """An image's code points: from its nclx box, else its first tile's, else its stream."""
    if nclx := _color_box(file, number, b"nclx"):
        primaries, transfer, matrix, flags = struct.unpack_from(">3HB", nclx.ljust(7, b"\x80"))
        return Cicp(primaries, transfer, matrix, flags >= 0x80)
    return sequence_of(file, number).codes


def evidence_of(file: ItemFile, number: int) -> tuple[Evidence, ...]:
    """An image's profile and code points. Decoding deals with their matrix and range."""
    origin = NCLX_ORIGIN if _color_box(file, number, b"nclx") else STREAM_ORIGIN
    codes = Cicp(*codes_of(file, number)[:2])
    found = evidence.from_icc(_color_box(file, number, _PROFILES))
    if origin == STREAM_ORIGIN and codes.transfer not in _DELIBERATE:
        return found
    return found + evidence.from_cicp(origin, codes, 8)


def nclx_box(codes: Cicp) -> Box:
    """The colr box that states these code points."""
    flags = 0x80 if codes.full_range else 0
    return Box(b"colr", struct.pack(">4s3HB", b"nclx", *codes[:3], flags))


def size_of(item: Item) -> tuple[int, int]:
    """An image's width and height, before any crop."""
    width, height = struct.unpack_from(">4xII", (item.find(b"ispe") or b"").ljust(12, b"\0"))
    if not (width and height):
        raise ImageError("the file is corrupt: its image has no size")
    return width, height


def crop_of(item: Item) -> tuple[int, int, int, int]:
    """The left, top, width and height of the part of an image that is to be shown."""
    width, height = size_of(item)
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
    turns = turn[0] & 3 if turn else 0
    axis = flip[0] & 1 if flip else None
    twin = (turns, axis) if axis is None else ((turns + 2) % 4, 1 - axis)
    return next(code for code, steps in TURNS.items() if steps in ((turns, axis), twin))


def alpha_items(file: ItemFile, number: int) -> list[int]:
    """The items that are an image's alpha: one for it all, or one for each of its tiles."""
    images = {number, *tiles_of(file, number)}
    return [
        source
        for kind, source, targets in file.references
        if kind == b"auxl" and source in file.items and images.intersection(targets)
        if any(name in (file.items[source].find(b"auxC") or b"") for name in _ALPHA_TYPES)
    ]


def xmp_of(file: ItemFile, number: int) -> bytes:
    """An image's XMP, or nothing."""
    return next((i.data[:] for i in descriptions(file, number) if XMP_TYPE in i.names), b"")


def descriptions(file: ItemFile, number: int | None = None) -> list[Item]:
    """The items that describe an image, by default the main one."""
    sources = file.sources(b"cdsc", file.primary if number is None else number)
    found = [file.items[each] for each in dict.fromkeys(sources)]
    budget.check(budget.METADATA, sum(len(item.data) for item in found))
    return found


def exif_start(item: Item) -> int:
    """Where the TIFF header lies in an EXIF item's data."""
    start = 4 + int.from_bytes(item.data[:4])
    end = start + len(exif.PREFIX)
    return end if item.data[start:end] == exif.PREFIX else start


def _color_box(file: ItemFile, number: int, kinds: bytes | tuple[bytes, ...]) -> bytes:
    holders = (file.items[each] for each in (number, tiles_of(file, number)[0]))
    return next(filter(None, (item.find(b"colr", kinds) for item in holders)), b"")[4:]


def _metadata(file: ItemFile, shown_as: int) -> Metadata:
    main = file.items[file.primary]
    described = descriptions(file)
    camera = next((i.data[exif_start(i) :] for i in described if i.kind == b"Exif"), b"")
    packet = xmp_of(file, file.primary)
    return Metadata(
        exif=exif.with_orientation(camera, shown_as),
        xmp=xmp.with_orientation(packet, shown_as) if orientation_of(main) > 1 else packet,
        dpi=exif.dpi(camera),
        light=light.from_boxes(main.find(b"clli") or b"", main.find(b"mdcv") or b""),
    )

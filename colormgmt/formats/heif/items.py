"""What AVIF and HEIF share: how their items and properties state color, size and metadata."""

import math
import struct
from typing import NamedTuple

from ...colorimetry.cicp import Cicp
from ...errors import ImageError, printable
from ...metadata import exif, light, xmp
from ...picture import budget, diagnostics, evidence
from ...picture.diagnostics import DamageError
from ...picture.evidence import Evidence
from ...picture.model import Page
from ...picture.parts import Metadata
from ...spaces import models
from ..boxes import Box
from . import av1_frames, derivation, prediction, sequence_headers
from .derivation import COPY, GRID, OPAQUE, OVERLAY, tiles_of
from .item_file import Item, ItemFile

NCLX_ORIGIN, STREAM_ORIGIN = "nclx box", "coded stream"

IDENTITY = 0  # H.273's matrix for RGB itself, which only lossless files use
XMP_TYPE = b"application/rdf+xml"
_SEGMENTS_IN_A_DECODER = 16  # each tile gets one of its own, which costs as much as so many strips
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


class Form(NamedTuple):
    """What an image's pixels hold."""

    depth: int
    is_gray: bool
    alpha: bool


def main_page(file: ItemFile, shown_as: int) -> Page:
    """The main image, with metadata that state the orientation `shown_as`."""
    form = form_of(file, file.primary)
    _, _, width, height = crop_of(file, file.primary)
    return Page(
        width,
        height,
        models.GRAY if form.is_gray else models.RGB,
        depth=form.depth,
        alpha=form.alpha,
        evidence=evidence_of(file, file.primary),
        metadata=_metadata(file, shown_as),
    )


def form_of(file: ItemFile, number: int) -> Form:
    """Enough for all that an image is made of."""
    sequences = sequences_of(file, number)
    images = derivation.images_in(file, number)
    overlays = (each for each in images if file.items[each].kind == OVERLAY)
    fills = [derivation.overlay_of(file, each).fill for each in overlays]
    is_fill_gray = all(red == green == blue for red, green, blue, _ in fills)
    return Form(
        depth=max(each.depth for each in sequences),
        is_gray=is_fill_gray and all(each.is_gray for each in sequences),
        alpha=_has_alpha(file, number),
    )


def _has_alpha(file: ItemFile, number: int) -> bool:
    if derivation.alpha_of(file, number) is not None:
        return True
    if file.items[number].kind == OVERLAY:  # nothing shows through an opaque canvas
        return derivation.overlay_of(file, number).fill[3] < OPAQUE
    return any(_has_alpha(file, each) for each in derivation.inputs_of(file, number))


def sequences_of(file: ItemFile, number: int) -> list[sequence_headers.Sequence]:
    """How each of an image's tiles is coded, but for those that are cut off."""
    return [_sequence(tile) for tile in _whole_tiles(file, number)]


def sequence_of(file: ItemFile, number: int) -> sequence_headers.Sequence:
    """How an image is coded, by its first tile."""
    return _sequence(_whole_tiles(file, number)[0])


def _whole_tiles(file: ItemFile, number: int) -> list[Item]:
    tiles = [file.items[each] for each in tiles_of(file, number)]
    budget.check(budget.SEGMENTS, _SEGMENTS_IN_A_DECODER * len(tiles))
    if not (whole := [tile for tile in tiles if not tile.is_cut]):
        raise ImageError(f"the file {diagnostics.ALL_OR_NOTHING}")
    return whole


def is_plain(file: ItemFile, number: int) -> bool:
    """Whether the decoders take its color as it is: coded, or a grid of tiles that are alike."""
    item = file.items[number]
    if item.kind != GRID:
        return not derivation.is_derived(item)
    tiles = derivation.inputs_of(file, number)
    if any(derivation.is_derived(file.items[tile]) for tile in tiles):
        return False
    forms = {(each.depth, each.is_gray) for each in sequences_of(file, number)}
    have_alpha = {derivation.alpha_of(file, tile) is not None for tile in tiles}
    return len(forms) == len(have_alpha) == 1


def is_lossless(file: ItemFile, number: int) -> bool:
    """Whether an image's first tile is coded without quantization."""
    tile = _whole_tiles(file, number)[0]
    if configuration := tile.find(b"hvcC"):
        return sequence_headers.is_lossless_hevc(configuration)
    return av1_frames.is_lossless(tile.data[:4096])


def coded_size(file: ItemFile, number: int) -> list[tuple[int, int]]:
    """The pixels that decoding an image and its alpha works through, and the samples of each."""
    images = derivation.images_in(file, number, with_alpha=True)
    alphas = (derivation.alpha_of(file, each) for each in images)
    of_alpha = sum(_work(file, each) for each in alphas if each is not None)
    return [(max(_work(file, number), of_alpha), 4)]


def _work(file: ItemFile, number: int) -> int:
    """The pixels of an image's tiles and of those that they lean on, or else of its canvases."""
    tiles = tiles_of(file, number)
    tiles += [earlier for tile in tiles for earlier in prediction.references_of(file, tile)]
    budget.spend(budget.SEGMENTS, _SEGMENTS_IN_A_DECODER * len(tiles))
    whole = (file.items[tile] for tile in tiles if not file.items[tile].is_cut)
    largest = max((math.prod(_sequence(tile)[:2]) for tile in whole), default=0)
    images = derivation.images_in(file, number)
    canvases = [number, *(each for each in images[1:] if file.items[each].kind in (GRID, OVERLAY))]
    return max(largest * len(tiles), sum(math.prod(size_of(file, each)) for each in canvases))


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


def size_of(file: ItemFile, number: int) -> tuple[int, int]:
    """An image's width and height, before any crop."""
    item = file.items[number]
    if item.kind == COPY:
        return shown_size(file, derivation.images_in(file, number)[1])
    if item.kind == OVERLAY:
        _, width, height, _ = derivation.overlay_of(file, number)
    else:  # early encoders left an alpha's size to its color
        holders = (file.items[each] for each in (number, *file.targets(b"auxl", number)[:1]))
        stated = next(filter(None, (each.find(b"ispe") for each in holders)), b"")
        width, height = struct.unpack_from(">4xII", stated.ljust(12, b"\0"))
    if not (width and height):
        raise DamageError("the file is corrupt: its image has no size")
    return width, height


def shown_size(file: ItemFile, number: int) -> tuple[int, int]:
    """An image's width and height, once it is cropped and turned."""
    _, _, width, height = crop_of(file, number)
    return (height, width) if orientation_of(file.items[number]) >= 5 else (width, height)


def tile_corners(file: ItemFile, number: int) -> list[tuple[int, int]]:
    """The left and top of each tile of a grid."""
    tiles = derivation.inputs_of(file, number)
    across, down = shown_size(file, tiles[0])
    columns = 1 + int.from_bytes(file.items[number].data[3:4])
    return [(index % columns * across, index // columns * down) for index in range(len(tiles))]


def crop_of(file: ItemFile, number: int) -> tuple[int, int, int, int]:
    """The left, top, width and height of the part of an image that is to be shown."""
    item = file.items[number]
    width, height = size_of(file, number)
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


def has_turned_inputs(file: ItemFile) -> bool:
    """Whether the main image is made of any that are turned or mirrored."""
    inputs = derivation.images_in(file, file.primary)[1:]
    return any(orientation_of(file.items[number]) != 1 for number in inputs)


def turn_boxes(orientation: int) -> list[Box]:
    """The properties that state an EXIF orientation."""
    turns, axis = TURNS[orientation]
    steps = [Box(b"irot", bytes([turns]))] if turns else []
    return steps if axis is None else [*steps, Box(b"imir", bytes([axis]))]


def xmp_item(packet: bytes) -> Item:
    return Item(b"mime", b"\0" + XMP_TYPE + b"\0", data=packet)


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
    first = tiles_of(file, number)[0]
    holders = (
        file.items[each] for each in (number, *derivation.inputs_of(file, number)[:1], first)
    )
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

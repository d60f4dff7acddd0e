"""Decode one image of an AVIF or HEIF file.

The decoder gets a file of that image alone. So nothing else in the file can trouble it, any
item can be decoded as the main one is, and crops, ranges and alpha are handled one way for both.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...colorimetry import cicp
from ...errors import ImageError
from ...picture import diagnostics, samples
from ...pipeline.codes import Array
from ...system.lazy_bytes import pieces_of
from . import item_file, items
from .item_file import ItemFile, Reference

_FOR_DECODERS = (b"ispe", b"av1C", b"hvcC", b"pixi", b"auxC", b"a1op", b"a1lx", b"lsel")
# H.273's matrices that libavif hands to libyuv, and the shares of red and blue in their luma.
_BY_LIBYUV = {1: (0.2126, 0.0722), 9: (0.2627, 0.0593), **dict.fromkeys((2, 5, 6), (0.299, 0.114))}
_FROM_PRIMARIES = 12


def decode(file: ItemFile, number: int, decoder: Callable[[bytes], Array]) -> Array:
    """An image's pixels, cropped but not turned."""
    weights = narrow_weights(file, number)
    alone, gaps = _alone(file, number, as_full_range=weights is not None)
    pixels = finish(decoder(b"".join(pieces_of(item_file.serialize(alone)))), file, number)
    left, top, _, _ = items.crop_of(file.items[number])
    for x, y, width, height in gaps:
        rows = slice(max(y - top, 0), max(y + height - top, 0))
        pixels[rows, max(x - left, 0) : max(x + width - left, 0)] = 0
    return samples.unpremultiply(pixels) if file.targets(b"prem", number) else pixels


def finish(decoded: Array, file: ItemFile, number: int, *, is_expanded: bool = False) -> Array:
    """A decoder's samples as full-range pixels of the part that is shown."""
    sequence = items.sequence_of(file, number)
    left, top, width, height = items.crop_of(file.items[number])
    stored = samples.with_channel_axis(decoded)[top : top + height, left : left + width]
    if sequence.is_gray and stored.shape[2] > 2:
        stored = stored[..., ::3]
    pixels = np.require(samples.fill_range(stored, 2**sequence.depth - 1), requirements="W")
    if not is_expanded and (weights := narrow_weights(file, number)) is not None:
        samples.expand_range(pixels[..., : len(weights)], sequence.depth, weights)
    return pixels


def narrow_weights(file: ItemFile, number: int) -> tuple[float, ...] | None:
    """Luma's weights, if the range is narrow and the decoder would expand it wrongly.

    libheif leaves gray as it is. At 8 bits, libavif's libyuv caps blue's gain at 2.
    """
    sequence, codes = items.sequence_of(file, number), items.codes_of(file, number)
    if codes.full_range:
        return None
    if sequence.is_gray:
        return (1.0,)
    if sequence.depth > 8 or not file.items[items.tiles_of(file, number)[0]].find(b"av1C"):
        return None
    if codes.matrix == _FROM_PRIMARIES and codes.primaries in cicp.PRIMARIES:
        return tuple(cicp.primaries_matrix(codes.primaries)[1])
    red, blue = _BY_LIBYUV.get(codes.matrix, (0, 0))
    return (red, 1 - red - blue, blue) if red else None


def _alone(
    file: ItemFile, number: int, *, as_full_range: bool
) -> tuple[ItemFile, list[tuple[int, ...]]]:
    """The file of one image and its alpha, and the place of each tile that is missing."""
    colors = {number, *items.tiles_of(file, number)}
    alphas = items.alpha_items(file, number)
    used = colors | {part for alpha in alphas for part in (alpha, *items.tiles_of(file, alpha))}
    codes = items.codes_of(file, number)
    nclx = items.nclx_box(codes._replace(full_range=codes.full_range or as_full_range))
    kept = {}
    for each in sorted(used):
        item = file.items[each]
        properties = [pair for pair in item.properties if pair[0].kind in _FOR_DECODERS]
        if each in colors:
            properties.append((nclx, False))
        flags = 0 if each == number else item.flags  # a main image must not be hidden
        kept[each] = replace(item, properties=properties, flags=flags)
    gaps = _gaps(file, number, used)
    for tiles in (items.tiles_of(file, each) for each in (number, *alphas)):
        whole = next((kept[tile].data for tile in tiles if not kept[tile].is_cut), b"")
        for tile in tiles:  # any tile will do for a missing one, which is blanked afterwards
            kept[tile].data = whole if kept[tile].is_cut else kept[tile].data
    references = [
        Reference(kind, source, [target for target in targets if target in used])
        for kind, source, targets in file.references
        if kind in (b"dimg", b"auxl") and source in used and used.intersection(targets)
    ]
    brand = b"avif" if kept[items.tiles_of(file, number)[0]].find(b"av1C") else b"heic"
    kind = (b"ftyp", brand + bytes(4) + brand + b"mif1miaf")
    return ItemFile(number, kept, references, file.meta[:1], [kind]), gaps


def _gaps(file: ItemFile, number: int, used: set[int]) -> list[tuple[int, ...]]:
    if not (cut := {each for each in used if file.items[each].is_cut}):
        return []
    tiles = items.tiles_of(file, number)
    if cut - set(tiles) or cut == set(tiles):
        raise ImageError(f"the file {diagnostics.ALL_OR_NOTHING}")
    width, height = items.size_of(file.items[number])
    across, down = items.size_of(file.items[tiles[0]])
    places = (divmod(i, -(-width // across)) for i, tile in enumerate(tiles) if tile in cut)
    corners = [(column * across, row * down) for row, column in places]
    gaps = [(x, y, min(across, width - x), min(down, height - y)) for x, y in corners]
    missing = sum(gap[2] * gap[3] for gap in gaps)
    diagnostics.missing_pixels(missing, width * height, "the file is truncated")
    return list(gaps)

"""Decode one image of an AVIF or HEIF file.

The decoder gets a file of that image alone. So nothing else in the file can trouble it, any
item can be decoded as the main one is, and crops, ranges and alpha are handled one way for both.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...colorimetry import cicp
from ...errors import ImageError
from ...metadata import exif
from ...picture import bands, diagnostics, samples
from ...picture.bands import Pixels
from ...picture.model import Page
from ...pipeline.codes import Array
from ...system.lazy_bytes import pieces_of
from . import composing, derivation, grids, item_file, items, prediction
from .derivation import tiles_of
from .item_file import ItemFile, Reference
from .sequence_headers import Sequence

_FOR_DECODERS = (b"ispe", b"av1C", b"hvcC", b"pixi", b"auxC", b"a1op", b"a1lx", b"lsel")
# H.273's matrices that libavif hands to libyuv, and the shares of red and blue in their luma.
_BY_LIBYUV = {1: (0.2126, 0.0722), 9: (0.2627, 0.0593), **dict.fromkeys((2, 5, 6), (0.299, 0.114))}
_FROM_PRIMARIES = 12


def decode(file: ItemFile, number: int, decoder: Callable[[bytes], Array]) -> Array:
    """An image's pixels, cropped but not turned."""
    _, _, width, height = items.crop_of(file, number)
    return bands.whole(in_bands(file, number, decoder), width, height)


def in_bands(
    file: ItemFile, number: int, decoder: Callable[[bytes], Array], orientation: int = 1
) -> Pixels:
    """An image's pixels, cropped and turned: in bands if its tiles allow that, or else whole."""
    alpha = derivation.alpha_of(file, number)
    is_plain = items.is_plain(file, number)
    if is_plain and (alpha is None or items.is_plain(file, alpha)):
        pixels = _by_decoder(file, number, decoder, orientation, with_alpha=True)
    else:
        pixels = samples.upright(_composed(file, number, decoder), orientation)
    if not file.targets(b"prem", number):
        return pixels
    return _straight(pixels) if isinstance(pixels, np.ndarray) else map(_straight, pixels)


def main_image(
    file: ItemFile, page: Page, decoder: Callable[[bytes], Array], orientation: int = 1
) -> Pixels:
    """The page's pixels. A new EXIF thumbnail needs them twice, so then they come whole."""
    pixels = in_bands(file, file.primary, decoder, orientation)
    if exif.has_thumbnail(page.metadata.exif):
        return bands.whole(pixels, page.width, page.height)
    return pixels


def tile_files(file: ItemFile, orientation: int) -> Iterator[bytes]:
    """What `main_image` will give its decoder, in order, if it is a plain grid."""
    is_predicted = any(
        each.kind == b"pred" for each in file.references
    )  # the budget would pay twice
    if items.is_plain(file, file.primary) and not is_predicted:
        alone = _alone(file, file.primary, with_alpha=True)
        if grids.is_separable(alone):
            for tile in grids.shown_tiles(alone, items.crop_of(file, file.primary), orientation):
                yield _as_bytes(tile.file)


def _as_bytes(file: ItemFile) -> bytes:
    return b"".join(pieces_of(item_file.serialize(file)))


def _straight(pixels: Array) -> Array:
    return samples.unpremultiply(pixels) if pixels.shape[2] in (2, 4) else pixels


def _composed(file: ItemFile, number: int, decoder: Callable[[bytes], Array]) -> Array:
    """An image of which the decoder would not take the color, or the alpha, as it is."""
    if items.is_plain(file, number):
        _, _, width, height = items.crop_of(file, number)
        pixels = bands.whole(_by_decoder(file, number, decoder, 1, with_alpha=False), width, height)
    else:
        whole = composing.composed(file, number, lambda each: decode(file, each, decoder))
        pixels = _cropped(whole, file, number)
    if (alpha := derivation.alpha_of(file, number)) is None:
        return pixels
    plane = decode(file, alpha, decoder)
    if plane.shape[1::-1] == items.size_of(file, number):  # it has no crop of its own
        plane = _cropped(plane, file, number)
    return composing.with_alpha(pixels, plane)


def _by_decoder(
    file: ItemFile,
    number: int,
    decoder: Callable[[bytes], Array],
    orientation: int,
    *,
    with_alpha: bool,
) -> Pixels:
    gaps = _gaps(file, number)
    alone = _alone(file, number, with_alpha=with_alpha)
    sequence, weights = items.sequence_of(file, number), narrow_weights(file, number)
    crop = left, top, width, height = items.crop_of(file, number)

    def stored(image: ItemFile) -> Array:
        return samples.with_channel_axis(decoder(_as_bytes(image)))

    def tile(image: ItemFile) -> Array:
        return _in_full_range(stored(image), sequence, weights)

    if not grids.is_separable(alone):
        pixels = _in_full_range(_cropped(stored(alone), file, number), sequence, weights)
    elif gaps:
        pixels = bands.whole(grids.decoded(grids.shown_tiles(alone, crop, 1), tile), width, height)
    else:
        return grids.decoded(grids.shown_tiles(alone, crop, orientation), tile)
    for x, y, across, down in gaps:
        rows = slice(max(y - top, 0), max(y + down - top, 0))
        pixels[rows, max(x - left, 0) : max(x + across - left, 0)] = 0
    return samples.upright(pixels, orientation)


def _cropped(pixels: Array, file: ItemFile, number: int) -> Array:
    left, top, width, height = items.crop_of(file, number)
    return pixels[top : top + height, left : left + width]


def finish(decoded: Array, file: ItemFile, number: int, *, is_expanded: bool = False) -> Array:
    """A decoder's samples as full-range pixels of the part that is shown."""
    stored = _cropped(samples.with_channel_axis(decoded), file, number)
    weights = None if is_expanded else narrow_weights(file, number)
    return _in_full_range(stored, items.sequence_of(file, number), weights)


def _in_full_range(stored: Array, sequence: Sequence, weights: tuple[float, ...] | None) -> Array:
    if sequence.is_gray and stored.shape[2] > 2:
        stored = stored[..., ::3]
    pixels = np.require(samples.fill_range(stored, 2**sequence.depth - 1), requirements="W")
    if weights is not None:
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
    if sequence.depth > 8 or not _is_av1(file, number):
        return None
    if codes.matrix == _FROM_PRIMARIES and codes.primaries in cicp.PRIMARIES:
        return tuple(cicp.primaries_matrix(codes.primaries)[1])
    red, blue = _BY_LIBYUV.get(codes.matrix, (0, 0))
    return (red, 1 - red - blue, blue) if red else None


def _alone(file: ItemFile, number: int, *, with_alpha: bool) -> ItemFile:
    """The file of one image. Each use of a tile gets an item, as libavif takes none twice."""
    codes = items.codes_of(file, number)
    is_full = codes.full_range or narrow_weights(file, number) is not None
    nclx = items.nclx_box(codes._replace(full_range=is_full))
    brand = b"avif" if _is_av1(file, number) else b"heic"
    kind = (b"ftyp", brand + bytes(4) + brand + b"mif1miaf")
    alone = ItemFile(1, {}, [], [item_file.HANDLER], [kind])
    # Any tile will do for a missing one, which is blanked afterwards.
    spare = next(tile for tile in tiles_of(file, number) if not file.items[tile].is_cut)

    def add(old: int, *, is_color: bool) -> int:
        item = prediction.standing_alone(file, spare if file.items[old].is_cut else old)
        properties = [pair for pair in item.properties if pair[0].kind in _FOR_DECODERS]
        if not item.find(b"ispe"):
            properties.append((item_file.size_box(*items.size_of(file, old)), False))
        if is_color:
            properties.append((nclx, False))
        new = len(alone.items) + 1
        flags = 0 if new == alone.primary else item_file.HIDDEN
        alone.items[new] = replace(item, properties=properties, flags=flags)
        if tiles := [add(tile, is_color=is_color) for tile in derivation.inputs_of(file, old)]:
            alone.references.append(Reference(b"dimg", new, tiles))
        alpha = derivation.alpha_of(file, old)
        if is_color and alpha is not None and (with_alpha or old != number):
            alone.references.append(Reference(b"auxl", add(alpha, is_color=False), [new]))
        return new

    add(number, is_color=True)
    return alone


def _is_av1(file: ItemFile, number: int) -> bool:
    return file.items[tiles_of(file, number)[0]].kind == b"av01"


def _gaps(file: ItemFile, number: int) -> list[tuple[int, int, int, int]]:
    """The left, top, width and height of each tile that is missing."""
    used = derivation.images_in(file, number, with_alpha=True)
    if not (cut := {each for each in used if file.items[each].is_cut}):
        return []
    tiles = tiles_of(file, number)
    if cut - set(tiles) or cut == set(tiles):
        raise ImageError(f"the file {diagnostics.ALL_OR_NOTHING}")
    width, height = items.size_of(file, number)
    across, down = items.size_of(file, tiles[0])
    corners = zip(tiles, items.tile_corners(file, number), strict=True)
    gaps = [
        (x, y, min(across, width - x), min(down, height - y))
        for tile, (x, y) in corners
        if tile in cut
    ]
    missing = sum(gap[2] * gap[3] for gap in gaps)
    diagnostics.missing_pixels(missing, width * height, "the file is truncated")
    return gaps

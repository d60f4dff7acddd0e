"""Decode a grid's tiles side by side, each from a file of its own, and give them as bands.

The grid is the main image of a file that holds nothing else, as `decoding` makes one.
"""

import itertools
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ...picture import bands, samples
from ...picture.diagnostics import DamageError
from ...pipeline.codes import Array
from ...system import threads
from . import derivation, items
from .item_file import ItemFile, Reference, alpha_box

Crop: TypeAlias = tuple[int, int, int, int]  # the left, top, width and height

_AV1_GRAY, _AV1_HALVED = 0b10000, 0b01000  # flags in av1C
_HEVC_422 = 2  # in hvcC
_ROTATIONS = (3, 6, 8)  # as EXIF's orientations


class Tile(NamedTuple):
    """One tile, and what is shown of it in the turned picture."""

    top: int  # of what is shown
    left: int
    part: tuple[slice, slice]  # of the turned tile
    file: ItemFile
    turn: int  # that its file leaves to us


def is_separable(file: ItemFile) -> bool:
    """Whether it is a sound grid whose tiles give the same pixels apart as together."""
    grid = file.primary
    layout = _layout(file, grid)
    if not layout or len(tiles := derivation.inputs_of(file, grid)) < 2:
        return False
    alpha = derivation.alpha_of(file, grid)
    if alpha is not None:
        has_two_alphas = derivation.alpha_of(file, tiles[0]) is not None
        if has_two_alphas or _layout(file, alpha) != layout:
            return False
    return all(_has_own_chroma(file, tile) for tile in tiles)


def _layout(file: ItemFile, number: int) -> tuple[int, ...] | None:
    """A grid's size and its tiles' size, unless its header and its tiles disagree."""
    item = file.items[number]
    if item.kind != derivation.GRID:
        return None
    header = struct.Struct(">BxBB2I" if int.from_bytes(item.data[1:2]) & 1 else ">BxBB2H")
    if len(item.data) < header.size:
        return None
    version, last_row, last_column, width, height = header.unpack(item.data[: header.size])
    columns, rows = last_column + 1, last_row + 1
    tiles = derivation.inputs_of(file, number)
    across, down = items.size_of(file, tiles[0])
    is_sound = (
        not version
        and len(tiles) == columns * rows
        and all(items.size_of(file, tile) == (across, down) for tile in tiles)
        and (width, height) == items.size_of(file, number)
        and (columns, rows) == (-(-width // across), -(-height // down))
    )
    return (width, height, across, down) if is_sound else None


def _has_own_chroma(file: ItemFile, tile: int) -> bool:
    """pillow-heif repeats subsampled chroma, but libavif blends it across the tiles' edges."""
    if configuration := file.items[tile].find(b"av1C"):
        return int.from_bytes(configuration[2:3]) & (_AV1_GRAY | _AV1_HALVED) != _AV1_HALVED
    return not any(side % 2 for side in items.size_of(file, tile))


def shown_tiles(file: ItemFile, crop: Crop, orientation: int) -> list[Tile]:
    """Those that lie within the crop, in the reading order of the turned picture."""
    left, top, width, height = crop
    across, down = items.size_of(file, derivation.inputs_of(file, file.primary)[0])
    tiles = []
    for own, (x, y) in zip(_tile_files(file), items.tile_corners(file, file.primary), strict=True):
        axes = [(y - top, down, height), (x - left, across, width)]
        rows, columns = axes[::-1] if orientation >= 5 else axes
        row, row_part = _overlap(*rows, is_flipped=orientation in (3, 4, 7, 8))
        column, column_part = _overlap(*columns, is_flipped=orientation in (2, 3, 6, 7))
        if row_part.start < row_part.stop and column_part.start < column_part.stop:
            turn = _leave_turn_to_decoder(own, orientation)
            tiles.append(Tile(row, column, (row_part, column_part), own, turn))
    return sorted(tiles, key=lambda tile: (tile.top, tile.left))


def _overlap(start: int, side: int, shown: int, *, is_flipped: bool) -> tuple[int, slice]:
    """Along one axis, where a tile comes into what is shown, and which part of it does."""
    if is_flipped:
        start = shown - start - side
    return max(start, 0), slice(max(-start, 0), min(shown - start, side))


def _tile_files(file: ItemFile) -> Iterator[ItemFile]:
    """A file for each tile, with its share of the alpha."""
    shared = derivation.alpha_of(file, file.primary)
    shares = [] if shared is None else derivation.inputs_of(file, shared)
    for position, tile in enumerate(derivation.inputs_of(file, file.primary)):
        own = ItemFile(tile, {tile: replace(file.items[tile], flags=0)}, [], file.meta, file.top)
        alpha = shares[position] if shares else derivation.alpha_of(file, tile)
        if alpha is not None:
            for part in derivation.images_in(file, alpha):
                own.items[part] = replace(file.items[part])
            own.references.append(Reference(b"auxl", alpha, [tile]))
            if inputs := derivation.inputs_of(file, alpha):
                own.references.append(Reference(b"dimg", alpha, inputs))
            if not own.items[alpha].find(b"auxC"):
                own.items[alpha].add_property(alpha_box(own.items[alpha].kind))
        yield own


def _leave_turn_to_decoder(own: ItemFile, orientation: int) -> int:
    """State the turn in a tile's file where that gives the same pixels. Return what is left.

    libheif rotates planes three times as fast as NumPy does pixels, but resamples 4:2:2 for it.
    """
    tile = own.items[own.primary]
    configuration = tile.find(b"hvcC")
    if not configuration or orientation not in _ROTATIONS or len(own.items) > 1:
        return orientation
    if int.from_bytes(configuration[16:17]) & 3 == _HEVC_422:
        return orientation
    tile.set_turns([(box, True) for box in items.turn_boxes(orientation)])
    return 1


def decoded(tiles: list[Tile], decode: Callable[[ItemFile], Array]) -> Iterator[Array]:
    """Bands of the picture's full width. `decode` gives the pixels of one tile's file."""

    def shown(tile: Tile) -> Array:
        pixels = decode(tile.file)
        if pixels.shape[1::-1] != items.shown_size(tile.file, tile.file.primary):
            raise DamageError("the image is corrupt: a tile is not of the size that it states")
        return _turned(pixels, tile.turn)[tile.part]

    parts = threads.in_order(shown, tiles)
    for _, row in itertools.groupby(tiles, key=lambda tile: tile.top):
        yield from bands.each(np.concatenate([next(parts) for _ in row], axis=1))


def _turned(pixels: Array, orientation: int) -> Array:
    """A copy, made a channel at a time, which NumPy does twice as fast."""
    if orientation == 1:
        return pixels
    view = samples.upright(pixels, orientation)
    turned = np.empty(view.shape, view.dtype)
    for channel in range(view.shape[2]):
        turned[..., channel] = view[..., channel]
    return turned

"""Compose a GIF's frames, a band at a time. Pillow unpacks each frame's indices."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..picture import bands, diagnostics
from ..picture.model import Page
from ..pipeline.codes import Array
from ..system.lazy_bytes import LazyBytes
from .pillow import internals

TO_BACKGROUND, _TO_PREVIOUS = 2, 3


class Patch(NamedTuple):
    """A frame as stored: a rectangle to draw over what came before."""

    left: int
    top: int
    width: int
    height: int
    is_interlaced: bool
    palette: bytes
    code_size: int
    blocks: LazyBytes
    disposal: int
    duration: int
    clear: int | None  # the transparent index


class _Drawing(NamedTuple):
    """A patch, decoded. Here and on the screen, a color is its RGBA bytes in one uint32."""

    patch: Patch
    colors: Array
    indices: Array
    present: Array | None  # which of them the file holds, if not all


def frames(patches: list[Patch], pages: list[Page], background: bytes) -> Iterator[Iterator[Array]]:
    """The screen after each patch.

    Its bands are replaced and never drawn over, so a frame stays as it is while the next is made.
    """
    first = patches[0]
    blank = _color(background, 255) if first.clear is None else _colors(first)[first.clear]
    erased = _color(background, 0 if pages[0].alpha else 255)
    step = max(1, bands.BAND_BYTES // (4 * pages[-1].width))
    total = sum(page.width * page.height for page in pages)
    screen: dict[int, Array] = {}  # each band, by its top row
    for number, (patch, page) in enumerate(zip(patches, pages, strict=True), 1):
        for top in range(0, page.height, step):
            shape = (min(step, page.height - top), page.width)
            screen[top] = _grown(screen.get(top), shape, blank)
        drawing = _decoded(patch, total)
        if number == len(patches) or patch.disposal == _TO_PREVIOUS:  # nothing builds on it
            yield _shown(list(screen.items()), page, drawing)
            continue
        for top in screen:
            screen[top] = _drawn(screen[top], top, drawing)
        del drawing  # before the next is decoded
        yield _shown(list(screen.items()), page)
        if patch.disposal == TO_BACKGROUND:
            for top in screen:
                screen[top] = _filled(screen[top], top, patch, erased)


def _shown(
    screen: list[tuple[int, Array]], page: Page, drawing: _Drawing | None = None
) -> Iterator[Array]:
    """The page's channels of each band, with any drawing over it."""
    channels = [*range(page.model.channels), *([3] if page.alpha else [])]
    for top, under in screen:
        band = np.ascontiguousarray(_drawn(under, top, drawing) if drawing else under)
        rgba = band.view(np.uint8).reshape(*band.shape, 4)
        pixels = np.empty((*band.shape, len(channels)), np.uint8)
        for index, channel in enumerate(channels):
            pixels[..., index] = rgba[..., channel]
        yield pixels


def _grown(band: Array | None, shape: tuple[int, int], blank: np.uint32) -> Array:
    """A band that is all blank takes no memory."""
    if band is None:
        return np.broadcast_to(blank, shape)
    if band.shape == shape:
        return band
    larger = np.full(shape, blank)
    larger[: band.shape[0], : band.shape[1]] = band
    return larger


def _area(band: Array, top: int, patch: Patch) -> Array:
    """What a patch covers of a band that starts at row `top`."""
    rows = slice(max(patch.top - top, 0), max(patch.top + patch.height - top, 0))
    return band[rows, patch.left : patch.left + patch.width]


def _drawn(band: Array, top: int, drawing: _Drawing) -> Array:
    patch = drawing.patch
    if not _area(band, top, patch).size:
        return band
    band = band.copy()
    area = _area(band, top, patch)
    first = max(top - patch.top, 0)
    rows = slice(first, first + len(area))
    indices = drawing.indices[rows]
    shown = np.array(True) if drawing.present is None else drawing.present[rows]
    if patch.clear is not None:
        shown = shown & (indices != patch.clear)
    np.copyto(area, drawing.colors.take(indices), where=shown)
    return band


def _filled(band: Array, top: int, patch: Patch, color: np.uint32) -> Array:
    if _area(band, top, patch).size:
        band = band.copy()
        _area(band, top, patch)[:] = color
    return band


def _color(rgb: bytes, alpha: int) -> np.uint32:
    color: np.uint32 = np.frombuffer(rgb + bytes([alpha]), np.uint32)[0]
    return color


def _colors(patch: Patch) -> Array:
    colors = np.full((256, 4), 255, np.uint8)
    colors[:, :3] = np.frombuffer(patch.palette.ljust(768, b"\0"), np.uint8).reshape(256, 3)
    if patch.clear is not None:
        colors[patch.clear, 3] = 0
    return colors.view(np.uint32)[:, 0]


def _decoded(patch: Patch, total: int) -> _Drawing:
    """The indices that the file lacks are those that depend on what was there before."""
    shape, colors = (patch.height, patch.width), _colors(patch)
    if not all(shape):
        return _Drawing(patch, colors, np.empty(shape, np.uint8), present=None)
    coded = _whole_blocks(bytes(patch.blocks))
    tries = []
    for fill in (0, 255):
        tries.append(indices := np.full(shape, fill, np.uint8))
        with contextlib.suppress(ValueError):
            internals.decode_gif(coded, indices, patch.code_size, patch.is_interlaced)
            return _Drawing(patch, colors, indices, present=None)
    present = tries[0] == tries[1]
    lacking = present.size - int(np.count_nonzero(present))
    diagnostics.missing_pixels(lacking, total, "the file is truncated or damaged")
    return _Drawing(patch, colors, tries[0], present)


def _whole_blocks(coded: bytes) -> bytes:
    """The same blocks, but that one that is cut short states its true length."""
    at = 0
    while at < len(coded) and (size := coded[at]):
        if size > (rest := len(coded) - at - 1):
            return coded[:at] + bytes([rest]) + coded[at + 1 :]
        at += 1 + size
    return coded

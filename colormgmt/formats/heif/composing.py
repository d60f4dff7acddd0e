"""Put together an image that is made of others, where the decoders would not."""

from collections.abc import Callable

import numpy as np

from ...picture import samples
from ...pipeline.codes import Array
from . import derivation, items
from .derivation import COPY, GRID
from .item_file import ItemFile

_ROWS = 64  # that are blended at a time, to spare memory


def composed(file: ItemFile, number: int, decode: Callable[[int], Array]) -> Array:
    """A derived image before its own crop and alpha. `decode` gives an input, not yet turned."""
    kind, form = file.items[number].kind, items.form_of(file, number)
    inputs = derivation.inputs_of(file, number)

    def shown(each: int) -> Array:
        return samples.upright(decode(each), items.orientation_of(file.items[each]))

    if kind == COPY:
        return shown(inputs[0])
    width, height = items.size_of(file, number)
    if kind == GRID:
        fill: tuple[int, ...] = (0, 0, 0, 0)
        corners = items.tile_corners(file, number)
    else:
        fill, _, _, corners = derivation.overlay_of(file, number)
    dtype = samples.dtype_for(form.depth)
    channels = [0, 3] if form.is_gray else [0, 1, 2, 3]
    background = samples.recast(np.array([[fill]], np.uint16), dtype)[..., channels]
    canvas = np.tile(background, (height, width, 1))
    for each, (left, top) in zip(inputs, corners, strict=True):
        _lay(shown(each), canvas, left, top)
    return canvas if form.alpha else canvas[..., :-1]


def _lay(pixels: Array, canvas: Array, left: int, top: int) -> None:
    """Lay the pixels over a canvas that has alpha, as far as they are on it."""
    pixels = pixels[max(-top, 0) :, max(-left, 0) :]
    area = canvas[max(top, 0) :, max(left, 0) :][: len(pixels), : pixels.shape[1]]
    if not area.size:
        return
    pixels = samples.recast(pixels[: len(area), : area.shape[1]], canvas.dtype)
    if pixels.shape[2] < 3 <= canvas.shape[2]:
        pixels = samples.gray_as_rgb(pixels)
    if pixels.shape[2] < canvas.shape[2]:
        area[..., :-1], area[..., -1] = pixels, np.iinfo(canvas.dtype).max
        return
    for row in range(0, len(area), _ROWS):
        rows = slice(row, row + _ROWS)
        area[rows] = samples.over(pixels[rows], area[rows])


def with_alpha(pixels: Array, alpha: Array) -> Array:
    """The pixels under an alpha image, which may have another size and depth."""
    height, width, channels = pixels.shape
    rows = np.arange(height) * alpha.shape[0] // height
    columns = np.arange(width) * alpha.shape[1] // width
    plane = samples.recast(alpha[..., :1], pixels.dtype)[rows][:, columns]
    if channels in (2, 4):  # its inputs had alpha too
        share = pixels[..., -1:] / np.float32(np.iinfo(pixels.dtype).max)
        pixels, plane = pixels[..., :-1], (plane * share).round().astype(pixels.dtype)
    return np.dstack([pixels, plane])

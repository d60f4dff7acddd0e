"""Arithmetic on samples that is not color conversion: depth, alpha and TIFF's Lab codes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..colorimetry.numeric import Floats
from ..pipeline.codes import Array, are_codes, store, to_reals

_STRIP_PIXELS = 1 << 16


def dtype_for(depth: int) -> np.dtype[Any]:
    """The type that holds samples of `depth` bits."""
    return np.dtype(np.uint8 if depth <= 8 else np.uint16 if depth <= 16 else np.float32)


def with_channel_axis(pixels: Array) -> Array:
    """(height, width, channels), even for one channel."""
    return pixels[..., None] if pixels.ndim == 2 else pixels


def fill_range(pixels: Array, top: int) -> Array:
    """Codes from 0 to `top`, stretched over all of uint8 or uint16."""
    dtype = dtype_for(top.bit_length())
    full = np.iinfo(dtype).max
    if top == full:
        return pixels.astype(dtype, copy=False)
    table = np.minimum(np.round(np.arange(full + 1) * (full / top)), full).astype(dtype)
    stretched: Array = table[pixels.astype(dtype, copy=False)]
    return stretched


def narrow_to(pixels: Array, depth: int) -> Array:
    """Full-range codes as codes of `depth` bits, in a contiguous array."""
    if depth == 8 * pixels.itemsize:
        return pixels.ravel().reshape(pixels.shape)  # codecs check the strides of short axes too
    table = np.round(np.arange(65536) * ((2**depth - 1) / 65535)).astype(np.uint16)
    narrowed: Array = table[pixels.ravel()].reshape(pixels.shape)
    return narrowed


def gray_as_rgb(pixels: Array) -> Array:
    """R = G = B, keeping any alpha."""
    return pixels.take([0, 0, 0, 1][: pixels.shape[-1] + 2], axis=-1)


def is_opaque(pixels: Array) -> bool:
    """Whether the last channel, as alpha, hides nothing."""
    return bool(
        pixels[..., -1].min() >= (np.iinfo(pixels.dtype).max if are_codes(pixels.dtype) else 1)
    )


def premultiply(pixels: Array) -> Array:
    """Straight alpha to premultiplied."""
    return _with_alpha(pixels, _covered)


def unpremultiply(pixels: Array) -> Array:
    """Premultiplied alpha to straight."""
    return _with_alpha(pixels, lambda color, alpha: color / np.where(alpha > 0, alpha, 1))


def glowing(pixels: Array, ceiling: float) -> Array:
    """Which premultiplied pixels hold light that straight alpha cannot.

    It is hidden at alpha 0, and cut off where straight color would pass the `ceiling`.
    """
    color, alpha = pixels[..., :-1], pixels[..., -1:]
    found: Array = (color != 0) & (alpha <= 0)
    if ceiling < np.inf:
        found |= (color > ceiling * alpha) & (are_codes(pixels.dtype) | (alpha < 1))
    return np.asarray(found.any(axis=-1))


def from_ycbcr(
    codes: Array, bits: int, luma: tuple[float, ...], reference: tuple[float, ...]
) -> Array:
    """Y'CbCr codes of `bits` bits as RGB codes, by section 21 of TIFF 6. Any alpha is kept."""
    top, (red, green, blue) = 2**bits - 1, luma
    zero, full = np.array(reference[::2]), np.array(reference[1::2])
    scale = np.array([top, top // 2, top // 2]) / np.where(full == zero, 1, full - zero)
    to_red, to_blue = np.array([1, 0, 2 - 2 * red]), np.array([1, 2 - 2 * blue, 0])
    to_green = (np.array([1, 0, 0]) - red * to_red - blue * to_blue) / green
    matrix = (np.array([to_red, to_green, to_blue]) * scale).T
    result = codes.copy()
    rows = max(1, _STRIP_PIXELS // codes.shape[1])
    for first in range(0, len(codes), rows):
        band = result[first : first + rows, :, :3]
        band[:] = ((band - zero) @ matrix).round().clip(0, top)
    return result


def expand_range(colors: Array, depth: int, weights: tuple[float, ...]) -> None:
    """Correct, in place, what narrow-range Y'CbCr of `depth` bits gave when read as full-range."""
    step = 2 ** (depth - 8) / (2**depth - 1)

    def expand(values: Floats) -> Floats:
        luma = values @ np.array(weights)[:, None]
        expanded: Floats = (luma - 16 * step) / (219 * step) + (values - luma) / (224 * step)
        return expanded

    _in_strips(colors, colors.dtype, expand, out=colors)


def flatten(pixels: Array, background: Floats) -> Array:
    """Lay the pixels over a plain background, and drop their alpha."""

    def lay(color: Floats, alpha: Floats) -> Floats:
        return background + _covered(color - background, alpha)

    return _with_alpha(pixels, lay)[..., :-1]


def over(top: Array, bottom: Array) -> Array:
    """Composite pixels that have straight alpha."""
    upper, lower = to_reals(top), to_reals(bottom)
    showing = lower[..., -1:] * (1 - upper[..., -1:])
    alpha = upper[..., -1:] + showing
    color = upper[..., :-1] * upper[..., -1:] + lower[..., :-1] * showing
    result = np.empty_like(top)
    store(np.concatenate([color / np.where(alpha > 0, alpha, 1), alpha], axis=-1), result)
    return result


def upright(pixels: Array, orientation: int) -> Array:
    """A view of the pixels as an EXIF orientation says to show them."""
    turned = pixels.swapaxes(0, 1) if orientation >= 5 else pixels
    flipped = turned[::-1] if orientation in (3, 4, 7, 8) else turned
    return flipped[:, ::-1] if orientation in (2, 3, 6, 7) else flipped


def decode_lab(codes: Array, *, signed: bool = True) -> Array:
    """TIFF's Lab codes as float32 L*, a*, b* and any alpha. Unsigned is its ICCLab."""
    top, step = np.iinfo(codes.dtype).max, 256 ** (codes.itemsize - 1)
    lab: Array = codes.astype(np.float32) / np.float32(top)
    lab[..., 0] *= 100 if signed else 100 * top / (255 * step)
    opponents = codes[..., 1:3]
    if signed:
        lab[..., 1:3] = opponents.astype(f"i{codes.itemsize}") / np.float32(step)
    else:
        lab[..., 1:3] = opponents / np.float32(step) - 128
    return lab


def encode_lab(lab: Array, depth: int) -> Array:
    """L*, a*, b* and any alpha as TIFF's signed codes."""
    top, step = 2**depth - 1, 2 ** (depth - 8)
    scales = np.array([top / 100, step, step, top], np.float32)[: lab.shape[-1]]
    low = np.array([0, -128 * step, -128 * step, 0], np.float32)[: lab.shape[-1]]
    codes: Array = np.clip(np.nan_to_num(lab * scales).round(), low, low + top).astype(np.int32)
    return codes.astype(dtype_for(depth))


def recast(pixels: Array, dtype: DTypeLike) -> Array:
    """The same shares of full scale, in another type."""
    return pixels if pixels.dtype == dtype else _in_strips(pixels, dtype, lambda values: values)


def _covered(color: Floats, alpha: Floats) -> Floats:
    """Color times alpha. None of an infinity is none."""
    return np.where(alpha == 0, 0, color * alpha)


def _with_alpha(pixels: Array, function: Callable[[Floats, Floats], Floats]) -> Array:
    def mix(values: Floats) -> Floats:
        alpha = values[..., -1:]
        return np.concatenate([function(values[..., :-1], alpha), alpha], axis=-1)

    return _in_strips(pixels, pixels.dtype, mix)


def _in_strips(
    pixels: Array, dtype: DTypeLike, function: Callable[[Floats], Floats], out: Array | None = None
) -> Array:
    """Apply a function of real values a few rows at a time, to spare memory."""
    result = np.empty(pixels.shape, dtype) if out is None else out
    rows = max(1, _STRIP_PIXELS // pixels.shape[1])
    with np.errstate(all="ignore"):
        for top in range(0, len(pixels), rows):
            store(function(to_reals(pixels[top : top + rows])), result[top : top + rows])
    return result

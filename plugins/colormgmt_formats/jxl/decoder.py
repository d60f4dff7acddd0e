"""The pixels of a JPEG XL codestream.

imagecodecs gives samples only at the depth and in the space that the header states. Where that
would be wrong, it is shown the same frames under another header.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

from . import color, headers
from .bits import damaged
from .codestream import Codestream
from .headers import FLOAT32, Depth, ImageHeader

_HALF = Depth(16, 5)
_WHOLE_DEPTHS = (Depth(8), Depth(16), _HALF, FLOAT32)
_BAND_PIXELS = 1 << 18


def comes_as_light(header: ImageHeader) -> bool:
    """Whether the codec cannot bring the pixels to their space, which takes a color engine."""
    return header.is_xyb and not header.encoding.is_complete


def check_depth(stream: Codestream) -> None:
    """Raise for the floats that `bands` could not give."""
    header, frames = stream.header, stream.frames
    if _has_odd_floats(header) and not header.is_xyb:
        is_verbatim = len(frames) == 1 and frames[0].is_verbatim
        if stream.is_modular and not is_verbatim:
            raise cm.ImageError(
                f"layered or filtered JPEG XL of {header.depth.bits}-bit floats is not supported; "
                "decode it first, with libjxl's djxl program"
            )


def bands(
    stream: Codestream, page: formats.Page, space: cm.Space | bytes, threads: int
) -> Iterator[NDArray[Any]]:
    """The pixels, upright, in the space and at the depth that the page was given."""
    if comes_as_light(stream.header):
        yield from _bands_from_light(stream, page, space, threads)
        return
    pixels, depth = _samples(stream, threads)
    for band in _each_band(pixels):
        yield _filling_range(band, depth)


def _bands_from_light(
    stream: Codestream, page: formats.Page, space: cm.Space | bytes, threads: int
) -> Iterator[NDArray[Any]]:
    source = "gray-linear" if page.model == formats.GRAY else "srgb-linear"
    destination = cm.get_space(space)
    dtype = "float32" if page.is_float else "uint16"
    is_in_nits = _is_in_nits(stream.header, space)
    for band in _each_band(_light(stream, threads)):
        if is_in_nits:
            band[..., : page.model.channels] *= stream.header.nits / color.WHITE_NITS
        yield cm.convert(band, source, destination, dtype=dtype)


def _is_in_nits(header: ImageHeader, space: cm.Space | bytes) -> bool:
    """An encoder that saw PQ or HLG in the profile also stated how bright it is."""
    if header.nits == headers.SDR_NITS or not isinstance(space, bytes):
        return False
    return color.hdr_transfer(space) is not None


def _has_odd_floats(header: ImageHeader) -> bool:
    return header.depth.exponent_bits > 0 and header.depth not in (_HALF, FLOAT32)


def _samples(stream: Codestream, threads: int) -> tuple[NDArray[Any], Depth]:
    """Pixels in the space that the header states, and the depth that they came at."""
    header = stream.header
    depth, encoding = header.depth, header.encoding
    if header.is_xyb and encoding.model == color.GRAY:
        encoding = replace(encoding, white=color.Encoding().white)  # or libjxl gives linear light
    if depth in _WHOLE_DEPTHS and encoding == header.encoding:
        return _decoded(stream.data, header, threads), depth

    if _has_odd_floats(header):
        depth = FLOAT32
    elif depth not in _WHOLE_DEPTHS and not stream.is_modular:
        depth = _finer(depth)
    pixels = _decoded_as(stream, depth, replace(encoding, has_profile=False), threads)
    if _has_odd_floats(header) and stream.frames[0].is_verbatim:
        colors = pixels[..., : _color_count(header)]
        colors[:] = _from_bit_patterns(colors.view(np.uint32), header.depth)
    return pixels, depth


def _finer(depth: Depth) -> Depth:
    """The depth that fills the same type of integer."""
    if depth.bits < 8:
        return Depth(8)
    return Depth(max(depth.bits, 16))


def _light(stream: Codestream, threads: int) -> NDArray[np.float32]:
    """Linear sRGB or gray, unclipped, where 1 is the header's nits."""
    header = stream.header
    model = color.GRAY if header.encoding.model == color.GRAY else color.RGB
    light = _decoded_as(stream, FLOAT32, color.Encoding(model, transfer=color.LINEAR), threads)
    if stream.is_modular and header.depth.bits <= 16 and not header.depth.exponent_bits:
        codes = _decoded_as(stream, header.depth, color.Encoding(model), threads)
        _mend_palette_colors(light, codes, header)
    return light


def _mend_palette_colors(light: NDArray[Any], codes: NDArray[Any], header: ImageHeader) -> None:
    """The implicit colors of a modular palette scale with the stated depth, so only codes of that
    depth have them right. They are coarse, and so are taken only where the floats disagree."""
    count, top = _color_count(header), 2**header.depth.bits - 1
    for fine, coarse in zip(_each_band(light), _each_band(codes), strict=True):
        fine, signal = fine[..., :count], coarse[..., :count] / top
        error = np.abs(cm.curves.SRGB.encode(fine.clip(0, 1).astype(float)) - signal)
        is_wrong = ~(error <= max(2 / top, 1e-3)).all(axis=2)
        fine[is_wrong] = cm.curves.SRGB.decode(signal[is_wrong])


def _decoded_as(
    stream: Codestream, depth: Depth, encoding: color.Encoding, threads: int
) -> NDArray[Any]:
    """The frames' pixels under a header with another depth and color."""
    head = headers.restated(stream.data, stream.header, depth=depth, encoding=encoding)
    frames = memoryview(stream.data)[stream.start :]
    return _decoded(b"".join([head, frames]), stream.header, threads)


def _decoded(stream: bytes, header: ImageHeader, threads: int) -> NDArray[Any]:
    import imagecodecs

    try:
        pixels = imagecodecs.jpegxl_decode(stream, index=0, numthreads=threads)
    except imagecodecs.JpegxlError as error:
        raise damaged("its pixels cannot be decoded") from error
    if _color_count(header) == 1 and header.channels and not header.alpha:
        pixels = pixels[0]  # gray comes as the first of its planes
    return pixels.reshape(header.shown.height, header.shown.width, -1)


def _color_count(header: ImageHeader) -> int:
    return 1 if header.encoding.model == color.GRAY else 3


def _each_band(pixels: NDArray[Any]) -> Iterator[NDArray[Any]]:
    rows = max(1, _BAND_PIXELS // pixels.shape[1])
    for top in range(0, len(pixels), rows):
        yield pixels[top : top + rows]


def _filling_range(samples: NDArray[Any], depth: Depth) -> NDArray[Any]:
    if samples.dtype.kind == "f":
        return samples.astype(np.float32, copy=False)
    top, full = 2**depth.bits - 1, np.iinfo(samples.dtype).max
    if top == full:
        return samples
    scaled: NDArray[Any] = (np.minimum(samples, top).astype(np.uint32) * full + top // 2) // top
    return scaled.astype(samples.dtype)


def _from_bit_patterns(patterns: NDArray[np.uint32], depth: Depth) -> NDArray[np.float64]:
    """Floats laid out as in IEEE 754, with any number of bits."""
    fraction_bits = depth.bits - 1 - depth.exponent_bits
    fraction = (patterns & ((1 << fraction_bits) - 1)) / (1 << fraction_bits)
    exponent = ((patterns >> fraction_bits) & ((1 << depth.exponent_bits) - 1)).astype(np.int32)
    bias = (1 << (depth.exponent_bits - 1)) - 1
    size = np.ldexp(np.where(exponent > 0, 1 + fraction, fraction), np.maximum(exponent, 1) - bias)
    size = np.minimum(size, np.finfo(np.float32).max)
    is_negative = (patterns >> (depth.bits - 1)) & 1 == 1
    return np.asarray(np.where(is_negative, -size, size), np.float64)

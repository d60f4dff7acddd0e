"""Make a JPEG XL codestream in any space.

imagecodecs states only sRGB, so its frames get a header of ours. Lossless frames hold the codes as
they are. Lossy ones hold light, whatever the header says, so they are made from linear sRGB.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

from . import color, container, headers, libjxl, piecewise
from .piecewise import Prepare

_EFFORT = 7  # as in cjxl
USUAL_PEAK = 1000  # HLG's display, and what we take PQ's to be where a file does not say
PQ_PEAK = 10000
_LEVEL_5_PROFILE = 4 << 20
_LARGE = 1 << 22  # pixels; the library works on a square of this size at a time


class Encoded(NamedTuple):
    stream: bytes
    level: int


class Statement(NamedTuple):
    """How a header states a space."""

    encoding: color.Encoding
    profile: bytes

    @property
    def hdr_transfer(self) -> int | None:
        """PQ or HLG, if it is either."""
        if self.profile:
            return color.hdr_transfer(self.profile)
        return self.encoding.transfer if self.encoding.transfer in (color.PQ, color.HLG) else None

    @property
    def level(self) -> int:
        """The lowest level of the standard that allows it."""
        return 10 if len(self.profile) > _LEVEL_5_PROFILE else container.USUAL_LEVEL


class _Label(NamedTuple):
    """What the header is to say."""

    depth: headers.Depth
    stated: Statement
    nits: float | None


def check(space: cm.Space, quality: int | None) -> None:
    """Raise if `encode` could not state the space."""
    statement_of(space, is_lossless=not _distance(quality))


def statement_of(space: cm.Space, *, is_lossless: bool) -> Statement:
    """The header's own fields where they can state the space, and else its profile."""
    if encoding := color.from_space(space, is_lossless=is_lossless):
        return Statement(encoding, profile=b"")
    profile = cm.get_profile(space).to_bytes()
    if space.hdr_peak and not is_lossless:
        raise cm.ImageError(
            f"lossy JPEG XL cannot be tagged with the HDR space {space.name!r} in a way that "
            "other programs show correctly; leave out the quality, or convert to rec2100-pq"
        )
    model = color.GRAY if len(space.channels) == 1 else color.RGB
    return Statement(color.Encoding(model, has_profile=True), profile)


def encode(pixels: NDArray[Any], space: cm.Space, *, quality: int | None, threads: int) -> Encoded:
    distance, count = _distance(quality), len(space.channels)
    stated = statement_of(space, is_lossless=not distance)
    nits = _nits(pixels[..., :count], stated.hdr_transfer)
    label = _Label(headers.Depth(8 * pixels.itemsize), stated, nits)
    is_srgb = stated.encoding == color.Encoding(stated.encoding.model)
    if not distance or (is_srgb and label.depth.bits == 8):
        return _labeled(_encoded(pixels, np.ascontiguousarray, distance, threads), label)

    light = partial(
        _light, space=cm.get_space(stated.profile or space), is_in_nits=nits is not None
    )
    if pixels.shape[2] > count:
        coded = _with_integer_alpha(pixels, light, label, distance, threads)
        if coded:
            return coded
    return _labeled(_encoded(pixels, light, distance, threads), label)


def _distance(quality: int | None) -> float:
    """How far the result may be from the original, as cjxl reckons it. Zero is lossless."""
    if quality is None or quality == 100:
        return 0.0
    return 0.1 + 0.09 * (100 - quality)


def _labeled(data: bytes, label: _Label, alpha_depth: headers.Depth | None = None) -> Encoded:
    boxes = container.boxes(formats.LazyBytes.of(data))
    stream = container.codestream(boxes)
    header = headers.read(stream)
    _, start = headers.read_profile(stream, header)
    head = headers.restated(
        stream,
        header,
        depth=label.depth,
        encoding=label.stated.encoding,
        profile=label.stated.profile,
        nits=label.nits,
        alpha_depth=alpha_depth,
    )
    return Encoded(head + stream[start:], max(label.stated.level, container.level(boxes)))


def _with_integer_alpha(
    pixels: NDArray[Any], light: Prepare, label: _Label, distance: float, threads: int
) -> Encoded | None:
    """Floats would make the alpha float too, which djxl cannot write as PNG beside integer colors.

    A float channel is stored as its bit patterns, so the codes go in as those. That needs an
    encoder that keeps alpha exactly; with any other the answer is None.
    """
    import imagecodecs

    def with_codes(codes: NDArray[Any]) -> NDArray[Any]:
        samples = light(codes)
        samples.view(np.uint32)[..., -1] = codes[..., -1]
        return samples

    data = _encoded(pixels, with_codes, distance, threads)
    coded = _labeled(data, label, alpha_depth=label.depth)
    alpha = imagecodecs.jpegxl_decode(coded.stream, numthreads=threads)[..., -1]
    return coded if np.array_equal(alpha, pixels[..., -1]) else None


def _nits(codes: NDArray[Any], transfer: int | None) -> float | None:
    """The bound on HDR light that the header states, which readers tone-map from."""
    if transfer == color.HLG:
        return USUAL_PEAK
    if transfer != color.PQ:
        return None
    signal = np.array([0, codes.max() / np.iinfo(codes.dtype).max, 1])
    _, brightest, full = cm.curves.PQ.decode(signal)
    rounded = 8 * math.ceil(PQ_PEAK * float(brightest / full) / 8)  # a half holds this exactly
    return min(max(rounded, USUAL_PEAK), PQ_PEAK)


def _light(codes: NDArray[Any], space: cm.Space, *, is_in_nits: bool) -> NDArray[Any]:
    count = len(space.channels)
    linear = "gray-linear" if count == 1 else "srgb-linear"
    light = cm.convert(codes, space, linear, dtype="float32")
    if is_in_nits:
        light[..., :count] *= color.WHITE_NITS / headers.SDR_NITS
    return light


def _encoded(pixels: NDArray[Any], prepare: Prepare, distance: float, threads: int) -> bytes:
    import imagecodecs

    if math.prod(pixels.shape[:2]) > _LARGE and (library := libjxl.load()):
        found = piecewise.encoded(
            library, pixels, prepare, distance=distance, effort=_EFFORT, threads=threads
        )
        if found:
            return found
    try:
        data = imagecodecs.jpegxl_encode(
            prepare(pixels),
            lossless=not distance,
            distance=distance,
            effort=_EFFORT,
            numthreads=threads,
        )
    except imagecodecs.JpegxlError as error:
        raise cm.ImageError(f"libjxl cannot encode it ({error}); write PNG or TIFF") from error
    return bytes(data)

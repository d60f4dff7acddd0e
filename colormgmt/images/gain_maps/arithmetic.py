"""Apply a map to linear light, and compute one from two renditions. SDR white is 1."""

import math
from collections.abc import Iterable

import numpy as np

from ...colorimetry.hdr import REFERENCE_WHITE
from ...colorimetry.numeric import Floats
from ...metadata.gains import OFFSET
from ...picture.gain_map import Gains
from ...pipeline.codes import Array

_BRIGHTEST = 10000 / REFERENCE_WHITE
_LEAST_HEADROOM = 1 / 16  # readers refuse a map with none


def apply(light: Array, top: int, height: int, codes: Array, gains: Gains) -> Array:
    """Turn a band of the base, which starts at row `top` of `height`, into the other rendition."""
    from PIL import Image

    scale = len(codes) / height
    start, end = top * scale, (top + len(light)) * scale
    first = max(0, math.floor(start - scale - 1))
    near = codes[first : math.ceil(end + scale + 1)]
    box = (0, start - first, codes.shape[1], min(end - first, len(near)))
    ramp = np.linspace(0, 1, np.iinfo(codes.dtype).max + 1, dtype=np.float32)
    for index in range(3):
        low, high, gamma, *offsets = gains.channels[index % len(gains.channels)]
        if not index or not has_one_gain(codes, gains):
            stops = (low + (high - low) * ramp ** (1 / gamma))[near[..., index % near.shape[2]]]
            spread = Image.fromarray(stops).resize(
                light.shape[1::-1], Image.Resampling.BILINEAR, box
            )
            gain = np.exp2(np.asarray(spread) * (-1 if gains.base_is_hdr else 1))
        before, after = offsets[::-1] if gains.base_is_hdr else offsets
        light[..., index] = (light[..., index] + before) * gain - after
    return light


def has_one_gain(codes: Array, gains: Gains) -> bool:
    """Such a map commutes with any matrix that keeps white, so it suits any primaries."""
    return bool(codes.shape[2] == len(gains.channels) == 1)


def stops_between(sdr: Array, hdr: Array, weights: Floats | None) -> tuple[Array, float]:
    """The gains of a band, by channel or of luminance, and its brightest light."""
    hdr, alpha = np.fmin(np.fmax(hdr[..., :3], 0), _BRIGHTEST), hdr[..., 3:]
    if sdr.shape[2] == 3 and alpha.size:  # the base has been laid over white
        hdr = sdr + (hdr - sdr) * alpha
    peak, sdr = float(hdr.max()), np.maximum(sdr[..., :3], 0)
    if weights is not None:
        sdr, hdr = (each @ weights.astype(np.float32)[:, None] for each in (sdr, hdr))
    return np.log2((hdr + OFFSET) / (sdr + OFFSET)), peak


def encode(
    bands: Iterable[tuple[Array, float]], size: tuple[int, int], headroom: float | None
) -> tuple[Array, Gains]:
    """8-bit codes of this width and height for the bands of `stops_between`, and their numbers."""
    from PIL import Image

    held, low, high, peak = [], 0.0, _LEAST_HEADROOM, 1.0
    for stops, brightest in bands:
        low, high = min(low, float(stops.min())), max(high, float(stops.max()))
        peak = max(peak, brightest)
        held.append(np.rint(stops * 2048).astype(np.int16))
    step = 255 / (high - low)
    for index, band in enumerate(held):
        held[index] = (band * np.float32(step / 2048) + (0.5 - low * step)).astype(np.uint8)
    whole = np.concatenate(held)
    image = Image.fromarray(whole if whole.shape[2] == 3 else whole[..., 0])
    codes = np.atleast_3d(np.asarray(image.resize(size, Image.Resampling.BOX)))
    room = max(math.log2(peak) if headroom is None else headroom, _LEAST_HEADROOM)
    return codes, Gains(((low, high, 1.0, OFFSET, OFFSET),), 0.0, room)

"""A layer's stored samples as pixels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import layers
from .layers import Layer
from .package import Planes
from .structure import Window

_BAND_ROWS = 64


def planes_of(layer: Layer, stored: Planes, window: Window, weights: list[float]) -> Planes:
    """R, G and B or Y, and any A, each of the window's size. `weights` made any Y beside chroma."""
    with np.errstate(all="ignore"):  # any sample may be infinite, or not a number
        found = {
            key: _spread(stored[channel.name], window.height, window.width)
            for key, channel in layer.channels.items()
        }
        if layer.has_chroma:
            found |= _from_chroma(found, weights)
    return found


def without_unused_alpha(planes: Planes) -> Planes:
    """An alpha that would hide the whole picture is made opaque."""
    with np.errstate(all="ignore"):
        is_clear = "A" in planes and not planes["A"].any()
        if not is_clear or not any(plane.any() for plane in planes.values()):
            return planes
    formats.warn("its alpha is zero everywhere, so it is taken to be unused, and opaque")
    return planes | {"A": np.ones_like(planes["A"])}


def bands(
    planes: Planes, window: Window, shown: Window, page: formats.Page
) -> Iterator[NDArray[Any]]:
    """What is `shown` of planes that fill a `window`. Beyond them, it is black and clear."""
    left = window.left - shown.left
    top = window.top - shown.top
    columns = _overlap(left, window.width, page.width)
    for start in range(0, page.height, _BAND_ROWS):
        height = min(_BAND_ROWS, page.height - start)
        band = np.zeros((height, page.width, page.channels), np.float32)
        rows = _overlap(top - start, window.height, height)
        for index, key in enumerate(layers.keys_of(page)):
            source = planes[key][max(start - top, 0) :, max(-left, 0) :]
            target = band[rows, columns, index]
            target[...] = source[: len(target), : target.shape[1]]
        band[np.isnan(band)] = np.nan  # a signaling one would make NumPy warn
        yield band


def _overlap(start: int, length: int, size: int) -> slice:
    """As much of a run as lies between 0 and `size`."""
    return slice(min(max(start, 0), size), min(max(start + length, 0), size))


def _spread(plane: NDArray[Any], height: int, width: int) -> NDArray[Any]:
    """A channel at full size. Its samples lie on every so many pixels, from the first."""
    for axis, size in enumerate((height, width)):
        if (count := plane.shape[axis]) != size:
            place = np.arange(size) * count / size
            low = place.astype(int)
            share = np.expand_dims(place - low, 1 - axis).astype(np.float32)
            after = plane.take(low + 1, axis, mode="clip")
            plane = plane.take(low, axis) * (1 - share) + after * share
    return plane


def _from_chroma(planes: Planes, weights: list[float]) -> Planes:
    y = planes["Y"].astype(np.float32)
    r = (planes["RY"] + np.float32(1)) * y
    b = (planes["BY"] + np.float32(1)) * y
    return {"R": r, "G": (y - weights[0] * r - weights[2] * b) / weights[1], "B": b}

"""A layer's stored samples as pixels."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import layers
from .layers import Layer
from .package import Planes
from .shelf import Plane
from .structure import Window

_BAND_PIXELS = 1 << 17


def planes_of(
    layer: Layer, stored: Mapping[str, Plane], window: Window, weights: list[float], rows: slice
) -> Planes:
    """R, G and B or Y, and any A, in some of a window's rows. `weights` made a Y beside chroma."""
    with np.errstate(all="ignore"):  # any sample may be infinite, or not a number
        found = {
            key: _spread(stored[channel.name], window, rows)
            for key, channel in layer.channels.items()
        }
        if layer.has_chroma:
            found |= _from_chroma(found, weights)
    return found


def strips_of(
    layer: Layer, stored: Mapping[str, Plane], window: Window, weights: list[float]
) -> Iterator[Planes]:
    """As `planes_of`, for all of the window from the top."""
    for rows in divided(0, window.height, window.width):
        yield planes_of(layer, stored, window, weights, rows)


def without_unused_alpha(strips: Callable[[int], Iterator[Planes]]) -> Iterator[Planes]:
    """All that `strips` gives from a number on. An alpha that would hide it all is made opaque."""
    ahead = strips(0)
    first = next(ahead)
    if "A" not in first or _is_used(first["A"]):
        return itertools.chain([first], ahead)
    is_unused = _hides_all(itertools.chain([first], ahead))
    again = itertools.chain([first], strips(1))
    if not is_unused:
        return again
    formats.warn(
        "its alpha is zero everywhere, so it is taken to be unused, and the image to be opaque"
    )
    return (planes | {"A": np.ones_like(planes["A"])} for planes in again)


def _hides_all(strips: Iterable[Planes]) -> bool:
    """Whether there is color, and no alpha."""
    has_color = False
    for planes in strips:
        if _is_used(planes["A"]):
            return False
        has_color = has_color or any(map(_is_used, planes.values()))
    return has_color


def _is_used(plane: NDArray[Any]) -> bool:
    with np.errstate(all="ignore"):
        return bool(plane.any())


def bands(
    strips: Iterable[Planes], window: Window, shown: Window, page: formats.Page
) -> Iterator[NDArray[Any]]:
    """What is `shown` of strips that fill a `window`. Beyond them, it is black and clear."""
    left, top = window.left - shown.left, window.top - shown.top
    keys, columns = layers.keys_of(page), _overlap(left, window.width, page.width)
    covered = _overlap(top, window.height, page.height)
    for rows in divided(0, covered.start, page.width):
        yield _blank(rows, page)
    for planes in strips:
        height = len(planes[keys[0]])
        seen = _overlap(top, height, page.height)
        for rows in divided(seen.start, seen.stop, page.width):
            band = _blank(rows, page)
            for index, key in enumerate(keys):
                source = planes[key][rows.start - top : rows.stop - top, max(-left, 0) :]
                band[:, columns, index] = source[:, : columns.stop - columns.start]
            band[np.isnan(band)] = np.nan  # a signaling one would make NumPy warn
            yield band
        top += height
    for rows in divided(covered.stop, page.height, page.width):
        yield _blank(rows, page)


def divided(start: int, stop: int, width: int) -> Iterator[slice]:
    """The rows of each band, from `start` to `stop`."""
    step = max(1, _BAND_PIXELS // width)
    return (slice(top, min(top + step, stop)) for top in range(start, stop, step))


def _blank(rows: slice, page: formats.Page) -> NDArray[np.float32]:
    return np.zeros((rows.stop - rows.start, page.width, page.channels), np.float32)


def _overlap(start: int, length: int, size: int) -> slice:
    """As much of a run as lies between 0 and `size`."""
    return slice(min(max(start, 0), size), min(max(start + length, 0), size))


def _spread(plane: Plane, window: Window, rows: slice) -> NDArray[Any]:
    """Rows of a channel at full size. Its samples lie on every so many pixels, from the first."""
    height, width = plane.shape
    if height == window.height:
        samples = plane[rows]
    else:
        places = np.arange(rows.start, rows.stop) * height / window.height
        first = int(places[0])
        samples = _between(plane[first : int(places[-1]) + 2], places - first, axis=0)
    if width != window.width:
        samples = _between(samples, np.arange(window.width) * width / window.width, axis=1)
    return samples


def _between(samples: NDArray[Any], places: NDArray[Any], axis: int) -> NDArray[Any]:
    low = places.astype(int)
    share = np.expand_dims(places - low, 1 - axis).astype(np.float32)
    after = samples.take(low + 1, axis, mode="clip")
    mixed: NDArray[Any] = samples.take(low, axis) * (1 - share) + after * share
    return mixed


def _from_chroma(planes: Planes, weights: list[float]) -> Planes:
    y = planes["Y"].astype(np.float32)
    r = (planes["RY"] + np.float32(1)) * y
    b = (planes["BY"] + np.float32(1)) * y
    return {"R": r, "G": (y - weights[0] * r - weights[2] * b) / weights[1], "B": b}

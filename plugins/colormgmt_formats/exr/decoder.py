"""The pixels of an OpenEXR file's picture."""

import io
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import attributes, layers, package, storage, trial
from .layers import Layer
from .storage import Chunk
from .structure import Part, corrupt

Planes: TypeAlias = dict[str, NDArray[Any]]

_BAND_ROWS = 64


def planes(
    data: formats.LazyBytes, part: Part, chunks: list[Chunk], layer: Layer, stated: dict[str, Any]
) -> Planes:
    """R, G and B or Y, and any A, each of the data window's size."""
    stored, window = _stored(data, part, chunks, layer), part.data_window
    with np.errstate(all="ignore"):  # any sample may be infinite, or not a number
        found = {key: _spread(plane, window.height, window.width) for key, plane in stored.items()}
        if "RY" in found:
            found |= _from_chroma(found, attributes.luminance_weights(stated))
        is_clear = "A" in found and not found["A"].any()
        if is_clear and any(plane.any() for plane in found.values()):
            formats.warn("its alpha is zero everywhere, so it is taken to be unused, and opaque")
            found["A"] = np.ones_like(found["A"])
    return found


def bands(planes: Planes, part: Part, page: formats.Page) -> Iterator[NDArray[Any]]:
    """What is shown is the display window. Beyond the data, it is black and clear."""
    window = part.data_window
    left = window.left - part.display_window.left
    top = window.top - part.display_window.top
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


def _stored(data: formats.LazyBytes, part: Part, chunks: list[Chunk], layer: Layer) -> Planes:
    """The layer's samples. The package prints its complaints, so it must be given no cause."""
    library, threads, plain = package.load(), formats.threads_allowed(), io.BytesIO()
    moved = storage.plain_file(data, part, chunks, plain)
    parts = []
    if trial.decompresses(library.__file__, plain.getvalue(), part, moved, threads):
        parts = library.File(plain, separate_channels=True, num_threads=threads).parts
    if not parts:
        raise corrupt("its pixels do not decompress")
    found = parts[0].channels
    return {key: found[channel.name].pixels for key, channel in layer.items()}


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

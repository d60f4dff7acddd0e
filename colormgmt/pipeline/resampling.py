"""Shrink one axis of an array with the Lanczos filter, in the kernel or in NumPy."""

import math
from typing import NamedTuple

import numpy as np

from . import kernel_backend
from .codes import Array

_LOBES = 3
_BLOCK = 1 << 16  # samples that NumPy takes at once, so that they stay in the cache


class Filter(NamedTuple):
    """What each result is made of."""

    windows: Array  # int32: the place of its first weight, and both ends of the main lobe
    weights: Array  # float32: a row for each, which sums to 1

    @property
    def starts(self) -> Array:
        """The first place that each result needs."""
        return self.windows[:, 0]

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    def part(self, start: int, end: int, origin: int) -> "Filter":
        """The filter for some of the results, from a source that begins at the place `origin`."""
        return Filter(self.windows[start:end] - np.int32(origin), self.weights[start:end])


def lanczos(before: int, after: int) -> Filter:
    """The filter from so many places to no more. Both span the same length, edge to edge."""
    if before == after:
        places = np.arange(after, dtype=np.int32)
        return Filter(np.column_stack([places] * 3), np.ones((after, 1), np.float32))
    scale = before / after
    centers = (np.arange(after) + 0.5) * scale - 0.5
    taps = min(math.ceil(2 * _LOBES * scale), before)
    starts = (np.floor(centers - _LOBES * scale) + 1).clip(0, before - taps)
    distances = ((starts - centers)[:, None] + np.arange(taps)) / scale
    weights = np.sinc(distances) * np.sinc(distances / _LOBES) * (abs(distances) < _LOBES)
    weights /= weights.sum(axis=1, keepdims=True)
    near = np.maximum(np.floor(centers - scale) + 1, 0)
    far = np.minimum(np.ceil(centers + scale) - 1, before - 1)
    return Filter(np.column_stack([starts, near, far]).astype(np.int32), weights.astype(np.float32))


def resampled(
    pixels: Array, axis: int, filter: Filter, *, is_limited: bool, tables: Array | None = None
) -> Array:
    """(height, width, channels) as float32, with the axis 0 or 1 filtered.

    Codes need `tables` of their float32 values: one row, or a row for each channel. A result that
    `is_limited` stays within the values under the filter's main lobe, so it does not ring.
    """
    shape = list(pixels.shape)
    shape[axis] = len(filter.windows)
    out = np.empty(shape, np.float32)
    if not (pixels.dtype.isnative and pixels.flags.aligned):
        pixels = pixels.astype(pixels.dtype.newbyteorder("="))
    if path := kernel_backend.chosen_path():
        source, target = pixels.swapaxes(axis, 1), out.swapaxes(axis, 1)
        kernel_backend.resample(path, source, tables, *filter, target, is_limited=is_limited)
    else:
        source = pixels.swapaxes(axis, 0)
        values = np.ascontiguousarray(source) if tables is None else looked_up(source, tables)
        _in_numpy(values, filter, out.swapaxes(axis, 0), is_limited)
    return out


def looked_up(codes: Array, tables: Array) -> Array:
    """The values of codes, from one table or from one for each channel."""
    if len(tables) == 1:
        values: Array = tables[0].take(codes)
        return values
    return np.stack([table.take(codes[..., index]) for index, table in enumerate(tables)], axis=-1)


def _in_numpy(values: Array, filter: Filter, out: Array, is_limited: bool) -> None:
    """Filter the first axis. A matrix product would start threads that nobody allowed."""
    count = max(1, _BLOCK // (values[0].size * filter.taps))
    for start in range(0, len(out), count):
        windows, weights = filter.part(start, start + count, 0)
        first, near, far = windows.T
        middle = values[(near + far) // 2]
        # Differences from the middle are summed, so that equal values give exactly that value.
        differences = values[first[:, None] + np.arange(filter.taps)]
        differences -= middle[:, None]
        sums = middle + np.einsum("pt,ptlc->plc", weights, differences)
        if is_limited:
            places = near[:, None] + np.arange((far - near).max() + 1)
            lobe = values[np.minimum(places, far[:, None])]
            sums = sums.clip(lobe.min(axis=1), lobe.max(axis=1))
        out[start : start + count] = sums

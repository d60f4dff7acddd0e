"""Pixels as planes of light that a filter may mix, and mixed planes as pixels again.

The planes are the colors' light times alpha, and then any alpha. Premultiplied pixels add two that
mark where color exceeds its alpha and where it has none, to tell a real glow from ringing.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..picture import samples
from ..picture.model import Page
from ..pipeline.codes import Array, are_codes, to_codes, to_reals
from ..pipeline.extremes import LARGEST_HALF
from ..pipeline.resampling import looked_up
from ..spaces import models
from ..spaces.base import Space
from .linearity import linearity_of

_LARGEST = 1e36  # sums of it do not overflow float32
_CLEAR = 0.5 / 65535  # less alpha than this is stored as none


class Extent(NamedTuple):
    """The least and the most light that was seen in each channel, before alpha."""

    low: Array
    high: Array

    def including(self, other: "Extent | None") -> "Extent":
        if other is None:
            return self
        return Extent(np.minimum(self.low, other.low), np.maximum(self.high, other.high))


class Planes(NamedTuple):
    """A band as float32 planes, or as codes with the tables that make them so."""

    values: Array
    tables: Array | None = None
    extent: Extent | None = None  # where dividing by a mixed alpha could give light beyond it


class Mixer:
    """Takes the bands of one page, whose pixels are of one type, to planes and back."""

    def __init__(self, page: Page, space: Space, dtype: np.dtype[np.generic]) -> None:
        self._linearity = linearity_of(space)
        self._has_alpha, self._has_range = page.alpha, space.has_codes
        self._is_premultiplied = page.alpha and page.premultiplied
        self._is_widened = page.model == models.GRAY and len(space.channels) == 3
        self._are_codes = are_codes(dtype)
        self._is_tabulated = self._are_codes and self._linearity.by_channel
        is_rough = self._linearity.is_identity or (self._is_tabulated and dtype.itemsize == 1)
        self._real = np.float32 if is_rough and not self._is_premultiplied else np.float64
        # Beside a highlight, a few percent of ringing would be more than all the light there is.
        self.must_not_ring = bool(space.hdr_peak) or not self._are_codes or self._is_premultiplied

    def planes(self, pixels: Array) -> Planes:
        """A band, ready to be mixed."""
        if self._is_widened:
            pixels = samples.gray_as_rgb(pixels)
        if not self._are_codes:
            pixels = _finite(pixels)
        if not self._has_alpha:
            if self._is_tabulated:
                return Planes(pixels, self._linearity.tables(pixels.dtype))
            return Planes(self._light(pixels))
        color, alpha = pixels[..., :-1], to_reals(pixels[..., -1:]).clip(0, 1)
        if self._is_premultiplied:
            return self._premultiplied_planes(to_reals(color), alpha)
        light, alpha = self._light(color), alpha.astype(np.float32)
        extent = _extent(light, alpha) if self.must_not_ring else None
        return Planes(np.concatenate([light * alpha, alpha], axis=2), extent=extent)

    def pixels(self, planes: Array, extent: Extent | None) -> Array:
        """A mixed band in the page's space: float32, or uint16 for premultiplied codes."""
        planes = planes.astype(self._real, copy=False)
        if self._is_premultiplied:
            pixels = self._premultiplied_pixels(planes, extent)
        elif self._has_alpha:
            light, alpha = planes[..., :-1], planes[..., -1:]
            color = self._color(_straight(light, alpha, extent))
            pixels = np.concatenate([color, alpha.clip(0, 1)], axis=2)
        else:
            pixels = self._color(planes)
        if self._is_widened:
            pixels = pixels[..., 1::2]  # green, and any alpha
        if self._is_premultiplied and self._are_codes:  # a glow in codes is read in its own way
            return to_codes(pixels, np.uint16)
        return np.ascontiguousarray(pixels, np.float32)

    def _light(self, color: Array) -> Array:
        if self._is_tabulated and are_codes(color.dtype):
            return looked_up(color, self._linearity.tables(color.dtype))
        if self._linearity.is_identity and color.dtype == np.float32:
            return color
        return _finite(self._linearity.decode(to_reals(color)))

    def _color(self, light: Array) -> Array:
        color = self._linearity.encode(light)
        return color.clip(0, 1, out=color) if self._are_codes else color

    def _premultiplied_planes(self, color: Array, alpha: Array) -> Planes:
        """Color is divided by its cover, as in `glows`, before it meets a curve."""
        brightest = _greatest(color)
        is_bare = (alpha == 0) & _greatest(color != 0)
        light = color
        if not self._linearity.is_identity:
            needed = np.maximum(alpha, brightest) if self._are_codes else alpha
            cover = np.where(alpha > 0, needed, 1)
            light = self._light(color / cover) * cover
            light *= (alpha > 0) | is_bare  # a log curve's zero is some light, or less than none
        planes = np.concatenate([light, alpha, brightest > alpha, is_bare], 2, dtype=np.float32)
        return Planes(planes, extent=_extent(light / np.where(alpha > 0, alpha, 1), alpha))

    def _premultiplied_pixels(self, planes: Array, extent: Extent | None) -> Array:
        light, alpha = planes[..., :-3], planes[..., -3:-2]
        is_over, is_bare = planes[..., -2:-1] > 0, planes[..., -1:] > 0
        light = np.where(is_bare, light, _straight(light, alpha, extent) * alpha)
        cover = np.where(alpha > 0, alpha, 1)
        if self._are_codes:
            white = self._linearity.decode(np.ones((1, self._linearity.channels)))
            needed = np.maximum(alpha, _greatest(light / white))
            cover = np.where(is_over, np.where(alpha < _CLEAR, 1, needed), cover)
        color = self._color(light / cover)
        if self._has_range:
            color = np.where(is_over, color, color.clip(max=1))
        return np.concatenate([color * cover * ((alpha > 0) | is_bare), alpha], axis=2)


def _straight(light: Array, alpha: Array, extent: Extent | None) -> Array:
    with np.errstate(over="ignore"):
        straight = light / np.where(alpha > 0, alpha, 1)
    if extent:
        straight = straight.clip(extent.low, extent.high)
    return np.where(alpha > 0, straight, 0)


def _greatest(values: Array) -> Array:
    """Of each pixel's channels. NumPy's own `max` is slow along so short an axis."""
    return reduce(np.maximum, np.split(values, values.shape[2], axis=2))


def _extent(light: Array, alpha: Array) -> Extent | None:
    is_seen = alpha[..., 0] > 0
    if not is_seen.any():
        return None
    seen = [plane[is_seen] for plane in np.moveaxis(light, 2, 0)]
    return Extent(np.array([each.min() for each in seen]), np.array([each.max() for each in seen]))


def _finite(values: Array) -> Array:
    """As float32, with no NaN or infinity.

    An infinity is very bright, as in any conversion. The others take the nearest number in the row.
    """
    if max(float(values.max()), -float(values.min())) <= _LARGEST:  # which a NaN is not
        return values.astype(np.float32, copy=False)
    largest = np.where(np.isfinite(values), values, 0).max(axis=2, keepdims=True)
    values = np.where(np.isposinf(values), np.maximum(largest, LARGEST_HALF), values)
    is_number, width = np.isfinite(values), values.shape[1]
    columns = np.arange(width, dtype=np.int32)[:, None]
    left = np.maximum.accumulate(np.where(is_number, columns, -2 * width), axis=1)
    right = np.minimum.accumulate(np.where(is_number, columns, 3 * width)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(columns - left <= right - columns, left, right).clip(0, width - 1)
    filled = np.take_along_axis(np.where(is_number, values, 0), nearest, axis=1)
    bounded: Array = filled.astype(np.float64).clip(-_LARGEST, _LARGEST).astype(np.float32)
    return bounded

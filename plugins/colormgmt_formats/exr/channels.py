"""The channels that hold a layer once it has been converted."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from colormgmt import formats

from . import halves, shelf
from .layers import Layer
from .package import Planes
from .shelf import Plane
from .structure import FLOAT, HALF, Channel

Samples: TypeAlias = list[Plane]  # one channel at each level

_ROUNDING = 1e-6  # what float32 may lose when color is divided by alpha and multiplied again


class Converted(NamedTuple):
    """One level of a layer."""

    planes: dict[str, Plane]  # R, G and B, or Y
    was_finite: Plane  # for each pixel of the source
    is_same: bool  # the samples as they are stored say just that


class _Halves:
    """A plane as halves. Where the source was infinite already, infinity is no loss."""

    def __init__(self, plane: Plane, was_finite: Plane | None) -> None:
        self.plane, self.was_finite, self.shape = plane, was_finite, plane.shape

    def __getitem__(self, rows: slice) -> NDArray[np.float16]:
        samples = self.plane[rows]
        return halves.clipped(samples, self.too_large_in(samples, rows))

    def is_clipped(self) -> bool:
        return any(self.too_large_in(self.plane[rows], rows).any() for rows in shelf.bands_of(self))

    def too_large_in(self, samples: NDArray[Any], rows: slice) -> NDArray[np.bool_]:
        found = halves.overflows(samples)
        if self.was_finite is not None and found.any():
            found &= self.was_finite[rows]
        return found


def converted(
    pixels: formats.Raster, page: formats.Page, light: Callable[[slice], Planes], layer: Layer
) -> Converted:
    """Keep a page's pixels, and compare them with the `light` that the layer had in their rows."""
    keys = "Y" if page.model == formats.GRAY else "RGB"
    old_keys = "Y" if layer.is_gray else "RGB"
    dtypes: list[DTypeLike] = [bool, *[np.float32] * len(keys)]
    was_finite, *planes = shelf.empty([((page.height, page.width), each) for each in dtypes])
    top, is_same = 0, len(keys) >= len(old_keys)
    for band in pixels.rows():
        rows = slice(top, top + len(band))
        before = light(rows)
        was_finite[rows] = np.logical_and.reduce([np.isfinite(before[key]) for key in old_keys])
        for index, key in enumerate(keys):
            planes[index][rows] = samples = band[..., index]
            is_same = is_same and _are_alike(samples, before["Y" if layer.is_gray else key])
        top = rows.stop
    return Converted(dict(zip(keys, planes, strict=True)), was_finite, is_same)


def as_gray_if_neutral(levels: list[Converted]) -> list[Converted]:
    """The levels with only Y, if that can hold them."""
    for level in levels:
        first, *others = level.planes.values()
        if not others or not all(_are_alike(first, other) for other in others):
            return levels
    return [level._replace(planes={"Y": level.planes["G"]}) for level in levels]


def channel_for(layer: Layer, key: str) -> Channel:
    """The layer's own channel for a letter, at full resolution; or else a new one."""
    if key in layer.channels and not layer.has_chroma:
        return layer.channels[key]._replace(step_x=1, step_y=1)
    colors = [channel for own, channel in layer.channels.items() if own != "A"]
    return Channel(layer.prefix + key, max(channel.type for channel in colors))


def changes(
    layer: Layer, levels: list[Converted], stored: list[dict[str, Plane]], depth: int | None
) -> dict[Channel, Samples]:
    """All of a layer's new channels and their samples; or none, if it stays as it is stored."""
    is_gray = "Y" in levels[0].planes
    is_same = is_gray == layer.is_gray and all(level.is_same for level in levels)
    has_depth = all(depth in (None, 8 * each.sample_bytes) for each in layer.channels.values())
    if is_same and has_depth:
        return {}
    found = []
    if not is_same:
        was_finite = [level.was_finite for level in levels]
        for key in levels[0].planes:
            samples = [level.planes[key] for level in levels]
            found.append(_fitted(channel_for(layer, key), samples, was_finite, depth))
    for key, channel in layer.channels.items():
        if is_same or key == "A":
            samples = [planes[channel.name] for planes in stored]
            found.append(_fitted(channel, samples, [None] * len(samples), depth))
    return dict(found)


def _fitted(
    channel: Channel, samples: Samples, was_finite: Sequence[Plane | None], depth: int | None
) -> tuple[Channel, Samples]:
    """A channel at the `depth` that was asked for; or else in its own type, if that holds it."""
    if (depth or 8 * channel.sample_bytes) == 32:
        return channel._replace(type=FLOAT), samples
    narrowed = [_Halves(*pair) for pair in zip(samples, was_finite, strict=True)]
    if any(each.is_clipped() for each in narrowed):
        if depth is None:
            return channel._replace(type=FLOAT), samples
        halves.warn_of_clipping()
    return channel._replace(type=HALF), list(narrowed)


def _are_alike(first: Plane, second: Plane) -> bool:
    """In bands, since the first will usually tell."""
    with np.errstate(all="ignore"):
        for rows in shelf.bands_of(first):
            wide = second[rows].astype(np.float32)
            if not np.allclose(first[rows], wide, rtol=_ROUNDING, atol=0, equal_nan=True):
                return False
    return True

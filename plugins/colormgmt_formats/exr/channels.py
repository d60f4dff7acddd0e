"""The channels that hold a layer once it has been converted."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import halves
from .layers import Layer
from .package import Planes
from .structure import FLOAT, HALF, Channel

Samples: TypeAlias = list[NDArray[Any]]  # one channel at each level

_BAND_ROWS = 64
_ROUNDING = 1e-6  # what float32 may lose when color is divided by alpha and multiplied again


class Converted(NamedTuple):
    """One level of a layer."""

    planes: Planes  # R, G and B, or Y
    was_finite: NDArray[np.bool_]  # for each pixel of the source
    is_same: bool  # the samples as they are stored say just that


def converted(pixels: NDArray[Any], page: formats.Page, before: Planes, layer: Layer) -> Converted:
    """Compare a page's pixels with the planes that the layer had `before`."""
    keys = "Y" if page.model == formats.GRAY else "RGB"
    planes = {key: pixels[..., index] for index, key in enumerate(keys)}
    old_keys = "Y" if layer.is_gray else "RGB"
    was_finite = np.logical_and.reduce([np.isfinite(before[key]) for key in old_keys])
    is_same = len(keys) >= len(old_keys) and all(
        _are_alike(planes[key], before["Y" if layer.is_gray else key]) for key in keys
    )
    return Converted(planes, was_finite, is_same)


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
    layer: Layer, levels: list[Converted], stored: list[Planes], depth: int | None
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
            found.append(_fitted(channel, samples, list(map(np.isfinite, samples)), depth))
    return dict(found)


def _fitted(
    channel: Channel, samples: Samples, was_finite: Samples, depth: int | None
) -> tuple[Channel, Samples]:
    """A channel at the `depth` that was asked for; or else in its own type, if that holds it."""
    if (depth or 8 * channel.sample_bytes) == 32:
        return channel._replace(type=FLOAT), samples
    # Where the source was infinite already, infinity is no loss.
    pairs = zip(samples, was_finite, strict=True)
    too_large = [halves.overflows(plane) & is_finite for plane, is_finite in pairs]
    if any(each.any() for each in too_large):
        if depth is None:
            return channel._replace(type=FLOAT), samples
        halves.warn_of_clipping()
    return channel._replace(type=HALF), list(map(halves.clipped, samples, too_large))


def _are_alike(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """In bands, since the first will usually tell."""
    with np.errstate(all="ignore"):
        for top in range(0, len(first), _BAND_ROWS):
            rows = slice(top, top + _BAND_ROWS)
            wide = second[rows].astype(np.float32)
            if not np.allclose(first[rows], wide, rtol=_ROUNDING, atol=0, equal_nan=True):
                return False
    return True

"""Choose a quality at which a lossy source does not grow by more than half.

A source's quantizer says little here: encoders scale it in their own ways, and a conversion
changes the contrast. So its size sets an allowance, and a sample of the new pixels the quality.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...picture.model import Output
from ...pipeline.codes import Array
from ...system.lazy_bytes import Piece
from .coding import Coding

BEST, _WORST = 90, 5  # the qualities to choose from
_GROWTH = 1.5
_AIM = 0.9  # of the allowance, so that a second try is rare
_LEAST_ALLOWANCE = 2048  # a picture is not spoiled to save fewer bytes
_BOXES = 700  # about what the container adds
_PATCH, _MOST_PATCHES_A_SIDE = 64, 10  # both codecs work in blocks of 64 pixels
_LEAST_TO_SAMPLE = 512 * 512  # fewer pixels are as soon encoded whole
_SAMPLINGS = 3

Curve: TypeAlias = Mapping[int, float]  # a photograph's bits a pixel, by quality


class Attempt(NamedTuple):
    """A whole file, and how many of its bytes its quality governs."""

    pieces: Sequence[Piece]
    governed: int


class Allowance(NamedTuple):
    """In bytes, for the pixels that are written."""

    total: float
    least: float  # for color, however much the rest takes
    expected_rest: float

    def for_color(self, rest: float) -> float:
        """What is left beside so many bytes of alpha, profile, metadata and boxes."""
        return max(self.total - rest, self.least, _LEAST_ALLOWANCE)


def allowance_for(output: Output) -> Allowance | None:
    """None unless the source was lossy, its size is known, and no quality was asked for."""
    source: Coding | None = output.coding or _by_file_size(output)
    if output.quality or not output.from_lossy or source is None:
        return None
    page = output.pages[0]
    # More depth needs no more bytes, as a quality is relative to the range of the codes.
    scale = page.width * page.height / source.area
    color, alpha = source.color_size * scale, source.alpha_size * scale
    if len(output.pages) > 1:
        color, alpha = source.frames_size * scale, 0
    metadata = len(output.label.icc) + len(page.metadata.exif) + len(page.metadata.xmp)
    total = _GROWTH * (color + alpha + source.metadata_size)
    return Allowance(total, least=color, expected_rest=alpha + metadata + _BOXES)


def _by_file_size(output: Output) -> Coding | None:
    """What can be told of a source in another format."""
    if output.source_size is None:
        return None
    size, area = output.source_size
    metadata = output.pages[0].metadata
    words = min(len(metadata.exif) + len(metadata.xmp), size)
    return Coding(area, size - words, metadata_size=words, frames_size=size - words)


def is_worth_sampling(pixels: Array) -> bool:
    return math.prod(pixels.shape[:2]) >= _LEAST_TO_SAMPLE


def sample_of(pixels: Array) -> Array:
    """Patches from all over a picture, side by side."""
    height, width, _ = pixels.shape
    sample: Array = pixels[np.ix_(_patches_along(height), _patches_along(width))]
    return sample


def _patches_along(side: int) -> Array:
    """The rows or columns of evenly spread blocks: about a third of them, or fewer."""
    blocks = side // _PATCH
    if blocks < 3:
        return np.arange(side)
    count = min(blocks // 3, _MOST_PATCHES_A_SIDE)
    starts = ((np.arange(count) + 0.5) * blocks / count).astype(int) * _PATCH
    places: Array = np.add.outer(starts, np.arange(_PATCH))
    return places.ravel()


def first_quality(estimate: Callable[[int], float], allowance: Allowance, curve: Curve) -> int:
    """The quality at which the estimated size of the color is a little under its allowance."""
    aim = _AIM * allowance.for_color(allowance.expected_rest)
    quality = 70
    for _ in range(_SAMPLINGS):
        tried, quality = quality, _scaled(quality, aim / estimate(quality), curve)
        if abs(quality - tried) <= 2:
            break
    return quality


def fitted(
    attempt: Callable[[int], Attempt], quality: int, allowance: Allowance, curve: Curve
) -> Sequence[Piece]:
    """The file at this quality, or at a lower one if it is then too large."""
    while True:
        pieces, governed = attempt(quality)
        room = allowance.for_color(sum(map(len, pieces)) - governed)
        if governed <= room or quality <= _WORST:
            return pieces
        quality = min(_scaled(quality, _AIM * room / governed, curve), quality - 1)


def _scaled(quality: int, factor: float, curve: Curve) -> int:
    """The quality at which a photograph is so many times as large as at this one."""
    qualities, sizes = list(curve), np.log(list(curve.values()))
    size = np.interp(quality, qualities, sizes) + math.log(factor)
    return min(max(round(float(np.interp(size, sizes, qualities))), _WORST), BEST)

"""Write a still AVIF or HEIF file: its picture, gain map, metadata and label."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...metadata import gains
from ...picture import samples
from ...picture.model import Output
from ...pipeline.codes import Array
from ...system.lazy_bytes import LazyBytes, Piece
from . import apple, coding, gain_maps, labeling, opening, presets, rates
from .item_file import ItemFile


class Plane(NamedTuple):
    """Pixels that are encoded as one image: the picture, or its map."""

    pixels: Array
    depth: int = 8
    primaries: int = 2  # H.273's codes; 2 is unspecified
    transfer: int = 2
    may_subsample: bool = False
    is_photograph: bool = False  # a sample of it, or its map, is coded as the picture is


class Codec(NamedTuple):
    """What differs between the two formats."""

    encode: Callable[[Plane, int], ItemFile]  # at a quality
    lossless: int  # as a quality
    curve: rates.Curve
    has_apple_form: bool = False  # Apple's readers look for their own kind of map in it


def plain_quality(output: Output, codec: Codec) -> int:
    """The quality where no allowance sets it."""
    was_lossless = not output.from_lossy and output.coding is not None
    return output.quality or (codec.lossless if was_lossless else rates.BEST)


def still(output: Output, pixels: Array, codec: Codec) -> Sequence[Piece]:
    """The whole file."""
    page, label, found = output.pages[0], output.label, output.gain_map
    primaries, transfer = (label.cicp or (2, 2))[:2]
    allowance = rates.allowance_for(output)
    may_subsample = allowance is not None and _has_coarse_chroma(output)
    is_photograph = presets.is_large_photograph(pixels)
    planes = [Plane(pixels, page.depth, primaries, transfer, may_subsample, is_photograph)]
    is_apple = found is not None and found.kind == gains.APPLE and codec.has_apple_form
    if found:
        codes = apple.recoded(found) if is_apple else samples.recast(found.decode(), np.uint8)
        planes.append(Plane(codes, is_photograph=is_photograph))

    def attempt(quality: int) -> rates.Attempt:
        images = [codec.encode(plane, quality) for plane in planes]
        governed = sum(map(coding.color_size, images))
        file = images[0]
        labeling.describe(file, page.metadata)
        if found:
            number = gain_maps.add_image(file, images[1])
            numbers = apple.iso_gains(found.gains) if is_apple else found.gains
            gain_maps.announce(file, number, gain_maps.tone_map_item(file, numbers, label))
            if is_apple:
                gain_maps.mark_auxiliary(file, number, gains.APPLE_TYPE, apple.packet(numbers))
        return rates.Attempt(labeling.labeled(file, label), governed)

    if allowance is None:
        return attempt(plain_quality(output, codec)).pieces
    return rates.fitted(attempt, _first_quality(planes, allowance, codec), allowance, codec.curve)


def parsed(data: bytes) -> ItemFile:
    """The items of what an encoder wrote."""
    return opening.parse(LazyBytes.of(data))


def _has_coarse_chroma(output: Output) -> bool:
    """Shrinking to half the width gives each pixel a chroma of its own again."""
    page, source = output.pages[0], output.coding
    return bool(source and source.is_subsampled and 4 * page.width * page.height > source.area)


def _first_quality(planes: list[Plane], allowance: rates.Allowance, codec: Codec) -> int:
    if not rates.is_worth_sampling(planes[0].pixels):
        return rates.BEST
    sampled = [_sampled(plane) for plane in planes]

    def estimate(quality: int) -> float:
        return sum(
            times * coding.color_size(codec.encode(sample, quality)) for sample, times in sampled
        )

    return rates.first_quality(estimate, allowance, codec.curve)


def _sampled(plane: Plane) -> tuple[Plane, float]:
    """A sample of its color, and how many times as large the whole is."""
    color = plane.pixels[..., : 1 if plane.pixels.shape[2] < 3 else 3]
    sample = rates.sample_of(color)
    return plane._replace(pixels=sample), color.size / sample.size

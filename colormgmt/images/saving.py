"""Write an array as a file: as it is, with another image's metadata, or as a base and a map."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import IO, TypeAlias

import numpy as np

from ..formats import catalog
from ..formats.interface import ImageFormat
from ..formats.reading import Source
from ..host.lookup import get_space
from ..metadata import dimensions, exif, xmp
from ..picture import diagnostics, samples
from ..picture.gain_map import have_same_primaries
from ..picture.model import Output, Page, Picture
from ..picture.parts import Light, Metadata
from ..pipeline.codes import Array, are_codes
from ..spaces.base import Space
from ..system.lazy_bytes import LazyBytes
from ..transform.core import convert
from . import capabilities, detection, planning, recolor, running, stripping
from .image_data import ImageData, InMemory
from .requests import Request

Writer: TypeAlias = Callable[[IO[bytes]], None]


def writer(pixels: Array, format: ImageFormat, request: Request, like: ImageData | None) -> Writer:
    """What writes pixels that are in the request's destination. All else is decided by now."""
    space, is_mapped = request.destination, request.gain_map == "make"
    if not (like or is_mapped):
        output, pixels = _fitted(pixels, format, request)
        return lambda out: running.write(out, format, output, iter([pixels]))
    file = _as_source(pixels, space, like)
    if is_mapped:
        request = request._replace(destination=_space_of_base(space))
    plan = planning.plan_conversion(file, format, request, [(space, "given")], None)
    diagnostics.report(plan.findings)
    if not is_mapped:
        _warn_of_clipping(pixels, space, plan.output.pages[0])
    return partial(running.run, plan, file, None)


def _page_of(pixels: Array, space: Space) -> Page:
    height, width, channels = pixels.shape
    bits = 8 * pixels.itemsize if are_codes(pixels.dtype) else 32
    return Page(width, height, space.pixel_model, depth=bits, alpha=channels > len(space.channels))


def _fitted(pixels: Array, format: ImageFormat, request: Request) -> tuple[Output, Array]:
    """The output that holds an array, and its pixels at that output's depth and alpha."""
    space = request.destination
    stored, label = detection.as_stored(space, format)
    capabilities.check_request(format, label.model, request.depth, request.quality)
    before = replace(_page_of(pixels, space), model=label.model)
    is_deep_hdr = bool(space.hdr_peak) and before.depth > 8
    (depth,) = capabilities.choose_depths([before], format, request.depth, is_deep_hdr)
    (after,) = capabilities.fit_pages([replace(before, depth=depth)], format)
    output = Output([after], label, quality=request.quality, depth=request.depth)
    format.check_output(output)
    if after.is_scene_light:
        pixels = convert(pixels, space, stored, dtype=np.float32)
    _warn_of_clipping(pixels, space, after)
    pixels = samples.recast(pixels, recolor.dtype_of(after, space))
    return output, capabilities.fit_alpha(pixels, before, after, label, format.name)


def _as_source(pixels: Array, space: Space, like: ImageData | None) -> Source:
    """The array as a file that has been opened, in the format that `like` was read from."""
    page = _page_of(pixels, space)
    if like:
        page = replace(page, metadata=_inherited(like, (page.width, page.height)))
    untouched = pixels.view()
    untouched.flags.writeable = False
    picture = Picture([page], lambda: iter([untouched]), accounted=[], can_tag=False)
    format = InMemory(like._heritage.format) if like and like._heritage else InMemory()
    return Source("the image", LazyBytes.of(b""), format, picture)


def _inherited(like: ImageData, size: tuple[int, int]) -> Metadata:
    """An edit may have changed anything that the pixels show, and their size."""
    metadata = Metadata()
    if heritage := like._heritage:
        metadata = stripping.without_likenesses(heritage.metadata)
        if size != heritage.size:
            metadata = dimensions.restated(metadata, heritage.size, size, 1)
    return replace(
        metadata,
        exif=exif.with_orientation(metadata.exif, like.orientation),
        xmp=xmp.with_orientation(metadata.xmp, like.orientation),
        light=Light(),
    )


def _space_of_base(space: Space) -> Space:
    """An SDR space stands for itself. For any other, one that every screen knows will do."""
    if space.shaper("B2A") and not (space.hdr_peak or detection.is_linear(space)):
        return space
    srgb = get_space("srgb")
    return srgb if have_same_primaries(space, srgb) else get_space("display-p3")


def _warn_of_clipping(pixels: Array, space: Space, after: Page) -> None:
    """Floats above 1 have no code."""
    if are_codes(pixels.dtype) or not are_codes(recolor.dtype_of(after, space)):
        return
    if share := (pixels[..., : len(space.channels)] > recolor.WHITE_LIMIT).any(axis=-1).mean():
        able = catalog.names_of(catalog.writable(lambda each: 32 in each.depths))
        diagnostics.warn(
            f"values above 1 are clipped in {100 * share:.3g}% of the pixels, as integer pixels "
            f'in {space.name} cannot go higher; pass gain_map="make", convert them first with '
            f"tone_map= or to rec2100-pq, or write floats to {able}"
        )

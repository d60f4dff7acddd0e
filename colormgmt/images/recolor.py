"""Convert one frame's pixels, as files and Pillow images both need."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from .. import curves
from ..colorimetry.hdr import REFERENCE_WHITE
from ..formats import catalog
from ..host.hookspecs import ToneMap
from ..host.lookup import get_space
from ..picture import diagnostics, samples
from ..picture.abilities import Ability
from ..picture.model import Frame, Page
from ..pipeline.codes import Array, are_codes, store, to_reals
from ..spaces import models
from ..spaces.base import Space
from ..spaces.profiled import is_profile_of
from ..transform.core import Transform, cached_transform, convert
from ..transform.options import Options, source_peak, tone_function
from .detection import without_curve

DEFAULT_TONE_MAP = "bt2390"


def default_tone_map(
    page: Page, source: Space, result: Page, destination: Space, options: Options
) -> str | None:
    """The tone map that applies unasked: only where HDR would otherwise be clipped."""
    would_clip = (source.hdr_peak or page.is_scene_light) and not destination.hdr_peak
    is_needed = would_clip and not result.is_float and options.tone_map is None and not options.link
    return DEFAULT_TONE_MAP if is_needed else None


def peak_of(page: Page, space: Space) -> float:
    """The brightest light in a page that is in `space`, in cd/m2."""
    return source_peak(space, page.peak or page.metadata.light.peak)


def transform_for(
    page: Page, source: Space, result: Page, destination: Space, options: Options
) -> Transform:
    """The transform that makes `result` of `page`."""
    tone_map = default_tone_map(page, source, result, destination, options) or options.tone_map
    if tone_map is not None:
        options = options._replace(tone_map=_for_peak(tone_map, peak_of(page, source)))
    if is_profile_of(destination, source):
        source = destination  # or the profile's rounding would shift 16-bit codes for nothing
    return cached_transform(source, destination, options)


def dtype_of(page: Page, space: Space) -> np.dtype[Any]:
    """The type of a page's pixels in `space`."""
    return samples.dtype_for(page.depth if space.has_codes and not page.is_float else 32)


def in_space(frame: Frame, space: Space) -> Array:
    """The frame's pixels with the channels of `space`: gray under an RGB profile is R = G = B."""
    is_widened = frame.page.model == models.GRAY and len(space.channels) == 3
    return samples.gray_as_rgb(frame.pixels) if is_widened else frame.pixels


def recolor(
    frame: Frame, transform: Transform, after: Page, gauge: Transform | None = None
) -> Array:
    """The converted pixels. The frame's own are overwritten if they can hold the result.

    Premultiplied light that the `gauge` finds too bright for its alpha is converted as if that
    alpha were larger, so that it survives.
    """
    if frame.page.premultiplied:
        return _recolor_premultiplied(frame, transform, after, gauge)
    pixels = in_space(frame, transform.source)
    dtype = dtype_of(after, transform.destination)
    same_channels = len(transform.source.channels) == len(transform.destination.channels)
    reusable = same_channels and pixels.dtype == dtype and pixels.flags.writeable
    return transform(pixels, dtype=dtype, out=pixels if reusable else None)


def straightened(frame: Frame, ceiling: float = math.inf) -> Frame:
    """The frame with straight alpha, and a warning if light is lost by that.

    `ceiling` is the largest straight float that the result will be able to show.
    """
    page, pixels = frame
    if not page.premultiplied:
        return frame
    if page.model == models.LAB:
        ceiling = math.inf
    elif are_codes(pixels.dtype):
        ceiling = 1
    if samples.glowing(pixels, ceiling).any():
        diagnostics.warn(
            "straight alpha cannot hold premultiplied color that exceeds its alpha, so that "
            f"light is lost; {catalog.names_of_those_with(Ability.PREMULTIPLIED)} would keep it",
            lost=["the light beyond its alpha"],
        )
    return Frame(replace(page, premultiplied=False), samples.unpremultiply(pixels))


def gauge_for(transform: Transform, after: Page, options: Options) -> Transform | None:
    """What takes linear floats to shares of the destination's full light, if they end there."""
    source, destination = transform.source, transform.destination
    is_mapped, shaper = options.tone_map is not None, source.shaper()
    if not shaper or set(shaper.curves) != {curves.LINEAR} or (after.is_float and not is_mapped):
        return None
    linear = without_curve(destination) if destination.shaper("B2A") else get_space("srgb-linear")
    headroom = destination.hdr_peak / REFERENCE_WHITE if destination.hdr_peak else 1
    stops = options.exposure - (0 if is_mapped else math.log2(headroom))
    return cached_transform(source, linear, Options(exposure=stops))


def _recolor_premultiplied(
    frame: Frame, transform: Transform, after: Page, gauge: Transform | None
) -> Array:
    page, pixels = frame
    straight = Frame(replace(page, premultiplied=False), samples.unpremultiply(pixels))
    result = samples.premultiply(recolor(straight, transform, after))
    glows = samples.glowing(pixels, math.inf if page.model == models.LAB else 1)
    if gauge and page.is_float:
        glows |= samples.glowing(gauge(in_space(frame, gauge.source)), 1)
    if glows.any():  # converted as reals, and scaled back by whatever they were divided by
        light = to_reals(in_space(Frame(page, pixels[glows][None]), transform.source))[0]
        color, alpha = light[:, :-1], light[:, -1:]
        if are_codes(pixels.dtype):  # outside of their range, curves and tables say nothing
            cover = color.max(axis=1, keepdims=True)
        elif gauge:
            cover = np.nan_to_num(gauge(color)).max(axis=1, keepdims=True).clip(alpha, 1)
        else:
            cover = alpha
        cover = np.where(alpha > 0, cover, 1)
        converted = transform(color / cover)
        if gauge and after.is_float and transform.destination.shaper("B2A"):
            # Floats can say it in the usual way: a very bright straight color, times its alpha.
            usual = np.where(alpha > 0, alpha, 1)
            converted, cover = _brightened(converted, transform.destination, cover / usual), usual
        lit = np.hstack([converted * cover, alpha])
        stored = np.empty(lit.shape, result.dtype)
        store(lit, stored)
        result[glows] = stored
    return result


def _brightened(values: Array, space: Space, factors: Array) -> Array:
    linear = without_curve(space)
    return convert(convert(values, space, linear) * factors, linear, space)


@lru_cache(maxsize=16)  # the same function again, so that its transform is found in the cache
def _for_peak(tone_map: str | ToneMap, peak: float) -> ToneMap:
    return tone_function(tone_map, peak)

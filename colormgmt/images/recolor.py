"""Convert one frame's pixels, as files and Pillow images both need."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..formats import catalog
from ..host.adaptive import ADAPTIVE
from ..host.hookspecs import ToneMap
from ..picture import diagnostics, samples
from ..picture.abilities import Ability
from ..picture.model import Frame, Page
from ..pipeline.codes import Array, are_codes, store, to_reals
from ..spaces import models
from ..spaces.base import Space
from ..spaces.profiled import is_profile_of
from ..transform.core import Transform, cached_transform
from ..transform.options import Options, source_peak, tone_function
from . import glows
from .losses import BRIGHTEST_LIGHT

DEFAULT_TONE_MAP = "bt2390"
TONE_MAP_FOR_A_BASE: str | ToneMap = ADAPTIVE  # not by name, which a plugin may have taken
WHITE_LIMIT = 1.002  # a float white may pass 1 unnoticed by half of an 8-bit code


def needs_tone_map(
    page: Page, source: Space, result: Page, destination: Space, options: Options
) -> bool:
    """Whether one applies unasked, as HDR would otherwise be clipped."""
    would_clip = (source.hdr_peak or page.is_scene_light) and not destination.hdr_peak
    is_chosen = options.tone_map is not None or options.link is not None
    return bool(would_clip) and not result.is_float and not is_chosen


def note_of_tone_map(tone_map: str | ToneMap, peak: float) -> str:
    """What to say of a tone map that applies unasked."""
    basis = "the image's own brightness" if tone_map == ADAPTIVE else f"a peak of {peak:g} cd/m2"
    return (
        f"HDR was tone-mapped with {tone_map} from {basis}; --tone-map (tone_map=) chooses "
        "another method"
    )


def peak_of(page: Page, space: Space) -> float:
    """The brightest light in a page that is in `space`, in cd/m2."""
    return source_peak(space, page.peak or page.metadata.light.peak)


def transform_for(
    page: Page, source: Space, result: Page, destination: Space, options: Options
) -> Transform:
    """The transform that makes `result` of `page`."""
    is_needed = needs_tone_map(page, source, result, destination, options)
    tone_map = DEFAULT_TONE_MAP if is_needed else options.tone_map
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

    The `gauge` finds premultiplied floats that are too bright for their alpha.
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
            "straight alpha cannot hold premultiplied color that exceeds its alpha, so that extra "
            f"light is lost; {catalog.names_of_those_with(Ability.PREMULTIPLIED)} would keep it",
            lost=["the light beyond its alpha"],
        )
    return Frame(replace(page, premultiplied=False), samples.unpremultiply(pixels))


def warn_of_cut_input(frame: Frame, link: Transform) -> None:
    """Warn if a link gives for floats above 1 just what it gives for 1."""
    color = in_space(frame, link.source)[..., : len(link.source.channels)]
    bright = color[(color > WHITE_LIMIT).any(axis=-1)]
    if (
        link.source.has_codes
        and len(bright)
        and np.allclose(link(bright), link(bright.clip(max=1)))
    ):
        diagnostics.warn(
            "the link's input ends at 1, so brighter values are clipped; use a .cube table with a "
            "1D shaper, which 'colormgmt lut' and Transform.save write when the source is a "
            "linear space",
            lost=[BRIGHTEST_LIGHT],
        )


def _recolor_premultiplied(
    frame: Frame, transform: Transform, after: Page, gauge: Transform | None
) -> Array:
    page, pixels = frame
    straight = Frame(replace(page, premultiplied=False), samples.unpremultiply(pixels))
    result = samples.premultiply(recolor(straight, transform, after))
    is_glow = samples.glowing(pixels, math.inf if page.model == models.LAB else 1)
    if gauge and page.is_float:
        is_glow |= samples.glowing(gauge(in_space(frame, gauge.source)), 1)
    if is_glow.any():
        light = to_reals(in_space(Frame(page, pixels[is_glow][None]), transform.source))[0]
        color, alpha = light[:, :-1], light[:, -1:]
        if are_codes(pixels.dtype):
            color = glows.of_codes(color, alpha, transform)
        else:
            color = glows.of_floats(color, alpha, transform, after, gauge)
        stored = np.empty((len(color), result.shape[-1]), result.dtype)
        store(np.hstack([color, alpha]), stored)
        result[is_glow] = stored
    return result


@lru_cache(maxsize=16)  # the same function again, so that its transform is found in the cache
def _for_peak(tone_map: str | ToneMap, peak: float) -> ToneMap:
    return tone_function(tone_map, peak)

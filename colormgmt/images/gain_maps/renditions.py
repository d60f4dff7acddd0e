"""A picture's other rendition, as a picture in its own right."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...colorimetry.hdr import REFERENCE_WHITE
from ...errors import ImageError
from ...formats.faults import translating
from ...formats.reading import decoded
from ...host.lookup import get_space
from ...picture import bands, diagnostics
from ...picture.gain_map import GainMap, space_by
from ...picture.model import Frame, Page, Picture
from ...pipeline.codes import Array
from ...spaces.base import Space
from ...system import threads
from ...transform.core import cached_transform
from ...transform.options import Options
from .. import detection, recolor
from . import arithmetic

_BAND_PIXELS = 1 << 16


class Loaded(NamedTuple):
    """A sound map and its codes."""

    map: GainMap
    codes: Array


def find(picture: Picture) -> GainMap | None:
    """The picture's map, not yet decoded. Damage gets a warning."""
    try:
        with translating("it is corrupt"):
            return picture.gain_map() if picture.gain_map else None
    except ImageError as fault:
        _ignore(fault)
        return None


def usable(picture: Picture) -> GainMap | None:
    """The picture's map, if its numbers are sound and it changes anything."""
    found = find(picture)
    return found if found and found.gains.base_headroom != found.gains.alternate_headroom else None


def load(found: GainMap | None) -> Loaded | None:
    """The map with its codes, unless they are damaged, which gets a warning."""
    if not found:
        return None
    try:
        with diagnostics.collecting(), translating("it is corrupt"):  # allows no truncation
            return Loaded(found, found.decode()[..., :3])
    except ImageError as fault:
        _ignore(fault)
        return None


def _ignore(fault: ImageError) -> None:
    if isinstance(fault.__cause__, MemoryError):  # which is no fault of the map's
        raise fault
    diagnostics.warn(f"the HDR gain map cannot be used, so only the main image is read: {fault}")


def working_primaries(base: Space, found: GainMap | None) -> Space:
    """A space in whose linear light the gains apply."""
    own = space_by(found.alternate) if found and not found.gains.in_base_primaries else None
    space = own or base
    is_usable = space.shaper("B2A") and (len(space.channels) == 3 or not found)
    return space if is_usable else get_space("srgb-linear")


def page_in_light(page: Page, space: Space, found: GainMap | None) -> tuple[Page, Space]:
    """The page that `in_light` gives, and its space."""
    linear = detection.without_curve(working_primaries(space, found))
    after = replace(page, model=linear.pixel_model, depth=32, premultiplied=False, evidence=())
    if found and not found.gains.base_is_hdr:
        stops = min(found.gains.headroom, max(channel[1] for channel in found.gains.channels))
        peak = round(REFERENCE_WHITE * 2 ** max(stops, 0))
        after = replace(after, is_scene_light=True, peak=peak)
    return after, linear


def in_light(picture: Picture, space: Space, loaded: Loaded | None) -> tuple[Picture, Space]:
    """The first page as linear floats, with the map applied if one is given, and their space."""
    page = picture.pages[0]
    after, linear = page_in_light(page, space, loaded.map if loaded else None)
    transform = cached_transform(space, linear, Options())

    def render(placed: tuple[int, int, Array]) -> Array:
        frame = recolor.straightened(Frame(page, placed[2]))
        light = transform(recolor.in_space(frame, space), dtype=np.float32)
        if not loaded:
            return light
        return arithmetic.apply(light, placed[0], page.height, loaded.codes, loaded.map.gains)

    def decode() -> Iterator[bands.Pixels]:
        rows = in_rows(next(decoded(picture))[1], page.width)
        yield threads.in_order(render, bands.placed(rows, page.width))

    return replace(picture, pages=[after], decode=decode, gain_map=None), linear


def in_rows(pixels: bands.Pixels, width: int) -> Iterator[Array]:
    """Bands whose floats stay in the cache. Two pictures of one width are cut alike."""
    return bands.rows(pixels, width, max(1, _BAND_PIXELS // width))

"""What a conversion does with a gain map: carry it, apply it, make one, or let it go."""

from dataclasses import replace
from typing import NamedTuple

from ...errors import ImageError
from ...formats import catalog
from ...formats.interface import ImageFormat, abilities_of
from ...picture import diagnostics
from ...picture.abilities import Ability
from ...picture.gain_map import NAME, GainMap
from ...picture.model import Page, Picture
from ...spaces import models
from ...spaces.base import Space
from ..plan import MapPlan, NewMap
from ..requests import Request
from . import renditions


class Choice(NamedTuple):
    """The first page as it is to be converted, and what becomes of its map."""

    page: Page
    space: Space
    depth: int | None  # to ask of the output
    maps: MapPlan = MapPlan()
    settles_map: bool = False  # it is used, or let go on purpose, and so needs no warning
    may_tag: bool = True  # whether a copy of the file, map and all, would do
    asked_away: tuple[str, ...] = ()  # what only the original will then have


def choose(
    picture: Picture,
    found: GainMap | None,
    space: Space,
    destination: Space,
    format: ImageFormat,
    request: Request,
) -> Choice:
    """The choice for `request.gain_map`, for a picture whose usable map is `found`."""
    mode, page = request.gain_map, picture.pages[0]
    is_light = Ability.SCENE_LIGHT in abilities_of(format)
    is_float_rgb = request.depth == 32 and destination.pixel_model == models.RGB
    wants_hdr = bool(destination.hdr_peak) or is_light or is_float_rgb
    can_carry = not wants_hdr and _can_carry(picture, destination, format, request)
    if mode == "make" and not can_carry:
        able = catalog.names_of_those_with(Ability.GAIN_MAP)
        raise ImageError(
            f"a gain map can be made only for a still {able} in an SDR RGB space, such as srgb or "
            "display-p3, and with no proof, link or effect; choose such an output, or leave out "
            "--gain-map (gain_map=)"
        )
    base = Choice(page, space, request.depth)
    # Where a map goes beside it, the base needs no more bits than the format has.
    depth_by_a_map = request.depth or min(
        page.depth, 10 if page.is_float else 32, max(format.depths)
    )
    if not found:
        return _without_map(picture, base, mode, depth_by_a_map)
    if request.options.link and mode == "auto":  # it was made for the base's own values
        return base
    if found.gains.base_is_hdr:
        if mode == "apply":
            return base._replace(settles_map=True, asked_away=(NAME,))
        if wants_hdr:
            return base
        return _to_sdr(base, found, request, depth_by_a_map if can_carry else None)
    if wants_hdr or mode == "apply":
        bits = 16 if is_light else max(page.depth, 10 if destination.hdr_peak else 0)
        return _to_hdr(base, found, request.depth or bits)
    if can_carry:
        return base._replace(maps=MapPlan(new_map=NewMap.CARRIED), settles_map=True)
    return base


def _can_carry(picture: Picture, destination: Space, format: ImageFormat, request: Request) -> bool:
    options = request.options
    if options.proof or options.link or options.effect or len(picture.pages) > 1:
        return False
    has_primaries = destination.pixel_model == models.RGB and bool(destination.shaper("B2A"))
    return has_primaries and Ability.GAIN_MAP in abilities_of(format)


def _without_map(picture: Picture, base: Choice, mode: str, depth_by_a_map: int) -> Choice:
    """The file has no map, or one that is damaged, changes nothing or is to be dropped."""
    choice = base
    is_dropped = mode == "drop" and any(part.name == NAME for part in picture.parts)
    if picture.gain_map or is_dropped:
        choice = base._replace(settles_map=True, may_tag=False, asked_away=(NAME,))
    if mode != "make":
        return choice
    if not (base.space.hdr_peak or base.page.is_float):
        diagnostics.caution("it is not HDR, so no gain map was made")
        return choice
    return choice._replace(
        page=replace(base.page, is_scene_light=not base.space.hdr_peak),
        depth=depth_by_a_map,
        maps=MapPlan(new_map=NewMap.MADE),
        may_tag=False,
        asked_away=(*choice.asked_away, "the HDR pixels"),
    )


def _to_sdr(base: Choice, found: GainMap, request: Request, depth_by_a_map: int | None) -> Choice:
    """From an HDR base. With a depth for a base beside a map, the output gets a new map."""
    page, space = base.page, base.space
    if is_applied := request.options.tone_map is None:
        diagnostics.note(
            "the gain map was applied, to get the SDR rendition that the image's author intended"
        )
        page, space = renditions.page_in_light(page, space, found)
    return Choice(
        page,
        space,
        depth=depth_by_a_map or request.depth or base.page.depth,
        maps=MapPlan(is_applied, NewMap.MADE if depth_by_a_map else NewMap.NONE),
        settles_map=True,
        may_tag=False,
        asked_away=("the HDR base picture",),
    )


def _to_hdr(base: Choice, found: GainMap, depth: int) -> Choice:
    """From an SDR base."""
    diagnostics.note(
        f"the gain map was applied, for {found.gains.headroom:.2g} stops of HDR headroom above "
        "SDR white"
    )
    page, space = renditions.page_in_light(base.page, base.space, found)
    return Choice(
        page,
        space,
        depth,
        maps=MapPlan(is_applied=True),
        settles_map=True,
        may_tag=False,
        asked_away=("the SDR base picture",),
    )

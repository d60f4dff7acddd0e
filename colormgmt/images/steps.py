"""Decide what becomes of each page: its colors, its size and its turn."""

from dataclasses import replace

from ..formats.interface import ImageFormat, abilities_of
from ..metadata import exif, orientation
from ..picture import diagnostics
from ..picture.abilities import Ability
from ..picture.model import Page, Picture
from ..picture.parts import Light
from ..spaces.base import Space
from ..spaces.derived import DerivedSpace
from ..transform.core import Transform
from ..transform.links import Link
from ..transform.options import Options
from . import capabilities, detection, glows, losses, recolor, shapes
from .gain_maps.choice import Choice
from .plan import NewMap, Step
from .requests import Request


def steps_for(
    picture: Picture,
    choice: Choice,
    format: ImageFormat,
    request: Request,
    spaces: list[Space],
    destination: Space,
) -> list[Step]:
    """What becomes of each page that the format can hold, before any of its parts is lost."""
    pages = [choice.page] if choice.maps.is_applied else [choice.page, *picture.pages[1:]]
    numbers = capabilities.choose_pages(pages, format)
    if shapes.shrinks(picture, request):  # smaller copies would no longer be the smaller
        numbers = [number for number in numbers if not pages[number].is_preview] or numbers
    chosen = [pages[number] for number in numbers]
    depths = capabilities.choose_depths(chosen, format, request.depth, bool(destination.hdr_peak))
    fitted = capabilities.fit_pages(chosen, format)
    is_turned = request.upright or Ability.UPRIGHT in abilities_of(format)
    is_for_map = choice.maps.new_map is NewMap.MADE
    transforms: dict[object, Transform] = {}  # one may be too large for the shared cache
    steps = []
    for number, before, after, depth in zip(numbers, chosen, fitted, depths, strict=True):
        space, after = spaces[number], replace(after, model=destination.pixel_model, depth=depth)
        peak = recolor.peak_of(before, space)
        options = _with_tone_map(before, space, after, destination, request.options, is_for_map)
        if (key := (space, peak, options.tone_map)) not in transforms:
            if options.link and after.is_scene_light:
                transforms[key] = _linked_to_light(options.link, space, request.destination)
            else:
                transforms[key] = recolor.transform_for(before, space, after, destination, options)
        if not _keeps_light(peak, destination, after, request.options):
            after = replace(after, metadata=replace(after.metadata, light=Light()))
        size = shapes.size_within(before, request.resize)
        turn = exif.orientation(after.metadata.exif) if is_turned else 1
        if request.upright or size != (before.width, before.height):
            after = _with_stored_turn_stated(after)
        step = Step(
            number,
            before,
            _reshaped(after, size, turn),
            transforms[key],
            size,
            turn,
            gauge=glows.gauge_for(space, after, destination, options),
        )
        steps.append(step)
    return steps


def _with_tone_map(
    page: Page, space: Space, after: Page, destination: Space, options: Options, is_for_map: bool
) -> Options:
    """The options, with the tone map that applies unasked."""
    if not recolor.needs_tone_map(page, space, after, destination, options):
        return options
    name = recolor.TONE_MAP_FOR_A_BASE if is_for_map else recolor.DEFAULT_TONE_MAP
    diagnostics.note(recolor.note_of_tone_map(name, recolor.peak_of(page, space)))
    return options._replace(tone_map=name)


def _linked_to_light(link: Link, source: Space, destination: Space) -> Transform:
    """A link gives the destination's values, which are then freed of its curve."""
    stages = link.stages(source, destination)
    linked = DerivedSpace("linked", base=destination, channels=source.channels, to_base=stages)
    return Transform(linked, detection.without_curve(destination))


def _with_stored_turn_stated(page: Page) -> Page:
    """A reader that turns the pixels leaves the sizes and places in their metadata as stored."""
    from ..metadata import dimensions

    stored = (page.height, page.width) if page.stored_turn >= 5 else (page.width, page.height)
    metadata = dimensions.restated(page.metadata, stored, stored, page.stored_turn)
    return replace(page, metadata=metadata, stored_turn=1)


def _reshaped(page: Page, size: shapes.Size, turn: int) -> Page:
    """The page at this size, and then turned."""
    old = (page.width, page.height)
    if size == old and turn == 1:
        return page
    width, height = size[::-1] if turn >= 5 else size
    from ..metadata import dimensions

    metadata = dimensions.restated(page.metadata, old, size, turn)
    if turn != 1:
        metadata = orientation.reset(metadata)
    return replace(page, width=width, height=height, metadata=metadata)


def _keeps_light(peak: float, destination: Space, result: Page, options: Options) -> bool:
    """Whether the stated light levels are still true of the result."""
    top = destination.hdr_peak
    if not top or options.exposure or options.tone_map is not None or options.link:
        return False
    if is_clipped := peak > top and not result.is_float:
        diagnostics.warn(
            f"light above {top:g} cd/m2, up to {peak:g}, is clipped; converting to rec2100-pq "
            "would keep it",
            lost=[losses.BRIGHTEST_LIGHT],
        )
    return not is_clipped

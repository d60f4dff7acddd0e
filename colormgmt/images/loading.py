"""Read a file's first page into an array: as it is, or as a conversion would leave it."""

import itertools
from dataclasses import replace

from ..errors import ProfileError
from ..formats.reading import decoded
from ..picture import bands, samples
from ..picture.model import Frame, Label, Output, Picture
from ..spaces.base import Space
from . import detection, planning, recolor, running, shapes
from .gain_maps import renditions
from .gain_maps.choice import Choice, choose
from .image_data import InMemory
from .plan import Method, Plan
from .requests import Request
from .steps import steps_for


def converted(picture: Picture, space: Space, request: Request) -> Frame:
    """The first page, which is in `space`, as a conversion to a lossless file would leave it."""
    picture = _first_page(picture)
    destination, label = _as_in_a_file(request.destination)
    loaded = None if request.gain_map == "drop" else renditions.load(renditions.usable(picture))
    if picture.pages[0].is_scene_light and not detection.is_linear(destination):
        request = request._replace(depth=request.depth or 16)  # it is to be shown, as a PNG is
    found = loaded.map if loaded else None
    choice = choose(picture, found, space, destination, InMemory(), request)
    request = request._replace(depth=choice.depth)
    may_stay = choice.may_tag and not shapes.is_reshaped(picture, request)
    if may_stay and planning.leaves_colors(picture, [space], destination, request):
        destination = space
    return _taken(picture, space, choice, request, destination, label, loaded)


def in_own_space(picture: Picture, space: Space, request: Request) -> tuple[Frame, Space]:
    """The first page and its space, which is a linear one if the gain map is applied."""
    picture = _first_page(picture)
    if request.gain_map == "apply":
        loaded = renditions.load(renditions.usable(picture))
        needed = loaded if loaded and not loaded.map.gains.base_is_hdr else None
        picture, space = renditions.in_light(picture, space, needed)
    if not shapes.is_reshaped(picture, request):
        page, pixels = next(decoded(picture))
        frame = Frame(page, bands.whole(pixels, page.width, page.height))
        return recolor.straightened(frame), space
    (page,) = picture.pages
    depth = 32 if page.is_float else 8 * samples.dtype_for(page.depth).itemsize
    choice, label = Choice(page, space, depth), detection.bare_label(space)
    return _taken(picture, space, choice, request._replace(depth=depth), space, label, None), space


def _as_in_a_file(space: Space) -> tuple[Space, Label]:
    try:
        return detection.as_embedded(space)
    except ProfileError:  # an array needs no profile
        return space, detection.bare_label(space)


def _first_page(picture: Picture) -> Picture:
    first = replace(picture.pages[0], is_poster=False, is_preview=False)
    return replace(picture, pages=[first], decode=lambda: itertools.islice(picture.decode(), 1))


def _taken(
    picture: Picture,
    space: Space,
    choice: Choice,
    request: Request,
    destination: Space,
    label: Label,
    gain_map: renditions.Loaded | None,
) -> Frame:
    format = InMemory()
    (step,) = steps_for(picture, choice, format, request, [choice.space], destination)
    plan = Plan(
        space,
        None,
        format,
        Method.ENCODE,
        Output([step.after], label),
        steps=(step,),
        maps=choice.maps,
        options=request.options,
    )
    pixels = running.first_page(plan, picture, gain_map)
    return Frame(step.after, bands.whole(pixels, step.after.width, step.after.height))

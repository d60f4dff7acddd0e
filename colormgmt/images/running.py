"""Carry out a plan: bands of pixels go from the source's decoder to the output's encoder."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from ..formats.faults import translating
from ..formats.interface import ImageFormat, check_writer, takes_late_exif
from ..formats.reading import Source, check_pixels, pixels_of
from ..picture import bands
from ..picture.bands import Pixels, Raster
from ..picture.model import LateOutput, Output, Picture
from ..system.lazy_bytes import pieces_of
from . import adapting, thumbnails
from .gain_maps import making, renditions
from .gain_maps.renditions import Loaded
from .plan import Method, NewMap, Plan, Step
from .rendering import rendered


def run(plan: Plan, file: Source, gain_map: Loaded | None, out: IO[bytes]) -> None:
    """Write the output. `gain_map` is the file's own, if the plan was made for one."""
    if plan.method is Method.ENCODE:
        _encode(plan, file.picture, gain_map, out)
        return
    if plan.checks_pixels:  # a damaged file must not pass for converted or tagged
        check_pixels(file.picture)
    carried = making.carried(plan, gain_map) if plan.method is Method.REWRAP else None
    if plan.method is Method.REPACK and file.picture.repack:
        is_kept = plan.maps.new_map is NewMap.CARRIED
        kept = making.unchanged(gain_map) if gain_map and is_kept else None
        pieces = file.picture.repack(replace(plan.output, gain_map=kept))
    elif carried and file.picture.rewrap:
        pieces = file.picture.rewrap(replace(plan.output, gain_map=carried))
    else:
        pieces = plan.format.tag_picture(file.data, plan.output.label)
    out.writelines(pieces_of([pieces] if isinstance(pieces, bytes) else pieces))


def write(out: IO[bytes], format: ImageFormat, output: Output, pixels: Iterator[Pixels]) -> None:
    """Write pixels that are in the space of the output's label."""
    check_writer(format)
    rasters = (Raster(next(pixels), page.width, page.height) for page in output.pages)
    with translating(f"cannot write {format.name}: the encoder failed"):
        format.write_picture(out, output, rasters)


def first_page(plan: Plan, source: Picture, gain_map: Loaded | None) -> Pixels:
    """The pixels that the first step gives, for a caller that writes no file."""
    picture = _to_convert(plan, source, gain_map)
    plan = adapting.adapted(plan, picture)
    return rendered(plan, plan.steps[0], next(_originals(picture, plan.steps)))


def _to_convert(plan: Plan, source: Picture, gain_map: Loaded | None) -> Picture:
    if plan.maps.is_applied and plan.space:
        return renditions.in_light(source, plan.space, gain_map)[0]
    return source


def _encode(plan: Plan, source: Picture, gain_map: Loaded | None, out: IO[bytes]) -> None:
    picture, output = _to_convert(plan, source, gain_map), plan.output
    plan = adapting.adapted(plan, picture)
    originals = _originals(picture, plan.steps)
    if thumbnails.is_wanted(output.pages[0]):
        output, originals = _with_thumbnail(plan, picture, originals)
    pixels: Iterator[Pixels] = (rendered(plan, step, next(originals)) for step in plan.steps)
    if carried := making.carried(plan, gain_map):
        output = replace(output, gain_map=carried)
    elif plan.maps.new_map is not NewMap.NONE:
        base = bands.whole(next(pixels), output.pages[0].width, output.pages[0].height)
        output = replace(output, gain_map=making.computed(plan, source, gain_map, base))
        pixels = iter([base])
    write(out, plan.format, output, pixels)


def _originals(picture: Picture, steps: tuple[Step, ...]) -> Iterator[Pixels]:
    """The source's pixels for each step."""
    return pixels_of(picture, {step.number for step in steps})


def _with_thumbnail(
    plan: Plan, picture: Picture, originals: Iterator[Pixels]
) -> tuple[Output, Iterator[Pixels]]:
    """The output with a thumbnail of its new pixels, and the source's pixels from the start."""
    output, steps, first = plan.output, plan.steps, next(originals)
    if not isinstance(first, np.ndarray) and takes_late_exif(plan.format):
        passing, new_exif = thumbnails.in_passing(steps[0], first)
        return LateOutput(**vars(output), late_exif=new_exif), _after(deque([passing]), originals)
    page = thumbnails.renewed(steps[0], first)
    if isinstance(first, np.ndarray):
        originals = _after(deque([first]), originals)
    else:  # bands pass only once, so they are decoded again
        originals = _originals(picture, steps)
    return replace(output, pages=[page, *output.pages[1:]]), originals


def _after(held: deque[Pixels], rest: Iterator[Pixels]) -> Iterator[Pixels]:
    """Unlike a chain, this lets go of a picture once it has been taken."""
    yield held.pop()
    yield from rest

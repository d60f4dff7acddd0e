"""Decide what becomes of a file. Nothing here decodes a pixel or writes a byte."""

from dataclasses import replace

from ..errors import ImageError
from ..formats import accounting, catalog
from ..formats.interface import ImageFormat, abilities_of, can_tag
from ..formats.reading import Source
from ..picture import diagnostics
from ..picture.abilities import Ability
from ..picture.gain_map import NAME as GAIN_MAP
from ..picture.gain_map import GainMap
from ..picture.model import Label, Output, Picture
from ..picture.parts import Part
from ..spaces.base import Space
from ..transform.core import cached_transform, stages_of
from ..transform.equivalence import ALIKE, changes_nothing
from ..transform.options import Options
from . import capabilities, detection, losses, shapes
from .gain_maps.choice import Choice, choose
from .plan import MapPlan, Method, NewMap, Plan, Step
from .requests import Request
from .steps import steps_for

_ALIKE_WHEN_DEEP = 0.1  # delta E 2000; more than 8 bits promise more


def plan_conversion(
    file: Source,
    format: ImageFormat,
    request: Request,
    decided: list[tuple[Space, str]],
    gain_map: GainMap | None,
) -> Plan:
    """The plan for a file whose pages' spaces are `decided`, and that has this usable map."""
    with diagnostics.collecting() as heard:
        destination, label = detection.as_stored(request.destination, format)
        capabilities.check_request(format, label.model, request.depth, request.quality)
        if request.destination.caveat:
            diagnostics.note(request.destination.caveat)
        if request.strip:
            from . import stripping

            file = stripping.stripped(file, request.strip)
        space, origin = decided[0]
        choice = choose(file.picture, gain_map, space, destination, format, request)
        spaces = [choice.space, *(each for each, _ in decided[1:])]
        parts = accounting.parts_of(file.picture, file.data)
        if choice.settles_map:
            parts = [part for part in parts if part.name != GAIN_MAP]
        plan = Plan(
            space,
            origin,
            format,
            Method.ENCODE,
            _output_like(file, format, label, request),
            maps=choice.maps,
            options=request.options,
        )
        request = request._replace(depth=choice.depth)
        may_copy = _may_copy(file, choice, request) and _keeps_coding(file, format, request)
        if may_copy and leaves_colors(file.picture, spaces, destination, request):
            if request.strip:
                plan = _as_repacking(plan, file, parts, gain_map)
                for name in choice.asked_away:
                    diagnostics.lose(name)
            else:
                plan = _as_tagging(plan, parts)
        else:
            steps = steps_for(file.picture, choice, format, request, spaces, destination)
            plan = _as_encoding(plan, file, steps, parts)
            losses.count_what_was_asked(file, plan, choice.asked_away)
    return plan._replace(findings=heard.findings)


def plan_tagging(file: Source, space: Space) -> Plan:
    """The plan to give a file the label of `space`, with its compressed pixels untouched."""
    picture = file.picture
    if not can_tag(file.format, picture):
        where = "" if file.format.can_write else ", into PNG or TIFF"
        raise ImageError(
            f"this {picture.kind} file cannot be tagged without encoding it anew; convert it with "
            f"--from and --to both {space.name} (source= and destination=){where}"
        )
    if detection.is_beyond_profiles(space):
        raise ImageError(
            f"no profile can state {space.name}, so a file cannot be tagged with it; convert the "
            f"file with --from {space.name} (source=) instead"
        )
    with diagnostics.collecting() as heard:
        stated, label = detection.as_stored(space, file.format)
    for number, page in enumerate(picture.pages, 1):
        if page.model != label.model and not page.is_preview:
            where = f" on page {number}" if number > 1 else ""
            raise ImageError(
                f"{detection.misfit(stated, page)}{where}; "
                f"tag it with a {page.model} profile, or convert it instead"
            )
    return Plan(
        space=None,
        origin=None,
        format=file.format,
        method=Method.TAG,
        output=Output(picture.pages, label),
        checks_pixels=picture.may_lack_pixels,
        findings=heard.findings,
    )


def _output_like(file: Source, format: ImageFormat, label: Label, request: Request) -> Output:
    picture = file.picture
    loses_levels = shapes.shrinks(picture, request) and any(p.is_preview for p in picture.pages)
    is_imitated = catalog.can_imitate(format, file.format) and not loses_levels
    return Output(
        picture.pages,
        label,
        quality=request.quality,
        depth=request.depth,
        plays=picture.plays,
        from_lossy=picture.is_lossy,
        source_size=(len(file.data), picture.pages[0].width * picture.pages[0].height),
        coding=picture.coding if is_imitated else None,
        strip=request.strip,
    )


def _as_tagging(plan: Plan, parts: list[Part]) -> Plan:
    """A tag keeps every part. Rewrapping is chosen only where it does too."""
    keeps_all = all(part.is_hint or plan.format.keeps_part(part, plan.output) for part in parts)
    if plan.maps.new_map is NewMap.CARRIED and keeps_all:
        kept = tuple(part for part in parts if plan.format.keeps_part(part, plan.output))
        output = replace(plan.output, parts=kept)
        return plan._replace(method=Method.REWRAP, output=output, checks_pixels=True)
    return plan._replace(method=Method.TAG, checks_pixels=True)


def _as_repacking(plan: Plan, file: Source, parts: list[Part], gain_map: GainMap | None) -> Plan:
    """The pixels stay as they are, so any map stays true of them."""
    maps = MapPlan()
    if gain_map and Ability.GAIN_MAP in abilities_of(plan.format):
        maps = MapPlan(new_map=NewMap.CARRIED)
        parts = [part for part in parts if part.name != GAIN_MAP]
    output = losses.subtract(file, plan.format, replace(plan.output, parts=tuple(parts)))
    return plan._replace(method=Method.REPACK, output=output, maps=maps, checks_pixels=True)


def _as_encoding(plan: Plan, file: Source, steps: list[Step], parts: list[Part]) -> Plan:
    offered = replace(plan.output, pages=[step.after for step in steps], parts=tuple(parts))
    output = losses.subtract(file, plan.format, offered)
    plan.format.check_output(output)
    kept = (step._replace(after=page) for step, page in zip(steps, output.pages, strict=True))
    return plan._replace(output=output, steps=tuple(kept), risks=losses.risks(plan.format, steps))


def _may_copy(file: Source, choice: Choice, request: Request) -> bool:
    """Whether the format has a way to keep the compressed pixels, and the gain map allows it."""
    if not request.strip:
        return choice.may_tag and can_tag(file.format, file.picture)
    is_base_kept = not choice.maps.is_applied and choice.maps.new_map is not NewMap.MADE
    return is_base_kept and file.picture.repack is not None


def _keeps_coding(file: Source, format: ImageFormat, request: Request) -> bool:
    """Whether nothing but a change of color would call for compressing the pixels again."""
    picture = file.picture
    # Where pixels may be missing, a profile added at the end could be taken for them.
    if format.name != file.format.name or picture.may_lack_pixels:
        return False
    is_recompressed = losses.is_compressed_to_quality(picture, format, request.quality)
    return not is_recompressed and not shapes.is_reshaped(picture, request)


def leaves_colors(
    picture: Picture, spaces: list[Space], destination: Space, request: Request
) -> bool:
    """Whether the pixels are as good as converted already."""
    options, pages = request.options, picture.pages
    if options.exposure or options.tone_map or options.proof or options.effect or options.link:
        return False
    models = {space.pixel_model for space in (*spaces, destination)}
    if len(models | {page.model for page in pages}) > 1:
        return False
    if request.depth and any(page.depth != request.depth for page in pages):
        return False
    if options.gamut_map and any(page.is_float for page in pages):
        return False
    tolerance = ALIKE if max(page.depth for page in pages) <= 8 else _ALIKE_WHEN_DEEP
    plain = options._replace(gamut_map=None)
    return all(_behave_alike(space, destination, plain, tolerance) for space in set(spaces))


def _behave_alike(source: Space, destination: Space, options: Options, tolerance: float) -> bool:
    if bool(source.hdr_peak) != bool(destination.hdr_peak):
        return False
    stages = stages_of(cached_transform(source, destination, options))
    return changes_nothing(stages, destination, tolerance)

"""Decide what becomes of a file. Nothing here decodes a pixel or writes a byte."""

from dataclasses import replace

from ..errors import ImageError
from ..formats import accounting
from ..formats.interface import ImageFormat, abilities_of, can_tag
from ..formats.reading import Source
from ..metadata import exif, orientation
from ..picture import diagnostics
from ..picture.abilities import Ability
from ..picture.gain_map import NAME as GAIN_MAP
from ..picture.gain_map import GainMap
from ..picture.model import Label, Output, Page
from ..picture.parts import Light, Part
from ..spaces.base import Space
from ..spaces.derived import DerivedSpace
from ..transform.core import Transform, cached_transform, stages_of
from ..transform.equivalence import ALIKE, changes_nothing
from ..transform.links import Link
from ..transform.options import Options
from . import capabilities, detection, glows, losses, recolor
from .gain_maps.choice import Choice, choose
from .plan import Method, NewMap, Plan, Step
from .requests import Request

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
        if choice.may_tag and _needs_only_a_tag(file, format, spaces, destination, request):
            plan = _as_tagging(plan, parts)
        else:
            steps = _steps(file, choice, format, request, spaces, destination)
            plan = _as_encoding(plan, file, steps, parts)
            losses.count_what_was_asked(file, plan, choice.asked_away)
    return plan._replace(findings=heard.findings)


def plan_tagging(file: Source, space: Space) -> Plan:
    """The plan to give a file the label of `space`, with its compressed pixels untouched."""
    picture = file.picture
    if not can_tag(file.format, picture):
        where = "" if file.format.can_write else ", into PNG or TIFF"
        raise ImageError(
            f"this {picture.kind} file cannot be tagged without encoding it anew; "
            f"convert it with --from and --to both {space.name}{where}"
        )
    if detection.is_beyond_profiles(space):
        raise ImageError(
            f"no profile can state {space.name}; convert the file with --from {space.name} instead"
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
    return Output(
        picture.pages,
        label,
        quality=request.quality,
        depth=request.depth,
        plays=picture.plays,
        from_lossy=picture.is_lossy,
        coding=picture.coding if format.name == file.format.name else None,
    )


def _as_tagging(plan: Plan, parts: list[Part]) -> Plan:
    """A tag keeps every part. Rewrapping is chosen only where it does too."""
    keeps_all = all(part.is_hint or plan.format.keeps_part(part, plan.output) for part in parts)
    if plan.maps.new_map is NewMap.CARRIED and keeps_all:
        kept = tuple(part for part in parts if plan.format.keeps_part(part, plan.output))
        output = replace(plan.output, parts=kept)
        return plan._replace(method=Method.REWRAP, output=output, checks_pixels=True)
    return plan._replace(method=Method.TAG, checks_pixels=True)


def _as_encoding(plan: Plan, file: Source, steps: list[Step], parts: list[Part]) -> Plan:
    offered = replace(plan.output, pages=[step.after for step in steps], parts=tuple(parts))
    output = losses.subtract(file, plan.format, offered)
    plan.format.check_output(output)
    kept = (step._replace(after=page) for step, page in zip(steps, output.pages, strict=True))
    return plan._replace(output=output, steps=tuple(kept), risks=losses.risks(plan.format, steps))


def _needs_only_a_tag(
    file: Source, format: ImageFormat, spaces: list[Space], destination: Space, request: Request
) -> bool:
    options, picture, pages = request.options, file.picture, file.picture.pages
    # Where pixels may be missing, a profile added at the end could be taken for them.
    if format.name != file.format.name or not can_tag(format, picture) or picture.may_lack_pixels:
        return False
    if options.exposure or options.tone_map or options.proof or options.effect or options.link:
        return False
    if losses.is_compressed_to_quality(picture, format, request.quality):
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


def _steps(
    file: Source,
    choice: Choice,
    format: ImageFormat,
    request: Request,
    spaces: list[Space],
    destination: Space,
) -> list[Step]:
    """What becomes of each page that the format can hold, before any of its parts is lost."""
    pages = [choice.page] if choice.maps.is_applied else [choice.page, *file.picture.pages[1:]]
    numbers = capabilities.choose_pages(pages, format)
    chosen, options = [pages[number] for number in numbers], request.options
    depths = capabilities.choose_depths(chosen, format, request.depth, bool(destination.hdr_peak))
    fitted = capabilities.fit_pages(chosen, format)
    transforms: dict[object, Transform] = {}  # one may be too large for the shared cache
    steps = []
    for number, before, after, depth in zip(numbers, chosen, fitted, depths, strict=True):
        space, after = spaces[number], replace(after, model=destination.pixel_model, depth=depth)
        peak = recolor.peak_of(before, space)
        if tone_map := recolor.default_tone_map(before, space, after, destination, options):
            diagnostics.note(
                f"HDR was tone-mapped with {tone_map} from a peak of {peak:g} "
                "cd/m2; --tone-map chooses another way"
            )
        if (key := (space, peak, tone_map)) not in transforms:
            if options.link and after.is_scene_light:
                transforms[key] = _linked_to_light(options.link, space, request.destination)
            else:
                transforms[key] = recolor.transform_for(before, space, after, destination, options)
        if not _keeps_light(peak, destination, after, options):
            after = replace(after, metadata=replace(after.metadata, light=Light()))
        turn = exif.orientation(after.metadata.exif)
        if Ability.UPRIGHT not in abilities_of(format):
            turn = 1
        gauge = glows.gauge_for(space, after, destination, options)
        steps.append(Step(number, before, _turned(after, turn), transforms[key], turn, gauge))
    return steps


def _linked_to_light(link: Link, source: Space, destination: Space) -> Transform:
    """A link gives the destination's values, which are then freed of its curve."""
    stages = link.stages(source, destination)
    linked = DerivedSpace("linked", base=destination, channels=source.channels, to_base=stages)
    return Transform(linked, detection.without_curve(destination))


def _turned(page: Page, turn: int) -> Page:
    if turn == 1:
        return page
    width, height = (page.height, page.width) if turn >= 5 else (page.width, page.height)
    return replace(page, width=width, height=height, metadata=orientation.reset(page.metadata))


def _keeps_light(peak: float, destination: Space, result: Page, options: Options) -> bool:
    """Whether the stated light levels are still true of the result."""
    top = destination.hdr_peak
    if not top or options.exposure or options.tone_map is not None or options.link:
        return False
    if is_clipped := peak > top and not result.is_float:
        diagnostics.warn(
            f"light above {top:g} cd/m2, up to {peak:g}, is clipped; PQ would keep it",
            lost=[losses.BRIGHTEST_LIGHT],
        )
    return not is_clipped

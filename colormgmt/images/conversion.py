"""Turn one image file into another: converted and encoded anew, or only retagged."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from ..colorimetry.hdr import REFERENCE_WHITE
from ..errors import ImageError
from ..formats import catalog
from ..host.image_format import ImageFormat
from ..metadata import xmp
from ..metadata.light import Light
from ..picture import bands, diagnostics, samples
from ..picture.bands import Pixels
from ..picture.gain_map import NAME as GAIN_MAP
from ..picture.model import Frame, Label, Page, Settings
from ..pipeline.codes import Array
from ..spaces.base import Space
from ..system import threads
from ..system.lazy_bytes import pieces_of
from ..transform.core import Transform, cached_transform, stages_of
from ..transform.equivalence import ALIKE, changes_nothing
from ..transform.options import Options
from . import capabilities, detection, recolor, thumbnails
from .gain_maps.choice import choose
from .loading import Source, decoded, translating
from .requests import Request

_KEEPING_A_MAP = "; a JPEG or AVIF in an SDR RGB space would keep the map"
_ALIKE_WHEN_DEEP = 0.1  # delta E 2000; more than 8 bits promise more


class Outcome(NamedTuple):
    """What was done to a file."""

    source: str | None
    origin: str | None
    destination: str
    retagged: bool


class _Step(NamedTuple):
    """What becomes of one page."""

    before: Page
    after: Page
    transform: Transform


def convert(file: Source, out: IO[bytes], format: ImageFormat, request: Request) -> Outcome:
    """Write the file in the destination space, in `format`."""
    destination, label = detection.as_stored(request.destination, format)
    capabilities.check_request(format, label.model, request.depth, request.quality)
    if request.destination.caveat:
        diagnostics.note(request.destination.caveat)
    decided = detection.decide_all(
        file.picture.pages, request.source, request.assume, request.options.intent
    )
    spaces, is_native = [space for space, _ in decided], format.name == file.format.name
    name, choice = spaces[0].name, choose(file.picture, spaces[0], destination, format, request)
    picture, request = choice.picture, request._replace(depth=choice.depth)
    file, spaces = file._replace(picture=picture), [choice.space, *spaces[1:]]
    only_tag = is_native and _needs_only_a_tag(file, spaces, destination, request)
    coding, video = (picture.coding, picture.video) if is_native else (None, None)
    lost = [each for each in picture.extras if not (video and each in video.names)]
    settings = Settings(
        request.quality, picture.plays, picture.is_lossy, coding, choice.kept, video
    )
    if only_tag:
        _decode_all(file)
        if choice.kept and picture.rewrap and not lost:  # so that every reader understands the map
            out.writelines(pieces_of(picture.rewrap(label, settings)))
        else:
            out.writelines(pieces_of(catalog.codec(format).retag(file.data, label)))
    else:
        steps = _plan(file, format, request, spaces, destination)
        if lost:
            could_keep = picture.gain_map and GAIN_MAP in lost and "gain map" not in format.holds
            remedy = _KEEPING_A_MAP if could_keep else ""
            diagnostics.warn(f"lost, as it cannot be converted: {', '.join(lost)}{remedy}")
        _count_losses(file, format, request, list(steps.values()))
        pages = [step.after for step in steps.values()]
        pixels = _converted(file, steps, label, format, pages)
        if choice.compute:
            base = bands.whole(next(pixels), pages[0].width, pages[0].height)
            pixels, settings = iter([base]), settings._replace(gain_map=choice.compute(base))
        write(out, format, pages, pixels, label, settings)
    return Outcome(name, decided[0][1], request.destination.name, only_tag)


def write(
    out: IO[bytes],
    format: ImageFormat,
    pages: list[Page],
    pixels: Iterator[Pixels],
    label: Label,
    settings: Settings,
) -> None:
    """Write pages that fit the format, and whose pixels are in the space of `label`."""
    with translating(f"cannot write {format.name}: the encoder failed"):
        catalog.codec(format).write(out, pages, pixels, label, settings)


def retag(file: Source, out: IO[bytes], space: Space) -> Outcome:
    """Write the file with the profile of `space`, and its compressed pixels untouched."""
    embedded, label = detection.as_embedded(space)
    if not file.picture.can_retag:
        raise ImageError(
            f"this {file.picture.format} file cannot be tagged without encoding it anew; "
            f"convert it to PNG or TIFF with --from and --to both {space.name}"
        )
    for number, page in enumerate(file.picture.pages, 1):
        if page.model != label.model and not page.is_preview:
            where = f" on page {number}" * (number > 1)
            raise ImageError(
                f"{detection.misfit(embedded, page)}{where}; "
                f"tag it with a {page.model} profile, or convert it instead"
            )
    if file.picture.may_lack_pixels:
        _decode_all(file)
    out.writelines(pieces_of(catalog.codec(file.format).retag(file.data, label)))
    return Outcome(None, None, space.name, retagged=True)


def fitted(pixels: Array, before: Page, after: Page, label: Label, holder: str) -> Array:
    """Pixels that had the alpha of one page, with the alpha of the other."""
    if before.alpha and not after.alpha:
        return capabilities.without_alpha(pixels, label, holder)
    if after.alpha and not before.alpha:
        return capabilities.with_alpha(pixels)
    return samples.premultiply(pixels) if after.premultiplied > before.premultiplied else pixels


def _decode_all(file: Source) -> None:
    """Decode only to find fault: a damaged file must not pass for converted or tagged."""
    for _, pixels in decoded(file.picture):
        deque(bands.each(pixels), maxlen=0)


def _needs_only_a_tag(
    file: Source, spaces: list[Space], destination: Space, request: Request
) -> bool:
    options, picture, pages = request.options, file.picture, file.picture.pages
    edits = options.exposure or options.tone_map or options.proof or options.effect or options.link
    recompresses = request.quality and (picture.is_lossy or "bands" not in file.format.holds)
    # Where pixels may be missing, a profile added at the end could be taken for them.
    if edits or recompresses or not picture.can_retag or picture.may_lack_pixels:
        return False
    models = {space.pixel_model for space in (*spaces, destination)}
    if len(models | {page.model for page in pages}) > 1:
        return False
    if request.depth and any(page.depth != request.depth for page in pages):
        return False
    deepest = max(page.depth for page in pages)
    if deepest == 32 and options.gamut_map:
        return False
    tolerance = ALIKE if deepest <= 8 else _ALIKE_WHEN_DEEP
    plain = options._replace(gamut_map=None)
    return all(
        bool(space.hdr_peak) == bool(destination.hdr_peak)
        and changes_nothing(
            stages_of(cached_transform(space, destination, plain)), destination, tolerance
        )
        for space in set(spaces)
    )


def _plan(
    file: Source, format: ImageFormat, request: Request, spaces: list[Space], destination: Space
) -> dict[int, _Step]:
    """What becomes of each page that the format can hold, by its index."""
    chosen = capabilities.choose_pages(file.picture.pages, format)
    kept, options = [file.picture.pages[index] for index in chosen], request.options
    depths = capabilities.choose_depths(kept, format, request.depth, bool(destination.hdr_peak))
    steps: dict[int, _Step] = {}
    transforms: dict[object, Transform] = {}  # one may be too large for the shared cache
    results = capabilities.fit_pages(kept, format)
    for index, page, result, depth in zip(chosen, kept, results, depths, strict=True):
        space, metadata = spaces[index], page.metadata
        result = replace(result, model=destination.pixel_model, depth=depth)
        peak = recolor.peak_of(page, space)
        if tone_map := recolor.default_tone_map(page, space, result, destination, options):
            diagnostics.note(
                f"HDR was tone-mapped with {tone_map} from a peak of {peak:g} "
                "cd/m2; --tone-map chooses another way"
            )
        if (key := (space, peak, tone_map)) not in transforms:
            transforms[key] = recolor.transform_for(page, space, result, destination, options)
        if not _keeps_light(peak, destination, result, options):
            metadata = replace(metadata, light=Light())
        if not steps or "pages" in format.holds:
            metadata = replace(metadata, xmp=xmp.without_appendices(metadata.xmp))
            metadata = capabilities.fit_metadata(metadata, format, format.name == file.format.name)
        steps[index] = _Step(page, replace(result, metadata=metadata), transforms[key])
    return steps


def _count_losses(file: Source, format: ImageFormat, request: Request, steps: list[_Step]) -> None:
    """Name what was asked away. It gets no warning, but only the original still has it."""
    if format.name != file.format.name:
        diagnostics.lose(f"its {file.picture.format} coding")
    elif request.quality and (file.picture.is_lossy or "bands" not in format.holds):
        diagnostics.lose(f"the detail beyond quality {request.quality}")
    for before, after, transform in steps:
        if after.depth < before.depth:
            diagnostics.lose(f"its {before.depth}-bit depth")
        if after.model.channels < before.model.channels:
            diagnostics.lose("its inks" if before.model.is_ink else "its color")
        peak, room = transform.source.hdr_peak, transform.destination.hdr_peak
        is_clipped = peak and not after.is_float and peak > 1.001 * (room or 0)
        if is_clipped or request.options.tone_map is not None:
            diagnostics.lose("its brightest light")


def _keeps_light(peak: float, destination: Space, result: Page, options: Options) -> bool:
    """Whether the stated light levels are still true of the result."""
    top = destination.hdr_peak
    if not top or options.exposure or options.tone_map is not None or options.link:
        return False
    if is_clipped := peak > top and not result.is_float:
        diagnostics.warn(f"light above {top:g} cd/m2, up to {peak:g}, is clipped; PQ would keep it")
    return not is_clipped


def _converted(
    file: Source, steps: dict[int, _Step], label: Label, format: ImageFormat, pages: list[Page]
) -> Iterator[Pixels]:
    """Each step's pixels. The first of `pages` is given a thumbnail of its new pixels."""
    frames = zip(range(max(steps) + 1), decoded(file.picture), strict=False)
    chosen = ((index, pixels) for index, (_, pixels) in frames if index in steps)
    held = deque([next(chosen)])
    if thumbnails.is_wanted(pages[0]):
        index, pixels = held[0]
        if not isinstance(pixels, np.ndarray):  # bands pass only once, so decode them twice
            pixels = next(p for i, (_, p) in enumerate(decoded(file.picture)) if i == index)
        pages[0] = thumbnails.renewed(steps[index].before, pixels, pages[0], steps[index].transform)

    def convert(index: int, pixels: Pixels) -> Pixels:
        work = partial(_convert_band, steps[index], label, format.name)
        if isinstance(pixels, np.ndarray) and "bands" not in format.holds:
            return work(pixels)  # in place where it can be, so that one copy is held
        return threads.in_order(work, bands.each(pixels))

    return (convert(*(held.pop() if held else next(chosen))) for _ in steps)


def _convert_band(step: _Step, label: Label, holder: str, pixels: Array) -> Array:
    frame = Frame(step.before, pixels)
    if not step.after.premultiplied:
        frame = recolor.straightened(frame, _ceiling(step))
    converted = recolor.recolor(frame, step.transform, step.after)
    return fitted(converted, frame.page, step.after, label, holder)


def _ceiling(step: _Step) -> float:
    """The largest float of the source that is not cut off. Scene light is tone-mapped."""
    if step.after.is_float:
        return math.inf
    if not step.before.is_scene_light:
        return 1
    peak = step.transform.destination.hdr_peak or recolor.peak_of(
        step.before, step.transform.source
    )
    return peak / REFERENCE_WHITE

"""Turn one image file into another: converted and encoded anew, or only retagged."""

import io
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..errors import ImageError
from ..host.lookup import get_space
from ..spaces import traits
from ..spaces.base import Space
from ..transform.core import Transform, cached_transform, stages_of
from ..transform.equivalence import ALIKE, changes_nothing
from ..transform.options import Options
from . import capabilities, detection, diagnostics, formats, recolor
from .formats import Format
from .formats.jpeg import markers as jpeg_segments
from .loading import Source, frames_of, naming_errors
from .metadata import exif, xmp
from .metadata.light import Light
from .picture import Frame, Label, Metadata, Page, Settings

_ALIKE_WHEN_DEEP = 0.1  # delta E 2000; more than 8 bits promise more
_THUMBNAIL_SIZE = (160, 120)


class Request(NamedTuple):
    """What a conversion of a file is asked to do."""

    destination: Space
    source: Space | None = None
    assume: Space | None = None
    depth: int | None = None
    quality: int | None = None
    options: Options = Options(intent="perceptual")


@dataclass
class Report:
    """What was done to a file."""

    source: str | None = None
    origin: str | None = None
    destination: str | None = None
    retagged: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def converted(file: Source, format: Format, request: Request) -> tuple[bytes, Report]:
    """The file in the destination space, in `format`."""
    destination, label = detection.as_embedded(request.destination)
    report, pages = Report(destination=request.destination.name), file.picture.pages
    with naming_errors(file.name):
        capabilities.check_request(format, label, request.depth, request.quality)
        decided = [_decide(page, request) for page in pages]
        report.source, report.origin = decided[0][0].name, decided[0][1]
        spaces = [space for space, _ in decided]
        if format is file.format and _needs_only_a_tag(file, spaces, destination, request):
            _decode_all(file)
            report.retagged = True
            return formats.codec(format).retag(file.data, label), report
        frames = _converted_frames(file, format, request, spaces, report)
    if extras := file.picture.extras:
        diagnostics.warn(f"lost, as it cannot be converted: {', '.join(extras)}")
    coding = file.picture.coding if format is file.format else None
    settings = Settings(request.quality, file.picture.plays, file.picture.is_lossy, coding)
    return encoded(frames, format, label, settings), report


def encoded(frames: list[Frame], format: Format, label: Label, settings: Settings) -> bytes:
    """A new file of frames that are already in the space of `label`."""
    frames = capabilities.fit_frames(frames, format, label)
    with naming_errors(f"cannot write {format.name}", "the encoder failed"):
        return formats.codec(format).encode(frames, label, settings)


def retagged(file: Source, space: Space) -> tuple[bytes, Report]:
    """The file with the profile of `space`, and its compressed pixels untouched."""
    embedded, label = detection.as_embedded(space)
    with naming_errors(file.name):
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
        data = formats.codec(file.format).retag(file.data, label)
    return data, Report(destination=space.name, retagged=True)


def _decode_all(file: Source) -> None:
    """Decode only to find fault: a damaged file must not pass for converted or tagged."""
    for _ in frames_of(file.picture):
        pass


def _decide(page: Page, request: Request) -> tuple[Space, str]:
    source, assume, intent = request.source, request.assume, request.options.intent
    return detection.decide(page, source=source, assume=assume, intent=intent)


def _needs_only_a_tag(
    file: Source, spaces: list[Space], destination: Space, request: Request
) -> bool:
    options, pages = request.options, file.picture.pages
    edits = options.exposure or options.tone_map or options.proof
    recompresses = request.quality and file.format not in (formats.PNG, formats.TIFF)
    if edits or recompresses or not file.picture.can_retag:
        return False
    if file.picture.may_lack_pixels:  # a profile added at the end would be taken for them
        return False
    models = {traits.model_of(space) for space in (*spaces, destination)}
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
        traits.is_hdr(space) == traits.is_hdr(destination)
        and changes_nothing(
            stages_of(cached_transform(space, destination, plain)), destination, tolerance
        )
        for space in set(spaces)
    )


def _converted_frames(
    file: Source, format: Format, request: Request, spaces: list[Space], report: Report
) -> list[Frame]:
    destination, label = detection.as_embedded(request.destination)
    pages, options = file.picture.pages, request.options
    chosen = capabilities.choose_pages(pages, format)
    kept, is_hdr = [pages[index] for index in chosen], traits.is_hdr(destination)
    depths = capabilities.choose_depths(kept, format, request.depth, is_hdr)
    depth_of = dict(zip(chosen, depths, strict=True))
    frames: list[Frame] = []
    for index, frame in zip(range(chosen[-1] + 1), frames_of(file.picture), strict=False):
        if index not in depth_of:
            continue
        if format is not formats.TIFF:
            frame = recolor.straightened(frame)
        page, space, depth = frame.page, spaces[index], depth_of[index]
        peak = recolor.peak_of(page, space)
        if tone_map := recolor.default_tone_map(space, destination, depth, options):
            report.notes = [
                f"HDR was tone-mapped with {tone_map} from a peak of {peak:g} "
                "cd/m2; --tone-map chooses another way"
            ]
        transform = recolor.transform_for(page, space, destination, depth, options)
        metadata = page.metadata
        if not _keeps_light(peak, destination, depth, options):
            metadata = replace(metadata, light=Light())
        if not frames or format is formats.TIFF:
            metadata = capabilities.fit_metadata(metadata, format, format is file.format)
            metadata = _still_true(metadata, frame, transform)
        pixels = recolor.recolor(frame, transform, depth)
        frames.append(
            Frame(replace(page, model=label.model, depth=depth, metadata=metadata), pixels)
        )
    return frames


def _keeps_light(peak: float, destination: Space, depth: int, options: Options) -> bool:
    """Whether the stated light levels are still true of the result."""
    top = traits.hdr_peak(destination)
    if not top or options.exposure or options.tone_map is not None:
        return False
    if is_clipped := peak > top and depth < 32:
        diagnostics.warn(f"light above {top:g} cd/m2, up to {peak:g}, is clipped; PQ would keep it")
    return not is_clipped


def _still_true(metadata: Metadata, frame: Frame, transform: Transform) -> Metadata:
    """Metadata without what described only the old pixels."""
    camera = metadata.exif
    if exif.has_thumbnail(camera):
        camera = exif.with_thumbnail(camera, _thumbnail(frame, transform), jpeg_segments.EXIF.room)
    return replace(metadata, exif=camera, xmp=xmp.without_appendices(metadata.xmp))


def _thumbnail(frame: Frame, transform: Transform) -> bytes:
    """A preview of the result. It is in sRGB, since it can carry no profile."""
    from PIL import Image

    step = max(1, max(frame.pixels.shape[:2]) // (2 * _THUMBNAIL_SIZE[0]))
    small = Frame(frame.page, frame.pixels[::step, ::step].copy())
    result = recolor.recolor(small, transform, 16)
    showing = recolor.transform_for(
        frame.page, transform.destination, get_space("srgb"), 8, Options(intent="perceptual")
    )
    image = Image.fromarray(showing(result, dtype="uint8")[..., :3])
    image.thumbnail(_THUMBNAIL_SIZE)
    file = io.BytesIO()
    image.save(file, "JPEG")
    return file.getvalue()

"""The public calls on one image file."""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ImageError
from ..formats import catalog, reading
from ..formats.faults import naming_errors
from ..formats.interface import ImageFormat
from ..host.lookup import SpaceLike, get_space
from ..icc.profile import Profile
from ..metadata import exif
from ..picture import bands, diagnostics, samples
from ..picture.model import Frame, Output, Page
from ..pipeline.codes import Array, are_codes
from ..spaces.base import Space
from ..system import files, keywords, outputs, threads
from ..system.files import Readable, Writable
from ..system.keywords import accepting
from ..transform import arrays
from ..transform.core import convert
from . import capabilities, detection, jobs, recolor, running
from .gain_maps import renditions
from .jobs import Preparer, issue_warnings
from .options import IMAGE_INTENT, ConvertOptions, ReadOptions, TagOptions, WriteOptions
from .record import Record
from .requests import Job, conversion_job, gain_map_mode, tagging_job


@dataclass(frozen=True)
class ImageData:
    """An image's pixels as (height, width, channels), and the space that they are in.

    >>> isinstance(cm.read_image("photo.jpg"), cm.ImageData)
    True
    """

    pixels: Array
    space: Space | Profile
    origin: str  # the evidence that decided the space
    orientation: int  # EXIF's code for how to show the pixels; 1 is as they are


@accepting(ConvertOptions, intent=IMAGE_INTENT)
def convert_file(
    path: Readable,
    output: Writable,
    destination: SpaceLike = "srgb",
    **options: Unpack[ConvertOptions],
) -> Record:
    """Convert an image to `destination`, embed that space's profile, and say what was done.

    `source` overrides what the file says; `assume` applies only when it says nothing. The format
    is `format`, else the output's suffix, else the input's. `depth` is in bits a sample, and
    `quality` runs from 1 to 100. `strict` turns warnings into errors. `allow_truncated` converts a
    file that lacks some pixels, with a warning. `gain_map` is auto, apply, drop or make.
    `dry_run` only reports the plan. Transform's keywords work too, and the default intent is
    perceptual.

    If the output replaces the input and lacks any of it, the input is kept as NAME.EXT_original,
    unless `allow_loss` is set. With `timeout` (seconds) or `max_memory` (bytes), the work is done
    in another process, and a hang, a crash or an excess there is an ImageError.

    >>> record = cm.convert_file("photo.jpg", "photo.tif", "adobe-rgb", depth=16)
    >>> record.source, record.origin, record.destination
    ('Display P3', 'ICC profile', 'adobe-rgb')
    """
    job = conversion_job(destination, options)
    job = job._replace(format=capabilities.output_format(output, options.get("format")))
    return jobs.run(job, path, output, preparer_for(job), warns=True)


@accepting(TagOptions)
def tag_file(
    path: Readable, output: Writable, space: SpaceLike, **options: Unpack[TagOptions]
) -> Record:
    """State that an image is in `space`, leaving its compressed pixels byte for byte.

    The options are as in `convert_file`.

    >>> cm.tag_file("photo.jpg", "tagged.jpg", "adobe-rgb").status
    'tagged'
    """
    job = tagging_job(space, options)
    return jobs.run(job, path, output, preparer_for(job), warns=True)


def preparer_for(job: Job) -> Preparer:
    """This process prepares a file, unless hard limits call for another."""
    if not any(job.limits):
        return jobs.prepare
    from . import isolation

    return isolation.prepare


@accepting(ReadOptions)
def read_image(path: Readable, **options: Unpack[ReadOptions]) -> ImageData:
    """The first frame at full depth, with straight alpha, ready for `convert`.

    The pixels are uint8 or uint16 codes, or float32 in the space's own units. With
    `gain_map="apply"` they are the HDR rendition, as linear float32 with SDR white at 1.

    >>> image = cm.read_image("photo.jpg")
    >>> image.pixels.shape, image.space.name
    ((24, 32, 3), 'Display P3')
    """
    options = keywords.completed(ReadOptions, options)
    if (mode := gain_map_mode(options["gain_map"])) == "make":
        raise ImageError("a gain map is made as a file is written; pass that to convert_file")
    with (
        diagnostics.collecting(allow_truncated=options["allow_truncated"]) as found,
        threads.limited_to(None),
        reading.opened(path, options["max_pixels"], reading.Purpose(options["layer"])) as file,
        naming_errors(file.name),
    ):
        picture = file.picture
        ((space, origin),) = detection.decide_all(
            picture.pages[:1], options["source"], options["assume"], IMAGE_INTENT
        )
        if mode == "apply":
            loaded = renditions.load(renditions.usable(picture))
            needed = loaded if loaded and not loaded.map.gains.base_is_hdr else None
            picture, space = renditions.in_light(picture, space, needed)
        page, pixels = next(reading.decoded(picture))
        frame = Frame(page, bands.whole(pixels, page.width, page.height))
        frame = recolor.straightened(frame)
    issue_warnings(file.name, found.findings.warnings)
    pixels = np.require(recolor.in_space(frame, space), requirements=("C", "W"))
    orientation = exif.orientation(page.metadata.exif)
    return ImageData(pixels, *detection.as_detection(space, origin), orientation)


@accepting(WriteOptions)
def write_image(
    path: Writable, pixels: ArrayLike, space: SpaceLike, **options: Unpack[WriteOptions]
) -> None:
    """Write pixels that are in `space`, with its profile. `depth` is in bits a sample.

    Nothing is converted, except to linear light for a format that holds only that. Floats
    above 1 that become codes are clipped, with a warning.

    >>> cm.write_image("red.png", np.full((2, 2, 3), (255, 0, 0), np.uint8), "display-p3")
    >>> cm.detect("red.png").space.name
    'Display P3'
    """
    options = keywords.completed(WriteOptions, options)
    given, format = get_space(space), capabilities.output_format(path, options["format"])
    if format is None:
        raise ImageError('the format is unknown; give the path a suffix, or pass format="png"')
    array = arrays.as_colors(samples.with_channel_axis(np.asarray(pixels)), given)
    if array.ndim != 3 or not array.size:
        raise ImageError(f"pixels must be (height, width, channels), not of shape {array.shape}")
    with diagnostics.collecting() as found, threads.limited_to(None):
        output, array = _fitted(array, given, format, options["depth"], options["quality"])
        with outputs.writing(path, ImageError, overwrite=options["overwrite"]) as out:
            running.write(out, format, output, iter([array]))
            issue_warnings(files.label(path, "the image"), found.findings.warnings)


def _fitted(
    pixels: Array, space: Space, format: ImageFormat, depth: int | None, quality: int | None
) -> tuple[Output, Array]:
    """The output that holds an array, and its pixels at that output's depth and alpha."""
    stored, label = detection.as_stored(space, format)
    capabilities.check_request(format, label.model, depth, quality)
    height, width, channels = pixels.shape
    bits = 8 * pixels.itemsize if are_codes(pixels.dtype) else 32
    before = Page(width, height, label.model, depth=bits, alpha=channels > len(space.channels))
    is_deep_hdr = bool(space.hdr_peak) and bits > 8
    (depth,) = capabilities.choose_depths([before], format, depth, is_deep_hdr)
    (after,) = capabilities.fit_pages([replace(before, depth=depth)], format)
    output = Output([after], label, quality=quality)
    format.check_output(output)
    if after.is_scene_light:
        pixels = convert(pixels, space, stored, dtype=np.float32)
    dtype = recolor.dtype_of(after, space)
    if are_codes(dtype) and not are_codes(pixels.dtype):
        _warn_of_clipping(pixels[..., : len(space.channels)], space)
    pixels = samples.recast(pixels, dtype)
    return output, capabilities.fit_alpha(pixels, before, after, label, format.name)


def _warn_of_clipping(colors: Array, space: Space) -> None:
    """Floats above 1 have no code."""
    share = (colors > recolor.WHITE_LIMIT).any(axis=-1).mean()
    if share:
        diagnostics.warn(
            f"values above 1 are clipped in {100 * share:.3g}% of the pixels, as codes of "
            f"{space.name} end there; convert them first, with tone_map= or to rec2100-pq, "
            f"or write floats to {catalog.names_of(catalog.writable(_holds_floats))}"
        )


def _holds_floats(format: ImageFormat) -> bool:
    return 32 in format.depths

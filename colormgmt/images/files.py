"""The public calls on one image file."""

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ImageError
from ..formats import reading
from ..formats.faults import naming_errors
from ..host.lookup import SpaceLike, get_space
from ..metadata import exif
from ..picture import diagnostics, samples
from ..system import files, keywords, outputs, threads
from ..system.files import Readable, Writable
from ..system.keywords import accepting
from ..transform.arrays import as_colors
from ..transform.options import choice
from . import capabilities, detection, jobs, recolor
from .image_data import Heritage, ImageData
from .jobs import Preparer, issue_warnings
from .options import IMAGE_INTENT, ConvertOptions, ReadOptions, TagOptions, WriteOptions
from .record import Record
from .requests import Job, Request, conversion_job, reading_request, tagging_job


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

    `resize` is a box, such as 1024 or (1920, 1080), that the picture is shrunk to fit in linear
    light. `upright` turns the pixels as they are shown. `strip` is "location" or "all".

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


@accepting(ReadOptions, intent=IMAGE_INTENT)
def read_image(
    path: Readable, destination: SpaceLike | None = None, **options: Unpack[ReadOptions]
) -> ImageData:
    """The first frame at full depth, with straight alpha, ready for `convert`.

    The pixels are uint8 or uint16 codes, or float32 in the space's own units. With
    `gain_map="apply"` they are the HDR rendition, as linear float32 with SDR white at 1.
    With a `destination` they are what `convert_file` would write, tone map included; `depth` and
    Transform's keywords need one. `resize` and `upright` are as in `convert_file`.

    >>> image = cm.read_image("photo.jpg")
    >>> image.pixels.shape, image.space.name
    ((24, 32, 3), 'Display P3')
    >>> cm.read_image("photo.jpg", "srgb", resize=16).pixels.shape
    (12, 16, 3)
    """
    options = keywords.completed(ReadOptions, options, intent=IMAGE_INTENT)
    request = reading_request(destination, options)
    with (
        diagnostics.collecting(allow_truncated=options["allow_truncated"]) as found,
        threads.limited_to(request.threads),
        reading.opened(path, options["max_pixels"], reading.Purpose(options["layer"])) as file,
        naming_errors(file.name),
    ):
        ((space, origin),) = detection.decide_all(
            file.picture.pages[:1], request.source, request.assume, request.options.intent
        )
        from . import loading

        if destination is None:
            frame, space = loading.in_own_space(file.picture, space, request)
        else:
            frame, space = loading.converted(file.picture, space, request), request.destination
    issue_warnings(file.name, found.findings.warnings)
    page = frame.page
    return ImageData(
        np.require(recolor.in_space(frame, space), requirements=("C", "W")),
        *detection.as_detection(space, origin),
        orientation=exif.orientation(page.metadata.exif),
        _heritage=Heritage(page.metadata, (page.width, page.height), file.format.name),
    )


@accepting(WriteOptions)
def write_image(
    path: Writable,
    pixels: ArrayLike,
    space: SpaceLike,
    *,
    like: ImageData | None = None,
    gain_map: Literal["make"] | None = None,
    **options: Unpack[WriteOptions],
) -> None:
    """Write pixels that are in `space`, with its profile. `depth` is in bits a sample.

    Nothing is converted, except to linear light for a format that holds only that. Floats
    above 1 that become codes are clipped, with a warning. `like` is a result of `read_image`, whose
    metadata is carried, but not its thumbnail or gain map. `gain_map="make"` writes HDR pixels as
    an SDR base and a map.

    >>> cm.write_image("red.png", np.full((2, 2, 3), (255, 0, 0), np.uint8), "display-p3")
    >>> cm.detect("red.png").space.name
    'Display P3'
    """
    options = keywords.completed(WriteOptions, options)
    given, format = get_space(space), capabilities.output_format(path, options["format"])
    if format is None:
        raise ImageError('the format is unknown; give the path a suffix, or pass format="png"')
    if not isinstance(like, ImageData | None):
        raise ImageError(f"like must be a result of read_image, not {type(like).__name__}")
    mode = "auto" if gain_map is None else choice("gain map mode", gain_map, ["make"])
    array = as_colors(samples.with_channel_axis(np.asarray(pixels)), given)
    if array.ndim != 3 or not array.size:
        raise ImageError(f"pixels must be (height, width, channels), not of shape {array.shape}")
    request = Request(given, depth=options["depth"], quality=options["quality"], gain_map=mode)
    with diagnostics.collecting() as found, threads.limited_to(None):
        from . import saving

        write = saving.writer(array, format, request, like)
        with outputs.writing(path, ImageError, overwrite=options["overwrite"]) as out:
            write(out)
            issue_warnings(files.label(path, "the image"), found.findings.warnings)

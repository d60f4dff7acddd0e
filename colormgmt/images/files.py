"""The public calls on one image file."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ImageError
from ..formats import reading
from ..formats.faults import naming_errors
from ..host.lookup import SpaceLike, get_space
from ..host.registry import REGISTRY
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
    """Convert an image file to another color space, and embed that space's ICC profile.

    The source space is read from the file. See "Convert a file" in docs/images.md.

    Parameters
    ----------
    path : path, bytes or binary file
        The image to read.
    output : path or binary file
        Where to write the result. A path's suffix chooses the file format.
    destination : str, Space, Profile or path, default "srgb"
        The color space to convert to, in any form that `get_space` takes.
    **options

    Returns
    -------
    Record
        What was done, and what was lost.

    Raises
    ------
    ImageError
        If the input is missing, damaged or over a limit, if the output exists or cannot be
        written, or if there is a warning and `strict` is set.
    ColorError
        If a space is unknown or cannot be used, or an option's value is not valid.

    Warns
    -----
    ColorWarning
        If something was assumed or lost, such as a damaged profile that was ignored, or
        metadata that the output's format cannot hold.

    Examples
    --------
    >>> record = cm.convert_file("photo.jpg", "photo.tif", "adobe-rgb", depth=16)
    >>> record.source, record.origin, record.destination
    ('Display P3', 'ICC profile', 'adobe-rgb')
    """
    job = conversion_job(destination, options)
    job = job._replace(format=capabilities.output_format(output, options.get("format")))
    is_bare = isinstance(output, str) and not (os.path.dirname(output) or "." in output)
    preparer = _prepare_misnamed if is_bare and REGISTRY.find(str(output)) else preparer_for(job)
    return jobs.run(job, path, output, preparer, warns=True)


def _prepare_misnamed(job: Job, places: jobs.Places) -> jobs.Prepared:
    """Prepare an output that is named like a color space, and was probably meant as one."""
    name = files.label(places.draft.output, "-")
    message = (
        f"{name!r} names a color space, but is taken as the output's path; to convert to that "
        f"space, write convert_file(path, output, {name!r})"
    )
    if job.strict:
        raise ImageError(f"{message} (an error because of strict=True; nothing was written)")
    prepared = preparer_for(job)(job, places)
    record = replace(prepared.record, warnings=[*prepared.record.warnings, message])
    return prepared._replace(record=record)


@accepting(TagOptions)
def tag_file(
    path: Readable, output: Writable, space: SpaceLike, **options: Unpack[TagOptions]
) -> Record:
    """State which color space an image file is in, without changing its pixels.

    The compressed pixels are copied byte for byte, and only the ICC profile and other
    statements of color are replaced. See "Tag a file" in docs/images.md.

    Parameters
    ----------
    path : path, bytes or binary file
        The image to read.
    output : path or binary file
        Where to write the result, which has the same format as the input.
    space : str, Space, Profile or path
        The color space that the pixels are already in.
    **options

    Returns
    -------
    Record
        What was done.

    Raises
    ------
    ImageError
        If the input is missing, damaged or over a limit, if its format cannot be tagged, if the
        space is for another kind of pixels, or if the output exists or cannot be written.
    ColorError
        If the space is unknown or has no ICC profile.

    Warns
    -----
    ColorWarning
        If something in the file was ignored or could not be kept.

    Examples
    --------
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
    """Read the first frame of an image file into an array, at its full bit depth.

    See "Arrays from and to files" in docs/images.md.

    Parameters
    ----------
    path : path, bytes or binary file
        The image to read.
    destination : str, Space, Profile or path, optional
        A color space to convert to. The pixels are then those that `convert_file` would write,
        tone map included. By default they stay in the file's own space, and neither `depth` nor
        the options that adjust colors may be given.
    **options

    Returns
    -------
    ImageData
        The pixels and their color space. With `gain_map="apply"` and no destination, they are
        the HDR picture as linear `float32`, where SDR white is 1.

    Raises
    ------
    ImageError
        If the file is missing, damaged or over a limit, or an option needs a destination.
    ColorError
        If a space is unknown or cannot be used, or an option's value is not valid.

    Warns
    -----
    ColorWarning
        If something was assumed or skipped, such as a damaged profile that was ignored.

    Examples
    --------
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
    """Write an array as an image file, with the ICC profile of its color space.

    The colors are not converted, except to linear light for a format that holds only that, such
    as OpenEXR. See "Arrays from and to files" in docs/images.md.

    Parameters
    ----------
    path : path or binary file
        Where to write. Without a suffix that names the format, `format` is required.
    pixels : array_like
        The image as (height, width, channels), or (height, width) for gray. The values are as
        for `convert`, and one extra channel is alpha.
    space : str, Space, Profile or path
        The color space that the pixels are in.
    like : ImageData, optional
        A result of `read_image` whose metadata and orientation are written too. Whatever an
        edit may have made false, such as a thumbnail or a gain map, is left out.
    gain_map : {"make"}, optional
        Write HDR pixels as an SDR picture with a gain map.
    **options

    Raises
    ------
    ImageError
        If the format is unknown, the array is not an image, or the file exists or cannot be
        written.
    ColorError
        If the space is unknown, or the pixels do not suit it.

    Warns
    -----
    ColorWarning
        If something is lost, as when floats above 1 are clipped to fit an integer format.

    Examples
    --------
    >>> cm.write_image("red.png", np.full((2, 2, 3), (255, 0, 0), np.uint8), "display-p3")
    >>> cm.detect("red.png").space.name
    'Display P3'
    """
    options = keywords.completed(WriteOptions, options)
    if isinstance(pixels, str | os.PathLike) or hasattr(pixels, "write"):
        raise ImageError(
            "the pixels must be an array; the order is write_image(path, pixels, space)"
        )
    given, format = get_space(space), capabilities.output_format(path, options["format"])
    if format is None:
        raise ImageError('the format is unknown; give the path a suffix, or pass format="png"')
    if not isinstance(like, ImageData | None):
        raise ImageError(f"like must be a result of read_image, not {type(like).__name__}")
    mode = "auto" if gain_map is None else choice("gain map mode", gain_map, ["make"])
    array = as_colors(samples.with_channel_axis(np.asarray(pixels)), given)
    if array.ndim != 3 or not array.size:
        raise ImageError(
            f"pixels must be (height, width, channels), not of shape {array.shape}; "
            "give one image that has at least one pixel"
        )
    request = Request(given, depth=options["depth"], quality=options["quality"], gain_map=mode)
    with diagnostics.collecting() as found, threads.limited_to(None):
        from . import saving

        write = saving.writer(array, format, request, like)
        with outputs.writing(path, ImageError, overwrite=options["overwrite"]) as out:
            write(out)
            issue_warnings(files.label(path, "the image"), found.findings.warnings)

"""The public calls on image files."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ImageError, warn
from ..host.lookup import SpaceLike, get_space
from ..icc.profile import Profile
from ..pipeline.codes import Array, are_codes
from ..spaces import traits
from ..spaces.base import Space
from ..spaces.profiled import ProfileSpace
from ..system import files
from ..system.files import Readable, Writable
from ..transform import arrays
from . import capabilities, conversion, detection, diagnostics, formats, recolor, samples
from .conversion import Request
from .formats import Format
from .loading import MAX_PIXELS, frames_of, load, naming_errors
from .metadata import exif
from .picture import Frame, Page, Settings


@dataclass(frozen=True)
class ImageData:
    """An image's pixels as (height, width, channels), and the space that they are in."""

    pixels: Array
    space: Space | Profile
    origin: str  # the evidence that decided the space
    orientation: int  # EXIF's code for how to show the pixels; 1 is as they are


def convert_file(
    path: Readable,
    output: Writable,
    destination: SpaceLike = "srgb",
    *,
    source: SpaceLike | None = None,
    assume: SpaceLike | None = None,
    depth: int | None = None,
    quality: int | None = None,
    overwrite: bool = False,
    strict: bool = False,
    format: str | None = None,
    max_pixels: int = MAX_PIXELS,
    allow_truncated: bool = False,
    **options: Any,
) -> None:
    """Convert an image to `destination`, and embed that space's profile.

    `source` overrides what the file says; `assume` applies only when it says nothing. The format
    is `format`, else the output's suffix, else the input's. `strict` turns warnings into errors.
    `allow_truncated` converts a file that lacks some pixels, with a warning.
    `options` are Transform's keywords; the default intent is perceptual.
    """
    request = make_request(destination, source, assume, depth, quality, options)
    wanted = capabilities.output_format(output, format)
    if not overwrite:
        files.refuse_existing(output, ImageError)
    with diagnostics.collecting(allow_truncated=allow_truncated) as warnings:
        file = load(path, max_pixels)
        data, _ = conversion.converted(file, wanted or file.format or formats.PNG, request)
    issue_warnings(file.name, warnings, strict=strict)
    files.write(output, data, ImageError, overwrite=overwrite, private_as=path)


def tag_file(
    path: Readable,
    output: Writable,
    space: SpaceLike,
    *,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> None:
    """State that an image is in `space`, leaving its compressed pixels byte for byte."""
    with diagnostics.collecting() as warnings:
        file = load(path, max_pixels)
        data, _ = conversion.retagged(file, get_space(space))
    check_same_format(path, output, file.format)
    issue_warnings(file.name, warnings)
    files.write(output, data, ImageError, overwrite=overwrite, private_as=path)


def read_image(
    path: Readable,
    *,
    source: SpaceLike | None = None,
    assume: SpaceLike | None = None,
    max_pixels: int = MAX_PIXELS,
    allow_truncated: bool = False,
) -> ImageData:
    """The first frame at full depth, with straight alpha, ready for `convert`."""
    with diagnostics.collecting(allow_truncated=allow_truncated) as warnings:
        file = load(path, max_pixels)
        with naming_errors(file.name):
            frame = recolor.straightened(next(frames_of(file.picture)), keeps_floats=True)
            space, origin = detection.decide(frame.page, source=source, assume=assume)
    issue_warnings(file.name, warnings)
    pixels = np.require(recolor.in_space(frame, space), requirements=("C", "W"))
    orientation = exif.orientation(frame.page.metadata.exif)
    return ImageData(pixels, *detection.as_detection(space, origin), orientation)


def write_image(
    path: Writable,
    pixels: ArrayLike,
    space: SpaceLike,
    *,
    depth: int | None = None,
    quality: int | None = None,
    overwrite: bool = False,
    format: str | None = None,
) -> None:
    """Write pixels that are in `space`, with its profile. Nothing is converted."""
    found = get_space(space)
    _, label = detection.as_embedded(found)
    wanted = capabilities.output_format(path, format)
    if wanted is None:
        raise ImageError('the format is unknown; give the path a suffix, or pass format="png"')
    capabilities.check_request(wanted, label, depth, quality)
    array = arrays.as_colors(samples.with_channel_axis(np.asarray(pixels)), found)
    if array.ndim != 3 or not array.size:
        raise ImageError(f"pixels must be (height, width, channels), not of shape {array.shape}")
    given = 8 * array.itemsize if are_codes(array.dtype) else 32
    alpha = array.shape[2] > len(found.channels)
    page = Page(array.shape[1], array.shape[0], label.model, given, alpha)
    is_hdr = traits.is_hdr(found) and given > 8
    with diagnostics.collecting() as losses:
        (bits,) = capabilities.choose_depths([page], wanted, depth, is_hdr)
        stored = samples.recast(array, samples.dtype_for(bits if traits.has_codes(found) else 32))
        frame = Frame(Page(page.width, page.height, page.model, bits, alpha), stored)
        data = conversion.encoded([frame], wanted, label, Settings(quality))
    issue_warnings(files.label(path, "the image"), losses)
    files.write(path, data, ImageError, overwrite=overwrite)


def make_request(
    destination: SpaceLike,
    source: SpaceLike | None,
    assume: SpaceLike | None,
    depth: int | None,
    quality: int | None,
    options: dict[str, Any],
) -> Request:
    """A request with every name resolved, so that a mistake shows before any file is read."""
    checked, target = recolor.image_options(options), get_space(destination)
    if not isinstance(target, ProfileSpace):
        target.from_pcs()  # a source-only space explains itself better than a missing profile
    detection.as_embedded(target)
    given, assumed = (None if space is None else get_space(space) for space in (source, assume))
    return Request(target, given, assumed, depth, quality, checked)


def check_same_format(path: object, output: object, format: Format | None) -> None:
    """Raise if a tagged file would get another format's suffix."""
    old, new = files.as_path(path), files.as_path(output)
    is_renamed = new and not (old and old.suffix == new.suffix)
    if new and format and is_renamed and formats.by_suffix(new.suffix) not in (None, format):
        raise ImageError(
            f"tagging keeps the format, {format.name}, which {new} is not a name for; "
            "use convert to change formats"
        )


def refuse_if_any(name: str, warnings: list[str]) -> None:
    """Raise for what would be warnings without `strict`."""
    if warnings:
        found = "; ".join(warnings)
        raise ImageError(f"{name}: {found} (an error because of --strict; nothing was written)")


def issue_warnings(name: str, warnings: list[str], *, strict: bool = False) -> None:
    """Issue each warning once, or with `strict` raise."""
    if strict:
        refuse_if_any(name, warnings)
    for message in warnings:
        warn(f"{name}: {message}")

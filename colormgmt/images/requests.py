"""What is asked of a file, checked before any is read."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

from ..errors import ColorError, ImageError
from ..formats import catalog
from ..formats.interface import ImageFormat
from ..host.lookup import SpaceLike, get_space
from ..picture.budget import MAX_PIXELS
from ..spaces.base import Space
from ..system import keywords, limits
from ..system.limits import Limits
from ..transform.options import ColorOptions, Options, check_options, choice
from .options import IMAGE_INTENT, Box, ConvertOptions, GainMapMode, StripMode, TagOptions


class Request(NamedTuple):
    """A conversion of an image."""

    destination: Space
    source: Space | None = None
    assume: Space | None = None
    depth: int | None = None
    quality: int | None = None
    options: Options = Options(intent=IMAGE_INTENT)
    threads: int | None = None
    gain_map: str = "auto"
    resize: Box | None = None  # a box for the picture as it is shown
    upright: bool = False
    strip: str | None = None


class Job(NamedTuple):
    """What to do to a file."""

    request: Request
    only_tag: bool = False
    format: ImageFormat | None = None
    strict: bool = False
    overwrite: bool = False
    skip_existing: bool = False
    in_place: bool = False
    make_folders: bool = False
    max_pixels: float = MAX_PIXELS
    allow_truncated: bool = False
    allow_loss: bool = False
    dry_run: bool = False
    layer: str | None = None
    limits: Limits = Limits()


def conversion_job(destination: SpaceLike, given: Mapping[str, Any]) -> Job:
    """The job for ConvertOptions."""
    options = keywords.completed(ConvertOptions, given, intent=IMAGE_INTENT)
    return _job(make_request(destination, options), options)._replace(
        format=None if options["format"] is None else catalog.by_name(options["format"]),
        layer=options["layer"],
        strict=options["strict"],
        allow_truncated=options["allow_truncated"],
        allow_loss=options["allow_loss"],
    )


def tagging_job(space: SpaceLike, given: Mapping[str, Any]) -> Job:
    """The job for TagOptions."""
    options = keywords.completed(TagOptions, given)
    return _job(Request(get_space(space)), options)._replace(only_tag=True)


def _job(request: Request, options: Mapping[str, Any]) -> Job:
    return Job(
        request,
        overwrite=options["overwrite"],
        max_pixels=options["max_pixels"],
        dry_run=options["dry_run"],
        limits=limits.checked(options["timeout"], options["max_memory"]),
    )


def make_request(destination: SpaceLike, given: Mapping[str, Any]) -> Request:
    """A request with every name resolved. It takes what it needs of any call's keywords."""
    options = keywords.completed(ConvertOptions, given, intent=IMAGE_INTENT)
    checked, target = check_options(keywords.only(ColorOptions, options)), get_space(destination)
    if not target.origin_profile:
        target.from_pcs()  # a source-only space explains itself better than a missing profile
    strip = options["strip"]
    return Request(
        target,
        source=None if options["source"] is None else get_space(options["source"]),
        assume=None if options["assume"] is None else get_space(options["assume"]),
        depth=options["depth"],
        quality=options["quality"],
        options=checked._replace(threads=None),  # the whole file's work shares them
        threads=checked.threads,
        gain_map=gain_map_mode(options["gain_map"]),
        resize=None if options["resize"] is None else _box(options["resize"]),
        upright=bool(options["upright"]),
        strip=None if strip is None else choice("strip mode", strip, get_args(StripMode)),
    )


def reading_request(destination: SpaceLike | None, options: Mapping[str, Any]) -> Request:
    """The request for every one of ReadOptions. With no destination, its own is not to be used."""
    request = make_request("srgb" if destination is None else destination, options)
    if request.gain_map == "make":
        raise ImageError(
            'a gain map can be made only as a file is written; pass gain_map="make" to '
            "convert_file or write_image"
        )
    if request.depth not in (None, 8, 16, 32):
        raise ImageError(f"depth must be 8, 16 or 32, not {request.depth!r}")
    if destination is None and (request.depth or request.options != Options(intent=IMAGE_INTENT)):
        raise ImageError('depth and the options for color need a destination, such as "srgb"')
    return request


def _box(given: object) -> Box:
    sides: list[Any] = (
        list(given) if isinstance(given, tuple | list | np.ndarray) else [given, given]
    )
    limited = [side for side in sides if side is not None]
    if len(sides) != 2 or not limited or not all(map(_is_side, limited)):
        raise ColorError(
            f"resize must be a number of pixels such as 1024, or (width, height), not {given!r}; "
            "one of the two sides may be None"
        )
    width, height = (None if side is None else int(side) for side in sides)
    return width, height


def _is_side(given: object) -> bool:
    return isinstance(given, numbers.Integral) and not isinstance(given, bool) and int(given) > 0


def gain_map_mode(given: object) -> str:
    """The mode that is named, in whatever case."""
    return choice("gain map mode", given, get_args(GainMapMode))

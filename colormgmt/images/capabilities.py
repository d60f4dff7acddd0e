"""What an output can hold: fit pages, depth and alpha into a format, noting each loss."""

from dataclasses import replace

import numpy as np

from ..colorimetry import cicp
from ..errors import ImageError
from ..formats import catalog
from ..formats.interface import ImageFormat, abilities_of, takes_pages
from ..metadata import exif
from ..picture import diagnostics, samples
from ..picture.abilities import Ability
from ..picture.model import Label, Page
from ..pipeline.codes import Array, are_codes
from ..spaces import models
from ..spaces.models import PixelModel
from ..system import files
from .losses import HALF_FLOATS, TRANSPARENCY

_PAGE_DURATION = 100.0  # milliseconds, for pages that become an animation
_SDR_WHITE = {cicp.PQ: 0.5807, cicp.HLG: 0.75}  # as signals (ITU-R BT.2408)


def output_format(output: object, name: str | None) -> ImageFormat | None:
    """The format that is named, or that the output's suffix stands for; None if neither says."""
    path = files.as_path(output)
    implied = catalog.by_suffix(path.suffix) if path else None
    if name is not None:
        named = catalog.by_name(name)
        if path and implied not in (None, named):
            raise ImageError(
                f"{path} is not a name for a {named.name} file; change the suffix to "
                f"{named.suffixes[0]}, or leave out --format (format=)"
            )
        return named
    if path and path.suffix and not implied:
        suffixes = ", ".join(each.suffixes[0] for each in catalog.writable())
        raise ImageError(
            f"cannot write {path.suffix} files; name the output with one of {suffixes}"
        )
    return implied and catalog.checked_for_writing(implied)


def check_request(
    format: ImageFormat, model: PixelModel, depth: int | None, quality: int | None
) -> None:
    """Raise if the format cannot hold the model or the depth that was asked for."""
    if not _holds_model(format, model):
        able = catalog.writable(lambda each: _holds_model(each, model))
        remedy = catalog.names_of(able) if able else "another space"
        raise ImageError(f"{format.name} cannot hold {model}; use {remedy}")
    if depth not in (None, 8, 16, 32):
        raise ImageError(f"depth must be 8, 16 or 32, not {depth!r}")
    if depth and samples.dtype_for(depth) not in map(samples.dtype_for, format.depths):
        able = catalog.writable(lambda each: depth in each.depths)
        raise ImageError(f"{format.name} cannot hold {depth} bits; use {catalog.names_of(able)}")
    if quality is not None and not (isinstance(quality, int) and 1 <= quality <= 100):
        raise ImageError(f"quality must be a whole number from 1 to 100, not {quality!r}")


def choose_pages(pages: list[Page], format: ImageFormat) -> list[int]:
    """Which pages the format can hold. A smaller copy of another is only a hint."""
    abilities = abilities_of(format)
    has_pages, has_frames = takes_pages(format, pages), Ability.FRAMES in abilities
    chosen = [i for i, page in enumerate(pages) if has_pages or not page.is_preview]
    loses_poster = (has_pages or has_frames) and Ability.POSTER not in abilities
    if loses_poster and any(page.is_poster for page in pages):
        chosen = [i for i in chosen if not pages[i].is_poster]
        poster = "the animation's separate still image"
        diagnostics.warn(f"{format.name} cannot hold {poster}, so it is lost", lost=[poster])
    if len(chosen) < 2:
        return chosen
    if has_pages:
        if not has_frames and any(page.duration for page in pages):
            message = f"{format.name} keeps the frames as pages, but their timing is lost"
            diagnostics.warn(message, lost=["the frames' timing"])
        return chosen
    if has_frames and _are_alike([pages[i] for i in chosen]):
        return chosen
    what = "pages of different sizes or orientations" if has_frames else "more than one frame"
    lost = f"{len(chosen) - 1} of {len(chosen)} frames"
    diagnostics.warn(
        f"{format.name} cannot hold {what}, so {lost} are lost; "
        f"{catalog.names_of_those_with(Ability.PAGES)} would keep them",
        lost=[lost],
    )
    return chosen[:1]


def choose_depths(
    pages: list[Page], format: ImageFormat, asked: int | None, is_hdr: bool
) -> list[int]:
    """Each page's bits: as asked, or the fewest that lose nothing, or the most there are."""
    available = format.depths if len(pages) == 1 else format.frame_depths or format.depths
    wanted = [asked or _bits_needed(page, format, is_hdr) for page in pages]
    if not takes_pages(format, pages):
        wanted = [max(wanted)] * len(pages)
    most, needed = max(available), max(wanted)
    if needed > most:
        name = format.name if available == format.depths else f"animated {format.name}"
        able = catalog.names_of(catalog.writable(lambda each: max(each.depths) >= needed))
        accepted = 16 if most >= 16 else 8
        are_halves = not asked and all(page.is_float and page.depth == 16 for page in pages)
        lost = HALF_FLOATS if are_halves else f"the {needed}-bit depth"
        diagnostics.warn(
            f"{name} is written at a depth of {most} bits, and "
            f"{'floats' if are_halves else needed} are needed to keep the image's precision; "
            f"{able} would keep it, or pass --depth {accepted} (depth={accepted}) to accept less",
            lost=[lost],
        )
    return [min((bits for bits in available if bits >= want), default=most) for want in wanted]


def fit_pages(pages: list[Page], format: ImageFormat) -> list[Page]:
    """Pages with alpha only as the format has it, and alike if they are to be animated."""
    abilities = abilities_of(format)
    is_animated = len(pages) > 1 and not takes_pages(format, pages)
    any_alpha, is_light = any(page.alpha for page in pages), Ability.SCENE_LIGHT in abilities
    fitted = []
    for page in pages:
        alpha = Ability.ALPHA in abilities and (any_alpha if is_animated else page.alpha)
        can_premultiply = alpha and Ability.PREMULTIPLIED in abilities
        # Light adds up, so a format of scene light that can premultiply always does.
        premultiplied = can_premultiply and (page.premultiplied or is_light)
        page = replace(page, alpha=alpha, premultiplied=premultiplied, is_scene_light=is_light)
        lacks_timing = is_animated and page.duration is None
        fitted.append(replace(page, duration=_PAGE_DURATION) if lacks_timing else page)
    return fitted


def fit_alpha(pixels: Array, before: Page, after: Page, label: Label, holder: str) -> Array:
    """Pixels that had the alpha of one page, with the alpha of the other."""
    if before.alpha and not after.alpha:
        return _without_alpha(pixels, label, holder)
    if after.alpha and not before.alpha:
        opaque = np.iinfo(pixels.dtype).max if are_codes(pixels.dtype) else 1
        return np.dstack([pixels, np.full_like(pixels[..., :1], opaque)])
    if after.premultiplied and not before.premultiplied:
        return samples.premultiply(pixels)
    return pixels


def _without_alpha(pixels: Array, label: Label, holder: str) -> Array:
    """Pixels laid over white, for a `holder` that has no alpha."""
    if samples.is_opaque(pixels):
        return pixels[..., :-1]
    diagnostics.warn(
        f"{holder} cannot hold alpha, so the transparency is lost and the image is placed on a "
        f"white background; {catalog.names_of_those_with(Ability.ALPHA)} would keep it",
        lost=[TRANSPARENCY],
    )
    level = _SDR_WHITE[label.cicp.transfer] if label.cicp else float(not label.model.is_ink)
    white = (100.0, 0.0, 0.0) if label.model == models.LAB else (level,)
    return samples.flatten(pixels, np.array(white))


def _are_alike(pages: list[Page]) -> bool:
    sizes = {(page.width, page.height) for page in pages}
    turns = set(map(exif.orientation, {page.metadata.exif for page in pages}))
    return len(sizes) == len(turns) == 1


def _holds_model(format: ImageFormat, model: PixelModel) -> bool:
    names = {name.upper() for name in format.models}
    return model.name.upper() in names or (model.is_ink and "N-INK" in names)


def _bits_needed(page: Page, format: ImageFormat, is_hdr: bool) -> int:
    if Ability.SCENE_LIGHT in abilities_of(format):  # half floats have eleven significant bits
        return page.depth if page.is_float else 16 if page.depth <= 10 else 32
    return 32 if page.is_float else max(page.depth, 10 if is_hdr else 0)  # PQ bands at 8 bits

"""What an output can hold: fit pages and metadata into a format, noting each loss."""

from dataclasses import replace

import numpy as np

from ..colorimetry import cicp
from ..errors import ImageError
from ..formats import catalog
from ..host.image_format import ImageFormat
from ..metadata import exif, xmp
from ..picture import diagnostics, samples
from ..picture.model import Label, Metadata, Page
from ..pipeline.codes import Array
from ..spaces import models
from ..spaces.models import PixelModel
from ..system import files

_PAGE_DURATION = 100.0  # milliseconds, for pages that become an animation
_SDR_WHITE = {cicp.PQ: 0.5807, cicp.HLG: 0.75}  # as signals (ITU-R BT.2408)


def output_format(output: object, name: str | None) -> ImageFormat | None:
    """The format that is named, or that the output's suffix stands for; None if neither says."""
    path = files.as_path(output)
    implied = catalog.by_suffix(path.suffix) if path else None
    if name is not None:
        named = catalog.by_name(name)
        if path and implied not in (None, named):
            raise ImageError(f"{path} is not a name for a {named.name} file; change the suffix")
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
        able = _names(catalog.writable(lambda each: _holds_model(each, model))[:3])
        raise ImageError(f"{format.name} cannot hold {model}; use {able or 'another space'}")
    if depth not in (None, 8, 16, 32):
        raise ImageError(f"depth must be 8, 16 or 32, not {depth!r}")
    if depth and samples.dtype_for(depth) not in map(samples.dtype_for, format.depths):
        able = _names(catalog.writable(lambda each: depth in each.depths))
        raise ImageError(f"{format.name} cannot hold {depth} bits; use {able}")
    if quality is not None and not (isinstance(quality, int) and 1 <= quality <= 100):
        raise ImageError(f"quality must be a whole number from 1 to 100, not {quality!r}")


def choose_pages(pages: list[Page], format: ImageFormat) -> list[int]:
    """Which pages the format can hold."""
    has_pages, has_frames = "pages" in format.holds, bool(catalog.frame_depths(format))
    chosen = [i for i, page in enumerate(pages) if has_pages or not page.is_preview]
    if has_frames and "poster" not in format.holds and any(page.is_poster for page in pages):
        chosen = [i for i in chosen if not pages[i].is_poster]
        diagnostics.warn(
            f"{format.name} cannot hold the APNG's separate still image, so it is lost"
        )
    if len(chosen) < 2:
        return chosen
    if has_pages:
        if any(page.duration for page in pages):
            diagnostics.warn(f"{format.name} keeps the frames as pages, but their timing is lost")
        return chosen
    kept = [pages[i] for i in chosen]
    turns = map(exif.orientation, {page.metadata.exif for page in kept})
    if has_frames and len({(page.width, page.height) for page in kept}) == len(set(turns)) == 1:
        return chosen
    what = "pages of different sizes or orientations" if has_frames else "more than one frame"
    diagnostics.warn(
        f"{format.name} cannot hold {what}, so {len(chosen) - 1} of {len(chosen)} frames "
        "are lost; TIFF would keep them"
    )
    return chosen[:1]


def choose_depths(
    pages: list[Page], format: ImageFormat, asked: int | None, is_hdr: bool
) -> list[int]:
    """Each page's bits: as asked, or the fewest that lose nothing, or the most there are."""
    available = format.depths if len(pages) == 1 else catalog.frame_depths(format)
    wanted = [asked or _bits_needed(page, format, is_hdr) for page in pages]
    if "pages" not in format.holds:
        wanted = [max(wanted)] * len(pages)
    if max(wanted) > max(available):
        name = format.name if available == format.depths else f"animated {format.name}"
        diagnostics.warn(
            f"{name} is written at a depth of {max(available)} bits, and {max(wanted)} are needed; "
            "TIFF would keep them, or pass --depth 8 (depth=8) to accept less"
        )
    return [min((b for b in available if b >= want), default=max(available)) for want in wanted]


def fit_pages(pages: list[Page], format: ImageFormat) -> list[Page]:
    """Pages with alpha only as the format has it, and alike if they are to be animated."""
    holds, is_animated = format.holds, len(pages) > 1 and "pages" not in format.holds
    any_alpha, is_light = any(page.alpha for page in pages), "scene light" in holds
    fitted = []
    for page in pages:
        alpha = "alpha" in holds and (any_alpha if is_animated else page.alpha)
        # Light adds up, so a format of scene light that can premultiply always does.
        premultiplied = alpha and "premultiplied" in holds and (page.premultiplied or is_light)
        page = replace(page, alpha=alpha, premultiplied=premultiplied, is_scene_light=is_light)
        lacks_timing = is_animated and page.duration is None
        fitted.append(replace(page, duration=_PAGE_DURATION) if lacks_timing else page)
    return fitted


def fit_metadata(metadata: Metadata, format: ImageFormat, is_native: bool) -> Metadata:
    """The metadata that the format has room for."""
    lost = [] if is_native else list(metadata.native_names)
    present = [
        ("EXIF", "EXIF", metadata.exif),
        ("XMP", "XMP", "XMP" not in format.holds and not xmp.is_blank(metadata.xmp)),
        ("IPTC", "IPTC", metadata.iptc),
        ("IPTC", "Photoshop resources", metadata.photoshop),
        ("comments", "comment", metadata.comments),
        ("light levels", "HDR light levels", any(metadata.light)),
    ]
    lost += [name for kind, name, value in present if value and kind not in format.holds]
    diagnostics.cannot_hold(format.name, lost)
    return metadata if is_native else replace(metadata, native=())


def with_alpha(pixels: Array) -> Array:
    """Codes with an alpha that hides nothing."""
    return np.dstack([pixels, np.full_like(pixels[..., :1], np.iinfo(pixels.dtype).max)])


def without_alpha(pixels: Array, label: Label, holder: str) -> Array:
    """Pixels laid over white, for a `holder` that has no alpha."""
    if samples.is_opaque(pixels):
        return pixels[..., :-1]
    diagnostics.warn(
        f"{holder} cannot hold alpha, so the transparency is lost and the picture lies over "
        "white; PNG, WebP or TIFF would keep it"
    )
    level = _SDR_WHITE[label.cicp.transfer] if label.cicp else float(not label.model.is_ink)
    white = (100.0, 0.0, 0.0) if label.model == models.LAB else (level,)
    return samples.flatten(pixels, np.array(white))


def _holds_model(format: ImageFormat, model: PixelModel) -> bool:
    names = {name.upper() for name in format.models}
    return model.name.upper() in names or (model.is_ink and "N-INK" in names)


def _bits_needed(page: Page, format: ImageFormat, is_hdr: bool) -> int:
    if "scene light" in format.holds:  # half floats have eleven significant bits
        return page.depth if page.is_float else 16 if page.depth <= 10 else 32
    return 32 if page.is_float else max(page.depth, 10 * is_hdr)  # PQ bands at 8 bits


def _names(able: list[ImageFormat]) -> str:
    return " or ".join(each.name for each in able)

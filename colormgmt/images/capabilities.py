"""Fit frames and metadata into what a format can hold, noting each loss."""

from dataclasses import replace

import numpy as np

from ..colorimetry import cicp
from ..errors import ImageError
from ..system import files
from . import diagnostics, formats, samples
from .formats import Format
from .formats.jpeg import markers as jpeg_segments
from .metadata import exif
from .picture import Frame, Label, Metadata, Page

_PAGE_DURATION = 100.0  # milliseconds, for pages that become an animation
_SDR_WHITE = {cicp.PQ: 0.5807, cicp.HLG: 0.75}  # as signals (ITU-R BT.2408)


def output_format(output: object, name: str | None) -> Format | None:
    """The format that is named, or that the output's suffix stands for; None if neither says."""
    path = files.as_path(output)
    implied = formats.by_suffix(path.suffix) if path else None
    if name is not None:
        named = formats.by_name(name)
        if path and implied not in (None, named):
            raise ImageError(f"{path} is not a name for a {named.name} file; change the suffix")
        return named
    if path and path.suffix and not implied:
        suffixes = ", ".join(each.suffixes[0] for each in formats.FORMATS)
        raise ImageError(
            f"cannot write {path.suffix} files; name the output with one of {suffixes}"
        )
    return implied


def check_request(format: Format, label: Label, depth: int | None, quality: int | None) -> None:
    """Raise if the format cannot hold the space or the depth that was asked for."""
    if format.models and label.model not in format.models:
        able = [f.name for f in formats.FORMATS[:3] if not f.models or label.model in f.models]
        raise ImageError(f"{format.name} cannot hold {label.model}; use {' or '.join(able)}")
    if depth not in (None, 8, 16, 32):
        raise ImageError(f"depth must be 8, 16 or 32, not {depth!r}")
    if depth and samples.dtype_for(depth) not in map(samples.dtype_for, format.depths):
        able = [each.name for each in formats.FORMATS if depth in each.depths]
        raise ImageError(f"{format.name} cannot hold {depth} bits; use {' or '.join(able)}")
    if quality is not None and not (isinstance(quality, int) and 1 <= quality <= 100):
        raise ImageError(f"quality must be a whole number from 1 to 100, not {quality!r}")


def choose_pages(pages: list[Page], format: Format) -> list[int]:
    """Which pages the format can hold."""
    chosen = [i for i, page in enumerate(pages) if format is formats.TIFF or not page.is_preview]
    keeps_poster = format in (formats.PNG, formats.TIFF) or not format.frame_depths
    if not keeps_poster and any(page.is_poster for page in pages):
        chosen = [i for i in chosen if not pages[i].is_poster]
        diagnostics.warn(
            f"{format.name} cannot hold the APNG's separate still image, so it is lost"
        )
    if len(chosen) < 2:
        return chosen
    if format is formats.TIFF:
        if any(page.duration for page in pages):
            diagnostics.warn("TIFF keeps the frames as pages, but their timing is lost")
        return chosen
    kept = [pages[i] for i in chosen]
    shapes = {(page.width, page.height, exif.orientation(page.metadata.exif)) for page in kept}
    if format.frame_depths and len(shapes) == 1:
        return chosen
    unlike = "pages of different sizes or orientations"
    what = unlike if format.frame_depths else "more than one frame"
    diagnostics.warn(
        f"{format.name} cannot hold {what}, so {len(chosen) - 1} of {len(chosen)} frames "
        "are lost; TIFF would keep them"
    )
    return chosen[:1]


def choose_depths(pages: list[Page], format: Format, asked: int | None, is_hdr: bool) -> list[int]:
    """Each page's bits: as asked, or the fewest that lose nothing, or the most there are."""
    available = format.depths if len(pages) == 1 else format.frame_depths
    wanted = [asked or max(page.depth, 10 * is_hdr) for page in pages]  # PQ bands at 8 bits
    if format is not formats.TIFF:
        wanted = [max(wanted)] * len(pages)
    if max(wanted) > available[-1]:
        name = format.name if available == format.depths else f"animated {format.name}"
        diagnostics.warn(
            f"{name} is written at a depth of {available[-1]} bits, and {max(wanted)} are needed; "
            "TIFF would keep them, or pass --depth 8 (depth=8) to accept less"
        )
    return [next((bits for bits in available if bits >= want), available[-1]) for want in wanted]


def fit_metadata(metadata: Metadata, format: Format, is_native: bool) -> Metadata:
    """The metadata that the format has room for."""
    lost: list[str] = []
    if not is_native:
        lost += metadata.native_names
        metadata = replace(metadata, native=())
    if not format.has_iptc:
        lost += ["IPTC"] * bool(metadata.iptc) + ["Photoshop resources"] * bool(metadata.photoshop)
    if not format.has_comments:
        lost += ["comment"] * bool(metadata.comments)
    if not format.has_light_levels and any(metadata.light):
        lost.append("HDR light levels")
    if format is formats.TIFF and metadata.exif and not exif.opened(metadata.exif):
        lost.append("damaged EXIF")
    if format is formats.JPEG and len(metadata.xmp) > jpeg_segments.XMP.room:
        lost.append("XMP of over 64 KB")
        metadata = replace(metadata, xmp=b"")
    if lost:
        diagnostics.warn(
            f"lost, as {format.name} cannot hold them: {', '.join(dict.fromkeys(lost))}"
        )
    return metadata


def fit_frames(frames: list[Frame], format: Format, label: Label) -> list[Frame]:
    """Frames with alpha only where the format has it, and alike if they are to be animated."""
    if not format.has_alpha:
        return [without_alpha(frame, label, format.name) for frame in frames]
    if format is formats.TIFF or len(frames) == 1:
        return frames
    alpha = any(frame.page.alpha for frame in frames)
    alike = []
    for page, pixels in frames:
        if alpha and not page.alpha:
            opaque = np.full_like(pixels[..., :1], np.iinfo(pixels.dtype).max)
            pixels = np.concatenate([pixels, opaque], axis=2)
        duration = _PAGE_DURATION if page.duration is None else page.duration
        alike.append(Frame(replace(page, alpha=alpha, duration=duration), pixels))
    return alike


def without_alpha(frame: Frame, label: Label, holder: str) -> Frame:
    """The frame laid over white, for a `holder` that has no alpha."""
    page, pixels = frame
    if not page.alpha:
        return frame
    if samples.is_opaque(pixels):
        return Frame(replace(page, alpha=False), pixels[..., :-1])
    diagnostics.warn(
        f"{holder} cannot hold alpha, so the transparency is lost and the picture lies over "
        "white; PNG, WebP or TIFF would keep it"
    )
    level = _SDR_WHITE[label.cicp.transfer] if label.cicp else 1.0
    white = {"CMYK": (0.0,), "Lab": (100.0, 0.0, 0.0)}.get(page.model, (level,))
    return Frame(replace(page, alpha=False), samples.flatten(pixels, np.array(white)))

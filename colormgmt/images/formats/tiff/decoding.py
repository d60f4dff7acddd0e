"""Decode and encode the pixels of one TIFF directory."""

import io

import numpy as np

from ....pipeline.codes import Array
from ... import diagnostics, samples
from ...metadata.ifd import Directory, Order, Tiff
from ...picture import Frame
from . import compression as tiff_codecs
from . import layouts, strips
from .layouts import (
    ASSOCIATED,
    BLACK_IS_ZERO,
    CIELAB,
    INKS,
    OLD_JPEG,
    RGB,
    UNASSOCIATED,
    WHITE_IS_ZERO,
    Layout,
    Segment,
)
from .structure import Place

_LOSSLESS = {1: None, 8: "zlib", 32946: "zlib", 32773: "packbits", 34925: "lzma", 50000: "zstd"}
_DEFAULT_COMPRESSION = "lzw"  # in TIFF 6, so every reader has it


def may_lack_pixels(tiff: Tiff, directory: Directory, layout: Layout) -> bool:
    """Whether the tags cast doubt on the strips or tiles. Only decoding can settle it."""
    storage = layout.storage
    across, down = -(-layout.width // storage.width), -(-layout.height // storage.height)
    if len(layouts.stated_places(tiff, directory)[0]) < across * down * storage.planes:
        return True
    return any(each.is_sloppy for each in layouts.segments(tiff, directory, layout))


def decode(tiff: Tiff, place: Place) -> Array:
    """A picture's pixels, still premultiplied if they are stored so."""
    directory, layout, _, shift = place
    segments = layouts.segments(tiff, directory, layout)
    if layout.compression == OLD_JPEG:
        return _old_jpeg(tiff, directory, layout, segments)
    storage = layout.storage
    kept = [*range(layout.colors), *filter(None, [layout.alpha])]
    stored = np.zeros((layout.height, layout.width, len(kept)), strips.dtype_of(layout))
    present: dict[tuple[int, int], list[int]] = {}  # by place, the pixels that each plane has
    for plane, top, left, rows, start, size, is_sparse, _ in segments:
        if storage.planes > 1 and plane not in kept:
            continue
        target = stored[top : top + rows, left : left + storage.width]
        columns = target.shape[1]
        count = rows * columns
        if not is_sparse:
            part, count = strips.decode(
                bytes(tiff.data[shift + start : shift + start + size]),
                layout,
                plane,
                target.shape[:2],
            )
            if storage.planes > 1:
                target[: len(part), :, kept.index(plane)] = part[..., 0]
            else:
                target[: len(part)] = part if len(kept) == layout.samples else part[..., kept]
        present.setdefault((top, left), []).append(count)
    planes = len(kept) if storage.planes > 1 else 1
    whole = {place: min(counts) for place, counts in present.items() if len(counts) == planes}
    is_complete = _report(tiff, directory, layout, sum(whole.values()))
    if any(segment.is_sparse for segment in segments):
        diagnostics.warn("the TIFF leaves out some of its strips or tiles, which are read as zeros")
    pixels = finish(stored, layout)
    return pixels if is_complete else _only(pixels, layout, whole)


def finish(stored: Array, layout: Layout) -> Array:
    """Any band of stored color and alpha samples, as pixels of the layout's model."""
    if strips.leaves_ycbcr(layout):
        stored = samples.from_ycbcr(stored, layout.bits, layout.luma, layout.reference)
    pixels = _full_scale(stored, layout)
    if layout.palette is not None:
        colors = layout.palette.take(stored[..., 0].astype(np.uint16), axis=0, mode="clip")
        pixels = np.concatenate([colors, samples.recast(pixels[..., 1:], colors.dtype)], axis=2)
    if layout.model == "Lab" and not layout.is_float:
        pixels = samples.decode_lab(pixels, signed=layout.photometric == CIELAB)
    if layout.photometric == WHITE_IS_ZERO:
        gray, is_float = pixels[..., 0], pixels.dtype.kind == "f"
        if layout.premultiplied:
            pixels[..., 0] = pixels[..., 1] - np.minimum(gray, pixels[..., 1])
        else:
            pixels[..., 0] = 1 - gray if is_float else ~gray
    return pixels


def encode(frame: Frame, like: Layout | None, order: Order) -> bytes:
    """A TIFF of one page, compressed without loss, in the manner of `like` where that allows."""
    import tifffile

    page, pixels = frame
    if page.model == "Lab" and page.depth <= 16:
        pixels = samples.encode_lab(pixels, page.depth)
    colors = pixels.shape[2] - page.alpha
    compression = _LOSSLESS.get(like.compression if like else 0, _DEFAULT_COMPRESSION)
    file = io.BytesIO()
    # Written as gray with extra samples, which fits any count; the caller sets the true tags.
    tifffile.imwrite(
        file,
        pixels if pixels.shape[2] > 1 else pixels[..., 0],
        photometric="minisblack",
        planarconfig="contig" if colors + page.alpha > 1 else None,
        compression=compression,
        predictor=compression not in (None, "packbits"),
        byteorder="<" if order == "little" else ">",
        bigtiff=pixels.nbytes > 1 << 31,
        metadata=None,
        software=False,
    )
    return file.getvalue()


def color_tags(frame: Frame) -> dict[int, int | None]:
    """The tags that say what the samples of `encode` mean."""
    page = frame.page
    photometric = {"gray": BLACK_IS_ZERO, "RGB": RGB, "Lab": CIELAB}.get(page.model, INKS)
    alpha = ASSOCIATED if page.premultiplied else UNASSOCIATED
    tags = {262: photometric, 338: alpha if page.alpha else None}
    if photometric == INKS and page.model != "CMYK":
        tags |= {332: 2, 334: frame.pixels.shape[2] - page.alpha}  # the ink set, and its size
    return tags


def _full_scale(stored: Array, layout: Layout) -> Array:
    if layout.is_float:
        with np.errstate(over="ignore"):
            return stored.astype(np.float32, copy=False)
    if layout.bits > 16:
        wide: Array = (stored / (2.0**layout.bits - 1)).astype(np.float32)
        return wide
    return samples.fill_range(stored, 2**layout.bits - 1)


def _report(tiff: Tiff, directory: Directory, layout: Layout, present: int) -> bool:
    """Whether every pixel is present; if not, an error or a warning."""
    total = layout.width * layout.height
    if present < total:
        ends = map(sum, zip(*layouts.stated_places(tiff, directory), strict=True))
        is_cut = max(ends, default=0) > len(tiff.data)
        cause = "the TIFF is truncated" if is_cut else "the TIFF is truncated or corrupt"
        diagnostics.missing_pixels(total - present, total, cause)
    return present == total


def _only(pixels: Array, layout: Layout, counts: dict[tuple[int, int], int]) -> Array:
    """Zeros, but for the first so many pixels of the strip or tile at each place."""
    result = np.zeros_like(pixels)
    for (top, left), count in counts.items():
        place = np.s_[top : top + layout.storage.height, left : left + layout.storage.width]
        rows, rest = divmod(count, pixels[place].shape[1])
        for part in (np.s_[:rows, :], np.s_[rows : rows + 1, :rest]):
            result[place][part] = pixels[place][part]
    return result


def _old_jpeg(tiff: Tiff, directory: Directory, layout: Layout, segments: list[Segment]) -> Array:
    """TIFF 6's own JPEG, whose strips lean on each other and on tables elsewhere in the file."""
    if layout.bits != 8 or layout.model not in ("gray", "RGB"):
        raise layouts.unsupported(f"in old-style JPEG with {layout.bits}-bit {layout.model}")
    end, whole = len(tiff.data), {}
    sizes = layouts.stated_places(tiff, directory)[1]
    for segment, size in zip(segments, sizes, strict=False):
        is_cut = segment.start + size > end and tiff.data.find(b"\xff\xd9", segment.start) < 0
        columns = min(layout.storage.width, layout.width - segment.left)
        whole[segment.top, segment.left] = 0 if is_cut else segment.rows * columns
    is_complete = all(whole.values()) or _report(tiff, directory, layout, sum(whole.values()))
    pixels = tiff_codecs.old_jpeg(tiff, directory)[
        ..., : layout.colors + (layout.alpha is not None)
    ]
    return pixels if is_complete else _only(pixels, layout, whole)

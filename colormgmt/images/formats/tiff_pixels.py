"""Decode and encode the pixels of one TIFF page, with tifffile."""

import io
from typing import NamedTuple

import numpy as np
import tifffile

from ...errors import ImageError
from ...pipeline.codes import Array
from .. import samples
from ..metadata.ifd import SHORT, Changes, Directory, Field, Order, Tiff
from ..picture import Frame

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE = 0, 1, 2, 3
_INKS, _YCBCR, _CIELAB, _ICCLAB = 5, 6, 8, 9
_MODELS = {
    **dict.fromkeys((_WHITE_IS_ZERO, _BLACK_IS_ZERO), ("gray", 1)),
    **dict.fromkeys((_RGB, _YCBCR), ("RGB", 3)),
    **dict.fromkeys((_CIELAB, _ICCLAB), ("Lab", 3)),
    _PALETTE: ("RGB", 1),
}
_JPEGS = (6, 7, 33007, 34892)
_LOSSLESS = {1: None, 8: "zlib", 32946: "zlib", 32773: "packbits", 34925: "lzma", 50000: "zstd"}
_DEFAULT_COMPRESSION = "lzw"  # in TIFF 6, so every reader has it
_ASSOCIATED, _UNASSOCIATED = 1, 2


class Layout(NamedTuple):
    """How a page's samples lie."""

    width: int
    height: int
    model: str
    photometric: int
    colors: int  # samples before any extra ones
    samples: int
    bits: int
    is_float: bool
    alpha: int | None  # which sample it is
    premultiplied: bool
    compression: int
    palette: Array | None

    @property
    def depth(self) -> int:
        if self.palette is not None:
            return 8 * self.palette.itemsize
        return 32 if self.is_float or self.bits > 16 else self.bits

    @property
    def is_lossy(self) -> bool:
        return self.compression in _JPEGS


def read_layout(tiff: Tiff, page: Directory) -> Layout:
    """The layout that a page's tags describe; an error if it is not one that we can read."""

    def numbers(tag: int, default: list[int]) -> list[int]:
        field = tiff.field(page, tag)
        return field.numbers if field else default

    width, height, count, bits = (numbers(tag, [int(tag > 257)])[0] for tag in (256, 257, 277, 258))
    photometric = numbers(262, [_RGB if count >= 3 else _BLACK_IS_ZERO])[0]
    sample_format, extra = numbers(339, [1])[0], numbers(338, [])
    if photometric == _INKS:
        colors = count - len(extra)
        model = "CMYK" if colors == 4 else f"{colors}-ink"
    elif photometric in _MODELS:
        model, colors = _MODELS[photometric]
    else:
        raise ImageError(f"TIFF photometric interpretation {photometric} is not supported")
    if sample_format not in (1, 3, 4) and model != "Lab":
        raise ImageError("its samples are signed or complex; save them as unsigned or float")
    if not 1 <= colors <= count <= 64 or not 1 <= bits <= 64 or len(set(numbers(258, [1]))) > 1:
        raise ImageError(f"a {model} TIFF with {count} samples of {bits} bits is not supported")
    if model == "Lab" and sample_format != 3 and bits not in (8, 16):
        raise ImageError(f"a Lab TIFF of {bits} bits is not supported")
    extra = (extra or [_UNASSOCIATED])[: count - colors]  # an undeclared extra sample is alpha
    alpha = next((i for i, kind in enumerate(extra) if kind in (_ASSOCIATED, _UNASSOCIATED)), None)
    return Layout(
        *(width, height, model, photometric, colors, count, bits),
        is_float=sample_format == 3,
        alpha=None if alpha is None else colors + alpha,
        premultiplied=alpha is not None and extra[alpha] == _ASSOCIATED,
        compression=numbers(259, [1])[0],
        palette=_palette(numbers(320, [])) if photometric == _PALETTE else None,
    )


def opened(data: bytes | bytearray) -> tifffile.TiffFile:
    """The file as plain pages, whichever microscope's dialect it is in."""
    plain = dict.fromkeys(("is_ome", "is_lsm", "is_ndpi", "is_scanimage"), False)
    return tifffile.TiffFile(io.BytesIO(data), **plain)  # type: ignore[arg-type]


def damage(tiff: Tiff, directories: list[Directory]) -> str | None:
    """Why the pixels of these directories cannot all be there, if their tags show it."""
    for directory in directories:
        tags = (324, 325) if 324 in directory.entries else (273, 279)
        starts, sizes = (tiff.field(directory, tag) for tag in tags)
        pieces = zip(
            starts.numbers if starts else [], sizes.numbers if sizes else [0], strict=False
        )
        if 513 not in directory.entries and max(map(sum, pieces), default=np.inf) > len(tiff.data):
            return "the TIFF is truncated: image data lie past its end"
    return None


def decode(tiff: Tiff, directory: Directory, layout: Layout) -> Array:
    """The pixels of any directory."""
    alone, word = Tiff(tiff.data[:]), tiff.first_link
    alone.put(word, tiff.data[directory.link : directory.link + word])
    data, index = bytes(alone.data), 0
    page = opened(data).pages[index].aspage()
    size = (page.imagedepth, page.imagelength, page.imagewidth, page.samplesperpixel)
    if size != (1, layout.height, layout.width, layout.samples):
        raise ImageError("the TIFF is a volume, or its tags contradict each other")
    if page.tilewidth * page.tilelength > max(4 * layout.width * layout.height, 1 << 26):
        raise ImageError("the TIFF is corrupt: its tiles are far larger than the image")
    if len(page.dataoffsets) < np.prod(page.chunked):
        raise ImageError("the TIFF is corrupt: some of its strips or tiles are missing")
    is_plain_jpeg = layout.is_lossy and layout.compression != 6 and page.planarconfig == 1
    if not is_plain_jpeg and (
        layout.photometric == _YCBCR or (layout.is_lossy and layout.photometric == _RGB)
    ):
        return _through_libtiff(data, index, layout)
    if is_plain_jpeg and layout.samples == 3 and layout.photometric not in (_RGB, _YCBCR):
        # libjpeg takes any three channels for Y'CbCr, unless it is told that they are RGB.
        as_rgb = _amended(data, index, {262: Field.of(SHORT, _RGB), 338: None})
        page = opened(as_rgb).pages[index].aspage()
    planes = page.asarray(squeeze=False)[:, 0]  # planes, height, width, samples
    stored = planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)
    if layout.samples > layout.colors + (layout.alpha is not None):
        stored = stored[..., [*range(layout.colors), *filter(None, [layout.alpha])]]
    pixels = _full_scale(stored, layout)
    if layout.palette is not None:
        colors = layout.palette.take(stored[..., 0].astype(np.uint16), axis=0, mode="clip")
        pixels = np.concatenate([colors, samples.recast(pixels[..., 1:], colors.dtype)], axis=2)
    if layout.model == "Lab" and not layout.is_float:
        pixels = samples.decode_lab(pixels, signed=layout.photometric == _CIELAB)
    if layout.premultiplied:
        pixels = samples.unpremultiply(pixels)
    if layout.photometric == _WHITE_IS_ZERO:
        pixels[..., 0] = 1 - pixels[..., 0] if pixels.dtype.kind == "f" else ~pixels[..., 0]
    return pixels


def encode(frame: Frame, like: Layout | None, order: Order) -> bytes:
    """A TIFF of one page, compressed without loss, in the manner of `like` where that allows."""
    page, pixels = frame
    premultiplied = bool(like and like.premultiplied and page.alpha)
    if premultiplied:
        pixels = samples.premultiply(pixels)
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


def color_tags(frame: Frame, like: Layout | None) -> dict[int, int | None]:
    """The tags that say what the samples of `encode` mean."""
    page = frame.page
    photometric = {"gray": _BLACK_IS_ZERO, "RGB": _RGB, "Lab": _CIELAB}.get(page.model, _INKS)
    alpha = _ASSOCIATED if like and like.premultiplied else _UNASSOCIATED
    tags = {262: photometric, 338: alpha if page.alpha else None}
    if photometric == _INKS and page.model != "CMYK":
        tags |= {332: 2, 334: frame.pixels.shape[2] - page.alpha}  # the ink set, and its size
    return tags


def _palette(entries: list[int]) -> Array:
    if not entries or len(entries) % 3:
        raise ImageError("the TIFF is corrupt: its palette is missing")
    palette: Array = np.array(entries).astype(np.uint16).reshape(3, -1).T
    if palette.max() < 256:  # against the standard, but common
        return palette.astype(np.uint8)
    is_8_bit = not (palette % 257).any() or not (palette % 256).any()
    return (palette >> 8).astype(np.uint8) if is_8_bit else palette


def _full_scale(stored: Array, layout: Layout) -> Array:
    if layout.is_float:
        with np.errstate(over="ignore"):
            return stored.astype(np.float32, copy=False)
    if layout.bits > 16:
        wide: Array = (stored / (2.0**layout.bits - 1)).astype(np.float32)
        return wide
    return samples.fill_range(stored, 2**layout.bits - 1)


def _through_libtiff(data: bytes, index: int, layout: Layout) -> Array:
    """Y'CbCr that is not JPEG, and old-style or planar JPEG, which tifffile does not decode."""
    import imagecodecs

    if layout.bits != 8:
        raise ImageError(f"a Y'CbCr or planar JPEG TIFF of {layout.bits} bits is not supported")
    unturned = _amended(data, index, {274: None})  # or libtiff would apply the orientation
    rgba = imagecodecs.tiff_decode(unturned, index=index, asrgb=True)
    return rgba[..., : layout.colors + (layout.alpha is not None)]


def _amended(data: bytes, index: int, changes: Changes) -> bytes | bytearray:
    tiff = Tiff(data)
    tiff.amend(list(tiff.directories())[index], changes)
    return tiff.data

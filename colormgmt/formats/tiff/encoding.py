"""Write one picture's strips or tiles, stored as its source was wherever that can be done."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from ...metadata.directories import LONG, LONG8, RATIONAL, SHORT, UNDEFINED, Field, Order
from ...metadata.trees import Tree
from ...picture import bands, samples
from ...picture.bands import Pixels
from ...picture.model import Page
from ...pipeline.codes import Array
from ...spaces import models
from ...system import threads
from ...system.lazy_bytes import LazyBytes
from ..jpeg import markers as jpeg
from . import layouts
from .layouts import ASSOCIATED, UNASSOCIATED, UNCOMPRESSED, YCBCR, Layout

_LZW, _JPEG, _PACKBITS = 5, 7, 32773  # LZW is in TIFF 6, so every reader has it
_ENCODERS = {
    _LZW: "lzw",
    _PACKBITS: "packbits",
    34925: "lzma",
    50000: "zstd",
    **dict.fromkeys((8, 32946), "deflate"),
}
_PHOTOMETRICS = {
    models.GRAY: layouts.BLACK_IS_ZERO,
    models.RGB: layouts.RGB,
    models.LAB: layouts.CIELAB,
}
_STRIP_BYTES = 1 << 18
_DHT = 0xC4


class Scheme(NamedTuple):
    """How a page is to be stored."""

    page: Page
    order: Order
    width: int  # of one strip or tile
    height: int
    is_tiled: bool
    is_planar: bool
    compression: int
    quality: int  # of JPEG
    subsampling: tuple[int, int] | None  # of JPEG's chroma, if it is Y'CbCr
    gaps: Array | None  # which strips or tiles to leave out, as (down, across)

    @property
    def samples(self) -> int:
        return self.page.channels

    @property
    def predictor(self) -> int:
        if self.compression in (UNCOMPRESSED, _PACKBITS, _JPEG):
            return 1
        return 3 if self.page.is_float else 2


def keeps_grid(like: Layout) -> bool:
    """Whether its strips or tiles can be written at the size that they have."""
    storage = like.storage
    if storage.is_tiled:
        return not storage.width % 16 and not storage.height % 16
    return not like.is_lossy or not storage.height % (8 * storage.subsampling[1])


def scheme_for(
    page: Page, order: Order, like: Layout | None, quality: int | None, gaps: Array | None
) -> Scheme:
    """As `like` was stored. JPEG is kept, at `quality`, only where it can hold the page."""
    count = page.channels
    is_planar = bool(like and like.storage.planes > 1 and count > 1)
    compression = like.compression if like else _LZW
    fits_jpeg = page.depth == 8 and not page.alpha and page.model != models.LAB and count <= 4
    if like and like.is_lossy and fits_jpeg and count != 2:
        compression = _JPEG
    elif compression not in (UNCOMPRESSED, *_ENCODERS):
        compression = _LZW
    subsampling = None
    if like and compression == _JPEG and page.model == models.RGB and not is_planar:
        is_coded_so = like.photometric == YCBCR and like.storage.subsampling in ((2, 1), (2, 2))
        subsampling = like.storage.subsampling if is_coded_so else (1, 1)
        subsampling = None if like.photometric == layouts.RGB else subsampling
    width, height = like.storage[:2] if like else (0, 0)
    is_tiled = bool(like and like.storage.is_tiled and keeps_grid(like))
    if not is_tiled and gaps is None:
        rows = max(1, _STRIP_BYTES // (page.width * count * page.depth // 8))
        rows = -(-rows // 16) * 16 if compression == _JPEG else rows
        width, height = page.width, min(rows, page.height)
    return Scheme(
        page,
        order,
        width,
        height,
        is_tiled,
        is_planar,
        compression,
        quality or 95,
        subsampling,
        gaps,
    )


def write(file: IO[bytes], pixels: Pixels, scheme: Scheme, *, is_big: bool) -> Tree:
    """Append the pixels, with no gaps, and return the tags that describe them."""
    planes = scheme.samples if scheme.is_planar else 1
    places: list[list[tuple[int, int]]] = [[] for _ in range(planes)]
    tables = b""
    for shared, segments in threads.in_order(partial(_encoded, scheme), _runs(pixels, scheme)):
        tables = shared
        for index, segment in enumerate(segments):
            plane = places[index % planes]
            if scheme.gaps is not None and scheme.gaps.flat[len(plane)]:
                plane.append((0, 0))
            else:
                plane.append((file.tell(), len(segment)))
                file.write(segment)
    starts, sizes = zip(*(place for plane in places for place in plane), strict=True)
    offsets, counts = (324, 325) if scheme.is_tiled else (273, 279)
    tags = _tags(scheme) | {offsets: Field.of(LONG8 if is_big else LONG, *starts)}
    return tags | {counts: Field.of(LONG, *sizes), 347: Field(UNDEFINED, tables) if tables else {}}


def _runs(pixels: Pixels, scheme: Scheme) -> Iterator[Array]:
    """Bands that hold whole strips or tiles. A tiled source gives its own so."""
    page = scheme.page
    held = bands.each(pixels)
    first = next(held)
    held = itertools.chain([first], held)
    if first.shape[1] < page.width:
        return held
    return bands.rows(held, page.width, scheme.height)


def _encoded(scheme: Scheme, band: Array) -> tuple[bytes, list[bytes]]:
    """Any JPEG tables, and the band's segments: for each place, every plane."""
    if scheme.page.model == models.LAB and not scheme.page.is_float:
        band = samples.encode_lab(band, scheme.page.depth)
    tables = b""
    segments = []
    for left in range(0, band.shape[1], scheme.width):
        cell = band[:, left : left + scheme.width]
        if scheme.is_tiled and cell.shape[:2] != (scheme.height, scheme.width):
            lacking = (scheme.height - len(cell), scheme.width - cell.shape[1], 0)
            cell = np.pad(cell, [(0, count) for count in lacking], mode="edge")
        for plane in np.split(cell, scheme.samples if scheme.is_planar else 1, axis=2):
            if scheme.compression == _JPEG:
                tables, segment = _jpeg(np.ascontiguousarray(plane), scheme)
            else:
                segment = _lossless(plane, scheme)
            segments.append(segment)
    return tables, segments


def _lossless(cell: Array, scheme: Scheme) -> bytes:
    rows = cell.reshape(len(cell), -1)
    stride = cell.shape[2]
    if scheme.predictor == 3:  # every number's highest byte first, and so on down
        planes = rows.astype(">f4").view(np.uint8).reshape(len(rows), -1, 4).swapaxes(1, 2)
        rows = planes.reshape(len(rows), -1)
    if scheme.predictor > 1:
        plain = rows
        rows = np.empty(plain.shape, plain.dtype)
        rows[:, :stride] = plain[:, :stride]
        np.subtract(plain[:, stride:], plain[:, :-stride], out=rows[:, stride:])
    ordered = np.ascontiguousarray(rows, rows.dtype.newbyteorder(scheme.order))
    if scheme.compression == UNCOMPRESSED:
        return ordered.tobytes()
    import imagecodecs

    if scheme.compression == _PACKBITS:  # no run may pass the end of a row
        return bytes(imagecodecs.packbits_encode(ordered.view(np.uint8), axis=-1))
    return bytes(getattr(imagecodecs, f"{_ENCODERS[scheme.compression]}_encode")(ordered.tobytes()))


def _jpeg(cell: Array, scheme: Scheme) -> tuple[bytes, bytes]:
    """The tables, which all segments share, and the segment without them."""
    import imagecodecs

    given = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[cell.shape[2]]
    data = imagecodecs.jpeg8_encode(
        cell,
        scheme.quality,
        colorspace=given,
        outcolorspace="YCbCr" if scheme.subsampling else given,
        subsampling=scheme.subsampling or (1, 1),
        optimize=False,
    )
    header, scan = jpeg.header(LazyBytes.of(bytes(data)))
    tables = jpeg.serialize(each for each in header if each.marker in (jpeg.DQT, _DHT))
    frame = jpeg.serialize(each for each in header if each.marker in jpeg.FRAME_MARKERS)
    return jpeg.SOI + tables + jpeg.EOI, jpeg.SOI + frame + data[scan:]


def _tags(scheme: Scheme) -> Tree:
    page = scheme.page
    shorts: dict[int, tuple[int, ...]] = {
        258: (page.depth,) * scheme.samples,
        259: (scheme.compression,),
        262: (YCBCR if scheme.subsampling else _PHOTOMETRICS.get(page.model, layouts.INKS),),
        277: (scheme.samples,),
        284: (2 if scheme.is_planar else 1,),
        530: scheme.subsampling or (),
    }
    if scheme.predictor > 1:
        shorts[317] = (scheme.predictor,)
    if page.alpha:
        shorts[338] = (ASSOCIATED if page.premultiplied else UNASSOCIATED,)
    if page.is_float:
        shorts[339] = (3,) * scheme.samples
    if page.model.is_ink and page.model != models.CMYK:
        shorts |= {332: (2,), 334: (page.model.channels,)}  # the ink set, and its size
    longs = {256: page.width, 257: page.height}
    longs |= {322: scheme.width, 323: scheme.height} if scheme.is_tiled else {278: scheme.height}
    tags: Tree = {tag: Field.of(SHORT, *numbers) for tag, numbers in shorts.items() if numbers}
    if scheme.subsampling:
        tags[532] = Field.of(
            RATIONAL, *(n for code in (0, 255, 128, 255, 128, 255) for n in (code, 1))
        )
    return tags | {tag: Field.of(LONG, number) for tag, number in longs.items()}

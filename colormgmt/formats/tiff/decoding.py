"""The pixels of one TIFF picture, a few strips or tiles at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ...metadata.ifd import Tiff
from ...picture import diagnostics, samples
from ...picture.bands import BAND_BYTES
from ...pipeline.codes import Array
from ...spaces import models
from ...system import threads
from ...system.lazy_bytes import LazyBytes
from ..inflating import Inflater
from . import compression, layouts, strips
from .layouts import CIELAB, OLD_JPEG, UNCOMPRESSED, WHITE_IS_ZERO, Layout
from .segments import Segments
from .structure import Place

_LARGE = 4 * BAND_BYTES  # a strip that is better read in parts


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class _Cell(NamedTuple):
    """The place of one strip or tile: each wanted plane's bytes, or None for all zeros."""

    rows: int
    columns: int
    planes: list[bytes | None]
    is_plain: bool = False  # decompressed already


def bands(tiff: Tiff, data: LazyBytes, place: Place, *, keeps_gaps: bool) -> Iterator[Array]:
    """A picture's pixels, still premultiplied if they are stored so.

    Strips or tiles that are left out are zeros, which is no loss if the output `keeps_gaps`.
    """
    layout = place.layout
    segments = Segments(tiff, place.directory, layout, place.shift)
    if layout.compression == OLD_JPEG:
        yield _old_jpeg(data, place, segments)
        return
    missing = 0
    for band, count in threads.in_order(partial(_band, layout), _groups(data, layout, segments)):
        missing += count
        yield band
    _report(missing, layout, segments)
    if segments.is_sparse and not keeps_gaps:
        diagnostics.warn("the TIFF leaves out some of its strips or tiles, which are read as zeros")


def _report(missing: int, layout: Layout, segments: Segments) -> None:
    cause = "the TIFF is truncated" if segments.is_cut else "the TIFF is truncated or corrupt"
    diagnostics.missing_pixels(missing, layout.width * layout.height, cause)


def _groups(data: LazyBytes, layout: Layout, segments: Segments) -> Iterator[list[_Cell]]:
    """Runs of strips, or of the tiles in one row, of about a band each."""
    storage = layout.storage
    group, size = [], 0  # the cells that are waiting, and their bytes
    pixel_size = layout.samples * strips.dtype_of(layout).itemsize
    for row, top in enumerate(range(0, layout.height, storage.height)):
        rows = min(storage.height, layout.height - top)
        for column, left in enumerate(range(0, layout.width, storage.width)):
            planes = layout.shown_samples if storage.planes > 1 else [0]
            spans = [segments.span(plane, row, column) for plane in planes]
            windows = [data.window(*span) if span else None for span in spans]
            for cell in _cells(windows, layout, rows, min(storage.width, layout.width - left)):
                group.append(cell)
                size += cell.rows * cell.columns * pixel_size
                if size >= BAND_BYTES:
                    yield group
                    group, size = [], 0
        if group and (storage.width < layout.width or top + rows == layout.height):
            yield group
            group, size = [], 0


def _cells(
    windows: list[LazyBytes | None], layout: Layout, rows: int, columns: int
) -> Iterator[_Cell]:
    """One strip or tile: as it is, or in parts if it is large and its coding allows."""
    storage = layout.storage
    row_size = layouts.stored_size(layout, 0, 1)
    size = row_size * rows
    is_plain = layout.compression in compression.BYTE_CODECS and storage.subsampling == (1, 1)
    if size <= _LARGE or not is_plain or storage.lowest_bit_first or columns < layout.width:
        most = 2 * row_size * storage.height + 65536  # a byte count may be far too large
        yield _Cell(rows, columns, [None if w is None else w[:most] for w in windows])
        return
    readers = [None if w is None else _reader(w, layout, size, row_size) for w in windows]
    step = max(1, BAND_BYTES // row_size)
    for count in (min(step, rows - top) for top in range(0, rows, step)):
        planes = [reader.read(count * row_size) if reader else None for reader in readers]
        yield _Cell(count, columns, planes, is_plain=True)


def _reader(window: LazyBytes, layout: Layout, size: int, row_size: int) -> _Readable:
    if layout.compression in compression.DEFLATES:
        return Inflater(window.pieces())
    if layout.compression == UNCOMPRESSED:
        return window.as_file()
    room = row_size * layout.storage.height
    return _Buffer(compression.decompress(bytes(window), layout.compression, size, room))


class _Buffer:
    def __init__(self, content: bytes | memoryview) -> None:
        self._rest = memoryview(content)

    def read(self, size: int) -> bytes:
        part, self._rest = self._rest[:size], self._rest[size:]
        return bytes(part)


def _band(layout: Layout, cells: list[_Cell]) -> tuple[Array, int]:
    """The cells' pixels, and how many of them are missing."""
    parts, counts = zip(*(_stored(layout, cell) for cell in cells), strict=True)
    axis = 1 if layout.storage.width < layout.width else 0  # tiles lie side by side
    pixels = _finish(np.concatenate(parts, axis), layout)
    at = missing = 0
    for cell, count in zip(cells, counts, strict=True):
        area = pixels[:, at : at + cell.columns] if axis else pixels[at : at + cell.rows]
        at += cell.columns if axis else cell.rows
        if lacking := cell.rows * cell.columns - count:
            rows, rest = divmod(count, cell.columns)
            area[rows, rest:] = area[rows + 1 :] = 0
            missing += lacking
    return pixels, missing


def _stored(layout: Layout, cell: _Cell) -> tuple[Array, int]:
    """A cell's color and alpha samples, and how many pixels have them all."""
    kept = layout.shown_samples
    shape = (cell.rows, cell.columns)
    is_planar = layout.storage.planes > 1
    present = cell.rows * cell.columns
    stored = np.zeros((*shape, len(kept)), strips.dtype_of(layout))
    for index, data in enumerate(cell.planes):
        if data is None:
            continue
        part, count = strips.decode(data, layout, kept[index], shape, is_plain=cell.is_plain)
        present = min(present, count)
        if part.shape == stored.shape and part.dtype == stored.dtype:
            return part, present
        if is_planar:
            stored[: len(part), :, index] = part[..., 0]
        else:
            stored[: len(part)] = part[..., kept]
    return stored, present


def _finish(stored: Array, layout: Layout) -> Array:
    """Stored color and alpha samples, as pixels of the layout's model."""
    if strips.leaves_ycbcr(layout):
        stored = samples.from_ycbcr(stored, layout.bits, layout.luma, layout.reference)
    pixels = _full_scale(stored, layout)
    if layout.palette is not None:
        colors = layout.palette.take(stored[..., 0].astype(np.uint16), axis=0, mode="clip")
        pixels = np.dstack([colors, samples.recast(pixels[..., 1:], colors.dtype)])
    if layout.model == models.LAB and not layout.is_float:
        pixels = samples.decode_lab(pixels, signed=layout.photometric == CIELAB)
    if layout.photometric == WHITE_IS_ZERO:
        gray = pixels[..., 0]
        is_float = pixels.dtype.kind == "f"
        if layout.premultiplied:
            pixels[..., 0] = pixels[..., 1] - np.minimum(gray, pixels[..., 1])
        else:
            pixels[..., 0] = 1 - gray if is_float else ~gray
    return pixels


def _full_scale(stored: Array, layout: Layout) -> Array:
    if layout.is_float:
        with np.errstate(over="ignore"):
            return stored.astype(np.float32, copy=False)
    if layout.bits > 16:
        wide: Array = (stored / (2.0**layout.bits - 1)).astype(np.float32)
        return wide
    return samples.fill_range(stored, 2**layout.bits - 1)


def _old_jpeg(data: LazyBytes, place: Place, segments: Segments) -> Array:
    """TIFF 6's own JPEG, whose strips lean on each other and on tables elsewhere in the file."""
    layout = place.layout
    whole = bytes(data)
    if layout.bits != 8 or layout.model not in (models.GRAY, models.RGB):
        raise layouts.unsupported(f"in old-style JPEG with {layout.bits}-bit {layout.model}")
    if segments.is_cut and whole.find(b"\xff\xd9", int(segments.starts.max())) < 0:
        gone = float((segments.starts + segments.sizes > len(whole)).mean())
        _report(round(gone * layout.width * layout.height), layout, segments)
    return compression.old_jpeg(whole, place.directory)[..., : len(layout.shown_samples)]

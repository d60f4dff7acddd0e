"""Which bytes of a TIFF have a known use."""

import numpy as np

from ...metadata import strays
from ...metadata.directories import Directory
from ...metadata.ifd import Tiff
from ...picture import budget
from ...pipeline.codes import Array
from ...system.lazy_bytes import LazyBytes, Span
from .. import accounting, trailers
from ..jpeg import markers as jpeg
from . import layouts, superseded
from .layouts import OLD_JPEG
from .segments import Segments
from .structure import Place

_OLD_STREAM, _OLD_QUANTIZATION, _OLD_HUFFMAN = 513, 519, (520, 521)


def accounted(tiff: Tiff, data: LazyBytes, places: list[Place]) -> list[Span]:
    """The tags and pixels, and what editors have superseded. Overlapping tags raise ImageError."""
    spans = list(tiff.survey.spans)
    for directory in tiff.survey.directories.values():
        spans += _beside_sound_values(tiff, directory)
    for place in places:
        spans += _beside_sound_segments(tiff, data, place)
    live = _joined(spans, len(data))
    gaps = list(accounting.gaps(live, len(data)))
    return live + superseded.spans_in(tiff, data, gaps)


def _beside_sound_values(tiff: Tiff, directory: Directory) -> list[Span]:
    """Its link, and what is named by its tag: values that are cut short, and private tags."""
    spans = [(directory.next_link, directory.next_link + tiff.word)]
    for row in tiff.rows(directory):
        if row.value[1] > len(tiff.data) and row.value[0] >= directory.next_link:
            spans.append(row.value)
        elif strays.is_private_pointer(row):
            private = tiff.directory_at(tiff.integer(row.value[0]), row.value[0])
            spans += tiff.spans_of(private) if private else []
    return spans


def _beside_sound_segments(tiff: Tiff, data: LazyBytes, place: Place) -> list[Span]:
    """Pixels and tables that no pair of offset and size leads to."""
    layout = place.layout
    if place.shift:
        start = tiff.number(place.directory, 273) or 0
        return [(start, start + place.shift + layouts.page_size(layout))]
    spans = Segments(tiff, place.directory, layout).sloppy_spans()
    if layout.compression == OLD_JPEG:
        spans += _old_jpeg_spans(tiff, data, place.directory)
    return spans


def _old_jpeg_spans(tiff: Tiff, data: LazyBytes, directory: Directory) -> list[Span]:
    """Its tables have no stated size, and its stream's is often wrong."""

    def offsets(tag: int) -> list[int]:
        field = tiff.field(directory, tag)
        return field.numbers[:4] if field else []

    spans = [(at, at + 64) for at in offsets(_OLD_QUANTIZATION)]
    for tag in _OLD_HUFFMAN:
        spans += [(at, at + 16 + sum(data[at : at + 16])) for at in offsets(tag)]
    start = tiff.number(directory, _OLD_STREAM) or 0
    if data.startswith(jpeg.SOI, start):
        head = data.window(0, start + jpeg.MAX_PAYLOAD)
        for segment in jpeg.walk(head, start + len(jpeg.SOI)):
            budget.spend(budget.PARTS)
            spans.append(segment.span)
            if segment.marker == jpeg.SOS:
                break
    return spans


def _joined(spans: list[Span], size: int) -> list[Span]:
    """The spans in order, with those that nearly touch as one. A slide has very many."""
    pairs: Array = np.minimum(np.array(spans, np.float64), size).astype(np.int64)
    starts, ends = pairs[pairs[:, 0].argsort()].T
    reached = np.maximum.accumulate(ends)
    breaks = np.flatnonzero(starts[1:] - reached[:-1] > trailers.NEGLIGIBLE)
    firsts = starts[np.append(0, breaks + 1)]
    lasts = reached[np.append(breaks, -1)]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))

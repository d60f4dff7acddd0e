"""A new TIFF of another's strips or tiles, and of nothing else but what an output holds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...metadata import bare_jpeg
from ...metadata.directories import ASCII, ICC_PROFILE, LONG, LONG8, SHORT, UNDEFINED, Field
from ...metadata.ifd import Tiff, Tree
from ...picture import budget
from ...picture.model import Label, Output, Page
from ...system.lazy_bytes import LazyBytes, Piece
from . import compression, dialects, layouts, tagging
from .layouts import JPEG_2000S, JPEGS, OLD_JPEG, UNCOMPRESSED, Layout
from .segments import Segments
from .structure import DESCRIPTION, Place

_COMPRESSION, _ROWS, _INK_NAMES, _JPEG_TABLES = 259, 278, 333, 347
# What a decoder needs to know of the strips or tiles, besides where they are.
_CODING = (
    *(256, 257, 258, _COMPRESSION, 262, 266, 277, 280, 281, 284),  # size, samples and their order
    *(292, 293, 317, 320, 322, 323),  # fax options, predictor, palette and tiles
    *(332, 334, 336, 338, 339, 340, 341, 346),  # inks, and the samples' kinds and range
    *range(529, 533),  # Y'CbCr
    50674,  # LERC's parameters
)
_FAXES, _LERC = (2, 3, 4, 32771), 34887
_CLASSIC_LIMIT = 1 << 32


class _Stored(NamedTuple):
    """One strip or tile in the source."""

    start: int
    size: int
    is_jpeg: bool

    def read(self, data: LazyBytes) -> Piece:
        window = data.window(self.start, self.start + self.size)
        return bare_jpeg.bare(bytes(window)) if self.is_jpeg else window


def can_copy(place: Place) -> bool:
    """Not where tiles are whole files with room for metadata, or lean on bytes elsewhere."""
    known = (*compression.BYTE_CODECS, *_FAXES, _LERC, *JPEGS, *JPEG_2000S)
    return place.layout.compression in known and not place.shift


def repacked(tiff: Tiff, data: LazyBytes, places: list[Place], output: Output) -> Iterator[Piece]:
    """The directories first, and then the pixels with no gaps."""
    stored = [list(_stored(tiff, place)) for place in places]
    spans: dict[_Stored, tuple[int, int]] = {}  # from the first one's start; tiles may be shared
    total = 0
    for each in (each for page in stored for each in page):
        if each.size and each not in spans:
            spans[each] = (total, len(each.read(data)))
            total += spans[each][1]
    trees = [
        _tags(tiff, place, page, output.label, output.strip)
        for place, page in zip(places, output.pages, strict=True)
    ]

    def head(start: int, *, is_big: bool) -> bytes:
        chain: list[tuple[Tree, list[Tree]]] = []
        for place, tags, page in zip(places, trees, stored, strict=True):
            offsets, counts = (324, 325) if place.layout.storage.is_tiled else (273, 279)
            kind = LONG8 if is_big else LONG
            starts = (start + spans[each][0] if each.size else 0 for each in page)
            sizes = (spans[each][1] if each.size else 0 for each in page)
            whole = tags | {offsets: Field.of(kind, *starts), counts: Field.of(kind, *sizes)}
            if place.is_sub_image:
                chain[-1][1].append(whole)
            else:
                chain.append((whole, []))
        new = Tiff.blank(tiff.order, {}, big=is_big)
        with budget.limited_to(math.inf):  # these tags are ours
            tagging.add_pages(new, chain)
        return bytes(new.data[:])

    is_big = tiff.word == 8 or len(head(0, is_big=True)) + total >= _CLASSIC_LIMIT
    yield head(len(head(0, is_big=is_big)), is_big=is_big)
    for each in spans:
        yield each.read(data)


def _stored(tiff: Tiff, place: Place) -> Iterator[_Stored]:
    layout = place.layout
    segments = Segments(tiff, place.directory, layout)
    places = zip(segments.starts.tolist(), segments.sizes.tolist(), strict=True)
    for index, (start, size) in enumerate(places):
        used = min(size, _plain_size(layout, index)) if layout.compression == UNCOMPRESSED else size
        yield _Stored(start, used, layout.compression in JPEGS)


def _plain_size(layout: Layout, index: int) -> int:
    """A stated size may take in bytes that are no pixels."""
    across, down = layout.grid
    plane, row = divmod(index // across, down)
    rows = layout.storage.height
    if not layout.storage.is_tiled:
        rows = min(rows, layout.height - row * rows)
    return layouts.stored_size(layout, plane, rows)


def _tags(tiff: Tiff, place: Place, page: Page, label: Label, strip: str | None) -> Tree:
    """All but where the pixels are."""
    layout = place.layout
    tags = tagging.BASELINE | tagging.tags_for(page.metadata, tiff.order)
    for tag in _CODING if strip == "all" else (*_CODING, _INK_NAMES):
        if field := tiff.field(place.directory, tag):
            tags[tag] = field
    if tiff.number(place.directory, _COMPRESSION) == OLD_JPEG:  # its strips are whole JPEGs
        tags[_COMPRESSION] = Field.of(SHORT, layout.compression)
    if not layout.storage.is_tiled:
        tags[_ROWS] = Field.of(LONG, layout.storage.height)
    if layout.compression in JPEGS and layout.storage.jpeg_tables:
        tags[_JPEG_TABLES] = Field(UNDEFINED, bare_jpeg.bare(layout.storage.jpeg_tables))
    if isinstance(old := tags.get(DESCRIPTION), Field):
        tags[DESCRIPTION] = Field(ASCII, dialects.with_profile_name(old.value, label.description))
    tags[ICC_PROFILE] = Field(UNDEFINED, label.icc) if label.icc else {}
    return tags

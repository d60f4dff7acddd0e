"""TIFF and BigTIFF, with any number of pages."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, NamedTuple

from ...errors import ImageError
from ...metadata import exif, ifd
from ...metadata.directories import ICC_PROFILE, POINTERS
from ...metadata.ifd import Field, Tiff, Tree
from ...picture import budget, diagnostics, evidence
from ...picture.abilities import Ability
from ...picture.bands import Pixels, Raster
from ...picture.model import Label, Output, Page, Picture
from ...picture.parts import Metadata, Part
from ...pipeline.codes import Array
from ...system.lazy_bytes import EditedBytes, LazyBytes, Piece
from ..jpeg import coding as jpeg_coding
from . import coverage, decoding, dialects, encoding, repacking, structure, tagging
from .layouts import JPEGS, Layout
from .segments import Segments
from .structure import DESCRIPTION, Contents, Place

_JPEG_STREAM = 513
_CHANNELS, _DEPTH = "the extra channels", "the depth beyond float32"
_OF_THE_PIXELS = (_CHANNELS, _DEPTH, structure.MASKS)  # to strip a file is not to give these up
_CLASSIC_LIMIT = 2 << 30  # bytes of pixels; LZW can grow noise by half


class _Coding(NamedTuple):
    """How a file was stored, for another to imitate."""

    places: list[Place]
    qualities: list[int | None]  # of JPEG
    gaps: list[Array | None]  # the strips or tiles that are left out, and can be so again
    is_big: bool


def read_picture(data: LazyBytes) -> Picture:
    tiff = Tiff(data)
    contents = structure.contents_of(tiff)
    places = contents.places
    qualities = []
    gaps = []
    is_doubtful = False
    for place in places:
        segments = None if place.shift else Segments(tiff, place.directory, place.layout)
        is_doubtful |= not segments or segments.is_doubtful
        qualities.append(_quality(data, place.layout, segments))
        gaps.append(segments.gaps() if segments and encoding.keeps_grid(place.layout) else None)

    def decode(*, is_for_tiff: bool = False) -> Iterator[Pixels]:
        counts = (math.prod(each.layout.grid) * each.layout.storage.planes for each in places)
        budget.check(budget.SEGMENTS, sum(counts))
        return (
            decoding.bands(tiff, data, place, keeps_gaps=is_for_tiff and left_out is not None)
            for place, left_out in zip(places, gaps, strict=True)
        )

    extras = contents.extras + _extras(places)
    try:
        accounted = coverage.accounted(tiff, data, places)
        extras += _other_directories(tiff)
    except ImageError:  # its values overlap so much that nothing can be told
        accounted = [(0, len(data))]
        extras.append("anything that lies between the TIFF's overlapping tags")
    can_repack = all(map(repacking.can_copy, places)) and {_CHANNELS, _DEPTH}.isdisjoint(extras)
    coding = _Coding(places, qualities, gaps=[None] * len(places), is_big=tiff.word == 8)
    picture = Picture(
        _pages(tiff, contents),
        decode,
        accounted=accounted,
        is_lossy=any(place.layout.is_lossy for place in places),
        coding=coding,
        coded=[_coded_size(place.layout) for place in places],
        parts=[Part(name, is_needed=name in _OF_THE_PIXELS) for name in extras],
        may_lack_pixels=is_doubtful,
        repack=partial(repacking.repacked, tiff, data, places) if can_repack else None,
    )
    if all(each is None for each in gaps):
        return picture
    for_tiff = replace(
        picture, decode=partial(decode, is_for_tiff=True), coding=coding._replace(gaps=gaps)
    )
    return replace(picture, in_full=lambda: for_tiff)


def _coded_size(layout: Layout) -> tuple[int, int]:
    """The pixels to decode, counting whole tiles, and the 32-bit samples of each."""
    area = layout.width * layout.height
    if layout.storage.is_tiled:
        area = math.prod(layout.grid) * layout.storage.width * layout.storage.height
    return area, layout.samples * -(-layout.bits // 32)


def _quality(data: LazyBytes, layout: Layout, segments: Segments | None) -> int | None:
    """Of a page's JPEG: by its shared tables, or else by those of its last strip or tile."""
    if layout.compression not in JPEGS:
        return None
    start = int(segments.starts.max(initial=0)) if segments else 0
    shared = jpeg_coding.quality_of(layout.storage.jpeg_tables)
    return shared or jpeg_coding.quality_of(data[start : start + 4096])


def has_room_for(part: Part, output: Output) -> bool:
    """EXIF becomes the page's own tags, so it cannot be passed on unread."""
    return part.needs != Ability.EXIF or exif.opened(part.content) is not None


def check_output(output: Output) -> None:
    cameras = dict.fromkeys(page.metadata.exif for page in output.pages)
    diagnostics.cannot_hold("TIFF", (name for each in cameras for name in tagging.uncopied(each)))


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    """All pixels first, as ImageJ wants a stack's slices side by side; then the directories."""
    pages, label = output.pages, output.label
    camera = exif.opened(pages[0].metadata.exif)
    order = camera[0].order if camera else "little"  # a maker note cannot change its order
    trees = [tagging.tags_for(page.metadata, order) for page in pages]
    source: _Coding | None = output.coding
    size = sum(page.width * page.height * page.channels * page.depth // 8 for page in pages)
    is_big = size > _CLASSIC_LIMIT or bool(source and source.is_big)
    file.write(Tiff.blank(order, trees[0], big=is_big).data[:])
    chain: list[tuple[Tree, list[Tree]]] = []
    for index, (page, tags) in enumerate(zip(pages, trees, strict=True)):
        like = source.places[index] if source else None
        quality = output.quality or (source.qualities[index] if source else None)
        gaps = source.gaps[index] if source else None
        scheme = encoding.scheme_for(page, order, like.layout if like else None, quality, gaps)
        if not index and isinstance(old := tags.get(DESCRIPTION), Field):
            tags[DESCRIPTION] = _described(old, pages, scheme)
        stored = encoding.write(file, next(pixels).pixels, scheme, is_big=is_big)
        tags = tagging.BASELINE | tags | stored
        tags[ICC_PROFILE] = Field(ifd.UNDEFINED, label.icc) if label.icc else {}
        if like and like.is_sub_image:
            chain[-1][1].append(tags)
        else:
            chain.append((tags, []))
    with budget.limited_to(math.inf):  # these tags are ours
        _add_directories(file, chain, label)


def _described(old: Field, pages: list[Page], scheme: encoding.Scheme) -> Field:
    """The first page's description, made true of how the pages are now stored."""
    new = dialects.for_pages(
        old.value,
        pages,
        scheme.samples,
        is_planar=scheme.is_planar,
        is_big_endian=scheme.order == "big",
    )
    return Field(old.type, new)


def tag_picture(data: LazyBytes, label: Label) -> Iterable[Piece]:
    tiff = Tiff(edited := EditedBytes(data))
    _relabel(tiff, label)
    return edited.pieces()


def _add_directories(file: IO[bytes], chain: list[tuple[Tree, list[Tree]]], label: Label) -> None:
    file.seek(0)
    tiff = Tiff(edited := EditedBytes(LazyBytes.of(file)))
    tagging.add_pages(tiff, chain)
    _relabel(tiff, label)
    for at, content in edited.changes():
        file.seek(at)
        file.write(content)
    file.seek(0, os.SEEK_END)


def _relabel(tiff: Tiff, label: Label) -> None:
    for place in structure.contents_of(tiff).places:
        if place.layout.model == label.model and not place.shift:
            tagging.relabel(tiff, place.directory, label)


def _pages(tiff: Tiff, contents: Contents) -> list[Page]:
    """Each picture, with what it leaves to another of the same series to state."""
    pages: list[Page] = []
    full = 0  # the last page that is no smaller copy
    for index, place in enumerate(contents.places):
        if place.shift:
            pages.append(replace(pages[0], metadata=Metadata(dpi=pages[0].metadata.dpi)))
            continue
        page = _page(tiff, place, contents)
        if index and _is_smaller_copy(tiff, place, contents.places[full], contents):
            page = replace(_with_evidence(page, pages[full]), is_preview=True)
            if not page.metadata.exif:
                turned = exif.with_orientation(b"", exif.orientation(pages[full].metadata.exif))
                page = replace(page, metadata=replace(page.metadata, exif=turned))
            if place.directory.link == tiff.first_link:  # where many writers put the file's tags
                pages[0] = _completed(pages[0], page)
        elif index and (contents.dialect or place.is_sub_image):
            page = _with_evidence(page, pages[full if place.is_sub_image else 0])
            full = full if place.is_sub_image or not _is_as_large(page, pages[full]) else index
        else:
            full = index
        pages.append(page)
    return pages


def _page(tiff: Tiff, place: Place, contents: Contents) -> Page:
    layout = place.layout
    metadata = tagging.metadata_of(tiff, place.directory, contents.dialect)
    return Page(
        layout.width,
        layout.height,
        layout.model,
        depth=layout.depth,
        alpha=layout.alpha is not None,
        evidence=tagging.evidence_of(tiff, place.directory, layout, metadata.exif),
        metadata=metadata,
        premultiplied=layout.premultiplied,
    )


def _is_as_large(page: Page, other: Page) -> bool:
    return page.width * page.height >= other.width * other.height


def _is_smaller_copy(tiff: Tiff, place: Place, full: Place, contents: Contents) -> bool:
    """Whether it says so, or has the proportions of a slide's or a tiled pyramid's level."""
    small, large = place.layout, full.layout
    is_photograph = dialects.is_photograph(tiff.content(place.directory, DESCRIPTION))
    if small.width * small.height >= large.width * large.height or is_photograph:
        return False
    if structure.is_reduced(tiff, place.directory):
        return True
    is_slide = contents.dialect is not None and contents.dialect.name in ("Aperio", "slide")
    is_pyramid = place.is_sub_image or (small.storage.is_tiled and large.storage.is_tiled)
    skew = abs(small.width * large.height - small.height * large.width)
    return (is_slide or is_pyramid) and skew <= 2 * max(large.width, large.height)


def _with_evidence(page: Page, other: Page) -> Page:
    """The page, with the other's evidence unless it has a profile of its own."""
    has_profile = any(each.origin == evidence.ICC for each in page.evidence)
    if has_profile or other.model != page.model:
        return page
    return replace(page, evidence=other.evidence or page.evidence)


def _completed(page: Page, other: Page) -> Page:
    """The page, with whatever only another size of the same picture states."""
    stated = {name: getattr(page.metadata, name) for name in ("exif", "xmp", "iptc", "photoshop")}
    shared = {name: getattr(other.metadata, name) for name, value in stated.items() if not value}
    return replace(_with_evidence(page, other), metadata=replace(page.metadata, **shared))


def _extras(places: list[Place]) -> list[str]:
    tags = {tag for place in places for tag in place.directory.entries}
    layouts = [place.layout for place in places]
    present = {
        "the Photoshop layers": tagging.LAYERS in tags,
        "MetaMorph's tags": not tags.isdisjoint(tagging.METAMORPH),
        _CHANNELS: any(page.samples > len(page.shown_samples) for page in layouts),
        _DEPTH: any(page.bits > (32 if page.is_float else 24) for page in layouts),
    }
    return [name for name, is_there in present.items() if is_there]


def _other_directories(tiff: Tiff) -> list[str]:
    """Name those that are linked as pages are, but have other tags than a page's."""
    survey = tiff.survey
    names = (
        "the TIFF's embedded JPEG" if _JPEG_STREAM in tags else "the TIFF's tags outside its pages"
        for at, directory in survey.directories.items()
        if (tags := directory.entries) and 256 not in tags and survey.roles[at].isdisjoint(POINTERS)
    )
    return list(dict.fromkeys(names))

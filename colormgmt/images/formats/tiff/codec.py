"""TIFF and BigTIFF, with any number of pages."""

from collections.abc import Iterator
from dataclasses import replace

from ....pipeline.codes import Array
from ... import evidence
from ...metadata import exif, ifd
from ...metadata.directories import SUB_IFDS
from ...metadata.ifd import Field, Tiff, Tree
from ...picture import Frame, Label, Metadata, Page, Picture, Settings
from . import decoding, dialects, structure, tagging
from . import layouts as tiff_layout
from .structure import DESCRIPTION, Contents, Place

_STRIPS, _STRIP_SIZES = 273, 279


def read(data: bytes) -> Picture:
    tiff = Tiff(data)
    contents = structure.contents_of(tiff)
    places = contents.places

    def decode() -> Iterator[Array]:
        for place in places:
            yield decoding.decode(tiff, place)

    return Picture(
        "TIFF",
        _pages(tiff, contents),
        decode,
        is_lossy=any(place.layout.is_lossy for place in places),
        coding=places,
        extras=contents.extras + _extras(places),
        may_lack_pixels=any(
            place.shift or decoding.may_lack_pixels(tiff, place.directory, place.layout)
            for place in places
        ),
    )


def encode(frames: list[Frame], label: Label, settings: Settings) -> bytes:
    camera = exif.opened(frames[0].page.metadata.exif)
    order = camera[0].order if camera else "little"  # a maker note cannot change its order
    trees = [tagging.tags_for(frame.page.metadata, order) for frame in frames]
    big = sum(frame.pixels.nbytes for frame in frames) > 2 << 30  # LZW can grow noise by half
    tiff = Tiff.blank(order, trees[0], big=big)
    offset = ifd.LONG8 if big else ifd.LONG
    if isinstance(old := trees[0].get(DESCRIPTION), Field):
        new = dialects.for_pages(
            *(old.value, [frame.page for frame in frames], frames[0].pixels.shape[2]),
            is_planar=False,
            is_big_endian=order == "big",
        )
        trees[0][DESCRIPTION] = Field(old.type, new)
    pages: list[tuple[Tree, list[Tree]]] = []
    for index, (frame, tree) in enumerate(zip(frames, trees, strict=True)):
        like: Place | None = settings.coding[index] if settings.coding else None
        own = Tiff(decoding.encode(frame, like.layout if like else None, order))
        page = own.directory(own.first_link)
        starts, sizes = tiff_layout.stated_places(own, page)
        at = len(tiff.data) - starts[0]
        tiff.put(len(tiff.data), own.data[starts[0] : starts[-1] + sizes[-1]])
        tags = own.tree(page) | tree
        tags[_STRIPS] = Field.of(offset, *(at + start for start in starts))
        tags[_STRIP_SIZES] = Field.of(ifd.LONG, *sizes)
        for tag, number in decoding.color_tags(frame).items():
            tags[tag] = {} if number is None else Field.of(ifd.SHORT, number)
        if like and like.is_sub_image:
            pages[-1][1].append(tags)
        else:
            pages.append((tags, []))
    link = tiff.first_link
    for tags, children in pages:
        if children:
            tags[SUB_IFDS] = Field.of(offset, *map(tiff.append_tree, children))
        link = tiff.add_directory(link, tags)
    return _relabel(tiff, label)


def retag(data: bytes, label: Label) -> bytes:
    return _relabel(Tiff(data), label)


def _relabel(tiff: Tiff, label: Label) -> bytes:
    for place in structure.contents_of(tiff).places:
        if place.layout.model == label.model and not place.shift:
            tagging.relabel(tiff, place.directory, label)
    return bytes(tiff.data)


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
            page = replace(_completed(page, pages[full]), is_preview=True)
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
        *(layout.width, layout.height, layout.model, layout.depth),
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
        "the extra channels": any(
            page.samples > page.colors + (page.alpha is not None) for page in layouts
        ),
        "the depth beyond float32": any(page.bits > 24 + 8 * page.is_float for page in layouts),
    }
    return [name for name, is_there in present.items() if is_there]

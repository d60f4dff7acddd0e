"""Find every picture in a TIFF: its pages, their sub-images, and slices with no directory."""

from typing import NamedTuple

from ...errors import ImageError
from ...metadata.directories import SIZES, SUB_IFDS, Directory, Reader
from ...picture import budget, diagnostics
from . import dialects, layouts
from .dialects import Dialect
from .layouts import UNCOMPRESSED, Layout

SUBFILE_TYPE, DESCRIPTION, METAMORPH_PLANES = 254, 270, 33629
MASKS = "the TIFF's mask pages"
_DNG = 50706  # a tag
_MASK = 4  # a photometric
_RAW_MARKS = (b"CR\2\0", b"IIII", b"MMMM")  # Canon's and Phase One's, after the header
_RAW_PHOTOMETRICS = (32803, 34892)  # a color filter array, and DNG's linear raw
_RAW_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65000, 65535)  # the makers' own


class Place(NamedTuple):
    """One picture of the file."""

    directory: Directory
    layout: Layout
    is_sub_image: bool = False  # of the last page before it
    shift: int = 0  # bytes from the strips that its directory lists to its own


class Contents(NamedTuple):
    """The pictures, with the first full one ahead of any previews."""

    places: list[Place]
    dialect: Dialect | None
    extras: list[str]  # what else there is


def contents_of(tiff: Reader) -> Contents:
    """Walk the file's directories."""
    chain = _chain(tiff)
    _refuse_raw(tiff, chain)
    pages = [each for each in chain if not is_mask(tiff, each)]
    if not pages:
        raise layouts.unsupported("that holds only a mask")
    extras = [MASKS] if len(pages) < len(chain) else []
    if main := next((each for each in pages if not is_reduced(tiff, each)), None):
        pages = [main, *(each for each in pages if each is not main)]
    places = []
    seen = {each.at for each in chain}
    budget.check(budget.FRAMES, len(pages))
    for page in pages:
        places.append(Place(page, layouts.read_layout(tiff, page)))
        for child in _sub_images(tiff, page, seen):
            try:
                places.append(Place(child, layouts.read_layout(tiff, child), is_sub_image=True))
            except ImageError:
                extras.append("the TIFF's masks and unreadable sub-images")
    first = places[0].layout
    description = tiff.content(pages[0], DESCRIPTION)
    dialect = dialects.recognize(description, first.width, first.height, first.samples)
    if at := pages[0].entries.get(METAMORPH_PLANES):
        dialect = Dialect("MetaMorph", tiff.integer(at + 4))
    if dialect and dialect.slices > len(pages):
        places = _slices(tiff, places, dialect.slices)
    elif _leads_nowhere(tiff, chain[-1].next_link, seen):
        diagnostics.warn(
            f"its link to page {len(chain) + 1} leads nowhere; if the TIFF had such a page, it is "
            "lost"
        )
    return Contents(places, dialect, list(dict.fromkeys(extras)))


def is_mask(tiff: Reader, directory: Directory) -> bool:
    """Whether the directory holds transparency, not a picture."""
    return tiff.number(directory, 262) == _MASK


def is_reduced(tiff: Reader, directory: Directory) -> bool:
    """Whether the directory calls itself a smaller copy of another."""
    return bool((tiff.number(directory, SUBFILE_TYPE) or 0) & 1)


def _chain(tiff: Reader) -> list[Directory]:
    if chain := [each for each in tiff.chain(tiff.first_link) if 256 in each.entries]:
        return chain
    raise ImageError("the TIFF is truncated or corrupt: it has no pages; get a whole copy")


def _leads_nowhere(tiff: Reader, link: int, seen: set[int]) -> bool:
    """Whether a link is neither the last, nor leads to a sound directory that is no page."""
    at = tiff.integer(link)
    if not at or at in seen:
        return False
    directory = tiff.directory_at(at, link)
    rows = tiff.rows(directory) if directory else []
    return not rows or not all(row.type in SIZES for row in rows)


def _sub_images(tiff: Reader, page: Directory, seen: set[int]) -> list[Directory]:
    """Those that the page lists, and any that they chain or list in turn."""
    found = []
    waiting = tiff.children(page, SUB_IFDS)
    for child in waiting:
        if child.at not in seen and 256 in child.entries:
            seen.add(child.at)
            found.append(child)
            budget.check(budget.FRAMES, len(seen))
            waiting += tiff.children(child, SUB_IFDS)
            following = tiff.directory_at(tiff.integer(child.next_link), child.next_link)
            waiting += [following] if following else []
    return found


def _slices(tiff: Reader, places: list[Place], count: int) -> list[Place]:
    """A stack whose slices follow the first, byte after byte, with no directories of their own."""
    first = places[0]
    layout = first.layout
    area = layout.width * layout.height
    if layout.compression != UNCOMPRESSED or layout.storage.is_tiled:
        cause = f"the stack lacks some of its {count} slices"
        diagnostics.missing_pixels((count - len(places)) * area, count * area, cause)
        return places
    size = layouts.page_size(layout)
    start = int(min(layouts.stated_places(tiff, first.directory)[0], default=0))
    later = [each.directory.at for each in places if each.directory.at > start]
    room = min([len(tiff.data), *later]) - start
    there = max(min(count, room // max(size, 1)), 1)
    cause = f"the stack is truncated after slice {there}"
    diagnostics.missing_pixels((count - max(there, len(places))) * area, count * area, cause)
    budget.check(budget.FRAMES, there)
    if there <= len(places):
        return places
    return [first._replace(shift=index * size) for index in range(there)]


def _refuse_raw(tiff: Reader, chain: list[Directory]) -> None:
    first = chain[0]
    everywhere = (*chain, *tiff.children(first, SUB_IFDS))
    has_sensor_data = any(_is_sensor_data(tiff, each) for each in everywhere)
    if has_sensor_data or _DNG in first.entries or tiff.data[8:12] in _RAW_MARKS:
        raise ImageError(
            "this is a camera raw file; develop it into an image first, with a raw converter such "
            "as darktable"
        )
    if SUB_IFDS in first.entries and is_reduced(tiff, first):
        raise ImageError(
            "its first page is only a preview of a sub-image, as in a camera raw file; "
            "develop it, or save it as a plain TIFF first"
        )


def _is_sensor_data(tiff: Reader, directory: Directory) -> bool:
    photometric, compression = tiff.number(directory, 262), tiff.number(directory, 259)
    return photometric in _RAW_PHOTOMETRICS or compression in _RAW_COMPRESSIONS

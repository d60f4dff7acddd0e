"""Write EXIF anew from the tags that are to stay, so that no other byte of it survives."""

from collections.abc import Collection

from ..errors import ImageError
from . import bare_jpeg, exif, places
from .directories import POINTERS, SUB_IFDS
from .ifd import (
    ASCII,
    EXIF_IFD,
    INTEROP_IFD,
    LONG,
    SHORT,
    Directory,
    Field,
    Tiff,
    Tree,
    subtree,
)

_COPYRIGHT = 33432
_TEXTS = (37510, *range(40091, 40096))  # the user's comment, and Windows', which are typed as bytes
# The tags of TIFF 6, TIFF/EP and EXIF 3 that tell no place. Writers mix up their directories.
PLACELESS = frozenset(
    {
        *exif.DESCRIPTIVE - set(POINTERS),
        *(254, 256, 257, 258, 259, 262, 277, 282, 283, 284, 286, 287, 296, 297),  # the layout
        *(301, 318, 319, 337, 342, *range(529, 533)),  # color
        *(33421, 33422, 33423, 33434, 33437, 34850, 34852),  # the sensor and the exposure
        *range(34855, 34860),  # sensitivity, time zone and self-timer
        *range(34864, 34870),  # speeds
        *(36864, 36867, 36868, 36880, 36881, 36882, 37121, 37122),  # version, dates and coding
        *range(37377, 37400),  # exposure, flash, focus and subject
        *(37510, 37520, 37521, 37522),  # a comment, and parts of seconds
        *(37888, 37889, 37892, 37893),  # air and motion, less the pressure and depth of water
        *range(40960, 40965),  # color space, size and sound file
        *range(41483, 41496),  # flash energy, focal plane and sensing
        *(41728, 41729, 41730, *range(41985, 41997)),  # the scene and the settings
        *(42016, *range(42032, 42045)),  # the image's, owner's, lens's and editors' names
        *(42080, 42081, 42082, 42240),  # composites and gamma
    }
)
_OF_INTEROP = (1, 2, 4096, 4097, 4098)
_OF_THUMBNAIL = (256, 257, 259, 274, 282, 283, 296, 531)
_THUMBNAIL_AT, _THUMBNAIL_SIZE = 513, 514
_TO_PIXELS = (273, 279, 324, 325, _THUMBNAIL_AT, _THUMBNAIL_SIZE, SUB_IFDS)
_RESOLUTION = (exif.X_RESOLUTION, exif.Y_RESOLUTION, exif.RESOLUTION_UNIT)
_NEGLIGIBLE = 16


def without_places(data: bytes) -> tuple[bytes, bool]:
    """EXIF of the known tags that tell none, and whether the old one held any more."""
    if not (found := exif.opened(data)):
        return b"", any(data)
    tiff, first = found
    try:
        old = tiff.tree(first)
        kept = _placeless(old, PLACELESS)
        old_tags, old_jpeg = _thumbnail(tiff, first)
        has_more = _has_unread(tiff)
    except ImageError:
        return for_showing(data), True
    if not kept:
        return b"", any(data[8:])
    new = Tiff.blank(tiff.order, kept)
    link = new.add_directory(new.first_link, kept)
    tags: Tree = {}
    if jpeg := bare_jpeg.bare(old_jpeg) if old_jpeg else b"":
        tags = _placeless(old_tags, {*_OF_THUMBNAIL, *exif.DESCRIPTIVE - set(POINTERS)})
        _add_thumbnail(new, link, tags, jpeg)
    is_same = kept == old and tags == old_tags and jpeg == old_jpeg.rstrip(b"\0\xff")
    return bytes(new.data[:]), has_more or not is_same


def for_showing(data: bytes) -> bytes:
    """EXIF of the orientation and the pixels' shape, where they are not the usual ones."""
    if not (found := exif.opened(data)):
        return b""
    tiff, first = found
    kept: Tree = {}
    if (code := exif.orientation(data)) != 1:
        kept[exif.ORIENTATION] = Field.of(SHORT, code)
    across, down, unit = (tiff.field(first, tag) for tag in _RESOLUTION)
    if across and down and len(across.value) == len(down.value) == 8:
        (a, b), (c, d) = (Field(LONG, each.value).numbers for each in (across, down))
        if a * d != b * c:
            kept |= {exif.X_RESOLUTION: across, exif.Y_RESOLUTION: down}
            kept |= {exif.RESOLUTION_UNIT: unit._replace(value=unit.value[:8])} if unit else {}
    return exif.from_tree(kept, tiff.order)


def without_likenesses(data: bytes) -> bytes:
    """EXIF with no thumbnail. A preview in a maker's note is blanked, so that its offsets hold."""
    blanked = bytearray(data)
    for start, end in bare_jpeg.spans_in(data):
        blanked[start:end] = bytes(end - start)
    if not (found := exif.opened(bytes(blanked))):
        return bytes(blanked)
    tiff, first = found
    if blanked == data and not tiff.integer(first.next_link) and SUB_IFDS not in first.entries:
        return data
    try:
        return exif.from_tree(tiff.tree(first, skipping=_TO_PIXELS), tiff.order)
    except ImageError:
        return for_showing(data)


def _placeless(tree: Tree, known: Collection[int]) -> Tree:
    kept: Tree = {}
    for tag, value in tree.items():
        if isinstance(value, Field):
            is_text = value.type == ASCII or tag in _TEXTS
            if tag in known and not (is_text and places.is_in_text(value.value)):
                kept[tag] = value if tag == _COPYRIGHT else _without_leftovers(value)
    for tag, inner in ((EXIF_IFD, PLACELESS), (INTEROP_IFD, _OF_INTEROP)):
        if tag in tree and (nested := _placeless(subtree(tree, tag), inner)):
            kept[tag] = nested
    return kept


def _without_leftovers(field: Field) -> Field:
    """An editor that shortens a text may leave the rest of the old one after its end."""
    text, _, rest = field.value.partition(b"\0")
    if field.type == ASCII and rest.strip(b"\0 "):
        return field._replace(value=text + b"\0")
    return field


def _thumbnail(tiff: Tiff, first: Directory) -> tuple[Tree, bytes]:
    """The second directory's tags, less those that locate its JPEG, and that JPEG."""
    if not (second := tiff.directory_at(tiff.integer(first.next_link), first.next_link)):
        return {}, b""
    at, size = (tiff.number(second, tag) or 0 for tag in (_THUMBNAIL_AT, _THUMBNAIL_SIZE))
    jpeg = bytes(tiff.data[at : at + size])
    tags = tiff.tree(second, skipping=(_THUMBNAIL_AT, _THUMBNAIL_SIZE))
    is_whole = jpeg.startswith(b"\xff\xd8") and bare_jpeg.bare(jpeg).endswith(b"\xff\xd9")
    return tags, jpeg if is_whole else b""


def _add_thumbnail(tiff: Tiff, link: int, tags: Tree, jpeg: bytes) -> None:
    """It goes last, where a new one can take its room."""
    place = {_THUMBNAIL_AT: Field.of(LONG, 0), _THUMBNAIL_SIZE: Field.of(LONG, len(jpeg))}
    tiff.add_directory(link, tags | place)
    entry = tiff.entry(tiff.directory(link).entries[_THUMBNAIL_AT])
    tiff.put(entry.value[0], tiff.append(jpeg).to_bytes(4, tiff.order))


def _has_unread(tiff: Tiff) -> bool:
    """Whether there is more than padding where no tag leads, or a third picture."""
    rest = bytearray(tiff.data[:])
    for start, end in tiff.survey.spans:
        rest[start:end] = bytes(len(rest[start:end]))
    has_third = len(list(tiff.chain(tiff.first_link))) > 2
    return has_third or len(rest.translate(None, b"\0\xff ")) > _NEGLIGIBLE

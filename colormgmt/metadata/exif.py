"""Read and amend EXIF. What cannot be parsed says nothing, and is passed on as it is."""

from ..errors import ImageError
from ..picture import diagnostics, evidence
from ..picture.evidence import Evidence
from ..picture.model import Label
from ..spaces import models
from ..spaces.models import PixelModel
from .directories import ICC_PROFILE, MAKER_NOTE
from .ifd import (
    ASCII,
    EXIF_IFD,
    GPS_IFD,
    INTEROP_IFD,
    LONG,
    RATIONAL,
    SHORT,
    UNDEFINED,
    Changes,
    Directory,
    Field,
    Order,
    Tiff,
    Tree,
)

PREFIX = b"Exif\0\0"
_ROOM = 65533 - len(PREFIX)
ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 274, 282, 283, 296
COLOR_TAGS = (301, 318, 319, 342, ICC_PROFILE)  # transfer function, white, primaries, range
PIXEL_SIZE = (0xA002, 0xA003)
# What a TIFF page shares with EXIF.
DESCRIPTIVE = {
    *range(269, 273),  # document, description, make and model
    ORIENTATION,
    285,  # page name
    305,  # software
    306,  # date
    315,  # artist
    316,  # host computer
    18246,  # rating
    18249,  # rating in percent
    33432,  # copyright
    *range(40091, 40096),  # Windows' title, comment, author, keywords and subject
    EXIF_IFD,
    GPS_IFD,
}

_COLOR_SPACE, _GAMMA, _INTEROP_INDEX, _INTEROP_VERSION = 0xA001, 0xA500, 1, 2
_SRGB, _UNCALIBRATED = 1, 0xFFFF
_THUMBNAIL_AT, _THUMBNAIL_SIZE = 513, 514
_CHROMA_POSITION = 531
# A JPEG's frame header says these.
_NOT_FOR_JPEG = (256, 257, 258, 259, 262, 273, 277, 278, 279, 284, 530)

# What a camera directory must hold in JPEG and TIFF: two version numbers, and a color space.
REQUIRED = {
    0x9000: Field(UNDEFINED, b"0232"),
    0xA000: Field(UNDEFINED, b"0100"),
    _COLOR_SPACE: Field.of(SHORT, _UNCALIBRATED),
}
# Sizes, coding, orientation, resolution, the time of writing, and the JPEG's place and sampling.
_THUMBNAIL_LAYOUT = {*range(254, 263), *range(273, 285), 296, 306, *range(512, 533)}


def opened(data: bytes) -> tuple[Tiff, Directory] | None:
    """The structure and its first directory, if they can be read."""
    try:
        tiff = Tiff(data, is_exif=True)
        return tiff, tiff.directory(tiff.first_link)
    except ImageError:
        return None


def from_tree(tree: Tree, order: Order = "big") -> bytes:
    """New EXIF that holds the tags of `tree`."""
    if not tree:
        return b""
    tiff = Tiff.blank(order, tree)
    tiff.add_directory(tiff.first_link, tree)
    return bytes(tiff.data[:])


def color_space(data: bytes) -> str | None:
    """The space that the camera's notes name, by the rules of DCF."""
    if not (found := opened(data)):
        return None
    tiff, first = found
    camera = tiff.child(first, EXIF_IFD)
    index = tiff.field(tiff.child(camera, INTEROP_IFD), _INTEROP_INDEX)
    code = tiff.number(camera, _COLOR_SPACE)
    if (index and index.value.startswith(b"R03")) or code == 2:  # 2 is some makers' own
        return "adobe-rgb"
    return "srgb" if code == _SRGB else None


def evidence_in(data: bytes, model: PixelModel) -> tuple[Evidence, ...]:
    """What a camera notes in place of a profile. On CMYK it is only a leftover."""
    name = color_space(data) if model in (models.RGB, models.GRAY) else None
    return evidence.named("EXIF", name) if name else ()


def orientation(data: bytes) -> int:
    """How to turn the pixels for display, from 1 (not at all) to 8."""
    found = opened(data)
    code = found[0].number(found[1], ORIENTATION) if found else None
    return code if code and 1 <= code <= 8 else 1


def states_orientation(data: bytes) -> bool:
    """Whether it has an orientation, if only the usual one."""
    found = opened(data)
    return found is not None and ORIENTATION in found[1].entries


def dpi(data: bytes) -> tuple[float, float] | None:
    """The resolution in EXIF, or in a TIFF's first page."""
    found = opened(data)
    return resolution(*found) if found else None


def resolution(tiff: Tiff, directory: Directory) -> tuple[float, float] | None:
    """A directory's resolution in pixels per inch, if it has a unit."""
    per_inch = {None: 1.0, 2: 1.0, 3: 2.54}.get(tiff.number(directory, RESOLUTION_UNIT))
    fields = [tiff.field(directory, tag) for tag in (X_RESOLUTION, Y_RESOLUTION)]
    ratios = [field.numbers[:2] for field in fields if field and field.type == RATIONAL]
    if not per_inch or len(ratios) < 2 or not all(ratios[0] + ratios[1]):
        return None
    x, y = (per_inch * top / bottom for top, bottom in ratios)
    return x, y


def resolution_tags(per_inch: tuple[float, float]) -> Tree:
    """The tags that state a resolution."""
    from fractions import Fraction

    x, y = (Fraction(min(value, 4e6)).limit_denominator(1000) for value in per_inch)
    return {
        X_RESOLUTION: Field.of(RATIONAL, x.numerator, x.denominator),
        Y_RESOLUTION: Field.of(RATIONAL, y.numerator, y.denominator),
        RESOLUTION_UNIT: Field.of(SHORT, 2),
    }


def with_dpi(data: bytes, per_inch: tuple[float, float] | None) -> bytes:
    """EXIF that states a resolution, for formats that have no other place for one."""
    if per_inch is None or dpi(data) == per_inch:
        return data
    return _amended(data, resolution_tags(per_inch))


def with_orientation(data: bytes, code: int) -> bytes:
    """EXIF whose orientation is `code`."""
    if orientation(data) == code:
        return data
    return _amended(data, {ORIENTATION: Field.of(SHORT, code)})


def for_jpeg(data: bytes, width: int, height: int, per_inch: tuple[float, float] | None) -> bytes:
    """EXIF from another format, with the tags that only JPEG requires."""
    if not (found := opened(data)):
        return data
    tiff, first = found
    if camera := tiff.child(first, EXIF_IFD):
        needed = {**REQUIRED, 0x9101: Field(UNDEFINED, b"\1\2\3\0")}  # components: Y, Cb, Cr
        missing = {tag: field for tag, field in needed.items() if tag not in camera.entries}
        sizes = (Field.of(LONG, width), Field.of(LONG, height))
        tiff.amend(camera, missing | dict(zip(PIXEL_SIZE, sizes, strict=True)))
    basics = {**resolution_tags(per_inch or (72, 72)), _CHROMA_POSITION: Field.of(SHORT, 1)}
    lacking = {tag: value for tag, value in basics.items() if tag not in first.entries}
    tiff.amend(first, {**dict.fromkeys(_NOT_FOR_JPEG), **lacking})
    return bytes(tiff.data[:])


def relabel(data: bytes, label: Label) -> bytes:
    """EXIF whose color evidence agrees with `label`."""
    if not (found := opened(data)):
        return data
    relabel_directory(*found, label, {})
    return bytes(found[0].data[:])


def relabel_directory(tiff: Tiff, directory: Directory, label: Label, also: Changes) -> None:
    """Rewrite or remove the color evidence in and under `directory`, and make other changes."""
    # The camera's tags are sometimes in the first directory, or in more than one of their own.
    for holder in (*tiff.children(tiff.current(directory), EXIF_IFD), directory):
        changes: dict[int, Field | None] = dict.fromkeys((_GAMMA, *COLOR_TAGS))
        if _COLOR_SPACE in tiff.current(holder).entries:
            changes[_COLOR_SPACE] = Field.of(SHORT, _SRGB if label.is_srgb else _UNCALIBRATED)
        interops = tiff.children(tiff.current(holder), INTEROP_IFD)
        are_needed = [_relabel_interop(tiff, interop, label) for interop in interops]
        if not (are_needed and all(are_needed)):
            changes[INTEROP_IFD] = None
        tiff.amend(holder, {**changes, **also} if holder is directory else changes)


def _relabel_interop(tiff: Tiff, interop: Directory, label: Label) -> bool:
    """Make its claim of sRGB or Adobe RGB true. Return whether it still has anything to say."""
    interop = tiff.current(interop)
    if tiff.survey.roles[interop.at] != {INTEROP_IFD}:
        return False  # the pointer leads to another directory, whose tags mean other things
    if label.is_srgb or label.is_adobe_rgb:
        if _INTEROP_INDEX in interop.entries:
            index = Field(ASCII, b"R98\0" if label.is_srgb else b"R03\0")
            tiff.amend(interop, {_INTEROP_INDEX: index})
        return True
    tiff.amend(interop, {_INTEROP_INDEX: None})
    return bool(interop.entries.keys() - {_INTEROP_INDEX, _INTEROP_VERSION})


def maker_note(data: bytes) -> bytes:
    """The maker's note, or nothing."""
    found = opened(data)
    camera = found and found[0].child(found[1], EXIF_IFD)
    note = found[0].field(camera, MAKER_NOTE) if found and camera else None
    return note.value if note else b""


def has_thumbnail(data: bytes) -> bool:
    """Whether the EXIF holds a JPEG preview."""
    return _thumbnail(data) is not None


def thumbnail_tags(data: bytes) -> Tree:
    """What the thumbnail's directory says that the picture's does not, apart from its layout."""
    if not (found := opened(data)):
        return {}
    tiff, first = found
    if not (second := tiff.directory_at(tiff.integer(first.next_link), first.next_link)):
        return {}
    own = tiff.tree(first)
    return {
        tag: value
        for tag, value in tiff.tree(second).items()
        if tag not in _THUMBNAIL_LAYOUT and own.get(tag) != value
    }


def with_thumbnail(data: bytes, jpeg: bytes) -> bytes:
    """EXIF with another preview, or with none if it would then not fit one JPEG segment."""
    if not (found := _thumbnail(data)):
        return data
    tiff, directory, at, size = found
    old = (at, at + size)
    is_own = at + size <= len(data) and not tiff.survey.is_shared(old)
    if tiff.survey.is_last(old) and not any(data[at + size :]):  # as usual: use its room again
        tiff = Tiff(data[:at], is_exif=True)
        is_own = False
    without = bytes(tiff.data[:])
    if is_own and len(jpeg) <= size:
        tiff.put(at, jpeg.ljust(size, b"\0"))
    else:
        tiff.make_way([], len(jpeg) + 1)
        at = tiff.append(jpeg)
    place = {_THUMBNAIL_AT: Field.of(LONG, at), _THUMBNAIL_SIZE: Field.of(LONG, len(jpeg))}
    tiff.amend(directory, place)
    if len(tiff.data) > max(_ROOM, len(data)):
        diagnostics.warn("the EXIF thumbnail is lost, as there is no room for a converted one")
        tiff = Tiff(without, is_exif=True)
        tiff.amend(directory, dict.fromkeys(place))
    return bytes(tiff.data[:])


def _thumbnail(data: bytes) -> tuple[Tiff, Directory, int, int] | None:
    if not (found := opened(data)):
        return None
    tiff, first = found
    if not (second := tiff.directory_at(tiff.integer(first.next_link), first.next_link)):
        return None
    at, size = tiff.number(second, _THUMBNAIL_AT), tiff.number(second, _THUMBNAIL_SIZE)
    if not (at and size and data.startswith(b"\xff\xd8", at)):
        return None
    return tiff, second, at, size


def _amended(data: bytes, changes: Tree) -> bytes:
    if not (found := opened(data)):
        return data or from_tree(changes)
    found[0].amend(found[1], changes)
    return bytes(found[0].data[:])

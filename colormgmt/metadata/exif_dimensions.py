"""The sizes, places and resolutions in EXIF, made true of reshaped pixels."""

import struct

from . import camera_dimensions, exif
from .ifd import EXIF_IFD, INTEROP_IFD, LONG, RATIONAL, SHORT, Directory, Field, Tiff
from .reshaping import Reshaping, Size

_IMAGE_SIZE = (256, 257)
_RELATED_SIZE = (0x1001, 0x1002)  # in the interoperability directory
_RESOLUTION = (exif.X_RESOLUTION, exif.Y_RESOLUTION)
_FOCAL_PLANES = ((0xA20E, 0xA20F), (0x920E, 0x920F))  # EXIF's, and TIFF/EP's
_SUBJECTS = (0x9214, 0xA214)  # its area and its location
_NUMBERS = {SHORT: "<H", LONG: "<I", RATIONAL: "<2I", 10: "<2i", 11: "<f", 12: "<d"}

_Changes = dict[int, Field | None]


def restated(data: bytes, change: Reshaping, lost: list[str]) -> bytes:
    """The EXIF. The name of whatever is removed is added to `lost`."""
    if not (found := exif.opened(data)):
        return data
    tiff, first = found
    cameras = tiff.children(first, EXIF_IFD)
    holders = [*cameras, first]  # the camera's tags are sometimes in the first directory
    stated = next(filter(None, (_stated_size(tiff, each) for each in holders)), None)
    edits = [(each, _changes(tiff, each, change, stated, lost)) for each in holders]
    for camera in cameras:
        for interop in tiff.children(camera, INTEROP_IFD):
            edits.append((interop, _sizes(tiff, interop, _RELATED_SIZE, change.size)))
    thumbnail = tiff.directory_at(tiff.integer(first.next_link), first.next_link)
    if thumbnail and change.turn != 1 and exif.ORIENTATION in thumbnail.entries:
        edits.append((thumbnail, {exif.ORIENTATION: Field.of(SHORT, 1)}))  # it is made anew
    for directory, changes in edits:
        if changes:
            _amend(tiff, directory, changes)
    return bytes(tiff.data[:])


def real_of(field: Field | None) -> float | None:
    """The number in a field that should be a rational. Pillow, for one, writes other types."""
    if field is None or field.type not in _NUMBERS:
        return None
    numbers = struct.unpack_from(_NUMBERS[field.type], field.value)
    top, bottom = (*numbers, 1)[:2]
    return float(top / bottom) if bottom and 0 < top / bottom < 2**32 else None


def rational(number: float) -> Field:
    """The field that holds a number."""
    return Field.of(RATIONAL, *camera_dimensions.ratio(number))


def _stated_size(tiff: Tiff, directory: Directory) -> Size | None:
    width, height = (tiff.number(directory, tag) for tag in exif.PIXEL_SIZE)
    return (width, height) if width and height else None


def _changes(
    tiff: Tiff, directory: Directory, change: Reshaping, stated: Size | None, lost: list[str]
) -> _Changes:
    changes = _sizes(tiff, directory, exif.PIXEL_SIZE, change.size)
    changes |= _sizes(tiff, directory, _IMAGE_SIZE, change.size)
    resolutions = [tiff.field(directory, tag) for tag in _RESOLUTION]
    if change.swaps_sides and all(resolutions):
        changes |= zip(_RESOLUTION, reversed(resolutions), strict=True)
    for tags in _FOCAL_PLANES:
        across, down = (real_of(tiff.field(directory, tag)) for tag in tags)
        if either := across or down:
            new = camera_dimensions.focal_plane(across or either, down or either, change, stated)
            pairs = zip(tags, new, strict=True)
            changes |= {tag: rational(value) for tag, value in pairs if tag in directory.entries}
    for tag in _SUBJECTS:
        if field := tiff.field(directory, tag):
            numbers = field.numbers if field.type in (SHORT, LONG) else []
            place = camera_dimensions.subject(numbers, change, stated)
            changes[tag] = _integers(field.type, *place) if place else None
            if not place:
                lost.append(camera_dimensions.SUBJECT)
    return changes


def _sizes(tiff: Tiff, directory: Directory, tags: tuple[int, int], size: Size) -> _Changes:
    return {
        tag: _integers(field.type, side)
        for tag, side in zip(tags, size, strict=True)
        if (field := tiff.field(directory, tag))
    }


def _integers(kind: int, *numbers: int) -> Field:
    """In the type that they had, if that holds them."""
    if kind == SHORT and max(numbers) <= 0xFFFF:
        return Field.of(SHORT, *numbers)
    return Field.of(LONG, *(min(number, 0xFFFFFFFF) for number in numbers))


def _amend(tiff: Tiff, directory: Directory, changes: _Changes) -> None:
    """A value takes the old one's place where it can, as EXIF may already fill its segment."""
    directory = tiff.current(directory)
    for tag, new in changes.items():
        entry = tiff.entry(directory.entries[tag]) if tag in directory.entries else None
        if new is None or entry is None or entry.type != new.type:
            continue
        start, end = entry.value
        is_apart = end - start > tiff.word and end <= len(tiff.data)
        if is_apart and end - start == len(new.value) and not tiff.survey.is_shared(entry.value):
            tiff.put(start, tiff.swapped(new.value, new.type))
    tiff.amend(directory, changes)

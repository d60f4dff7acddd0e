"""The tags of a TIFF or EXIF directory that cannot be copied to another."""

from collections.abc import Collection
from typing import NamedTuple

from .directories import EXIF_IFD, GPS_IFD, POINTERS, SIZES, SUB_IFDS, Directory, Entry, Reader

_DIRECTORY_TYPES = (13, 18)
_GLOBAL_PARAMETERS = 400  # TIFF-FX's directory, whose pointer is usually typed as a number
_HOLDERS = {EXIF_IFD: "EXIF", GPS_IFD: "GPS"}


class Stray(NamedTuple):
    """A tag, and why a copy lacks it."""

    holder: str  # the kind of directory that it is in
    tag: int
    fault: str

    @property
    def name(self) -> str:
        return f"{self.holder} tag {self.tag} ({self.fault})"


def is_private_pointer(row: Entry) -> bool:
    """Whether it leads to a directory of unknown meaning, so that a copy would lead nowhere."""
    is_pointer = row.type in _DIRECTORY_TYPES or row.tag == _GLOBAL_PARAMETERS
    return is_pointer and row.tag not in (*POINTERS, SUB_IFDS)


def strays_of(
    tiff: Reader, directory: Directory, holder: str, skipping: Collection[int] = ()
) -> list[Stray]:
    """Those of a directory, and of its EXIF and GPS directories."""
    found = _strays_in(tiff, directory, holder, skipping)
    for tag, name in _HOLDERS.items():
        for child in tiff.children(directory, tag):
            if child.at != directory.at:
                found += _strays_in(tiff, child, name, POINTERS)
    return found


def _strays_in(
    tiff: Reader, directory: Directory, holder: str, skipping: Collection[int]
) -> list[Stray]:
    rows = (row for row in tiff.rows(directory) if row.tag not in skipping)
    faults = ((row.tag, _fault(tiff, directory, row)) for row in rows)
    return [Stray(holder, tag, fault) for tag, fault in faults if fault]


def _fault(tiff: Reader, directory: Directory, row: Entry) -> str | None:
    if row.tag in POINTERS:
        at = tiff.target(tiff.links(row)[0])
        is_damaged = at and row.tag in _HOLDERS and not tiff.directory_at(at, 0, may_be_short=True)
        return "its directory is damaged" if is_damaged else None
    if not row.type or not tiff.integer(row.at + 4):  # with no type or no count, it holds nothing
        return None
    if row.type not in SIZES:
        return "of an unknown type"
    if row.value[1] > len(tiff.data):
        return "its value is cut off"
    if is_private_pointer(row):
        return "a private directory"
    if (first := tiff.entry(directory.entries[row.tag])).value != row.value:
        used, own = tiff.field_of(first), tiff.field_of(row)
        if used and own and used.value != own.value:
            return "its second value"
    return None

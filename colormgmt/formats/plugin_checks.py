"""Catch a third party's format in a mistake, before that is blamed on a file."""

from collections.abc import Sequence
from typing import Any

from ..errors import PluginError
from ..picture.evidence import Evidence
from ..picture.model import Page, Picture
from ..picture.parts import Light, Metadata, Part
from ..spaces.models import PixelModel

_METADATA_TYPES: dict[str, Any] = {
    **dict.fromkeys(("exif", "xmp", "iptc", "photoshop"), bytes | bytearray),
    "dpi": Sequence | None,
    "light": Light,
}


def check_picture(format: str, picture: object) -> None:
    """Raise if what `read_picture` returned is not of the types that it should be."""
    if not isinstance(picture, Picture):
        raise PluginError(f"the read_picture of {format} must return a Picture")
    if mistake := _mistake_in(picture):
        raise PluginError(f"the format {format} has a bug: {mistake}; tell its plugin's author")


def _mistake_in(picture: Picture) -> str | None:
    if not _is_sequence_of(picture.pages, Page):
        return "a Picture's pages must be a list of Page"
    if not callable(picture.decode):
        return "a Picture's decode must be a function, and not its result"
    if not _is_sequence_of(picture.accounted, Sequence):
        return "a Picture's accounted must be a list of pairs"
    if not _is_sequence_of(picture.parts, Part):
        return "a Picture's parts must be a list of Part"
    return next(filter(None, map(_mistake_in_page, picture.pages)), None)


def _mistake_in_page(page: Page) -> str | None:
    if not isinstance(page.model, PixelModel):
        return "a Page's model must be formats.RGB, GRAY, CMYK or LAB"
    if not _is_sequence_of(page.evidence, Evidence):
        return "a Page's evidence must come from formats.evidence_of"
    if not isinstance(page.metadata, Metadata):
        return "a Page's metadata must be a Metadata"
    for name, kind in _METADATA_TYPES.items():
        if not isinstance(given := getattr(page.metadata, name), kind):
            return f"a Metadata's {name} cannot be of the type {type(given).__name__}"
    if not _is_sequence_of(page.metadata.comments, bytes):
        return "a Metadata's comments must be a tuple of bytes"
    if not _is_sequence_of(page.metadata.parts, Part):
        return "a Metadata's parts must be a tuple of Part"
    return None


def _is_sequence_of(given: object, kind: type) -> bool:
    return isinstance(given, Sequence) and all(isinstance(each, kind) for each in given)

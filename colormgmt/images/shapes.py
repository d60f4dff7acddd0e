"""Whether a request changes a picture's size or turn, and to what."""

from typing import TypeAlias

from ..metadata import exif
from ..picture.model import Page, Picture
from .options import Box
from .requests import Request

Size: TypeAlias = tuple[int, int]  # width and height


def size_within(page: Page, box: Box | None) -> Size:
    """The size as it is stored, at which the page as it is shown fits the box. It never grows."""
    if box is None:
        return page.width, page.height
    across, down = box[::-1] if exif.orientation(page.metadata.exif) >= 5 else box
    scale = min(across / page.width if across else 1, down / page.height if down else 1, 1)
    return max(1, int(page.width * scale + 0.5)), max(1, int(page.height * scale + 0.5))


def shrinks(picture: Picture, request: Request) -> bool:
    """Whether any page is too large for the request's box."""
    if request.resize is None:
        return False
    pages = picture.pages
    return any(size_within(page, request.resize) != (page.width, page.height) for page in pages)


def is_reshaped(picture: Picture, request: Request) -> bool:
    """Whether the pixels will lie otherwise than they do in the file."""
    if shrinks(picture, request):
        return True
    turns = (exif.orientation(page.metadata.exif) for page in picture.pages)
    return request.upright and (picture.is_stored_turned or any(turn != 1 for turn in turns))

"""A still Pillow image's pixels in bands, so that no copy of the whole is made."""

from collections.abc import Iterator

from PIL import Image

from ...picture import bands
from ...picture.model import Page
from ...pipeline.codes import Array
from ...system.lazy_bytes import LazyBytes
from . import internals, pages
from .internals import RawRows

# Their readers do nothing to plain rows once those are loaded.
_PLAIN_FORMATS = ("PPM",)


def plain_rows(image: Image.Image, data: LazyBytes) -> RawRows | None:
    """How the file holds its rows, if all are there as they are, so that it need not be loaded."""
    plain = internals.raw_rows(image) if image.format in _PLAIN_FORMATS else None
    return plain if plain and plain.start + plain.stride * image.height <= len(data) else None


def from_file(image: Image.Image, data: LazyBytes, page: Page, plain: RawRows) -> Iterator[Array]:
    """The bands of an image that has `plain_rows`."""
    for top, bottom in _spans(image):
        first = top if plain.direction > 0 else page.height - bottom
        start = plain.start + first * plain.stride
        stored = data[start : start + (bottom - top) * plain.stride]
        arguments = (plain.stored_as, plain.stride, plain.direction)
        band = Image.frombytes(image.mode, (page.width, bottom - top), stored, "raw", *arguments)
        yield pages.pixels_of(band, page)


def from_image(image: Image.Image, page: Page) -> Iterator[Array]:
    """The bands of an image that is loaded."""
    for top, bottom in _spans(image):
        yield pages.pixels_of(image.crop((0, top, image.width, bottom)), page)


def _spans(image: Image.Image) -> Iterator[tuple[int, int]]:
    step = max(1, bands.BAND_BYTES // (4 * image.width))
    return ((top, min(top + step, image.height)) for top in range(0, image.height, step))

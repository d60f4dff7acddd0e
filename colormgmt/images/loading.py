"""Open an image file safely: within a size limit, and with every fault an ImageError."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

from ..errors import ColorError, ImageError, printable
from ..system import files
from . import formats
from .formats import Format
from .picture import Frame, Picture

MAX_PIXELS = 500_000_000

_is_ours: ContextVar[bool] = ContextVar("colormgmt is decoding", default=False)


class Source(NamedTuple):
    """An image file that has been read, but not decoded."""

    name: str
    data: bytes
    format: Format | None
    picture: Picture


def load(path: files.Readable, max_pixels: float = MAX_PIXELS) -> Source:
    """Read a file and its headers."""
    return parse(files.label(path, "the image"), files.read(path, ImageError), max_pixels)


def parse(name: str, data: bytes, max_pixels: float) -> Source:
    """Read the headers of a file that is already in memory."""
    format = formats.sniff(data)
    with naming_errors(name):
        picture = formats.codec(format).read(data)
        total = sum(page.width * page.height for page in picture.pages)
        if total > max_pixels:
            raise ImageError(
                f"it has {total:,} pixels, over the limit of {int(max_pixels):,}; "
                "if you trust it, raise the limit with --max-pixels (max_pixels=)"
            )
        if picture.damage:
            raise ImageError(picture.damage)
        if not picture.pages or not all(page.width and page.height for page in picture.pages):
            raise ImageError("the image is corrupt: it has no pixels")
    return Source(name, data, format, picture)


def frames_of(picture: Picture) -> Iterator[Frame]:
    """Decode page by page, checking that the pixels are what the headers promised."""
    for page, pixels in zip(picture.pages, picture.decode(), strict=True):
        count = {"gray": 1, "RGB": 3, "Lab": 3, "CMYK": 4}.get(page.model)
        promised = (page.height, page.width, (count or int(page.model.split("-")[0])) + page.alpha)
        if pixels.shape != promised:
            raise ImageError(f"the image is corrupt: its shape is {pixels.shape}, not {promised}")
        yield Frame(page, pixels)


@contextlib.contextmanager
def naming_errors(
    name: str, doing: str = "it is corrupt, or of an unsupported kind"
) -> Iterator[None]:
    """Name the file in any error about it, whichever codec raised it, and keep codecs quiet."""
    for codec in ("imagecodecs", "tifffile"):
        logging.getLogger(codec).addFilter(_is_not_ours)
    token = _is_ours.set(True)
    try:
        yield
    except ImageError as error:
        raise ImageError(f"{name}: {error}") from error.__cause__
    except (ColorError, Warning):
        raise
    except MemoryError:
        raise ImageError(f"{name}: there is not enough memory for it") from None
    except Exception as error:  # codecs raise nearly anything on bad data
        reason = printable(str(error)) or type(error).__name__
        raise ImageError(f"{name}: {doing} ({reason})") from error
    finally:
        _is_ours.reset(token)


def _is_not_ours(record: logging.LogRecord) -> bool:
    return not _is_ours.get()

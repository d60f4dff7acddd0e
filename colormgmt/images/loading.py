"""Open an image file safely: within a budget, and with every fault an ImageError."""

import contextlib
import logging
import math
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import ColorError, ImageError, printable
from ..formats import catalog
from ..host.image_format import ImageFormat
from ..picture import bands, budget
from ..picture.bands import Pixels
from ..picture.model import Page, Picture
from ..pipeline.codes import Array
from ..system import files, lazy_bytes
from ..system.lazy_bytes import LazyBytes

_CORRUPT = "it is corrupt, or of an unsupported kind"
_is_ours: ContextVar[bool] = ContextVar("colormgmt is decoding", default=False)


class Source(NamedTuple):
    """An open image file, whose headers have been read."""

    name: str
    data: LazyBytes
    format: ImageFormat
    picture: Picture


@contextlib.contextmanager
def opened(path: files.Readable, max_pixels: float = math.inf) -> Iterator[Source]:
    """Open a file and read its headers. The work inside draws on its budget."""
    with lazy_bytes.opened(path, ImageError) as data, budget.limited_to(max_pixels):
        yield parse(files.label(path, "the image"), data, files.as_path(path))


def parse(name: str, data: LazyBytes, path: Path | None = None) -> Source:
    """Read a file's headers. `path` is the one that the caller gave, if any."""
    with naming_errors(name):
        format = catalog.of_file(data[: catalog.HEAD_BYTES], path)
        picture = catalog.codec(format).read(data)
        budget.spend(budget.SHOWN, sum(page.width * page.height for page in picture.pages))
        budget.spend(budget.FRAMES, len(picture.pages))
        if picture.damage:
            raise ImageError(picture.damage)
        if not picture.pages or not all(min(page.width, page.height) > 0 for page in picture.pages):
            raise ImageError("the image is corrupt: it has no pixels")
        for pixels, samples in picture.coded:
            budget.spend_coded(pixels, samples)
    return Source(name, data, format, picture)


def decoded(picture: Picture) -> Iterator[tuple[Page, Pixels]]:
    """Decode page by page, checking that the pixels are what the headers promised."""
    with translating(_CORRUPT):
        for page, pixels in zip(picture.pages, picture.decode(), strict=True):
            if isinstance(pixels, np.ndarray):
                (_,) = _checked(page, iter([pixels]))
                yield page, pixels
            else:
                yield page, _checked(page, pixels)


def _checked(page: Page, pixels: Iterator[Array]) -> Iterator[Array]:
    channels, count = page.model.channels + page.alpha, 0
    with translating(_CORRUPT):
        for top, left, band in bands.placed(pixels, page.width):
            fits = top + len(band) <= page.height and left + band.shape[1] <= page.width
            if not fits or band.shape[2:] != (channels,):
                count = -1
                break
            count += len(band) * band.shape[1]
            yield band
    if count != page.width * page.height:
        promised = f"{page.width}x{page.height} with {channels} channels"
        raise ImageError(f"the image is corrupt: its pixels are not {promised}, as it says")


@contextlib.contextmanager
def naming_errors(name: str) -> Iterator[None]:
    """Name the file in any error about it, whichever codec raised it, and keep codecs quiet."""
    logging.getLogger("imagecodecs").addFilter(_is_not_ours)
    token = _is_ours.set(True)
    try:
        with translating(_CORRUPT):
            yield
    except ImageError as error:
        raise ImageError(f"{name}: {error}") from error.__cause__
    finally:
        _is_ours.reset(token)


@contextlib.contextmanager
def translating(meaning: str) -> Iterator[None]:
    """Turn whatever a codec raises on bad data into an ImageError. The disk's errors pass."""
    try:
        yield
    except (ColorError, Warning):
        raise
    except budget.OverBudgetError as error:
        raise ImageError(str(error)) from None
    except MemoryError as error:
        raise ImageError("there is not enough memory for it") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        reason = printable(str(error)) or type(error).__name__
        raise ImageError(f"{meaning} ({reason})") from error


def _is_not_ours(record: logging.LogRecord) -> bool:
    return not _is_ours.get()

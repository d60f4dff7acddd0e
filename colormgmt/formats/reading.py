"""Open an image file in any format: within a budget, and with its pixels checked as they come."""

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import ColorError, ImageError, PluginError, printable, unknown_choice
from ..metadata import exif, orientation
from ..picture import bands, budget, diagnostics, samples
from ..picture.bands import Pixels
from ..picture.diagnostics import DamageError
from ..picture.model import Page, Picture
from ..pipeline.codes import Array
from ..spaces import models
from ..system import files, lazy_bytes
from ..system.lazy_bytes import LazyBytes
from . import bundled, catalog, plugin_checks
from .faults import CORRUPT, FormatPluginError, naming_errors, translating
from .interface import ImageFormat, reads_pictures

_MOST_LISTED = 100


class Source(NamedTuple):
    """An open image file, whose headers have been read."""

    name: str
    data: LazyBytes
    format: ImageFormat
    picture: Picture


class Purpose(NamedTuple):
    """What a file is opened for, which decides which of its pictures is wanted."""

    layer: str | None = None
    is_converted: bool = False
    output_format: ImageFormat | None = None  # for a conversion; by default the file's own
    reshapes: Callable[[Picture], bool] | None = None  # whether its pixels will be moved


_READING = Purpose()


@contextlib.contextmanager
def opened(
    path: files.Readable, max_pixels: float = math.inf, purpose: Purpose = _READING
) -> Iterator[Source]:
    """Open a file and read its headers. The work inside draws on its budget."""
    with lazy_bytes.opened(path, ImageError) as data, budget.limited_to(max_pixels):
        yield parse(files.label(path, "the image"), data, files.as_path(path), purpose)


def parse(
    name: str, data: LazyBytes, path: Path | None = None, purpose: Purpose = _READING
) -> Source:
    """Read a file's headers. `path` is the one that the caller gave, if any."""
    with naming_errors(name):
        format = catalog.of_file(data[: catalog.HEAD_BYTES], path)
        picture = _chosen(_picture_in(data, format), format, purpose)
        _pay_for(picture)
        if picture.refusal and purpose.is_converted:
            raise ImageError(picture.refusal)
        pages = list(map(_completed, picture.pages))
    picture = replace(picture, pages=pages, kind=picture.kind or format.name)
    return Source(name, data, format, picture)


def decoded(picture: Picture) -> Iterator[tuple[Page, Pixels]]:
    """Decode page by page, checking that the pixels are what the headers promised."""
    with translating(CORRUPT):
        for page, pixels in zip(picture.pages, picture.decode(), strict=True):
            if isinstance(pixels, np.ndarray):
                (whole,) = _checked(picture.kind, page, iter([pixels]))
                yield page, whole
            else:
                yield page, _checked(picture.kind, page, pixels)


def pixels_of(picture: Picture, numbers: Collection[int]) -> Iterator[Pixels]:
    """The pixels of the pages with these numbers, in order. Later pages are not decoded."""
    pages = decoded(picture)
    for number in range(max(numbers) + 1):
        if number in numbers:
            yield next(pages)[1]
        else:
            next(pages)


def check_written(path: Path, format: ImageFormat, pages: list[Page]) -> None:
    """Raise unless the format can read back whole what it has just written."""
    purpose = Purpose(is_converted=pages[0].is_layer)
    try:
        with diagnostics.collecting(), opened(path, purpose=purpose) as file:
            if len(file.picture.pages) != len(pages):
                raise ImageError("its pages are not those that were written")
            check_pixels(file.picture)
    except ColorError as fault:
        reason = str(fault).removeprefix(f"{path}: ")
        raise FormatPluginError(
            f"{format.name} cannot read back what it wrote ({reason}), so the file was left as it "
            "is; tell its plugin's author"
        ) from fault


def check_pixels(picture: Picture) -> None:
    """Decode every page, only to raise if one is damaged."""
    for _, pixels in decoded(picture):
        deque(bands.each(pixels), maxlen=0)


def _picture_in(data: LazyBytes, format: ImageFormat) -> Picture:
    try:
        picture = format.read_picture(data)
    except ImageError:
        if format is bundled.OTHER:
            catalog.raise_hidden_bug(data[: catalog.HEAD_BYTES])
        raise
    if catalog.is_third_party(format) and reads_pictures(format):
        plugin_checks.check_picture(format.name, picture)
    return picture


def _chosen(picture: Picture, format: ImageFormat, purpose: Purpose) -> Picture:
    if purpose.layer is not None:
        return _layer_of(picture, purpose.layer)
    stays_in_format = purpose.is_converted and (purpose.output_format or format).name == format.name
    if not (picture.in_full and stays_in_format):
        return picture
    return picture if purpose.reshapes and purpose.reshapes(picture) else picture.in_full()


def _layer_of(picture: Picture, wanted: str) -> Picture:
    """The layer with this name, or the only one whose name differs just in case."""
    if not picture.layers:
        raise ImageError("it has no named layers or parts; leave out --layer (layer=)")
    alike = [name for name in picture.layers if name.casefold() == str(wanted).casefold()]
    if wanted not in picture.layers and len(alike) != 1:
        names = map(printable, itertools.islice(picture.layers, _MOST_LISTED))
        raise ImageError(unknown_choice("layer", wanted, names))
    return picture.layers[wanted if wanted in picture.layers else alike[0]]()


def _pay_for(picture: Picture) -> None:
    """Raise if the picture is over its budget, or is damaged."""
    budget.spend(budget.SHOWN, sum(page.width * page.height for page in picture.pages))
    budget.spend(budget.FRAMES, len(picture.pages))
    if picture.damage:
        raise ImageError(picture.damage)
    if not picture.pages or not all(min(page.width, page.height) > 0 for page in picture.pages):
        raise DamageError("the image is corrupt: it has no pixels")
    for pixels, channels in picture.coded:
        budget.spend_coded(pixels, channels)


def _completed(page: Page) -> Page:
    """The page, with what its reader may leave to us."""
    metadata = orientation.reset(page.metadata) if page.is_upright else page.metadata
    if metadata.exif and not metadata.dpi:
        metadata = replace(metadata, dpi=exif.dpi(metadata.exif))
    return page if metadata is page.metadata else replace(page, metadata=metadata)


def _checked(kind: str, page: Page, pixels: Iterator[Array]) -> Iterator[Array]:
    count = 0
    with translating(CORRUPT):
        typed = (_typed(kind, page, band) for band in pixels)
        for top, left, band in bands.placed(typed, page.width):
            fits = top + len(band) <= page.height and left + band.shape[1] <= page.width
            if not fits or band.shape[2:] != (page.channels,):
                count = -1
                break
            count += len(band) * band.shape[1]
            yield band
    if count != page.width * page.height:
        promised = f"{page.width}x{page.height} with {page.channels} channels"
        raise DamageError(
            f"the image is corrupt: its pixels are not {promised}, as its header says"
        )


def _typed(kind: str, page: Page, band: Array) -> Array:
    """The band in this machine's byte order, if its samples are of the page's kind."""
    if not isinstance(band, np.ndarray):
        raise PluginError(f"{kind} gave a {type(band).__name__} for a band, not a NumPy array")
    is_real = page.is_float or (page.model == models.LAB and band.dtype.kind == "f")
    dtype = np.dtype(np.float32) if is_real else samples.dtype_for(page.depth)
    if band.dtype.kind != dtype.kind or (not is_real and band.itemsize != dtype.itemsize):
        raise PluginError(f"{kind} gave {band.dtype} for a header of {dtype}")
    return samples.with_channel_axis(band.astype(dtype, copy=False))

"""The easy way to write a format: one header, and bands of rows. It is built on the full way."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np

from ..errors import PluginError, printable, warn
from ..metadata import exif
from ..picture import bands, diagnostics
from ..picture.bands import Pixels
from ..picture.model import Output, Page, Picture
from ..picture.parts import Metadata, Part
from ..pipeline.codes import Array
from ..spaces import models
from ..spaces.base import Space
from ..system import threads
from ..system.lazy_bytes import LazyBytes
from .services import evidence_of


class Header(NamedTuple):
    """What a file says before its pixels."""

    width: int
    height: int
    model: str = "RGB"  # or "gray", "CMYK", "Lab"
    depth: int = 8  # bits in a sample; 32 is float
    alpha: bool = False
    space: Space | str | bytes | None = None  # a space, its name, or an ICC profile
    exif: bytes = b""  # from its TIFF header on
    premultiplied: bool = False
    scene_light: bool = False  # floats at any depth, linear, and perhaps far over 1
    losses: tuple[str, ...] = ()  # what else the file holds, for a warning
    xmp: bytes = b""
    upright: bool = False  # the pixels come turned as they are shown, whatever EXIF says
    peak: float = 0.0  # the brightest light of HDR content in cd/m2, if it is known
    samples: int = 0  # how many the decoder works through, if more than are shown
    threads: int = 1  # set for `read_pixels` and `write`: how many they may use
    quality: int | None = None  # set for `write`: 1 to 100, if one was asked for
    warn: Callable[[str], None] = warn  # set for both, to say what was assumed or lost


def picture_of(
    name: str,
    header: Header,
    read_pixels: Callable[[IO[bytes], Header], Iterable[Array]],
    data: LazyBytes,
) -> Picture:
    """The picture that a header describes. Its `losses` answer for all of the file's bytes."""
    if not isinstance(header, Header) or header.model.upper() not in models.BY_NAME:
        raise PluginError(f"{name} must give a Header of RGB, gray, CMYK or Lab")
    camera = header.exif.removeprefix(exif.PREFIX)
    model = models.BY_NAME[header.model.upper()]
    losses = [header.losses] if isinstance(header.losses, str) else header.losses
    page = Page(
        int(header.width),
        int(header.height),
        model,
        depth=header.depth,
        alpha=bool(header.alpha),
        evidence=evidence_of(header.space, f"{name} header", model=model, exif=camera),
        metadata=Metadata(exif=camera, xmp=header.xmp),
        is_upright=header.upright,
        premultiplied=header.premultiplied and header.alpha,
        is_scene_light=header.scene_light,
        peak=header.peak,
    )

    def decode() -> Iterator[Pixels]:
        served = header._replace(threads=threads.allowed(), warn=diagnostics.warn)
        yield _copied(name, read_pixels(data.as_file(), served))

    return Picture(
        [page],
        decode,
        accounted=[(0, len(data))],
        parts=[Part(printable(loss)) for loss in losses],
        coded=[(-(-header.samples // 4), 4)],
    )


def header_for(output: Output) -> Header:
    """The header that `write` is given."""
    page = output.pages[0]
    return Header(
        page.width,
        page.height,
        model=page.model.name,
        depth=page.depth,
        alpha=page.alpha,
        space=output.label.space,
        exif=page.metadata.exif,
        xmp=page.metadata.xmp,
        premultiplied=page.premultiplied,
        scene_light=page.is_scene_light,
        threads=threads.allowed(),
        quality=output.quality,
        warn=diagnostics.warn,
    )


def _copied(name: str, given: Iterable[Array]) -> Iterator[Array]:
    """Bands are converted where they lie, and the plugin may have a use for its own."""
    for array in [given] if isinstance(given, np.ndarray) else given:
        if not isinstance(array, np.ndarray):
            raise PluginError(f"{name} gave a {type(array).__name__} for a band, not a NumPy array")
        yield from map(np.array, bands.each(array))

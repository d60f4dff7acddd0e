"""Give a plugin's format, which knows only headers and bands, the interface of our own."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ..errors import ImageError, PluginError, printable
from ..host.image_format import ImageFormat
from ..host.lookup import get_space
from ..host.registry import REGISTRY
from ..metadata import exif, orientation, xmp
from ..picture import bands, diagnostics, evidence, samples
from ..picture.bands import Pixels
from ..picture.model import Evidence, Label, Metadata, Page, Picture, Settings
from ..pipeline.codes import Array
from ..spaces import models
from ..spaces.base import Space
from ..system import threads
from ..system.lazy_bytes import LazyBytes, Part


class Plugged:
    """The codec of a plugin's format."""

    def __init__(self, format: ImageFormat) -> None:
        self._format = format

    def read(self, data: LazyBytes) -> Picture:
        format = self._format
        header = format.read_header(data.as_file())
        if not isinstance(header, ImageFormat.Header) or header.model.upper() not in models.BY_NAME:
            raise PluginError(f"{format.name} must give a Header of RGB, gray, CMYK or Lab")
        model, camera = models.BY_NAME[header.model.upper()], header.exif.removeprefix(exif.PREFIX)
        found = self._evidence(header.space) + evidence.from_exif(camera, model)
        metadata = Metadata(camera, header.xmp, dpi=exif.dpi(camera))
        page = Page(
            *(int(header.width), int(header.height), model, header.depth, bool(header.alpha)),
            evidence=found,
            metadata=orientation.reset(metadata) if header.upright else metadata,
            premultiplied=header.premultiplied and header.alpha,
            is_scene_light=header.scene_light,
            peak=header.peak,
        )

        def decode() -> Iterator[Pixels]:
            given = format.read_pixels(data.as_file(), header._replace(**_services()))
            parts = [given] if isinstance(given, np.ndarray) else given
            yield (self._checked(band, page) for part in parts for band in bands.each(part))

        extras, coded = list(map(printable, header.losses)), [(-(-header.samples // 4), 4)]
        return Picture(format.name, [page], decode, can_retag=False, extras=extras, coded=coded)

    def write(
        self,
        file: IO[bytes],
        pages: list[Page],
        pixels: Iterator[Pixels],
        label: Label,
        settings: Settings,
    ) -> None:
        page, given, holds = pages[0], next(pixels), self._format.holds
        turn = exif.orientation(page.metadata.exif)
        if turn > 1 and ("upright" in holds or "EXIF" not in holds):
            given = samples.upright(bands.whole(given, page.width, page.height), turn)
            size = {"width": given.shape[1], "height": len(given)}
            page = replace(page, **size, metadata=orientation.reset(page.metadata))
        header = ImageFormat.Header(
            *(page.width, page.height, page.model.name, page.depth, page.alpha, label.space),
            exif=exif.relabel(page.metadata.exif, label) * ("EXIF" in holds),
            xmp=xmp.relabel(page.metadata.xmp, label) * ("XMP" in holds),
            **_services(),
            quality=settings.quality,
            premultiplied=page.premultiplied,
            scene_light=page.is_scene_light,
        )
        count = max(1, bands.BAND_BYTES // (4 * page.width))
        rows = bands.rows(given, page.width, count)
        self._format.write(file, header, map(np.ascontiguousarray, rows))

    def retag(self, data: LazyBytes, label: Label) -> Iterable[Part]:
        raise ImageError(f"{self._format.name} cannot be tagged")

    def _evidence(self, space: Space | str | bytes | None) -> tuple[Evidence, ...]:
        if space is None or isinstance(space, bytes):
            return evidence.from_icc(space)
        return (Evidence(f"{self._format.name} header", lambda _: _declared(space)),)

    def _checked(self, band: Array, page: Page) -> Array:
        dtype = np.dtype(np.float32) if page.is_float else samples.dtype_for(page.depth)
        if band.dtype.kind != dtype.kind or (dtype.kind == "u" and band.dtype.char != dtype.char):
            raise PluginError(f"{self._format.name} gave {band.dtype} for a header of {dtype}")
        return samples.with_channel_axis(band.astype(dtype))  # a copy, as it may be overwritten


def _declared(space: Space | str) -> Space:
    """A name may come from the file, so it is never taken for a path."""
    found = REGISTRY.find(space) if isinstance(space, str) else get_space(space)
    if found is None:
        raise ImageError(f"{printable(str(space))!r} is not a known space")
    return found


def _services() -> dict[str, Any]:
    return {"threads": threads.allowed(), "warn": diagnostics.warn}

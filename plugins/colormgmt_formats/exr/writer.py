"""Write a picture as one part of ZIP-compressed scan lines."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from colormgmt import formats

from . import assembly, camera, color, encoder, geometry, halves, layers, structure
from .geometry import FULL_SIZE
from .structure import Attribute, Channel, Part, Window


def write(file: IO[bytes], output: formats.Output, pixels: formats.Raster) -> None:
    """Write the output's one page."""
    page = output.pages[0]
    kind = structure.HALF if page.depth == 16 else structure.FLOAT
    channels = [Channel(name, kind) for name in sorted(layers.keys_of(page))]
    window = Window(0, 0, page.width - 1, page.height - 1)
    part = structure.plain_part(channels, window, structure.ZIP)
    attributes = [
        *part.attributes,
        Attribute.of("type", "string", "scanlineimage"),
        *color.stating(output.label.space).values(),
        *camera.stating(page.metadata.exif),
    ]
    chunks = _chunks(part, page, pixels)
    assembly.write_lines(file, sorted(attributes), geometry.places(part, FULL_SIZE), chunks)


def _chunks(part: Part, page: formats.Page, pixels: formats.Raster) -> Iterator[bytes]:
    """The chunks, from the top. A finite sample stays finite, even as a half."""
    strips = list(geometry.strips(part, formats.threads_allowed()))
    is_clipped = False
    for strip, band in zip(strips, pixels.rows(strips[0].data_window.height), strict=True):
        if page.depth == 16:
            too_large = halves.overflows(band)
            is_clipped = is_clipped or bool(too_large.any())
            band = halves.clipped(band, too_large)
        planes = dict(zip(layers.keys_of(page), np.moveaxis(band, 2, 0), strict=True))
        yield from encoder.chunks(strip, planes)
    if is_clipped:
        halves.warn_of_clipping()

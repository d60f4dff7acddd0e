"""Write a picture as one part of ZIP-compressed scan lines."""

from typing import IO

import numpy as np

from colormgmt import formats

from . import assembly, camera, color, encoder, halves, layers, structure
from .package import Planes
from .structure import Attribute, Channel, Window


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
    chunks = encoder.chunks(part, _planes(page, pixels))
    assembly.write(file, structure.VERSION, [assembly.Finished(sorted(attributes), chunks)])


def _planes(page: formats.Page, pixels: formats.Raster) -> Planes:
    """Each channel by its name. A finite sample stays finite, even as a half."""
    dtype = np.float16 if page.depth == 16 else np.float32
    planes = np.empty((page.channels, page.height, page.width), dtype)
    top, is_clipped = 0, False
    for band in pixels.rows():
        if page.depth == 16:
            too_large = halves.overflows(band)
            is_clipped = is_clipped or bool(too_large.any())
            band = halves.clipped(band, too_large)
        planes[:, top : top + len(band)] = np.moveaxis(band, 2, 0)
        top += len(band)
    if is_clipped:
        halves.warn_of_clipping()
    return dict(zip(layers.keys_of(page), planes, strict=True))

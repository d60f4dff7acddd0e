"""Write a picture as one part of ZIP-compressed scan lines."""

import io
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from colormgmt import formats

from . import attributes, layers, package


def write(file: IO[bytes], output: formats.Output, pixels: formats.Raster) -> None:
    library, page = package.load(), output.pages[0]
    header = {"compression": library.ZIP_COMPRESSION, "type": library.scanlineimage}
    header |= attributes.stating(output.label.space, page.metadata.exif)
    image = library.File(header, _planes(page, pixels), formats.threads_allowed())
    buffer = io.BytesIO()  # the package seeks, so it gets a stream of its own
    image.write(buffer)
    file.write(buffer.getbuffer())


def _planes(page: formats.Page, pixels: formats.Raster) -> dict[str, NDArray[Any]]:
    """Each channel by its name. A finite sample stays finite, even as a half."""
    dtype = np.float16 if page.depth == 16 else np.float32
    planes = np.empty((page.channels, page.height, page.width), dtype)
    top = 0
    for band in pixels.rows():
        limit = np.where(np.isfinite(band), np.finfo(dtype).max, np.inf)
        planes[:, top : top + len(band)] = np.moveaxis(np.clip(band, -limit, limit), 2, 0)
        top += len(band)
    return dict(zip(layers.keys_of(page), planes, strict=True))

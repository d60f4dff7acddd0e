"""JPEG XL. Its boxes and headers are handled here, and its frames by libjxl in imagecodecs.

This module only declares the format. The others are imported once such a file is met.
"""

from collections.abc import Iterable, Iterator
from typing import IO

import colormgmt as cm
from colormgmt import formats

BARE = b"\xff\x0a"  # how a codestream starts
SIGNATURE = b"\0\0\0\x0cJXL \r\n\x87\n"  # the first of a container's boxes


class JpegXl(cm.ImageFormat):
    name = "JPEG-XL"
    suffixes = (".jxl",)
    depths = (8, 16)
    # Not PREMULTIPLIED: the lossy encoder takes alpha to be straight, and repaints clear pixels.
    holds = (
        formats.Ability.ALPHA,
        formats.Ability.EXIF,
        formats.Ability.XMP,
        formats.Ability.UPRIGHT,
        formats.Ability.QUALITY,
    )

    def recognizes(self, head: bytes) -> bool:
        return head.startswith((BARE, SIGNATURE))

    def read_picture(self, data: formats.LazyBytes) -> formats.Picture:
        from . import reader

        return reader.read_picture(data)

    def check_output(self, output: formats.Output) -> None:
        from . import encoder

        encoder.check(output.label.space, output.quality)

    def write_picture(
        self, file: IO[bytes], output: formats.Output, pixels: Iterator[formats.Raster]
    ) -> None:
        from . import writer

        writer.write(file, output, next(pixels))

    def tag_picture(
        self, data: formats.LazyBytes, label: formats.Label
    ) -> Iterable[bytes | formats.LazyBytes]:
        from . import tagging

        return tagging.tagged(data, label)


@cm.hookimpl
def colormgmt_formats() -> list[cm.ImageFormat]:
    return [JpegXl()]

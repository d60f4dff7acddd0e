"""OpenEXR. The container is parsed here, and the OpenEXR package sees only pixels.

This module only declares the format. The others are imported once such a file is met.
"""

from collections.abc import Iterable, Iterator
from typing import IO

import colormgmt as cm
from colormgmt import formats

MAGIC = b"v/1\x01"


class OpenExr(cm.ImageFormat):
    name = "OpenEXR"
    suffixes = (".exr",)
    depths = (16, 32)
    holds = (
        formats.Ability.ALPHA,
        formats.Ability.PREMULTIPLIED,
        formats.Ability.SCENE_LIGHT,
        formats.Ability.EXIF,
        formats.Ability.UPRIGHT,
        formats.Ability.BANDS,
    )

    def recognizes(self, head: bytes) -> bool:
        return head.startswith(MAGIC)

    def read_picture(self, data: formats.LazyBytes) -> formats.Picture:
        from . import reader

        return reader.read_picture(data)

    def check_output(self, output: formats.Output) -> None:
        from . import package, rewriter

        package.load()
        if output.coding:
            rewriter.check(output)

    def write_picture(
        self, file: IO[bytes], output: formats.Output, pixels: Iterator[formats.Raster]
    ) -> None:
        from . import rewriter, writer

        if output.coding:
            rewriter.write(file, output, pixels)
        else:
            writer.write(file, output, next(pixels))

    def tag_picture(
        self, data: formats.LazyBytes, label: formats.Label
    ) -> Iterable[bytes | formats.LazyBytes]:
        from . import labeling

        return labeling.tagged(data, label)


@cm.hookimpl
def colormgmt_formats() -> list[cm.ImageFormat]:
    return [OpenExr()]

"""Write a JPEG XL file: a bare codestream, unless there is more to say."""

from typing import IO

from colormgmt import formats

from . import container, encoder, metadata
from .container import Piece


def write(file: IO[bytes], output: formats.Output, pixels: formats.Raster) -> None:
    stream, level = encoder.encode(
        pixels.whole(),
        output.label.space,
        quality=output.quality,
        threads=formats.threads_allowed(),
    )
    for piece in wrapped(stream, level, output):
        file.writelines([piece] if isinstance(piece, bytes) else piece.pieces())


def wrapped(stream: bytes, level: int, output: formats.Output) -> list[Piece]:
    """The file of a codestream, and of what the output holds beside it."""
    beside = _boxes_beside(output)
    if not beside and level == container.USUAL_LEVEL:
        return [stream]
    return container.assembled(level, beside + container.boxed(container.CODESTREAM, stream))


def _boxes_beside(output: formats.Output) -> list[Piece]:
    held = output.pages[0].metadata
    pieces = []
    if held.exif:
        no_offset = bytes(4)
        pieces += container.boxed(metadata.EXIF, no_offset + held.exif)
    if held.xmp:
        pieces += container.boxed(metadata.XMP, held.xmp)
    for part in output.parts:
        carried: metadata.Carried = part.content
        pieces += container.boxed(carried.kind, carried.body)
    return pieces

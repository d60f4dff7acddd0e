"""Decode and encode PNG's pixels, and the frames of an APNG."""

import itertools
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....errors import ImageError
from ....pipeline.codes import Array
from ... import samples
from ...picture import Frame
from . import chunks as png
from . import decoding
from .chunks import Chunk

_CONTROL = struct.Struct(">5I2H2B")
_CLEAR, _RESTORE = 1, 2
_IDAT_SIZE = 1 << 20


class Part(NamedTuple):
    """One compressed image: where it goes on the canvas, and for how long."""

    data: list[bytes]
    width: int
    height: int
    left: int = 0
    top: int = 0
    duration: float | None = None
    dispose: int = 0
    blends: bool = False


def parts_of(chunks: list[Chunk], width: int, height: int) -> list[Part]:
    """The still image, or an animation's frames after any still that is not one of them."""
    control = png.body_of(chunks, b"acTL")
    parts: list[Part] = []
    for kind, body, _ in chunks:
        if kind == b"fcTL" and control:
            parts.append(_frame(body, width, height))
        elif kind == b"IDAT":
            parts = parts or [Part([], width, height)]
            parts[-1].data.append(body)
        elif kind == b"fdAT" and control and parts:
            parts[-1].data.append(body[4:])
    return parts


def decode(chunks: list[Chunk], parts: list[Part], *, alpha: bool) -> Iterator[Array]:
    """Each part as the whole picture that is then on show."""
    width, height = struct.unpack_from(">II", chunks[0].body)
    canvas = None
    for part in parts:
        pixels = _decode_part(chunks, part, alpha)
        if part.duration is None:
            yield pixels
            continue
        if canvas is None:
            canvas = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
        area = canvas[part.top : part.top + part.height, part.left : part.left + part.width]
        before = area.copy()
        area[...] = samples.over(pixels, area) if part.blends and alpha else pixels
        yield canvas.copy()
        if part.dispose in (_CLEAR, _RESTORE):
            area[...] = before if part.dispose == _RESTORE else 0


def uncovers_canvas(parts: list[Part], width: int, height: int) -> bool:
    """Whether an animation without alpha still lets the transparent canvas show."""
    is_bare = True
    for part in (part for part in parts if part.duration is not None):
        if is_bare and (part.width, part.height) != (width, height):
            return True
        is_bare = part.dispose == _CLEAR or (part.dispose == _RESTORE and is_bare)
    return False


def encode(frames: list[Frame], plays: int) -> tuple[Chunk, list[Chunk]]:
    """The IHDR chunk, and the chunks that hold the frames."""
    import imagecodecs

    chunks: list[Chunk] = []
    sequence = itertools.count()
    if animated := len(frames) > 1:
        count = sum(not page.is_poster for page, _ in frames)
        chunks.append(Chunk(b"acTL", struct.pack(">II", count, plays)))
    for index, (page, pixels) in enumerate(frames):
        own, _ = png.parse(bytes(imagecodecs.png_encode(samples.narrow_to(pixels, page.depth))))
        data = b"".join(chunk.body for chunk in own if chunk.kind == b"IDAT")
        if animated and not page.is_poster:
            seconds = Fraction(min(page.duration or 0, 65535e3)) / 1000
            delay = seconds.limit_denominator(65535 // (int(seconds) + 1) or 1)
            place = (page.width, page.height, 0, 0, delay.numerator, delay.denominator, 0, 0)
            chunks.append(Chunk(b"fcTL", _CONTROL.pack(next(sequence), *place)))
        for piece in (data[at : at + _IDAT_SIZE] for at in range(0, len(data), _IDAT_SIZE)):
            chunks.append(
                Chunk(b"fdAT", next(sequence).to_bytes(4) + piece)
                if index
                else Chunk(b"IDAT", piece)
            )
    return own[0], chunks


def _frame(control: bytes, canvas_width: int, canvas_height: int) -> Part:
    if len(control) != _CONTROL.size:
        raise ImageError("the APNG is corrupt: an fcTL chunk has the wrong size")
    _, width, height, left, top, ticks, per_second, dispose, blend = _CONTROL.unpack(control)
    if left + width > canvas_width or top + height > canvas_height:
        raise ImageError("the APNG is corrupt: a frame lies outside its canvas")
    return Part(
        [], width, height, left, top, 1000 * ticks / (per_second or 100), dispose, blend == 1
    )


def _decode_part(chunks: list[Chunk], part: Part, alpha: bool) -> Array:
    depth, color_type, interlace = struct.unpack_from(">8xBB2xB", chunks[0].body)
    palette, transparency = (png.body_of(chunks, kind) or b"" for kind in (b"PLTE", b"tRNS"))
    if color_type == 3 and not palette:
        raise ImageError("the PNG is corrupt: its palette is missing")
    coding = decoding.Coding(depth, color_type, bool(interlace), palette, transparency, alpha)
    return np.concatenate(list(decoding.bands(part.data, part.width, part.height, coding)))

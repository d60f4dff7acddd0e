"""A PNG's images: its still one, and the frames of an APNG."""

import itertools
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...picture import budget, samples
from ...picture.bands import Pixels, Raster, whole
from ...picture.diagnostics import DamageError
from ...picture.model import Page
from . import chunks as png
from . import decoding, encoding
from .chunks import Chunk

_CONTROL = struct.Struct(">5I2H2B")
_CLEAR, _RESTORE = 1, 2


class Part(NamedTuple):
    """One compressed image: where it goes on the canvas, and for how long."""

    data: list[Chunk]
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
    for chunk in chunks:
        kind, body = chunk[:2]
        if kind == b"fcTL" and control:
            budget.check(budget.FRAMES, len(parts))
            parts.append(_frame(body, width, height))
        elif kind == b"IDAT":
            parts = parts or [Part([], width, height)]
            parts[-1].data.append(chunk)
        elif kind == b"fdAT" and control and parts:
            parts[-1].data.append(chunk)
    return parts


def decode(chunks: list[Chunk], parts: list[Part], *, alpha: bool) -> Iterator[Pixels]:
    """Each part as the whole picture that is then on show."""
    width, height, depth, color_type, interlace = struct.unpack_from(">IIBB2xB", chunks[0].body)
    palette, transparency = (png.body_of(chunks, kind) or b"" for kind in (b"PLTE", b"tRNS"))
    if color_type == 3 and not palette:
        raise DamageError("the PNG is corrupt: its palette is missing")
    coding = decoding.Coding(depth, color_type, bool(interlace), palette, transparency, alpha)
    canvas = None
    for part in parts:
        rows = decoding.bands(_stream(part), part.width, part.height, coding)
        if part.duration is None:
            yield rows
            continue
        pixels = whole(rows, part.width, part.height)
        if canvas is None:
            canvas = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
        area = canvas[part.top : part.top + part.height, part.left : part.left + part.width]
        before = area.copy() if part.dispose == _RESTORE else 0
        area[...] = samples.over(pixels, area) if part.blends and alpha else pixels
        yield canvas.copy()
        if part.dispose in (_CLEAR, _RESTORE):
            area[...] = before


def uncovers_canvas(parts: list[Part], width: int, height: int) -> bool:
    """Whether an animation without alpha still lets the transparent canvas show."""
    is_bare = True
    for part in (part for part in parts if part.duration is not None):
        if is_bare and (part.width, part.height) != (width, height):
            return True
        is_bare = part.dispose == _CLEAR or (part.dispose == _RESTORE and is_bare)
    return False


def encode(pages: list[Page], pixels: Iterator[Raster], plays: int) -> Iterator[Chunk]:
    """The chunks that hold the frames."""
    sequence = itertools.count()
    if animated := len(pages) > 1:
        yield Chunk(b"acTL", struct.pack(">II", sum(not page.is_poster for page in pages), plays))
    for index, page in enumerate(pages):
        if animated and not page.is_poster:
            seconds = Fraction(min(page.duration or 0, 65535e3)) / 1000
            delay = seconds.limit_denominator(65535 // (int(seconds) + 1) or 1)
            place = (page.width, page.height, 0, 0, delay.numerator, delay.denominator, 0, 0)
            yield Chunk(b"fcTL", _CONTROL.pack(next(sequence), *place))
        for piece in encoding.stream(page, next(pixels).pixels):
            numbered = next(sequence).to_bytes(4) + piece if index else piece
            yield Chunk(b"fdAT" if index else b"IDAT", numbered)


def _stream(part: Part) -> Iterator[bytes]:
    for chunk in part.data:
        pieces = png.pixel_data(chunk)
        if chunk.kind == b"fdAT":
            yield next(pieces, b"")[4:]  # past its sequence number
        yield from pieces


def _frame(control: bytes, canvas_width: int, canvas_height: int) -> Part:
    if len(control) != _CONTROL.size:
        raise DamageError("the APNG is corrupt: an fcTL chunk has the wrong size")
    _, width, height, left, top, ticks, per_second, dispose, blend = _CONTROL.unpack(control)
    if not (0 < width <= canvas_width - left and 0 < height <= canvas_height - top):
        raise DamageError("the APNG is corrupt: a frame lies outside its canvas")
    duration = 1000 * ticks / (per_second or 100)
    return Part([], width, height, left, top, duration, dispose, blends=blend == 1)

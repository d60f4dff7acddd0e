"""PNG and APNG."""

import itertools
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO

from ...errors import ImageError
from ...picture import diagnostics
from ...picture.bands import Pixels, Raster
from ...picture.diagnostics import DamageError
from ...picture.model import Label, Output, Page, Picture
from ...picture.parts import Part
from ...spaces import models
from ...system.lazy_bytes import LazyBytes, Piece
from .. import common_parts
from . import ancillary, animation
from . import chunks as png
from .chunks import Chunk

_HAS_COLOR, _HAS_ALPHA = 2, 4  # bits of the color type
_PALETTE = 3
# By color type.
_DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
_KEY_SIZES = {0: 2, 2: 6, 3: 256}  # of tRNS
_END = Chunk(b"IEND", b"")


def read_picture(data: LazyBytes) -> Picture:
    if not data.startswith(png.SIGNATURE):
        raise DamageError(
            "the PNG is corrupt: its signature is damaged, as by a text-mode transfer"
        )
    chunks, end = png.parse(data)
    if not chunks or chunks[0].kind != b"IHDR" or len(chunks[0].body) != 13:
        raise DamageError("the PNG is truncated or corrupt: it does not start with an IHDR chunk")
    width, height, depth, color_type = struct.unpack_from(">IIBB", chunks[0].body)
    if depth not in _DEPTHS.get(color_type, ()):
        raise DamageError(f"the PNG is corrupt: it has color type {color_type} at {depth} bits")
    parts = animation.parts_of(chunks, width, height)
    control = png.body_of(chunks, b"acTL") or bytes(8)
    lacking = int.from_bytes(control[:4]) - sum(part.duration is not None for part in parts)
    damage = None if parts else "the PNG is truncated or corrupt: it has no image data"
    alpha = bool(color_type & _HAS_ALPHA or png.body_of(chunks, b"tRNS"))
    alpha = alpha or animation.uncovers_canvas(parts, width, height)
    model = models.RGB if color_type & _HAS_COLOR else models.GRAY
    if color_type == _PALETTE:
        depth = 8
    metadata, unkept = ancillary.metadata_of(chunks)
    found = ancillary.evidence_of(chunks, depth)
    page = Page(width, height, model, depth=depth, alpha=alpha, evidence=found, metadata=metadata)
    pages = [
        replace(page, duration=part.duration, is_poster=part.duration is None and len(parts) > 1)
        for part in parts
    ]

    def decode() -> Iterator[Pixels]:
        area = width * height
        cause = f"the APNG lacks {lacking} of its frames"
        if chunks[-1].kind != b"IEND":
            diagnostics.missing_pixels(lacking * area, (len(parts) + lacking) * area, cause)
        elif lacking > 0:  # the file is whole, so no other copy would have more
            diagnostics.warn(f"{cause}, by the count in its acTL chunk")
        return animation.decode(chunks, parts, alpha=alpha)

    return Picture(
        pages or [page],
        decode,
        accounted=[(0, end)],
        parts=unkept + _unused(chunks, parts),
        plays=int.from_bytes(control[4:8]),
        damage=damage,
        may_lack_pixels=chunks[-1].kind != b"IEND" or lacking > 0,
        repack=partial(_repacked, chunks, color_type),
    )


def _unused(chunks: list[Chunk], images: list[animation.Part]) -> list[Part]:
    """What lies in the chunks of pixels and structure, but is no part of the picture."""
    parts = []
    stored = sum(chunk.kind in (b"IDAT", b"fdAT") for chunk in chunks)
    if stored > sum(len(image.data) for image in images):
        parts.append(Part("the frames that no acTL chunk announces"))
    elif png.body_of(chunks, b"fcTL") and not png.body_of(chunks, b"acTL"):
        parts.append(Part("the PNG fcTL chunk"))
    if chunks[-1].kind == b"IEND" and any(chunks[-1].body):
        parts.append(Part("the data in the PNG's IEND chunk"))
    for kind in (b"IHDR", b"PLTE", b"tRNS", b"acTL"):
        if bodies := [chunk.body for chunk in chunks if chunk.kind == kind]:
            parts += common_parts.repeated(f"PNG {kind.decode()} chunk", bodies, bodies[0])
    return parts


def check_output(output: Output) -> None:
    if output.pages[0].width > png.LONGEST_SIDE:
        raise ImageError(f"PNG readers take at most {png.LONGEST_SIDE:,} pixels a row; use TIFF")


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    page = output.pages[0]
    color_type = _HAS_COLOR if page.model == models.RGB else 0
    if page.alpha:
        color_type |= _HAS_ALPHA
    header = struct.pack(">IIBB3x", page.width, page.height, page.depth, color_type)
    images = animation.encode(output.pages, pixels, output.plays)
    file.writelines(_whole(Chunk(b"IHDR", header), images, output))


def _repacked(chunks: list[Chunk], color_type: int, output: Output) -> Iterator[bytes]:
    """The chunks of pixels and frames, with only what the output holds around them."""
    # The first of each of these kinds is used, and no more than so many of its bytes.
    sizes = {b"acTL": 8, b"PLTE": 768 if color_type == _PALETTE else 0}
    sizes[b"tRNS"] = _KEY_SIZES.get(color_type, 0)
    if output.strip != "all":
        sizes |= {b"sBIT": 4, b"bKGD": 6}
    is_animated = bool(png.body_of(chunks, b"acTL"))
    images = []
    has_frame = False
    for chunk in chunks:
        if chunk.kind == b"IDAT" or (is_animated and chunk.kind == b"fcTL"):
            has_frame = True
            images.append(chunk)
        elif chunk.kind == b"fdAT" and is_animated and has_frame:
            images.append(chunk)
        elif chunk.is_sound and (body := chunk.body[: sizes.pop(chunk.kind, 0)]):
            images.append(Chunk(chunk.kind, body))
    return _whole(chunks[0], images, output)


def _whole(header: Chunk, images: Iterable[Chunk], output: Output) -> Iterator[bytes]:
    chunks = [header, *ancillary.chunks_for(output.pages[0].metadata)]
    early = ancillary.relabeled([chunk for chunk in chunks if not chunk.is_late], output.label)
    late = [chunk for chunk in chunks if chunk.is_late]
    yield png.SIGNATURE
    yield from png.serialize(itertools.chain(early, images, late, [_END]))


def tag_picture(data: LazyBytes, label: Label) -> Iterable[Piece]:
    chunks, end = png.parse(data)
    last = chunks.pop().body if chunks[-1].kind == b"IEND" else b""
    closed = [*chunks, Chunk(b"IEND", last)]
    parts = png.serialize(ancillary.relabeled(closed, label))
    return itertools.chain[Piece]([png.SIGNATURE], parts, [data.window(end)])

"""WebP, still and animated."""

import io
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from ..errors import ImageError, printable
from ..metadata import exif, xmp
from ..picture import budget, diagnostics, evidence
from ..picture.bands import Raster
from ..picture.diagnostics import DamageError
from ..picture.model import Label, Output, Page, Picture
from ..picture.parts import Metadata, Part
from ..pipeline.codes import Array
from ..spaces import models
from ..system.lazy_bytes import LazyBytes, Piece, Span, pieces_of
from . import common_parts, trailers

DEFAULT_QUALITY = 95
_TRUNCATED = "the WebP is truncated"
_CUT_OFF = "the metadata at the truncated end"
_MAX_SIDE = 16383
_ALPHA_FLAG = 0x10
_FLAGS = {b"ICCP": 0x20, b"EXIF": 0x08, b"XMP ": 0x04, b"ANIM": 0x02}
_IMAGE_KINDS = (b"VP8 ", b"VP8L", b"ANMF")
_STILL_KINDS = (b"ALPH", b"VP8 ", b"VP8L")
_PIXEL_KINDS = (*_STILL_KINDS, b"ANMF")
_KNOWN_KINDS = (b"VP8X", *_FLAGS, *_PIXEL_KINDS)
_FIXED_SIZES = {b"VP8X": 10, b"ANIM": 6}
_RIFF_HEADER = 12
_FRAME_HEADER = 16
_REPLACE_CANVAS = b"\2"
_CLEARS_AFTER = 1


class _Chunk(NamedTuple):
    kind: bytes
    body: Piece  # pixels stay in the file

    @property
    def size(self) -> int:
        """The bytes that it takes in a file."""
        return 8 + len(self.body) + len(self.body) % 2


def read_picture(data: LazyBytes) -> Picture:
    chunks, end = _parse(data)
    width, height, alpha = _canvas(chunks or [_Chunk(data[12:16], data[20:30])])
    bodies = {kind: body for kind, body in reversed(chunks) if isinstance(body, bytes)}
    camera = bodies.get(b"EXIF", b"").removeprefix(exif.PREFIX)
    unknown = (chunk for chunk in chunks if chunk.kind not in _KNOWN_KINDS)
    metadata = Metadata(
        exif=camera,
        xmp=bodies.get(b"XMP ", b""),
        dpi=exif.dpi(camera),
        parts=tuple(Part(_name_of(chunk), chunk) for chunk in unknown),
    )
    found = evidence.from_icc(bodies.get(b"ICCP")) + exif.evidence_in(camera, models.RGB)
    frames = [body for kind, body in chunks if kind == b"ANMF" and isinstance(body, LazyBytes)]
    budget.check(budget.FRAMES, len(frames))
    alpha = alpha or _uncovers_canvas([body[:_FRAME_HEADER] for body in frames], width, height)
    bare = [_header(width, height, alpha, _FLAGS[b"ANIM"] if frames else 0)]
    bare += [chunk for chunk in chunks if chunk.kind in (b"ANIM", *_PIXEL_KINDS)]
    lacks_a_frame = end > len(data) + 1 and bool(frames) and chunks[-1].kind == b"ANMF"
    still = Page(width, height, models.RGB, alpha=alpha, evidence=found, metadata=metadata)
    pages = [replace(still, duration=_number(body[12:15])) for body in frames] or [still]
    in_frames = [list(_chunks(body, _FRAME_HEADER)) for body in frames]
    images = [*chunks, *(chunk for frame in in_frames for chunk in frame)]

    def decode() -> Iterator[Array]:
        if lacks_a_frame:
            area = width * height
            diagnostics.missing_pixels(area, area * (len(pages) + 1), _TRUNCATED)
        return _decoded(b"".join(pieces_of(_riff(bare))), len(frames), alpha=alpha)

    has_image = any(chunk.kind in _IMAGE_KINDS for chunk in chunks)
    parts = _unkept(chunks, in_frames)
    accounted = _accounted(data, chunks, in_frames)
    if end > len(data) + 1:  # what there is of the last chunk is reported as cut off
        accounted.append((_end_of(chunks), end))
        if not lacks_a_frame:
            parts.append(Part(_CUT_OFF))
    return Picture(
        pages,
        decode,
        accounted=accounted,
        plays=_number(bodies.get(b"ANIM", b"")[4:6]),
        is_lossy=any(chunk.kind == b"VP8 " for chunk in images),
        coding=bodies.get(b"ANIM", b"")[:4],
        parts=parts,
        damage=None if has_image else f"the WebP {diagnostics.ALL_OR_NOTHING}",
        may_lack_pixels=lacks_a_frame,
        repack=partial(_repacked, chunks),
    )


def _accounted(data: LazyBytes, chunks: list[_Chunk], in_frames: list[list[_Chunk]]) -> list[Span]:
    """The whole chunks, less any bytes to spare in a header or a frame."""
    spans = [(0, _RIFF_HEADER)]
    frames = iter(in_frames)
    at = _RIFF_HEADER
    for chunk in chunks:
        used = min(chunk.size, 8 + _FIXED_SIZES.get(chunk.kind, chunk.size))
        if chunk.kind == b"ANMF":
            used = 8 + _FRAME_HEADER + sum(inner.size for inner in next(frames))
        spans.append((at, min(at + used, len(data))))
        at += chunk.size
    return spans


def _unkept(chunks: list[_Chunk], in_frames: list[list[_Chunk]]) -> list[Part]:
    """Chunks that repeat another, and those that belong to one frame."""
    parts = []
    for kind, name in ((b"EXIF", "EXIF"), (b"XMP ", "XMP"), (b"ANIM", "WebP ANIM chunk")):
        if bodies := [chunk.body[:] for chunk in chunks if chunk.kind == kind]:
            parts += common_parts.repeated(name, bodies, bodies[0])
    if _has_spare_image(chunks, shown=0 if in_frames else 1) or any(
        _has_spare_image(frame, shown=1) for frame in in_frames
    ):
        parts.append(Part(trailers.PICTURES))
    inner = (chunk for frame in in_frames for chunk in frame if chunk.kind not in _STILL_KINDS)
    names = dict.fromkeys(f"the frames' {_name_of(chunk)}" for chunk in inner)
    return parts + [Part(name) for name in names]


def _has_spare_image(chunks: list[_Chunk], shown: int) -> bool:
    kinds = [chunk.kind for chunk in chunks]
    return max(kinds.count(b"VP8 ") + kinds.count(b"VP8L"), kinds.count(b"ALPH")) > shown


def _end_of(chunks: list[_Chunk]) -> int:
    return _RIFF_HEADER + sum(chunk.size for chunk in chunks)


def _decoded(file: bytes, frames: int, *, alpha: bool) -> Iterator[Array]:
    """The still picture, or each of an animation's frames."""
    if not frames:
        import imagecodecs

        yield imagecodecs.webp_decode(file, hasalpha=alpha)
        return
    from PIL import WebPImagePlugin

    # Image.open would apply Pillow's own limit on size, in place of ours.
    with WebPImagePlugin.WebPImageFile(io.BytesIO(file)) as image:
        for index in range(frames):
            image.seek(index)
            yield np.asarray(image.convert("RGBA" if alpha else "RGB"))


def check_output(output: Output) -> None:
    page = output.pages[0]
    if max(page.width, page.height) > _MAX_SIDE:
        raise ImageError(f"WebP holds at most {_MAX_SIDE} pixels a side; use PNG, JPEG or TIFF")


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    pages = output.pages
    page = pages[0]
    chunks = [_header(page.width, page.height, page.alpha)]
    images = (_encoded(next(pixels).whole(), output) for _ in pages)
    if len(pages) == 1:
        chunks += next(images)
    else:
        background = (output.coding or b"").ljust(4, b"\0")
        plays = min(output.plays, 65535).to_bytes(2, "little")
        chunks.append(_Chunk(b"ANIM", background + plays))
        for frame, image in zip(pages, images, strict=True):
            duration = min(round(frame.duration or 0), 2**24 - 1)
            place = _triples(0, 0, page.width - 1, page.height - 1, duration) + _REPLACE_CANVAS
            chunks.append(_Chunk(b"ANMF", b"".join(pieces_of([place, *_serialize(image)]))))
    file.writelines(pieces_of(_whole(chunks, output)))


def _repacked(chunks: list[_Chunk], output: Output) -> list[Piece]:
    """The chunks of pixels and frames, with only what the output holds around them."""
    kept = [_header(*_canvas(chunks))]
    frames = [body for kind, body in chunks if kind == b"ANMF" and isinstance(body, LazyBytes)]
    if not frames:
        return _whole(kept + _shown(chunks), output)
    settings = [body[: _FIXED_SIZES[kind]] for kind, body in chunks if kind == b"ANIM"]
    kept += [_Chunk(b"ANIM", body) for body in settings[:1]]
    for body in frames:
        image = _serialize(_shown(_chunks(body, _FRAME_HEADER)))
        kept.append(_Chunk(b"ANMF", b"".join(pieces_of([body[:_FRAME_HEADER], *image]))))
    return _whole(kept, output)


def _shown(chunks: Iterable[_Chunk]) -> list[_Chunk]:
    """The first image, after any alpha that it uses."""
    alpha: list[_Chunk] = []
    for chunk in chunks:
        if chunk.kind == b"ALPH":
            alpha = alpha or [chunk]
        elif chunk.kind in _STILL_KINDS:
            return [*alpha, chunk] if chunk.kind == b"VP8 " else [chunk]
    return []


def _whole(images: list[_Chunk], output: Output) -> list[Piece]:
    metadata = output.pages[0].metadata
    blobs = {b"EXIF": exif.with_dpi(metadata.exif, metadata.dpi), b"XMP ": metadata.xmp}
    chunks = images + [_Chunk(kind, body) for kind, body in blobs.items() if body]
    chunks += [part.content for part in metadata.parts]
    return _labeled(chunks, output.label)


def tag_picture(data: LazyBytes, label: Label) -> Iterable[Piece]:
    chunks, _ = _parse(data)
    # Leftovers that are no chunk go after the RIFF, since libwebp refuses them among chunks.
    spare = [body[_FIXED_SIZES[kind] :] for kind, body in chunks if kind == b"VP8X"]
    return [*_labeled(chunks, label), *spare, data.window(_end_of(chunks))]


def _name_of(chunk: _Chunk) -> str:
    return printable(f"WebP {chunk.kind.decode('latin-1')} chunk")


def _labeled(chunks: list[_Chunk], label: Label) -> list[Piece]:
    kept = [_Chunk(b"ICCP", label.icc)]
    for kind, body in chunks:
        if kind == b"EXIF":
            kept.append(_Chunk(kind, exif.relabel(body[:].removeprefix(exif.PREFIX), label)))
        elif kind not in (b"VP8X", b"ICCP"):
            kept.append(_Chunk(kind, xmp.relabel(body[:], label) if kind == b"XMP " else body))
    flags = sum({_FLAGS.get(chunk.kind, 0) for chunk in kept})
    return _riff([_header(*_canvas(chunks), flags), *kept])


def _riff(chunks: list[_Chunk]) -> list[Piece]:
    parts = _serialize(chunks)
    return [b"RIFF" + (4 + sum(map(len, parts))).to_bytes(4, "little") + b"WEBP", *parts]


def _encoded(pixels: Array, output: Output) -> list[_Chunk]:
    from PIL import Image

    file = io.BytesIO()
    lossless = output.quality is None and not output.from_lossy
    quality = 60 if lossless else output.quality or DEFAULT_QUALITY  # when lossless: effort
    Image.fromarray(pixels).save(file, "WEBP", lossless=lossless, quality=quality, exact=True)
    chunks, _ = _parse(LazyBytes.of(file.getvalue()))
    return [chunk for chunk in chunks if chunk.kind in _PIXEL_KINDS]


def _header(width: int, height: int, alpha: bool, flags: int = 0) -> _Chunk:
    size = _triples(width - 1, height - 1)
    if alpha:
        flags |= _ALPHA_FLAG
    return _Chunk(b"VP8X", bytes([flags, 0, 0, 0]) + size)


def _canvas(chunks: list[_Chunk]) -> tuple[int, int, bool]:
    """Width, height and alpha, from whichever header comes first."""
    kind, body = chunks[0] if chunks else (b"", b"")
    if kind == b"VP8X" and len(body) >= 10:
        return _number(body[4:7]) + 1, _number(body[7:10]) + 1, bool(body[0] & _ALPHA_FLAG)
    if kind == b"VP8L" and len(body) >= 5:
        bits = _number(body[1:5])
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1, bool(bits >> 28 & 1)
    width, height = _number(body[6:8]) & 0x3FFF, _number(body[8:10]) & 0x3FFF
    if kind == b"VP8 " and width and height:
        return width, height, False
    raise DamageError("the WebP is truncated or corrupt: it has no image header")


def _uncovers_canvas(frames: list[bytes], width: int, height: int) -> bool:
    """Whether a frame leaves part of the transparent canvas showing."""
    bare = [True, *(_number(body[15:16]) & _CLEARS_AFTER for body in frames)]
    whole = _triples(width - 1, height - 1)
    return any(is_bare and body[6:12] != whole for body, is_bare in zip(frames, bare, strict=False))


def _parse(data: LazyBytes) -> tuple[list[_Chunk], int]:
    """The whole chunks, and where the file says that they end."""
    end = 8 + _number(data[4:8])
    chunks = list(_chunks(data.window(0, end), _RIFF_HEADER))
    if not any(chunk.kind in _IMAGE_KINDS for chunk in chunks):  # it may be wrong
        return list(_chunks(data, _RIFF_HEADER)), len(data)
    return chunks, end


def _chunks(data: LazyBytes, at: int) -> Iterator[_Chunk]:
    while at + 8 <= len(data):
        kind, size = struct.unpack("<4sI", data[at : at + 8])
        if at + 8 + size > len(data):
            return
        body = data.window(at + 8, at + 8 + size)
        is_pixels = kind in _PIXEL_KINDS
        budget.spend(budget.PARTS)
        budget.spend(budget.METADATA, 0 if is_pixels else size)
        yield _Chunk(kind, body if is_pixels else bytes(body))
        at += 8 + size + size % 2


def _serialize(chunks: Iterable[_Chunk]) -> list[Piece]:
    return [
        part
        for kind, body in chunks
        for part in (struct.pack("<4sI", kind, len(body)), body, bytes(len(body) % 2))
    ]


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _triples(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(3, "little") for number in numbers)

"""PNG and APNG."""

import itertools
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO

from ...colorimetry.cicp import Cicp
from ...errors import ImageError, printable
from ...metadata import exif, light, photoshop, xmp
from ...picture import diagnostics, evidence
from ...picture.bands import Pixels, Raster
from ...picture.evidence import Evidence
from ...picture.model import Label, Output, Page, Picture
from ...picture.parts import Light, Metadata, Part
from ...spaces import models
from ...system.lazy_bytes import LazyBytes, Piece
from .. import trailers
from . import animation
from . import chunks as png
from .chunks import RAW_PROFILE, Chunk

CICP_ORIGIN = "cICP chunk"

# By color type.
_DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
_XMP = b"XML:com.adobe.xmp"
_RAW_EXIF = (RAW_PROFILE + b"exif", RAW_PROFILE + b"APP1")
_RAW_IPTC = (RAW_PROFILE + b"iptc", RAW_PROFILE + b"8bim")
_RAW_ICC = (RAW_PROFILE + b"icc", RAW_PROFILE + b"icm")
_COLOR_KEYWORDS = (*_RAW_ICC, b"icc:", b"exif:ColorSpace")
_COLOR_KINDS = (b"cICP", b"iCCP", b"sRGB", b"gAMA", b"cHRM")
_HDR_KINDS = (b"cLLI", b"cLLi", b"mDCV", b"mDCv")
_PIXEL_KINDS = (b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"acTL", b"fcTL", b"fdAT")
_HINT_KINDS = (b"bKGD", b"hIST", b"sBIT", b"sPLT", b"iDOT")  # about pixels that will be gone
_SAFE_KINDS = (b"tIME", b"sCAL", b"sTER")  # still true, though their names do not say so
_END = Chunk(b"IEND", b"")
_METERS_PER_INCH = 0.0254


def read_picture(data: LazyBytes) -> Picture:
    if not data.startswith(png.SIGNATURE):
        raise ImageError("the PNG is corrupt: its signature is damaged, as by a text-mode transfer")
    chunks, end = png.parse(data)
    if not chunks or chunks[0].kind != b"IHDR" or len(chunks[0].body) != 13:
        raise ImageError("the PNG is truncated or corrupt: it does not start with an IHDR chunk")
    width, height, depth, color_type = struct.unpack_from(">IIBB", chunks[0].body)
    if depth not in _DEPTHS.get(color_type, ()):
        raise ImageError(f"the PNG is corrupt: it has color type {color_type} at {depth} bits")
    parts = animation.parts_of(chunks, width, height)
    control = png.body_of(chunks, b"acTL") or bytes(8)
    lacking = int.from_bytes(control[:4]) - sum(part.duration is not None for part in parts)
    damage = None if parts else "the PNG is truncated or corrupt: it has no image data"
    alpha = bool(color_type & 4 or png.body_of(chunks, b"tRNS"))
    alpha = alpha or animation.uncovers_canvas(parts, width, height)
    model, depth = models.RGB if color_type & 2 else models.GRAY, 8 if color_type == 3 else depth
    metadata, extras = _metadata(chunks)
    found = _evidence_of(chunks, depth)
    page = Page(width, height, model, depth=depth, alpha=alpha, evidence=found, metadata=metadata)
    pages = [
        replace(page, duration=part.duration, is_poster=part.duration is None and len(parts) > 1)
        for part in parts
    ]

    def decode() -> Iterator[Pixels]:
        area, cause = width * height, f"the APNG lacks {lacking} of its frames"
        diagnostics.missing_pixels(lacking * area, (len(parts) + lacking) * area, cause)
        return animation.decode(chunks, parts, alpha=alpha)

    return Picture(
        pages or [page],
        decode,
        accounted=[(0, end)],
        parts=[Part(name) for name in extras],
        plays=int.from_bytes(control[4:8]),
        damage=damage,
        may_lack_pixels=chunks[-1].kind != b"IEND" or lacking > 0,
    )


def check_output(output: Output) -> None:
    if output.pages[0].width > png.LONGEST_SIDE:
        raise ImageError(f"PNG readers take at most {png.LONGEST_SIDE:,} pixels a row; use TIFF")


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    page, metadata, label = output.pages[0], output.pages[0].metadata, output.label
    color_type = 2 * (page.model == models.RGB) + 4 * page.alpha
    header = struct.pack(">IIBB3x", page.width, page.height, page.depth, color_type)
    chunks = [Chunk(b"IHDR", header), *(part.content for part in metadata.parts)]
    if metadata.dpi and not png.body_of(chunks, b"pHYs"):
        per_meter = (min(round(value / _METERS_PER_INCH), 2**31 - 1) for value in metadata.dpi)
        chunks.append(Chunk(b"pHYs", struct.pack(">IIB", *per_meter, 1)))
    chunks += [Chunk(*pair) for pair in light.to_chunks(metadata.light).items()]
    if metadata.exif:
        chunks.append(Chunk(b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append(png.text_chunk(_XMP, metadata.xmp))
    if resources := photoshop.join(metadata.iptc, metadata.photoshop):
        chunks.append(png.raw_profile_chunk(b"iptc", resources))
    chunks += map(_comment_chunk, metadata.comments)
    images = animation.encode(output.pages, pixels, output.plays)
    file.write(png.SIGNATURE)
    file.writelines(png.serialize(itertools.chain(_relabel(chunks, label), images, [_END])))


def tag_picture(data: LazyBytes, label: Label) -> Iterable[Piece]:
    chunks, end = png.parse(data)
    closed = [chunk for chunk in chunks if chunk.kind != b"IEND"] + [_END]
    parts = png.serialize(_relabel(closed, label))
    return itertools.chain[Piece]([png.SIGNATURE], parts, [data.window(end)])


def _evidence_of(chunks: list[Chunk], depth: int) -> tuple[Evidence, ...]:
    found: tuple[Evidence, ...] = ()
    for kind, origin in ((b"cICP", CICP_ORIGIN), (b"iCCP", evidence.ICC)):
        chunk = next((chunk for chunk in chunks if chunk.kind == kind), None)
        try:
            if chunk and (not chunk.is_sound or len(chunk.body) < 4):
                raise ImageError("its chunk is corrupt")
            if chunk and kind == b"cICP":
                primaries, transfer, matrix, full = chunk.body[:4]
                found += evidence.from_cicp(
                    origin, Cicp(primaries, transfer, matrix, full > 0), depth
                )
            elif chunk:
                found += evidence.from_icc(png.inflate(chunk.body.partition(b"\0")[2][1:]))
        except ImageError as fault:
            found += evidence.unreadable(origin, str(fault))
    if raw := next((c for c in chunks if c.keyword in _RAW_ICC and c.is_sound), None):
        found += evidence.from_packed_icc(partial(png.raw_profile_of, raw))
    if png.body_of(chunks, b"sRGB") is not None:
        found += evidence.named("sRGB chunk", "srgb")
    gamma, points = _fractions(chunks, b"gAMA", 1), _fractions(chunks, b"cHRM", 8)
    return found + evidence.from_gamma(gamma[0] if gamma else None, points)


def _fractions(chunks: list[Chunk], kind: bytes, count: int) -> list[float] | None:
    body = png.body_of(chunks, kind)
    if body is None or len(body) != 4 * count:
        return None
    return [number / 100000 for number in struct.unpack(f">{count}i", body)]


def _metadata(chunks: list[Chunk]) -> tuple[Metadata, list[str]]:
    """The metadata, and the names of the chunks that a new encoding cannot keep."""
    metadata, own, extras = Metadata(light=_light(chunks)), [], []
    comments = []
    for chunk in chunks:
        if chunk.kind in _PIXEL_KINDS + _HDR_KINDS + _HINT_KINDS or _is_color_evidence(chunk):
            continue
        keyword = printable(chunk.keyword.decode("latin-1"))
        name = f"PNG text {keyword!r}" if keyword else f"PNG {chunk.kind.decode()} chunk"
        try:
            if not chunk.is_sound:
                raise ImageError("it fails its checksum")
            if chunk.keyword == b"Comment" and _comment_chunk(text := png.text_of(chunk)) == chunk:
                comments.append(text)
                continue
            understood = _absorb(metadata, chunk)
        except ImageError:
            extras.append(f"the damaged {name}")
            continue
        if understood and chunk.kind != b"pHYs":
            metadata = understood
        elif chunk.kind[3:].islower() or chunk.kind in _SAFE_KINDS:  # the "safe to copy" bit
            metadata = understood or metadata
            own.append(Part(name, chunk, is_hint=chunk.kind in (b"pHYs", b"tIME")))
        else:
            extras.append(trailers.GAIN_MAP if chunk.kind in (b"gmAP", b"gdAT") else f"the {name}")
    return replace(metadata, comments=tuple(comments), parts=tuple(own)), list(
        dict.fromkeys(extras)
    )


def _absorb(metadata: Metadata, chunk: Chunk) -> Metadata | None:
    """`metadata` with what the chunk holds, if other formats have a place for that too."""
    if chunk.kind == b"eXIf":
        return replace(metadata, exif=chunk.body.removeprefix(exif.PREFIX))
    if chunk.keyword in _RAW_EXIF:
        found = png.raw_profile_of(chunk).removeprefix(exif.PREFIX)
        return replace(metadata, exif=metadata.exif or found)
    if chunk.keyword in _RAW_IPTC:
        found = png.raw_profile_of(chunk)
        iptc, others = photoshop.split(found) if found.startswith(b"8BIM") else (found, b"")
        return replace(metadata, iptc=iptc or metadata.iptc, photoshop=others or metadata.photoshop)
    if chunk.keyword == _XMP:
        return replace(metadata, xmp=png.text_of(chunk))
    if chunk.keyword == RAW_PROFILE + b"xmp":
        return replace(metadata, xmp=metadata.xmp or png.raw_profile_of(chunk))
    if chunk.kind == b"pHYs" and len(chunk.body) == 9 and chunk.body[8] == 1:
        x, y = (_whole_if_near(n * _METERS_PER_INCH) for n in struct.unpack_from(">II", chunk.body))
        return replace(metadata, dpi=(x, y) if x and y else None)
    return None


def _whole_if_near(dpi: float) -> float:
    """Pixels per meter hold 300 dpi only as 299.9994."""
    return round(dpi) if abs(dpi - round(dpi)) < _METERS_PER_INCH else dpi


def _light(chunks: list[Chunk]) -> Light:
    content, old_content, display, old_display = (png.body_of(chunks, k) for k in _HDR_KINDS)
    return light.from_chunks(content or old_content or b"", display or old_display or b"")


def _comment_chunk(comment: bytes) -> Chunk:
    text = comment.replace(b"\0", b"")
    if text.isascii() or text.decode(errors="ignore").encode() != text:
        return Chunk(b"tEXt", b"Comment\0" + text)
    return png.text_chunk(b"Comment", text)


def _is_color_evidence(chunk: Chunk) -> bool:
    return chunk.kind in _COLOR_KINDS or chunk.keyword.startswith(_COLOR_KEYWORDS)


def _relabel(chunks: list[Chunk], label: Label) -> list[Chunk]:
    # iDOT is Apple's index of byte offsets, which any edit makes false.
    stale = (b"iDOT",) if label.cicp else (b"iDOT", *_HDR_KINDS)
    kept = [
        _relabel_metadata(chunk, label) if chunk.is_sound else chunk
        for chunk in chunks[1:]
        if chunk.kind not in stale and not _is_color_evidence(chunk)
    ]
    codes = [Chunk(b"cICP", bytes(label.cicp._replace(matrix=0)))] if label.cicp else []
    return [chunks[0], *codes, Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(label.icc)), *kept]


def _relabel_metadata(chunk: Chunk, label: Label) -> Chunk:
    try:
        if chunk.kind == b"eXIf":
            return Chunk(chunk.kind, exif.relabel(chunk.body.removeprefix(exif.PREFIX), label))
        if chunk.keyword in _RAW_EXIF:
            fixed = exif.relabel(png.raw_profile_of(chunk).removeprefix(exif.PREFIX), label)
            return png.raw_profile_chunk(chunk.keyword[len(RAW_PROFILE) :], exif.PREFIX + fixed)
        if chunk.keyword == _XMP and (new := xmp.relabel(old := png.text_of(chunk), label)) != old:
            return png.text_chunk(_XMP, new)
    except ImageError:  # what cannot be read says nothing false
        pass
    return chunk

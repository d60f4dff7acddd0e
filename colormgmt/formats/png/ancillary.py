"""What a PNG's chunks say beside the pixels: color evidence and metadata."""

import struct
import zlib
from functools import partial

from ...colorimetry.cicp import Cicp
from ...errors import ImageError, printable
from ...metadata import exif, light, photoshop, xmp
from ...picture import evidence
from ...picture.evidence import Evidence
from ...picture.model import Label
from ...picture.parts import Light, Metadata, Part
from .. import common_parts, trailers
from . import chunks as png
from .chunks import RAW_PROFILE, Chunk

CICP_ORIGIN = "cICP chunk"

_XMP = b"XML:com.adobe.xmp"
_RAW_EXIF = (RAW_PROFILE + b"exif", RAW_PROFILE + b"APP1")
_RAW_XMP = RAW_PROFILE + b"xmp"
_RAW_IPTC = (RAW_PROFILE + b"iptc", RAW_PROFILE + b"8bim")
_RAW_ICC = (RAW_PROFILE + b"icc", RAW_PROFILE + b"icm")
_COLOR_KEYWORDS = (*_RAW_ICC, b"icc:", b"exif:ColorSpace")
_COLOR_KINDS = (b"cICP", b"iCCP", b"sRGB", b"gAMA", b"cHRM")
_HDR_KINDS = (b"cLLI", b"cLLi", b"mDCV", b"mDCv")
_PIXEL_KINDS = (b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"acTL", b"fcTL", b"fdAT")
_HINT_KINDS = (b"bKGD", b"hIST", b"sBIT", b"sPLT", b"iDOT")  # about pixels that will be gone
_SAFE_KINDS = (b"tIME", b"sCAL", b"sTER")  # still true, though their names do not say so
_EARLY_KINDS = (b"pHYs", b"sCAL", b"sTER", b"oFFs", b"pCAL")  # they must precede the pixels
_GAIN_MAP_KINDS = (b"gmAP", b"gdAT")
_COMMON = {"exif": "EXIF", "xmp": "XMP", "iptc": "IPTC", "photoshop": "set of Photoshop resources"}
_METERS_PER_INCH = 0.0254


def evidence_of(chunks: list[Chunk], depth: int) -> tuple[Evidence, ...]:
    """The file's color evidence, strongest first."""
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


def metadata_of(chunks: list[Chunk]) -> tuple[Metadata, list[Part]]:
    """The metadata, and the chunks that a new encoding cannot keep."""
    stated: dict[str, list[bytes]] = {field: [] for field in _COMMON}  # strongest first
    comments, own, lost = [], [], []
    is_past_pixels = False
    for chunk in chunks:
        is_past_pixels |= chunk.kind == b"IDAT"
        if chunk.kind in _PIXEL_KINDS + _HDR_KINDS + _HINT_KINDS or _is_color_evidence(chunk):
            continue
        name = _name_of(chunk)
        try:
            if not chunk.is_sound:
                raise ImageError("it fails its checksum")
            if chunk.keyword == b"Comment" and _comment_chunk(text := png.text_of(chunk)) == chunk:
                comments.append(text)
            elif common := _common_in(chunk):
                is_fallback = chunk.keyword in (*_RAW_EXIF, _RAW_XMP)
                for field, content in common.items():
                    stated[field].insert(len(stated[field]) if is_fallback else 0, content)
            elif chunk.kind[3:].islower() or chunk.kind in _SAFE_KINDS:  # the "safe to copy" bit
                is_late = is_past_pixels and chunk.kind not in _EARLY_KINDS
                own.append(_carried(name, chunk._replace(is_late=is_late)))
            else:
                lost.append(trailers.GAIN_MAP if chunk.kind in _GAIN_MAP_KINDS else f"the {name}")
        except ImageError:
            lost.append(f"the damaged {name}")
    used = {field: next(filter(None, contents), b"") for field, contents in stated.items()}
    unkept = [Part(name) for name in dict.fromkeys(lost)]
    for field, name in _COMMON.items():
        unkept += common_parts.repeated(name, stated[field], used[field])
    metadata = Metadata(
        exif=used["exif"],
        xmp=used["xmp"],
        iptc=used["iptc"],
        photoshop=used["photoshop"],
        comments=tuple(comments),
        dpi=_dpi(chunks),
        light=_light(chunks),
        parts=tuple(own),
    )
    return metadata, unkept


def _name_of(chunk: Chunk) -> str:
    keyword = printable(chunk.keyword.decode("latin-1"))
    return f"PNG text {keyword!r}" if keyword else f"PNG {chunk.kind.decode()} chunk"


def _common_in(chunk: Chunk) -> dict[str, bytes]:
    """What the chunk holds that other formats have a place for, by Metadata's fields."""
    if chunk.kind == b"eXIf":
        return {"exif": chunk.body.removeprefix(exif.PREFIX)}
    if chunk.keyword in _RAW_EXIF:
        return {"exif": png.raw_profile_of(chunk).removeprefix(exif.PREFIX)}
    if chunk.keyword in _RAW_IPTC:
        found = png.raw_profile_of(chunk)
        iptc, others = photoshop.split(found) if found.startswith(b"8BIM") else (found, b"")
        return {"iptc": iptc, "photoshop": others}
    if chunk.keyword == _XMP:
        return {"xmp": png.text_of(chunk)}
    if chunk.keyword == _RAW_XMP:
        return {"xmp": png.raw_profile_of(chunk)}
    return {}


def _carried(name: str, chunk: Chunk) -> Part:
    if chunk.kind == b"pHYs" and chunk.body[8:] == b"\0":  # with no unit, it is only a ratio
        across, down = struct.unpack_from(">II", chunk.body)
        if across and down and across != down:
            return Part(common_parts.ASPECT_RATIO, chunk)
    is_hint = chunk.kind in (b"pHYs", b"tIME") and len(chunk.body) <= 9  # longer ones hold more
    if chunk.kind in png.TEXT_KINDS:
        return Part(name, chunk, words=partial(_words_of, chunk))
    is_placeless = is_hint or (chunk.kind in (b"oFFs", b"sTER") and len(chunk.body) <= 9)
    return Part(name, chunk, is_hint=is_hint, is_placeless=is_placeless)


def _words_of(chunk: Chunk) -> tuple[str, bytes]:
    return chunk.keyword.decode("latin-1"), png.text_of(chunk)


def _dpi(chunks: list[Chunk]) -> tuple[float, float] | None:
    for chunk in reversed(chunks):
        if chunk.kind == b"pHYs" and chunk.is_sound and chunk.body[8:] == b"\1":
            per_meter = struct.unpack_from(">II", chunk.body)
            x, y = (_whole_if_near(count * _METERS_PER_INCH) for count in per_meter)
            return (x, y) if x and y else None
    return None


def _whole_if_near(dpi: float) -> float:
    """Pixels per meter hold 300 dpi only as 299.9994."""
    return round(dpi) if abs(dpi - round(dpi)) < _METERS_PER_INCH else dpi


def _light(chunks: list[Chunk]) -> Light:
    content, old_content, display, old_display = (png.body_of(chunks, k) for k in _HDR_KINDS)
    return light.from_chunks(content or old_content or b"", display or old_display or b"")


def chunks_for(metadata: Metadata) -> list[Chunk]:
    """The chunks that hold the metadata."""
    chunks: list[Chunk] = [part.content for part in metadata.parts]
    if metadata.dpi and (stated := _dpi(chunks)) and stated != metadata.dpi:  # as after a turn
        chunks = [chunk for chunk in chunks if chunk.kind != b"pHYs"]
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
    return chunks


def _comment_chunk(comment: bytes) -> Chunk:
    text = comment.replace(b"\0", b"")
    if text.isascii() or text.decode(errors="ignore").encode() != text:
        return Chunk(b"tEXt", b"Comment\0" + text)
    return png.text_chunk(b"Comment", text)


def _is_color_evidence(chunk: Chunk) -> bool:
    return chunk.kind in _COLOR_KINDS or chunk.keyword.startswith(_COLOR_KEYWORDS)


def relabeled(chunks: list[Chunk], label: Label) -> list[Chunk]:
    """The chunks, IHDR first, with the label as their color evidence."""
    # iDOT is Apple's index of byte offsets, which any edit makes false.
    stale = (b"iDOT",) if label.cicp else (b"iDOT", *_HDR_KINDS)
    kept = [
        _relabel_metadata(chunk, label) if chunk.is_sound else chunk
        for chunk in chunks[1:]
        if chunk.kind not in stale and not _is_color_evidence(chunk)
    ]
    codes = [Chunk(b"cICP", bytes(label.cicp._replace(matrix=0)))] if label.cicp else []
    profile = [Chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(label.icc))] if label.icc else []
    return [chunks[0], *codes, *profile, *kept]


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

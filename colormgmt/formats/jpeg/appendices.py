"""What a phone puts after its JPEG, and we keep: a gain map, and a motion photo's video."""

import struct
from typing import NamedTuple

import numpy as np

from ...errors import ImageError
from ...metadata import bare_jpeg, exif, gains, xmp
from ...metadata.directories import LONG, UNDEFINED
from ...picture import budget, diagnostics, evidence, samples
from ...picture.evidence import Evidence
from ...picture.gain_map import GainMap, follows_base
from ...picture.model import Frame, Page
from ...pipeline.codes import Array
from ...spaces import models
from ...system.lazy_bytes import LazyBytes, Piece
from .. import trailers
from . import decoding, encoding
from . import markers as jpeg
from .coding import read_coding
from .markers import Segment

_MP_VERSION, _MP_COUNT, _MP_ENTRIES = 0xB000, 0xB001, 0xB002
_PRIMARY = 0x030000
_MAP_QUALITY = 90


class Video(NamedTuple):
    """The end of a motion photo's file."""

    data: LazyBytes
    start: int  # of the video itself
    names: list[str]  # of all that is in it, as among the picture's parts
    beside: list[str]  # the names of all else in the trailer
    statements: dict[str, str]  # what XMP says of it


class _Found(NamedTuple):
    start: int
    data: LazyBytes
    segments: list[Segment]
    scan: int


def read_gain_map(trailer: LazyBytes, camera: bytes) -> GainMap:
    """The map after a picture whose EXIF is `camera`."""
    _, data, segments, scan = _find(trailer)
    packet, iso = jpeg.first(segments, jpeg.XMP), jpeg.first(segments, jpeg.GAIN_MAP)
    if iso[4:]:
        kind, numbers = gains.ISO, gains.from_iso(iso)
    elif stated := gains.from_xmp(packet):
        kind, numbers = gains.ADOBE, stated
    else:
        kind, numbers = gains.APPLE, gains.from_apple(packet, camera)

    def decode() -> Array:
        coding = read_coding(data, segments, scan)
        if coding.model == models.CMYK:
            raise ImageError("it has four channels")
        budget.spend_coded(coding.width * coding.height, coding.model.channels)
        budget.spend(budget.SCANNED, coding.scans.number * coding.width * coding.height)
        codes = decoding.decode(data, coding)
        return gains.apple_as_iso(codes, numbers) if kind == gains.APPLE else codes

    alternate = evidence.from_packed_icc(lambda: jpeg.join_profile(segments))
    return GainMap(kind, numbers, decode, alternate, None if kind == gains.APPLE else data)


def _find(trailer: LazyBytes) -> _Found:
    """Maps are known by their own metadata, since the offsets in real indexes can be stale."""
    for name, start, end in trailers.parts(trailer):
        if name == trailers.GAIN_MAP:
            segments, scan = jpeg.header(data := trailer.window(start, end))
            if jpeg.contents(segments, jpeg.MPF):
                break  # another photograph, and what follows is its own
            return _Found(start, data, segments, scan)
    raise ImageError("the file's metadata announce it, but it is missing")


def retagged(trailer: LazyBytes, camera: bytes, base: tuple[Evidence, ...]) -> list[Piece]:
    """The trailer, with no profile on its map that a new tag on the base would make stale.

    That profile's segments are blanked, so that every offset and length stays true.
    """
    try:
        start, _, segments, scan = _find(trailer)
        found = read_gain_map(trailer, camera)
    except (ImageError, ValueError):
        return [trailer]
    if not (found.alternate and follows_base(found.gains, found.alternate, base)):
        return [trailer]
    head = bytearray(trailer[start : start + scan])
    for segment in segments:
        if segment.is_a(jpeg.ICC):
            head[segment.at + 4 : segment.at + 4 + len(segment.payload)] = bytes(
                len(segment.payload)
            )
        elif segment.is_a(jpeg.GAIN_MAP) and found.kind == gains.ISO:
            head[segment.at + 8 + len(jpeg.GAIN_MAP.prefix)] |= gains.BASE_PRIMARIES
    return [trailer.window(0, start), bytes(head), trailer.window(start + scan)]


def read_video(trailer: LazyBytes, packet: bytes) -> Video | None:
    """A motion photo's video, with all that is located from the file's end."""
    found = list(trailers.parts(trailer))
    videos = [(start, end) for name, start, end in found if name == trailers.VIDEO]
    if not videos:
        return None
    start, end = videos[0]
    map_end = next((end for name, _, end in found if name == trailers.GAIN_MAP), 0)
    lead = start
    if map_end <= start:
        end = len(trailer)
    if end == len(trailer) and trailer[-4:] == b"SEFT":  # Samsung's index reaches further back
        lead = map_end
    data = trailer.window(lead, end)
    beside = trailers.describe(trailer.window(0, lead)) + trailers.describe(trailer.window(end))
    return Video(data, start - lead, trailers.describe(data), beside, xmp.video_statements(packet))


def announced(packet: bytes, map_size: int, video: Video | None) -> bytes:
    """The picture's XMP, saying what follows the picture."""
    if not (map_size or video):
        return packet
    items: list[tuple[str, str, dict[str, int]]] = [("Primary", "image/jpeg", {})]
    plain = {"hdrgm:Version": "1.0"} if map_size else {}
    if map_size:
        items.append(("GainMap", "image/jpeg", {"Length": map_size}))
    if video:
        length = len(video.data) - video.start
        items[-1][2]["Padding"] = video.start
        kind = "quicktime" if video.data.startswith(b"qt  ", video.start + 8) else "mp4"
        items.append(("MotionPhoto", f"video/{kind}", {"Length": length}))
        plain |= {
            name: str(length) if name.endswith("MicroVideoOffset") else value
            for name, value in video.statements.items()
        }
    entries = (
        f'<Container:Item Item:Semantic="{semantic}" Item:Mime="{mime}"'
        + "".join(f' Item:{name}="{number}"' for name, number in numbers.items())
        + "/>"
        for semantic, mime, numbers in items
    )
    directory = xmp.sequence("Container:Directory", entries, ' rdf:parseType="Resource"')
    if len(whole := xmp.with_description(packet, plain, directory)) <= jpeg.XMP.room:
        return whole
    diagnostics.cannot_hold("JPEG", ["XMP of over 64 KB"])
    return xmp.with_description(b"", plain, directory)


def indexed(segments: list[Segment], coded_size: int, map_size: int) -> list[Segment]:
    """The picture's segments, with those that lead to a map after `coded_size` more bytes."""
    at = max(i for i, segment in enumerate(segments) if segment.is_a(jpeg.ICC)) + 1
    before = [*segments[:at], *jpeg.pieces(jpeg.GAIN_MAP, gains.ISO_VERSIONS)]
    size = len(jpeg.SOI + jpeg.serialize([*before, _index(0, 0, 0), *segments[at:]])) + coded_size
    origin = len(jpeg.SOI + jpeg.serialize(before)) + 4 + len(jpeg.MPF.prefix)
    return [*before, _index(size, map_size, size - origin), *segments[at:]]


def shifted(index: Segment, growth: int, shift: int) -> Segment:
    """Keep an index true: the first image grew, and the others moved away from the index."""
    found = exif.opened(index.payload[len(jpeg.MPF.prefix) :])
    entries = found[0].field(found[1], _MP_ENTRIES) if found else None
    if not found or not entries or len(entries.value) % 16:
        return index
    tiff = found[0]
    dtype = "<u4" if tiff.order == "little" else ">u4"
    rows = np.frombuffer(entries.value, dtype).reshape(-1, 4).astype(np.int64)
    rows[0, 1] += growth
    rows[rows[:, 2] != 0, 2] += shift
    tiff.put(entries.origin, rows.astype(dtype).tobytes())
    return index._replace(payload=jpeg.MPF.prefix + tiff.data[:])


def _index(size: int, map_size: int, offset: int) -> Segment:
    entries = [
        struct.pack(">HHI4s", _MP_VERSION, UNDEFINED, 4, b"0100"),
        struct.pack(">HHII", _MP_COUNT, LONG, 1, 2),
        struct.pack(">HHII", _MP_ENTRIES, UNDEFINED, 32, 50),  # the two rows, after the directory
    ]
    head = struct.pack(">4sIH", b"MM\0*", 8, len(entries)) + b"".join(entries) + bytes(4)
    rows = struct.pack(">III4x III4x", _PRIMARY, size, 0, 0, map_size, offset)
    return Segment(jpeg.MPF.marker, jpeg.MPF.prefix + head + rows)


def without_metadata(found: GainMap) -> GainMap:
    """The map, with nothing in its own JPEG but the codes."""
    if found.jpeg is None:
        return found
    segments = list(jpeg.walk(found.jpeg, len(jpeg.SOI)))
    packets = map(xmp.without_appendices, jpeg.contents(segments, jpeg.XMP))
    plain = (jpeg.JFIF, jpeg.ADOBE, jpeg.XMP, jpeg.GAIN_MAP, jpeg.ICC)
    has_others = any(s.marker not in jpeg.CODING_MARKERS and not s.is_a(*plain) for s in segments)
    if has_others or not all(map(xmp.is_blank, packets)):
        diagnostics.lose("the gain map's own metadata")
    return found._replace(jpeg=LazyBytes.of(bare_jpeg.bare(bytes(found.jpeg))))


def repacked_map(found: GainMap, base: tuple[Evidence, ...]) -> bytes:
    """The map as a JPEG with no metadata but its numbers, beside a base that has not changed."""
    bare = without_metadata(found)
    is_usual = not found.gains.base_is_hdr and follows_base(found.gains, found.alternate, base)
    if is_usual or found.jpeg is None or bare.jpeg is None:
        return map_file(bare, None)
    # Only its own statement can say that the base is HDR, or that the map has other primaries.
    old, _ = jpeg.header(found.jpeg)
    own, scan = jpeg.header(bare.jpeg)
    segments = [
        *(each for each in own if each.is_a(jpeg.JFIF)),
        *jpeg.pieces(jpeg.XMP, gains.only_numbers(jpeg.first(old, jpeg.XMP))),
        *(each for each in old if each.is_a(jpeg.GAIN_MAP, jpeg.ICC)),
        *(each for each in own if not each.is_a(jpeg.JFIF)),
    ]
    return jpeg.SOI + jpeg.serialize(segments) + bare.jpeg[scan:]


def map_file(found: GainMap, quality: int | None) -> bytes:
    """The map as a JPEG that states its numbers both ways."""
    data = found.jpeg
    if data is None:
        codes = samples.recast(found.decode(), np.uint8)
        model = models.GRAY if codes.shape[2] == 1 else models.RGB
        frame = Frame(Page(codes.shape[1], len(codes), model), codes)
        data = LazyBytes.of(encoding.encode(frame, quality or _MAP_QUALITY))
    old, scan = jpeg.header(data)
    # Its other metadata stay, unless they leave the numbers no room.
    packet = gains.to_xmp(found.gains, beside=jpeg.first(old, jpeg.XMP))
    if len(packet) > jpeg.XMP.room:
        diagnostics.cannot_hold("JPEG", ["the gain map's XMP of over 64 KB"])
        packet = gains.to_xmp(found.gains)
    leaders = (jpeg.JFIF, jpeg.EXIF)
    rewritten = (jpeg.XMP, jpeg.GAIN_MAP, jpeg.ICC, jpeg.MPF)
    segments = [
        *(each for each in old if each.is_a(*leaders)),
        *jpeg.pieces(jpeg.XMP, packet),
        *jpeg.pieces(jpeg.GAIN_MAP, gains.to_iso(found.gains)),
        *(each for each in jpeg.with_junk(data, old, scan) if not each.is_a(*leaders, *rewritten)),
    ]
    return jpeg.SOI + jpeg.serialize(segments) + data[scan:]

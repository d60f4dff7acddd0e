"""JPEG and MPO."""

import itertools
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO

from ...errors import ImageError
from ...metadata import bare_jpeg, exif, extended_xmp, photoshop, xmp
from ...picture import budget, evidence
from ...picture.abilities import Ability
from ...picture.bands import Pixels, Raster
from ...picture.evidence import Evidence
from ...picture.model import Label, LateOutput, Output, Page, Picture
from ...picture.parts import Metadata, Part
from ...spaces import models
from ...system import threads
from ...system.lazy_bytes import LazyBytes, Piece, pieces_of
from .. import common_parts, trailers
from . import appendices, decoding, encoding, splicing
from . import markers as jpeg
from .coding import read_coding
from .markers import Segment

_UNDERSTOOD = (
    jpeg.JFIF,
    jpeg.JFIF_PREVIEW,
    jpeg.EXIF,
    jpeg.XMP,
    jpeg.ICC,
    jpeg.MPF,
    jpeg.GAIN_MAP,
    jpeg.CREDENTIALS,
    jpeg.PHOTOSHOP,
    jpeg.ADOBE,
)
# Readers look for these nowhere else, so to move one there could change what is shown.
_ONLY_IN_HEADER = {
    "EXIF": jpeg.EXIF,
    "XMP": jpeg.XMP,
    "ICC profile": jpeg.ICC,
    "Photoshop resources": jpeg.PHOTOSHOP,
}
_MAX_SIDE = 65500
_NO_DENSITY = struct.pack(">BHH", 0, 1, 1)
_PREVIEW_START = jpeg.SOI + b"\xff"
_MOST_CODED_IN_MEMORY = 48 << 20
_DEFAULT_DPI = ((72, 72), (96, 96))


def read_picture(data: LazyBytes) -> Picture:
    segments, scan = jpeg.header(data)
    coding = read_coding(data, segments, scan)
    model = coding.model
    metadata = _metadata(segments, coding.scans.others)
    found = _evidence(segments, model)
    trailer = data.window(coding.scans.end)
    page = Page(
        coding.width, coding.height, model, depth=coding.depth, evidence=found, metadata=metadata
    )

    def decode() -> Iterator[Pixels]:
        budget.spend(budget.SCANNED, coding.scans.number * page.width * page.height)
        yield decoding.in_bands(data, coding)

    appended = _appended(segments, trailer, metadata.xmp)
    has_map = any(part.name == trailers.GAIN_MAP for part in appended) or (
        _announces_map(segments) and jpeg.first(segments, jpeg.MPF)
    )
    header = [(0, len(jpeg.SOI)), *(segment.span for segment in segments)]
    return Picture(
        [page],
        decode,
        accounted=[*header, *coding.scans.spans, (coding.scans.end, len(data))],
        is_lossy=not coding.is_lossless,
        coding=coding,
        # These are the file's and not the page's, so that it is rewrapped only if it has none.
        parts=_unkept(segments, coding.scans.others) + appended,
        rewrap=partial(_wrapped, segments, data.window(scan, coding.scans.end)),
        repack=partial(_repacked, data.window(0, coding.scans.end), found),
        gain_map=partial(appendices.read_gain_map, trailer, metadata.exif) if has_map else None,
        may_lack_pixels=not coding.scans.is_closed,
    )


def has_room_for(part: Part, output: Output) -> bool:
    if part.name == common_parts.ASPECT_RATIO:  # the source's JFIF segment is copied
        return encoding.has_jfif(output.pages[0].model, output.quality, output.coding)
    return part.needs != Ability.XMP or len(part.content) <= jpeg.XMP.room


def check_output(output: Output) -> None:
    page = output.pages[0]
    if max(page.width, page.height) > _MAX_SIDE:
        raise ImageError(f"JPEG holds at most {_MAX_SIDE} pixels a side; use PNG or TIFF")


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    page = output.pages[0]
    encoded = encoding.in_bands(page, next(pixels).pixels, output.quality, output.coding)
    own, coded = splicing.spliced(encoded, page.height)
    if not (output.gain_map or isinstance(output, LateOutput)):
        head, _, *appended = _wrapped(_new_header(own, output), LazyBytes.of(b""), output)
        file.writelines(pieces_of(itertools.chain([head], coded, appended)))
        return
    import tempfile

    gain_map = threads.meanwhile(partial(_map_file, output))
    # The header states the size of the coded data, or shows a thumbnail of them, so they wait.
    with tempfile.SpooledTemporaryFile(_MOST_CODED_IN_MEMORY) as waiting:
        for piece in coded:  # `writelines` would hold them all before it moves them to disk
            waiting.write(piece)
        waiting.seek(0)
        pieces = _with_appendices(
            _new_header(own, output), LazyBytes.of(waiting), output, gain_map()
        )
        file.writelines(pieces_of(pieces))


def _new_header(own: list[Segment], output: Output) -> list[Segment]:
    """The encoder's own segments, with the output's metadata."""
    page = output.pages[0]
    metadata = page.metadata
    if isinstance(output, LateOutput):
        metadata = replace(metadata, exif=output.late_exif())
    if output.coding is None:
        completed = exif.for_jpeg(metadata.exif, page.width, page.height, metadata.dpi)
        if len(completed) <= jpeg.EXIF.room:
            metadata = replace(metadata, exif=completed)
    # The encoder knows whether this coding may have a JFIF segment; the source, what it says.
    jfif = jpeg.first(own, jpeg.JFIF)
    if jfif and output.coding and output.coding.jfif:
        jfif = _in_step(output.coding.jfif, metadata)
    return _header_of(jfif, metadata, own, output.strip)


def _in_step(jfif: bytes, metadata: Metadata) -> bytes:
    """The source's JFIF, with its two densities swapped if the page has been turned since."""
    unit, across, down = _density(jfif)
    ratios = (part.content for part in metadata.parts if part.name == common_parts.ASPECT_RATIO)
    now = metadata.dpi if unit else next(ratios, None)
    if now and (now[0] - now[1]) * (across - down) < 0:
        return jfif[:3] + struct.pack(">HH", down, across) + jfif[7:]
    return jfif


def _repacked(image: LazyBytes, found: tuple[Evidence, ...], output: Output) -> list[Piece]:
    """The image's tables and scans, with only what the output holds around them."""
    data = LazyBytes.of(bare_jpeg.bare(bytes(image)))
    own, scan = jpeg.header(data)
    segments = _header_of(jpeg.first(own, jpeg.JFIF), output.pages[0].metadata, own, output.strip)
    gain_map = appendices.repacked_map(output.gain_map, found) if output.gain_map else b""
    return _with_appendices(segments, data.window(scan), output, gain_map)


def _header_of(
    jfif: bytes, metadata: Metadata, coding: list[Segment], strip: str | None
) -> list[Segment]:
    _, across, down = _density(jfif)
    if jfif and strip == "all" and across == down:
        jfif = jfif[:2] + _NO_DENSITY + jfif[7:]
    return [
        *jpeg.pieces(jpeg.JFIF, jfif),
        *jpeg.pieces(jpeg.EXIF, metadata.exif),
        *jpeg.pieces(jpeg.XMP, metadata.xmp),
        *(segment for part in metadata.parts for segment in _segments_of(part)),
        *jpeg.pieces(jpeg.PHOTOSHOP, photoshop.join(metadata.iptc, metadata.photoshop)),
        *(piece for text in metadata.comments for piece in jpeg.pieces(jpeg.COMMENT, text)),
        *(segment for segment in coding if not segment.is_a(jpeg.JFIF)),
    ]


def _segments_of(part: Part) -> list[Segment]:
    if part.name == extended_xmp.NAME:
        return jpeg.pieces(jpeg.EXTENDED_XMP, part.content)
    return [part.content] if isinstance(part.content, Segment) else []


def _wrapped(segments: list[Segment], coded: LazyBytes, output: Output) -> list[Piece]:
    return _with_appendices(segments, coded, output, _map_file(output))


def _map_file(output: Output) -> bytes:
    found = output.gain_map
    if found and output.strip:
        found = appendices.without_metadata(found)
    return appendices.map_file(found, output.quality) if found else b""


def _with_appendices(
    segments: list[Segment], coded: LazyBytes, output: Output, gain_map: bytes
) -> list[Piece]:
    """A whole file: its segments, made true, its scans, and what the output has after them."""
    packet = xmp.without_appendices(jpeg.first(segments, jpeg.XMP))
    video: appendices.Video | None = output.parts[0].content if output.parts else None
    packet = appendices.announced(packet, len(gain_map), video)
    kept = [each for each in segments if not each.is_a(jpeg.XMP, jpeg.MPF, jpeg.GAIN_MAP)]
    leaders = (jpeg.JFIF, jpeg.JFIF_PREVIEW, jpeg.EXIF)
    at = next((i for i, each in enumerate(kept) if not each.is_a(*leaders)), 0)
    kept = _relabel([*kept[:at], *jpeg.pieces(jpeg.XMP, packet), *kept[at:]], output.label)
    if gain_map:
        kept = appendices.indexed(kept, len(coded), len(gain_map))
    return [jpeg.SOI + jpeg.serialize(kept), coded, gain_map, video.data if video else b""]


def tag_picture(data: LazyBytes, label: Label) -> Iterable[Piece]:
    old, scan = jpeg.header(data)
    segments = _relabel(jpeg.with_junk(data, old, scan), label)
    growth = len(jpeg.SOI + jpeg.serialize(segments)) - scan
    for index, segment in enumerate(segments):
        if segment.is_a(jpeg.MPF):
            moved = len(jpeg.SOI + jpeg.serialize(segments[:index])) - segment.at
            segments[index] = appendices.shifted(segment, growth, growth - moved)
            break
    rest: list[Piece] = [data.window(scan)]
    if jpeg.first(old, jpeg.MPF) or _announces_map(old):
        end = read_coding(data, old, scan).scans.end
        trailer = appendices.retagged(data.window(end), _exif(old), _evidence(old, label.model))
        rest = [data.window(scan, end), *trailer]
    return [jpeg.SOI, jpeg.serialize(segments), *rest]


def _evidence(segments: list[Segment], model: models.PixelModel) -> tuple[Evidence, ...]:
    found = evidence.from_packed_icc(lambda: jpeg.join_profile(segments))
    return found + exif.evidence_in(_exif(segments), model)


def _announces_map(segments: list[Segment]) -> bool:
    in_xmp = xmp.mentions_gain_map(jpeg.first(segments, jpeg.XMP))
    return in_xmp or bool(jpeg.contents(segments, jpeg.GAIN_MAP))


def _metadata(segments: list[Segment], later: list[Segment]) -> Metadata:
    """From the header's segments, and from those that follow the first scan."""
    camera = _exif(segments)
    iptc, resources = photoshop.split(b"".join(jpeg.contents(segments, jpeg.PHOTOSHOP)))
    jfif = jpeg.first(segments, jpeg.JFIF)
    others = [
        segment
        for segment in segments + later
        if jpeg.APP0 <= segment.marker <= jpeg.APP15 and not segment.is_a(*_UNDERSTOOD)
    ]
    # A maker's preview may go on through several segments of one marker.
    with_previews = {segment.marker for segment in others if _PREVIEW_START in segment.payload}
    parts = [_part_of(segment, segment.marker in with_previews) for segment in others]
    unit, x, y = _density(jfif)
    if not unit and x and y and x != y:
        parts.append(Part(common_parts.ASPECT_RATIO, (x, y)))
    return Metadata(
        exif=camera,
        xmp=jpeg.first(segments, jpeg.XMP),
        iptc=iptc,
        photoshop=resources,
        comments=tuple(jpeg.contents(segments + later, jpeg.COMMENT)),
        dpi=_resolution(jfif, exif.dpi(camera)),
        parts=tuple(parts),
    )


def _part_of(segment: Segment, is_likeness: bool) -> Part:
    if segment.is_a(jpeg.EXTENDED_XMP):
        return Part(extended_xmp.NAME, jpeg.first([segment], jpeg.EXTENDED_XMP))
    return Part(f"JPEG APP{segment.marker - jpeg.APP0} data", segment, is_likeness=is_likeness)


def _density(jfif: bytes) -> tuple[int, int, int]:
    """The unit, which is 0 for a mere ratio, and the pixels in it across and down."""
    unit, x, y = struct.unpack_from(">2xBHH", jfif.ljust(7, b"\0"))
    return unit, x, y


def _resolution(jfif: bytes, in_exif: tuple[float, float] | None) -> tuple[float, float] | None:
    """JFIF's, unless it has none or only what writers put when they do not know."""
    unit, x, y = _density(jfif)
    if unit not in (1, 2) or not (x and y):
        return in_exif
    stated = (x, y) if unit == 1 else (x * 2.54, y * 2.54)
    return in_exif if in_exif not in (None, (72, 72)) and stated in _DEFAULT_DPI else stated


def _exif(segments: list[Segment]) -> bytes:
    """The first EXIF block, with the segments that continue it if it is over 64 KB."""
    first, *others = jpeg.contents(segments, jpeg.EXIF) or [b""]
    return first + b"".join(part for part in others if not exif.opened(part))


def _unkept(segments: list[Segment], later: list[Segment]) -> list[Part]:
    """The segments that a new encoding cannot carry."""
    everywhere = segments + later
    names = ["the content credentials"] if jpeg.contents(everywhere, jpeg.CREDENTIALS) else []
    names += [
        f"the segment of unknown JPEG marker FF{marker:02X}"
        for marker in sorted({segment.marker for segment in everywhere} - jpeg.CODING_MARKERS)
        if marker != jpeg.COM and not jpeg.APP0 <= marker <= jpeg.APP15
    ]
    if _has_spare_bytes(segments):
        names.append("the spare bytes in a JFIF or Adobe segment")
    for name, kind in _ONLY_IN_HEADER.items():
        if set(jpeg.contents(later, kind)) - set(jpeg.contents(segments, kind)):
            names.append(f"the {name} after the first scan")
    first, *others = jpeg.contents(segments, jpeg.EXIF) or [b""]
    packets = jpeg.contents(segments, jpeg.XMP)
    return [
        *map(Part, names),
        *common_parts.repeated("EXIF", [each for each in others if exif.opened(each)], first),
        *common_parts.repeated("XMP", packets, jpeg.first(segments, jpeg.XMP)),
    ]


def _has_spare_bytes(segments: list[Segment]) -> bool:
    """Whether more than padding follows the fields of either, and JFIF's thumbnail."""
    jfif, adobe = jpeg.first(segments, jpeg.JFIF), jpeg.first(segments, jpeg.ADOBE)
    width, height = jfif.ljust(9, b"\0")[7:9]
    spare = jfif[9 + 3 * width * height :]
    if not adobe.startswith(b"\xc0", 2):  # with these flags, Photoshop lists the old scans here
        spare += adobe[7:]
    return not trailers.is_padding(LazyBytes.of(spare))


def _appended(segments: list[Segment], trailer: LazyBytes, packet: bytes) -> list[Part]:
    """What follows the image. A video is kept, with all that its index reaches."""
    names = trailers.describe(trailer)
    if trailers.GAIN_MAP not in names and _announces_map(segments):
        other = trailers.GAIN_MAP
    else:
        other = "the MPO's extra images" if jpeg.contents(segments, jpeg.MPF) else trailers.PICTURES
    parts = [Part(name) for name in names]
    if trailers.VIDEO in names and (video := appendices.read_video(trailer, packet)):
        parts = [Part(name) for name in video.beside] + [Part(name, video) for name in video.names]
    return [part._replace(name=other) if part.name == trailers.PICTURES else part for part in parts]


def _relabel(old: list[Segment], label: Label) -> list[Segment]:
    resources = photoshop.without_color(b"".join(jpeg.contents(old, jpeg.PHOTOSHOP)))
    segments: list[Segment] = []
    for segment in old:
        if segment.is_a(jpeg.PHOTOSHOP):
            segments += jpeg.pieces(jpeg.PHOTOSHOP, resources)
            resources = b""
        elif segment.is_a(jpeg.EXIF):
            segments.append(_rewritten(segment, jpeg.EXIF, exif.relabel, label))
        elif segment.is_a(jpeg.XMP):
            segments.append(_rewritten(segment, jpeg.XMP, xmp.relabel, label))
        elif not segment.is_a(jpeg.ICC):
            segments.append(segment)
    # JFIF and EXIF must come first.
    leaders = (jpeg.JFIF.marker, jpeg.EXIF.marker, jpeg.JUNK)
    at = next((i for i, s in enumerate(segments) if s.marker not in leaders), len(segments))
    return [*segments[:at], *jpeg.split_profile(label.icc), *segments[at:]]


def _rewritten(
    segment: Segment, kind: jpeg.Kind, relabel: Callable[[bytes, Label], bytes], label: Label
) -> Segment:
    payload = kind.prefix + relabel(segment.payload[len(kind.prefix) :], label)
    return segment._replace(payload=payload) if len(payload) <= jpeg.MAX_PAYLOAD else segment

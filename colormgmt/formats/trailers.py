"""Recognize what follows an image in its file: videos, further pictures, makers' data."""

import itertools
import re
from collections.abc import Iterator

from ..metadata import xmp
from ..picture import budget
from ..picture.gain_map import NAME
from ..system.lazy_bytes import LazyBytes
from .jpeg import markers as jpeg

DEPTH_MAP = "the depth map"
VIDEO = "the video after the image"
GAIN_MAP = NAME
PICTURES = "the extra images"
SAMSUNG = "Samsung's trailer (SEF)"
NEGLIGIBLE = 16  # bytes: an encoder's leftovers, too few to hold anything

_PADDING = b"\0\xff\r\n "
_MOST_PARTS = 256
_FARTHEST = 1 << 20  # from one part to the next; searching further would be slow
_START = re.compile(
    rb"(?P<jpeg>\xff\xd8\xff[\xc0-\xfe])|(?P<boxes>\0\0\0.ftyp[ -~]{4})|(?P<movie>....moov....mvhd)"
    rb"|(?P<png>\x89PNG\r\n\x1a\n)|(?P<ZIP>PK\x03\x04.\0)|(?P<RAR>Rar!\x1a\x07)"
    rb"|(?P<pdf>%PDF-\d)|(?P<xmp><\?xpacket begin|<x:xmpmeta)",
    re.DOTALL,
)
_STILL_BRANDS = (b"heic", b"heix", b"mif1", b"avif")
_TO_THE_END = {
    "movie": VIDEO,
    "png": PICTURES,
    "ZIP": "the appended ZIP archive",
    "RAR": "the appended RAR archive",
    "pdf": "the appended PDF",
    "xmp": "the XMP after the image",
}
# These end a file, with an index of what lies before it.
_FOOTERS = {
    rb"SEFT\Z": SAMSUNG,
    rb"CANON OPTIONAL DATA\0.{44}\Z": "Canon's editing recipe (VRD)",
    rb"AXS[!*].{8}\Z": "the AFCP metadata",
    rb"\xa1\xb2\xc3\xd4\Z": "FotoStation's metadata",
    rb"cbipcbbl\Z": "Photo Mechanic's metadata",
}
_DEPTH = re.compile(rb"ns\.google\.com/photos/1\.0/depthmap|ns\.apple\.com/depthData")


def describe(trailer: LazyBytes) -> list[str]:
    """Name each thing in the bytes after an image, once. Padding is nothing."""
    if is_padding(trailer):
        return []
    names: list[str] = []
    unknown = at = 0
    for name, start, end in parts(trailer):
        unknown += _weight(trailer.window(at, start))
        # Only one map can be kept, so another must not share its name.
        names.append(PICTURES if name == GAIN_MAP and name in names else name)
        at = end
    unknown += _weight(trailer.window(at))
    ending = trailer[-4096:].rstrip(b"\0")
    footers = [name for mark, name in _FOOTERS.items() if re.search(mark, ending, re.DOTALL)]
    if unknown > NEGLIGIBLE and not footers:
        names.append(f"{unknown if names else len(trailer):,} unrecognized bytes after the image")
    return list(dict.fromkeys(names + footers))


def is_padding(data: LazyBytes) -> bool:
    """Whether it is only filler, and too few other bytes to hold anything."""
    if len(data) <= NEGLIGIBLE:
        return True
    weights = itertools.accumulate(len(piece.strip(_PADDING)) for piece in data.pieces())
    return all(weight <= NEGLIGIBLE for weight in weights)


def _weight(data: LazyBytes) -> int:
    return sum(len(piece.strip(_PADDING)) for piece in data.pieces())


def parts(data: LazyBytes) -> Iterator[tuple[str, int, int]]:
    """Each recognized part's name, start and end."""
    end = 0
    for _ in range(_MOST_PARTS):
        if not (near := data.window(0, end + _FARTHEST).search(_START, end)):
            return
        start, found = near
        if found.lastgroup == "jpeg":
            segments = list(jpeg.walk(data, start + len(jpeg.SOI)))
            if not any(segment.marker == jpeg.SOS for segment in segments):
                end = start + len(found[0])
                continue
            end = segments[-1].at + 2 if segments[-1].marker == jpeg.EOI[1] else len(data)
            yield _role(segments) or PICTURES, start, end
        elif found.lastgroup == "boxes":
            end = max(_boxes_end(data, start), start + len(found[0]))
            yield PICTURES if found[0].endswith(_STILL_BRANDS) else VIDEO, start, end
        else:
            yield _TO_THE_END[found.lastgroup or ""], start, len(data)
            return


def _role(segments: list[jpeg.Segment]) -> str | None:
    """What an embedded JPEG says that it is."""
    packet = jpeg.first(segments, jpeg.XMP)
    if jpeg.contents(segments, jpeg.GAIN_MAP) or xmp.mentions_gain_map(packet):
        return GAIN_MAP
    return DEPTH_MAP if _DEPTH.search(packet) else None


def _boxes_end(data: LazyBytes, at: int) -> int:
    """Where a run of MP4 or QuickTime boxes stops."""
    while data[at + 4 : at + 8].isalnum():
        size = int.from_bytes(data[at : at + 4])
        if size == 1:
            size = int.from_bytes(data[at + 8 : at + 16])
        if size < 8:  # 0 is to the end of the file
            return at if size else len(data)
        budget.spend(budget.PARTS)
        at += size
    return min(at, len(data))

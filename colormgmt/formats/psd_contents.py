"""What a Photoshop file holds beside its merged picture: resources and layers."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ..metadata import exif
from ..picture import budget
from ..picture.parts import Metadata, Part
from ..system.lazy_bytes import LazyBytes
from . import common_parts

PROFILE, CLEAR_INDEX, VERSION = 1039, 1047, 1057
LAYERS = "the Photoshop layers"

_RESOLUTION, _IPTC, _EXIF, _XMP = 1005, 1028, 1058, 1060
_URLS, _ASPECT_RATIO = 1054, 1064
_CARRIED = {1025, 1034, 1035, *range(2000, 3000)}  # paths, and the copyright flag and address
_READ = {_RESOLUTION, _IPTC, _EXIF, _XMP, PROFILE, CLEAR_INDEX, VERSION}
_EDITING_STATE = {
    1001,  # the Macintosh's print settings
    1002,  # its page format
    1006,  # names of channels, which are named if they are lost
    1007,  # how they are displayed
    *range(1009, 1020),  # print settings: border, background, flags, screens and transfer
    1021,  # EPS options
    1022,  # the quick mask's state
    1024,  # the active layer
    1026,  # linked layers
    1030,  # JPEG options
    1032,  # grid and guides
    1033,  # an old preview
    1036,  # a preview
    1037,  # the angle of the effects' light
    1038,  # old color samplers
    *range(1040, 1047),  # flags, the seed of identifiers, channels' names, the palette's size
    1049,  # the altitude of the effects' light
    1050,  # slices
    1053,  # identifiers of channels
    1061,  # a digest of the IPTC
    1062,  # print scale
    1067,  # how spot colors are displayed
    1069,  # selected layers
    *range(1071, 1074),  # print settings, enabled groups and color samplers
    *range(1075, 1079),  # the timeline's panel, channels' display and onion skins
    *range(1082, 1086),  # print settings
    1088,  # selected paths
    1092,  # these two are undocumented; recent versions write a few numbers and identifiers
    1097,
    10000,  # print flags
}
_PLUG_INS = range(4000, 5000)
_PLUG_IN_STATE = (b"mani", b"mfri", b"mopt", b"mset", b"ms4w")  # Save for Web's and the timeline's
_NAMED = {1008: "caption", 1059: "second EXIF", 1065: "layer comps", _URLS: "list of URLs"}

_DEEP_LAYERS = (b"Layr", b"Lr16", b"Lr32")
_MERGED_ALPHA = (b"Mtrn", b"Mt16", b"Mt32")
_OF_LAYERS = {
    b"Patt",  # patterns
    b"Pat2",
    b"Pat3",
    b"Txt2",  # the text engine's data
    b"lnk2",  # placed files
    b"lnk3",
    b"lnkD",
    b"lnkE",
    b"FEid",  # filters
    b"FXid",
    b"artd",  # artboards
}
_WIDE_IN_PSB = (
    *_DEEP_LAYERS,
    *_MERGED_ALPHA,
    b"LMsk",
    b"Alph",
    b"FMsk",
    b"lnk2",
    b"FEid",
    b"FXid",
    b"PxSD",
)
# How masks are displayed, and which compositor and options were in use.
_SETTINGS = (b"LMsk", b"FMsk", b"cinf", b"CAI ", b"GenI", b"OCIO")
_LARGEST_SETTING = 1024
# A layer's name, number, locks, label and blending switches.
_LAYER_STATE = (
    b"luni",
    b"lnsr",
    b"lyid",
    b"lyvr",
    b"lspf",
    b"lclr",
    b"clbl",
    b"infx",
    b"knko",
    b"tsly",
    b"fxrp",
    b"shmd",
)
_OPAQUE, _HIDDEN = 255, 2


class Resource(NamedTuple):
    """One image resource. Those of other makers have number 0."""

    number: int
    content: bytes
    whole: bytes


class Layers(NamedTuple):
    """The section of layers and masks."""

    number: int  # how many there are
    has_alpha: bool  # whether the first extra channel is their transparency
    lost: list[str]
    end: int  # of what could be read


def resources_in(block: bytes) -> Iterator[Resource]:
    """The resources, as far as they are sound."""
    at = 0
    while at + 12 <= len(block):
        maker, number, name_size = struct.unpack_from(">4sHB", block, at)
        budget.spend(budget.PARTS)
        if not maker.isalnum():
            return
        start = at + 12 + name_size // 2 * 2
        length = int.from_bytes(block[start - 4 : start])
        end = start + length + length % 2
        yield Resource(
            number if maker == b"8BIM" else 0, block[start : start + length], block[at:end]
        )
        at = end


def metadata_of(resources: list[Resource]) -> Metadata:
    """What other formats have a place for."""
    contents = {each.number: each.content for each in resources}
    dpi = None
    if len(stated := contents.get(_RESOLUTION, b"")) == 16:
        across, down = struct.unpack(">I4xI4x", stated)  # per inch, whatever unit is shown
        dpi = (across / 65536, down / 65536) if across and down else None
    return Metadata(
        exif=contents.get(_EXIF, b"").removeprefix(exif.PREFIX),
        xmp=contents.get(_XMP, b""),
        iptc=contents.get(_IPTC, b""),
        photoshop=b"".join(each.whole for each in resources if each.number in _CARRIED),
        dpi=dpi,
    )


def parts_of(resources: list[Resource]) -> list[Part]:
    """The resources that are neither kept nor editing state."""
    parts = [Part(name) for name in dict.fromkeys(filter(None, map(_loss, resources)))]
    for name, number in (("EXIF", _EXIF), ("XMP", _XMP), ("IPTC", _IPTC)):
        if stated := [each.content for each in resources if each.number == number]:
            parts += common_parts.repeated(name, stated, stated[-1])
    return parts


def _loss(resource: Resource) -> str | None:
    number, content, whole = resource
    if number in _READ or number in _CARRIED or number in _EDITING_STATE or not any(content):
        return None
    if number in _PLUG_INS and content.startswith(_PLUG_IN_STATE):
        return None
    if number == _ASPECT_RATIO:
        return None if content[4:] == struct.pack(">d", 1) else common_parts.ASPECT_RATIO
    if number in _NAMED:
        return f"the Photoshop {_NAMED[number]}"
    return f"Photoshop resource {number or common_parts.code(whole[:4])}"


def layers_in(block: LazyBytes, version: int, width: int, height: int) -> Layers:
    """Read the section of a picture of this size."""
    length = 4 * version
    at = length + int.from_bytes(block[:length])
    records = block.window(length, at)
    at += 4 + int.from_bytes(block[at : at + 4])  # the global mask
    is_marked = False
    lost = []
    for key, body, end in _tagged_blocks(block, at, version):
        at = end
        if key in _DEEP_LAYERS:
            records = body or records
        elif key in _MERGED_ALPHA:
            is_marked = True
        elif body and not (key in _SETTINGS and len(body) <= _LARGEST_SETTING):
            lost.append(
                LAYERS if key in _OF_LAYERS else f"Photoshop's {common_parts.code(key)} block"
            )
    count = int.from_bytes(records[:2], signed=True)
    if abs(count) > 1 or (count and not _is_plain(records.window(2), version, width, height)):
        lost.insert(0, LAYERS)
    return Layers(abs(count), count < 0 or is_marked, list(dict.fromkeys(lost)), at)


def _tagged_blocks(
    data: LazyBytes, at: int, version: int
) -> Iterator[tuple[bytes, LazyBytes, int]]:
    """Each block's key and body, and where the next would start."""
    while (signature := data[at : at + 4]) in (b"8BIM", b"8B64"):
        budget.spend(budget.PARTS)
        key = data[at + 4 : at + 8]
        is_wide = version == 2 and (key in _WIDE_IN_PSB or signature == b"8B64")
        start = at + (16 if is_wide else 12)
        at = start + int.from_bytes(data[at + 8 : start])
        body = data.window(start, at)
        at += 4 - len(data[at : at + 4].ljust(4, b"\0").lstrip(b"\0"))  # padding varies
        yield key, body, at


def _is_plain(record: LazyBytes, version: int, width: int, height: int) -> bool:
    """Whether an only layer is just pixels, all of which the merged picture shows."""
    top, left, bottom, right, channels = struct.unpack(">4iH", record[:18].ljust(18, b"\0"))
    at = 18 + channels * (2 + 4 * version)
    opacity, flags, size = struct.unpack(">8xBxBxI", record[at : at + 16].ljust(16, b"\0"))
    if min(top, left) < 0 or bottom > height or right > width:
        return False
    extra = record.window(at + 16, at + 16 + size)
    has_mask = any(extra[:4])
    if has_mask or (extra and (opacity != _OPAQUE or flags & _HIDDEN)):
        return False
    at = 8 + int.from_bytes(extra[4:8])  # past the blending ranges
    at += (int.from_bytes(extra[at : at + 1]) + 4) // 4 * 4  # and the name
    return all(key in _LAYER_STATE for key, _, _ in _tagged_blocks(extra, at, version))

"""Which of an OpenEXR header's attributes stay when the file is stripped."""

import re
from collections.abc import Iterator

from colormgmt import formats

from . import camera, labeling
from .layers import listed
from .structure import Attribute, Part

# What decoding, color and the layers' meaning need, with the types that each may have.
_NEEDED = {
    "acesImageContainerFlag": ("int", "float", "double", "rational"),
    "adoptedNeutral": ("v2f", "v2d"),
    "channels": ("chlist",),
    "chromaticities": ("chromaticities",),
    "chunkCount": ("int",),
    "colorInteropID": ("string",),
    "compression": ("compression",),
    "dataWindow": ("box2i",),
    "deepImageState": ("deepImageState",),
    "displayWindow": ("box2i",),
    "envmap": ("envmap",),
    "framesPerSecond": ("rational",),
    "lineOrder": ("lineOrder",),
    "maxSamplesPerPixel": ("int",),
    "multiView": ("stringvector",),
    "name": ("string",),
    "pixelAspectRatio": ("float",),
    "screenWindowCenter": ("v2f",),
    "screenWindowWidth": ("float",),
    "tiles": ("tiledesc",),
    "type": ("string",),
    "version": ("int",),
    "view": ("string",),
    "whiteLuminance": ("float",),
    "wrapmodes": ("string",),
    "idManifest": ("idmanifest",),
}
# Blender reads its layers as such by the first. The others say what a matte's numbers mean.
_OF_LAYERS = re.compile(r"BlenderMultiChannel|cryptomatte/\w+/(name|hash|conversion|manifest)")
# Numbers and text can be read, and so vouched for. Anything else is a blob.
_PLAIN_TYPES = re.compile(
    r"int|float|double|rational|string|stringvector|floatvector|timecode|keycode|chromaticities"
    r"|v[23][ifd]|m(33|44)[fd]|box2[if]"
)
_TELLING_NAME = re.compile(
    r"gps|gnss|latitude|longitude|altitude|location|country|province|address|landmark|exif(?!:)"
    r"|xmp|iptc|makernote|geo(?:tag|loc|hash|pos|coord|tiff|ref|code)",
    re.IGNORECASE,
)
# These are short enough to be parts of other words, as in "opacity" and "displacement".
_TELLING_WORDS = {"lat", "lon", "lng", "alt", "geo", "city", "place", "town", "street", "utm"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_EMBEDDED = re.compile(
    rb"<\?xpacket|<x:xmpmeta|<rdf:RDF|Exif\0|(?i:gps|latitude|longitude)"
    rb"|[+-]\d\d\.\d{3,}[+-]\d{3}\.\d{3,}"  # ISO 6709, as video cameras write it
    rb"|[\0-\x08]|[A-Za-z0-9+/]{128}"  # bytes, as they are or as hexadecimal or base 64
)


def kept(attributes: list[Attribute], strip: str | None) -> list[Attribute]:
    """Those that this way of stripping leaves."""
    if strip is None:
        return attributes
    return [each for each in attributes if (_is_needed if strip == "all" else is_placeless)(each)]


def as_parts(headers: list[Part]) -> Iterator[formats.Part]:
    """The attributes that stripping may take, so that it can count them."""
    attributes = [each for part in headers for each in part.attributes if not _is_needed(each)]
    for placeless in (False, True):
        if group := [each for each in attributes if is_placeless(each) == placeless]:
            names = listed(sorted({each.name for each in group}))
            yield formats.Part(f"the attributes {names}", group, is_placeless=placeless)


def is_placeless(attribute: Attribute) -> bool:
    """Whether it is known to tell no place."""
    if _is_needed(attribute):
        return True
    name = attribute.name
    if name == camera.WHOLE_EXIF or not _PLAIN_TYPES.fullmatch(attribute.type):
        return False
    if _TELLING_NAME.search(name) or _TELLING_WORDS & set(map(str.lower, _WORD.findall(name))):
        return False
    return not any(map(_EMBEDDED.search, _texts(attribute)))


def _is_needed(attribute: Attribute) -> bool:
    if attribute.name.lower() in labeling.SPACE_NAMES or _OF_LAYERS.fullmatch(attribute.name):
        return attribute.type == "string"
    return attribute.type in _NEEDED.get(attribute.name, ())


def _texts(attribute: Attribute) -> Iterator[bytes]:
    data = attribute.data
    if attribute.type == "string":
        yield data.rstrip(b"\0")
    at = 0
    while attribute.type == "stringvector" and at < len(data):
        end = at + 4 + int.from_bytes(data[at : at + 4], "little")
        yield data[at + 4 : end]
        at = end

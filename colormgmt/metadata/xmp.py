"""Amend XMP as text, so that all else in it stays byte for byte."""

import re
from collections.abc import Iterable, Mapping

from ..picture.model import Label
from ..spaces import models
from .xmp_text import Property, edited, properties, text_of

_COLOR_MODES = {models.GRAY: 1, models.RGB: 3, models.CMYK: 4, models.LAB: 9}  # Photoshop's
_COLORIMETRY = (b"tiff:WhitePoint", b"tiff:PrimaryChromaticities", b"tiff:TransferFunction")
# These prefixes are distinctive enough to count whatever they are bound to.
_GAIN_MAP = rb"(?:hdrgm|HDRGainMap):\w+"
_VIDEO = rb"G?Camera:(?:MotionPhoto|MicroVideo)"
_APPENDED = rb"\??(?:(?:hdrgm|HDRGainMap|apdi):|G?Container:Directory|%s)|Container:|Item:" % _VIDEO
_LIKENESS = rb"\??(?:GDepth|GImage|Device):\w|[^:]*:(?:Thumbnails|PageInfo|RelitInputImageData)$"
_WRITTEN = {
    "tiff": "ns.adobe.com/tiff/1.0/",
    "rdf": "www.w3.org/1999/02/22-rdf-syntax-ns#",
    "hdrgm": "ns.adobe.com/hdr-gain-map/1.0/",
    "GCamera": "ns.google.com/photos/1.0/camera/",
    "Container": "ns.google.com/photos/1.0/container/",
    "Item": "ns.google.com/photos/1.0/container/item/",
}
_PACKET = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">%s</rdf:RDF></x:xmpmeta>'
)


def relabel(data: bytes, label: Label) -> bytes:
    """XMP whose color evidence agrees with `label`."""
    index = "R98" if label.is_srgb else "R03" if label.is_adobe_rgb else None
    changes = {
        b"photoshop:ICCProfile": label.description,
        b"photoshop:ColorMode": _COLOR_MODES.get(label.model, 7),
        b"exif:ColorSpace": 1 if label.is_srgb else 0xFFFF,
        b"exifEX:InteroperabilityIndex": index,
    }
    return with_values(data, changes | dict.fromkeys((*_COLORIMETRY, b"exifEX:Gamma")))


def with_orientation(data: bytes, code: int) -> bytes:
    """XMP whose orientation, if it has one, is `code`."""
    return with_values(data, {b"tiff:Orientation": code})


def mentions_gain_map(data: bytes) -> bool:
    """Whether the XMP, which may be a fragment, announces an HDR gain map."""
    return re.search(_GAIN_MAP, data) is not None or any(
        re.match(_GAIN_MAP, name)
        or (name, value) == (b"Item:Semantic", b"GainMap")
        or (name == b"apdi:AuxiliaryImageType" and value.endswith(b"hdrgainmap"))
        for name, value in _statements(data)
    )


def mentions_video(data: bytes) -> bool:
    """Whether the XMP announces a motion photo's video."""
    return any(
        (re.fullmatch(_VIDEO, name) and value != b"0")
        or (name, value) == (b"Item:Semantic", b"MotionPhoto")
        for name, value in _statements(data)
    )


def without_appendices(data: bytes) -> bytes:
    """XMP that no longer points to a gain map or video after the image."""
    found = properties(text_of(data))
    return edited(data, [(each.whole, b"") for each in found if re.match(_APPENDED, each.name)])


def without_likenesses(data: bytes) -> bytes:
    """XMP with no thumbnail, depth map or original picture, and no word of a gain map or video."""
    data = without_appendices(data)
    found = properties(text_of(data))
    return edited(data, [(each.whole, b"") for each in found if re.match(_LIKENESS, each.name)])


def only_orientation(data: bytes) -> bytes:
    """A new packet of just the orientation, or nothing if that is the usual one."""
    text = text_of(data)
    for each in properties(text):
        is_own = each.name == b"tiff:Orientation" and not each.is_nested
        if is_own and re.fullmatch(rb"[2-8]", code := _value(text, each)):
            return with_description(b"", {"tiff:Orientation": code.decode()}, "")
    return b""


def is_blank(data: bytes) -> bool:
    """Whether it states nothing, as when all that it did was to announce a gain map."""
    names = [each.name for each in properties(text_of(data))]
    return bool(names) and all(
        name.endswith(b":") or name.startswith((b"rdf:", b"x:", b"xmlns:")) for name in names
    )


def values(data: bytes, prefix: bytes) -> dict[str, list[str]]:
    """The text of each property in a namespace, or of each item if it is a list."""
    text = text_of(data)
    found = {}
    items: list[Property] = []
    for each in properties(text):
        if each.name == b"rdf:li":
            items.append(each)
        elif (name := each.name.lstrip(b"?")).startswith(prefix) and name != prefix:
            inside = [item for item in items if item.whole[0] > each.whole[0]] or [each]
            texts = [_value(text, item).decode(errors="replace") for item in inside]
            found[name[len(prefix) :].decode(errors="replace")] = texts
            items = []
    return found


def video_statements(data: bytes) -> dict[str, str]:
    """What a motion photo says of its video."""
    stated = {f"GCamera:{name}": texts[0] for name, texts in values(data, b"GCamera:").items()}
    pattern = _VIDEO.decode() + r"\w*"
    return {name: text for name, text in stated.items() if re.fullmatch(pattern, name, re.ASCII)}


def sequence(name: str, items: Iterable[str], attributes: str = "") -> str:
    """A property that is a list."""
    listed = "".join(f"<rdf:li{attributes}>{item}</rdf:li>" for item in items)
    return f"<{name}><rdf:Seq>{listed}</rdf:Seq></{name}>"


def with_description(data: bytes, plain: Mapping[str, str], elements: str) -> bytes:
    """XMP with more properties; a new packet, if there was none that could take them."""
    import html

    body = "".join(f' {name}="{html.escape(text)}"' for name, text in plain.items())
    body += f">{elements}</rdf:Description>"
    used = {prefix: name for prefix, name in _WRITTEN.items() if f"{prefix}:" in body}
    bindings = "".join(f' xmlns:{prefix}="http://{name}"' for prefix, name in used.items())
    added = f'<rdf:Description rdf:about=""{bindings}{body}'.encode()
    text = text_of(data)
    for each in properties(text):
        if each.name == b"rdf:RDF" and (at := text.rfind(b"</", *each.whole)) > 0:
            return edited(data, [((at, at), added)])
    return _PACKET % added


def _statements(data: bytes) -> list[tuple[bytes, bytes]]:
    text = text_of(data)
    return [(each.name.lstrip(b"?"), _value(text, each)) for each in properties(text)]


def _value(text: bytes, found: Property) -> bytes:
    return text[slice(*found.value)].strip() if found.value else b""


def with_values(data: bytes, changes: Mapping[bytes, object]) -> bytes:
    """Change the picture's own properties where they exist, or remove those set to None."""
    edits = []
    for each in properties(text_of(data)):
        if each.is_nested or each.name not in changes:
            continue
        if (value := changes[each.name]) is None:
            edits.append((each.whole, b""))
        elif each.value:  # XML has no way to write control characters
            import html

            text = re.sub("[\0-\x1f]", " ", html.escape(str(value)))
            edits.append((each.value, text.encode(errors="replace")))
    return edited(data, edits)

"""Amend XMP as text, so that all else in it stays byte for byte."""

import html
import re
from collections.abc import Mapping

from ...spaces import models
from ..picture import Label
from .xmp_text import Property, edited, properties, text_of

_COLOR_MODES = {models.GRAY: 1, models.RGB: 3, models.CMYK: 4, models.LAB: 9}  # Photoshop's
_COLORIMETRY = (b"tiff:WhitePoint", b"tiff:PrimaryChromaticities", b"tiff:TransferFunction")
# These prefixes are distinctive enough to count whatever they are bound to.
_GAIN_MAP = rb"(?:hdrgm|HDRGainMap):\w+"
_VIDEO = rb"G?Camera:(?:MotionPhoto|MicroVideo)"
_APPENDED = rb"\??(?:(?:hdrgm|HDRGainMap|apdi):|G?Container:Directory|%s)|Container:|Item:" % _VIDEO


def relabel(data: bytes, label: Label) -> bytes:
    """XMP whose color evidence agrees with `label`."""
    index = "R98" if label.is_srgb else "R03" if label.is_adobe_rgb else None
    changes = {
        b"photoshop:ICCProfile": label.description,
        b"photoshop:ColorMode": _COLOR_MODES.get(label.model, 7),
        b"exif:ColorSpace": 1 if label.is_srgb else 0xFFFF,
        b"exifEX:InteroperabilityIndex": index,
    }
    return _amended(data, changes | dict.fromkeys((*_COLORIMETRY, b"exifEX:Gamma")))


def with_orientation(data: bytes, code: int) -> bytes:
    """XMP whose orientation, if it has one, is `code`."""
    return _amended(data, {b"tiff:Orientation": code})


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


def _statements(data: bytes) -> list[tuple[bytes, bytes]]:
    text = text_of(data)
    return [(each.name.lstrip(b"?"), _value(text, each)) for each in properties(text)]


def _value(text: bytes, found: Property) -> bytes:
    return text[slice(*found.value)].strip() if found.value else b""


def _amended(data: bytes, changes: Mapping[bytes, object]) -> bytes:
    """Change the picture's own properties where they exist, or remove those set to None."""
    edits = []
    for each in properties(text_of(data)):
        if each.is_nested or each.name not in changes:
            continue
        if (value := changes[each.name]) is None:
            edits.append((each.whole, b""))
        elif each.value:  # XML has no way to write control characters
            text = re.sub("[\0-\x1f]", " ", html.escape(str(value)))
            edits.append((each.value, text.encode(errors="replace")))
    return edited(data, edits)

"""Amend XMP as text, so that all else in it stays byte for byte."""

import html
import re

from ..picture import Label

_COLOR_MODES = {"gray": 1, "RGB": 3, "CMYK": 4, "Lab": 9}  # Photoshop's
_GAIN_MAP = rb"(?:hdrgm|HDRGainMap):\w+"
_APPENDED = rb"G?Container:Directory|G?Camera:(?:MotionPhoto|MicroVideo)\w*"


def relabel(data: bytes, label: Label) -> bytes:
    """XMP whose color evidence agrees with `label`."""
    data = _set(data, b"photoshop:ICCProfile", label.description)
    data = _set(data, b"photoshop:ColorMode", _COLOR_MODES.get(label.model, 7))
    data = _set(data, b"exif:ColorSpace", 1 if label.is_srgb else 0xFFFF)
    data = _remove(
        data, rb"tiff:(?:WhitePoint|PrimaryChromaticities|TransferFunction)|exifEX:Gamma"
    )
    index = b"exifEX:InteroperabilityIndex"
    if label.is_srgb or label.is_adobe_rgb:
        return _set(data, index, "R98" if label.is_srgb else "R03")
    return _remove(data, index)


def with_orientation(data: bytes, code: int) -> bytes:
    """XMP whose orientation, if it has one, is `code`."""
    return _set(data, b"tiff:Orientation", code)


def mentions_gain_map(data: bytes) -> bool:
    """Whether the XMP announces an HDR gain map."""
    return re.search(_GAIN_MAP, data) is not None


def without_appendices(data: bytes) -> bytes:
    """XMP that no longer points to a gain map or video after the image."""
    return _remove(data, _GAIN_MAP + b"|" + _APPENDED)


def _set(data: bytes, name: bytes, value: object) -> bytes:
    """Change a simple property, written as an attribute or as an element, where it exists."""
    text = html.escape(str(value)).encode()
    data = re.sub(
        rb"""(\s%s\s*=\s*)(?:"[^"<]*"|'[^'<]*')""" % name, lambda m: m[1] + b'"%s"' % text, data
    )
    return re.sub(rb"(<%s(?:\s[^<>]*)?(?<!/)>)[^<]*(?=</)" % name, lambda m: m[1] + text, data)


def _remove(data: bytes, names: bytes) -> bytes:
    data = re.sub(rb"""\s(?:%s)\s*=\s*(?:"[^"<]*"|'[^'<]*')""" % names, b"", data)
    # An element may hold others, but not another of its name; that keeps the search linear.
    element = rb"<(%s)(?:\s[^<>]*)?(?:/>|(?<!/)>(?:[^<]|<(?!/?\1))*+</\1\s*>)" % names
    return re.sub(element, b"", data)

"""EXIF from an OpenEXR header's standard attributes, and those attributes from EXIF."""

import contextlib
import math
import struct
from fractions import Fraction
from typing import Any, NamedTuple

from .structure import Attribute, Part, text_of

WHOLE_EXIF = "exifHex"
_ASCII, _SHORT, _LONG, _RATIONAL, _UNDEFINED = 2, 3, 4, 5, 7
_CAMERA_DIRECTORY = 0x8769
_JPEG_PREFIX = b"Exif\0\0"
_NUMBER_TYPES = ("float", "double", "int", "rational")
_LARGEST = 2**32 - 1
_CLOSE = 1e-6  # a float has about seven digits


class _Tag(NamedTuple):
    number: int
    type: int
    is_of_camera: bool = False  # it belongs in the camera's own directory


class _Field(NamedTuple):
    type: int
    length: int
    data: bytes


_TAGS = {
    "comments": _Tag(270, _ASCII),
    "cameraMake": _Tag(271, _ASCII),
    "cameraModel": _Tag(272, _ASCII),
    "owner": _Tag(33432, _ASCII),
    "expTime": _Tag(33434, _RATIONAL, is_of_camera=True),
    "aperture": _Tag(33437, _RATIONAL, is_of_camera=True),
    "isoSpeed": _Tag(34855, _SHORT, is_of_camera=True),
    "lensModel": _Tag(42036, _ASCII, is_of_camera=True),
}
# The standard requires its version, Flashpix's, and a color space, which starts as "uncalibrated".
_REQUIRED = {
    36864: _Field(_UNDEFINED, 4, b"0232"),
    40960: _Field(_UNDEFINED, 4, b"0100"),
    40961: _Field(_SHORT, 1, b"\xff\xff"),
}


def stored_exif(part: Part) -> bytes:
    """The EXIF that we put in the header, if any."""
    try:
        return bytes.fromhex(part.text(WHOLE_EXIF)).removeprefix(_JPEG_PREFIX)
    except ValueError:
        return b""


def exif(part: Part) -> bytes:
    """The EXIF that we stored, or else EXIF made of the standard attributes."""
    if stored := stored_exif(part):
        return stored
    first: dict[int, _Field] = {}
    camera: dict[int, _Field] = {}
    for name, value in _values(part).items():
        tag = _TAGS[name]
        (camera if tag.is_of_camera else first)[tag.number] = _field(tag.type, value)
    if not first and not camera:
        return b""
    start = b"MM\0*" + struct.pack(">I", 8)
    if not camera:
        return start + _directory(first, len(start))
    first[_CAMERA_DIRECTORY] = _field(_LONG, 0)  # so that the directory has its final size
    camera_at = len(start) + len(_directory(first, len(start)))
    first[_CAMERA_DIRECTORY] = _field(_LONG, camera_at)
    return start + _directory(first, len(start)) + _directory(camera | _REQUIRED, camera_at)


def carried(part: Part, made: bytes) -> set[str]:
    """The names of the attributes that live on in the part's EXIF."""
    kept = _values_in(made)
    names = {name for name, value in _values(part).items() if _agree(value, kept.get(name))}
    return names | {WHOLE_EXIF} if stored_exif(part) else names


def stating(given: bytes) -> list[Attribute]:
    """The attributes for EXIF: all of it, and whatever other programs know by name."""
    if not given:
        return []
    standard = [
        Attribute.of(name, "string" if isinstance(value, str) else "float", value)
        for name, value in _values_in(given).items()
    ]
    return [*standard, Attribute.of(WHOLE_EXIF, "string", given.hex())]


def _values(part: Part) -> dict[str, Any]:
    """Those of the standard attributes that EXIF can hold."""
    found = {}
    for name, tag in _TAGS.items():
        attribute = part.by_name.get(name)
        types = ("string",) if tag.type == _ASCII else _NUMBER_TYPES
        if attribute and attribute.type in types and _fits(attribute.value, tag):
            found[name] = attribute.value
    return found


def _values_in(given: bytes) -> dict[str, Any]:
    """What EXIF has for the standard attributes."""
    if not given:
        return {}
    from PIL import Image

    found = {}
    with contextlib.suppress(SyntaxError, struct.error):  # damaged EXIF is passed on as it is
        tags = Image.Exif()
        tags.load(given)
        camera = tags.get_ifd(_CAMERA_DIRECTORY)
        for name, tag in _TAGS.items():
            value: Any = (camera if tag.is_of_camera else tags).get(tag.number)
            if isinstance(value, str):  # Pillow takes any bytes for Latin-1
                value = text_of(value.encode("latin-1")).partition("\0")[0]
            elif hasattr(value, "denominator"):
                value = value.numerator / value.denominator if value.denominator else None
            if _fits(value, tag):
                found[name] = value
    return found


def _fits(value: Any, tag: _Tag) -> bool:
    if tag.type == _ASCII:
        return isinstance(value, str) and value != ""
    return isinstance(value, int | float) and 0 <= value <= _LARGEST


def _agree(stated: Any, kept: Any) -> bool:
    if isinstance(stated, str) or kept is None:
        return bool(stated == kept)
    return math.isclose(stated, kept, rel_tol=10 * _CLOSE)


def _field(kind: int, value: Any) -> _Field:
    if kind == _ASCII:  # UTF-8 is what the Metadata Working Group advises, and readers expect
        text = value.encode() + b"\0"
        return _Field(kind, len(text), text)
    if kind == _RATIONAL:
        return _Field(kind, 1, struct.pack(">II", *_simplest(value).as_integer_ratio()))
    if kind == _SHORT:
        return _Field(kind, 1, struct.pack(">H", min(round(value), 0xFFFF)))
    return _Field(kind, 1, struct.pack(">I", value))


def _simplest(value: float) -> Fraction:
    """The ratio that was meant, such as 1/125, and not the float's own."""
    for digits in range(10):
        ratio = Fraction(value).limit_denominator(10**digits)
        if math.isclose(ratio, value, rel_tol=_CLOSE):
            break
    return ratio


def _directory(fields: dict[int, _Field], at: int) -> bytes:
    """A TIFF directory that will lie `at` an offset, followed by its longer values."""
    entries, values = struct.pack(">H", len(fields)), b""
    values_at = at + 2 + 12 * len(fields) + 4
    for number, field in sorted(fields.items()):
        inline = field.data
        if len(inline) > 4:
            inline = struct.pack(">I", values_at + len(values))
            values += field.data + bytes(len(field.data) % 2)
        entries += struct.pack(">HHI4s", number, field.type, field.length, inline)
    return entries + bytes(4) + values

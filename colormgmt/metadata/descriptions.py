"""The sizes and scales in a microscope's TIFF description, made true of reshaped pixels."""

import re

from .reshaping import Reshaping, number_in, text_of

_OME_PIXELS = re.compile(rb"<(?:\w+:)?Pixels\s[^<>]*+>")
_OME_REGION = re.compile(
    rb"<(?:\w+:)?ROI(?:Ref)?\s[^<>]*?/>|<((?:\w+:)?ROI(?:Ref)?)\s.*?(?:</\1>|\Z)", re.DOTALL
)
_OME_SIDE = re.compile(rb"(\s(?:Physical)?Size)([XY])(?=(?:Unit)?\s*=)")
_OME_VALUE = rb"""(\s%s\s*=\s*["'])([^"']*)"""
_IMAGEJ_UNIT = re.compile(rb"\nunit=(?!pixels?\s)")


def is_calibrated(description: bytes) -> bool:
    """Whether the page's resolution is that of the specimen, and not one for printing."""
    if description.startswith(b"ImageJ="):
        return _IMAGEJ_UNIT.search(description) is not None
    return description.startswith(b"Aperio") or _OME_PIXELS.search(description) is not None


def restated(description: bytes, change: Reshaping, lost: list[str]) -> bytes:
    """The description, or nothing if it cannot be made true."""
    if description.startswith(b"ImageJ="):
        return _imagej(description, change)
    if description.startswith(b"Aperio"):
        return _aperio(description, change)
    if _OME_PIXELS.search(description):
        return _ome(description, change, lost)
    return description


def _imagej(description: bytes, change: Reshaping) -> bytes:
    """Its scale is in the page's resolution. Here is the origin, which is left out where 0."""
    line = rb"\n([xy])origin=([^\n\0]*)"
    stated = {axis: number_in(text) for axis, text in re.findall(line, description)}
    if not stated:
        return description
    x, y = change.point(stated.get(b"x") or 0, stated.get(b"y") or 0)
    rest = re.sub(line, b"", description).rstrip(b"\n\0")
    return rest + b"\nxorigin=%s\nyorigin=%s\n\0" % (text_of(x), text_of(y))


def _aperio(description: bytes, change: Reshaping) -> bytes:
    head, bar, fields = description.partition(b"|")
    size = b"%dx%d" % change.size
    cropped = rb"\b\d{1,9}x\d{1,9} \[\d{1,9},\d{1,9} %dx%d\]" % change.old
    plain = rb"(?<![\d(])%dx%d(?!\d)" % change.old  # what is in brackets is a tile's size

    def new_size(found: re.Match[bytes]) -> bytes:
        return b"%s [0,0 %s]" % (size, size) if found[0].endswith(b"]") else size

    longer = 0 if change.old[0] >= change.old[1] else 1  # which is rounded the less
    factor = change.factors[longer]

    def scaled(found: re.Match[bytes]) -> bytes:
        if (number := number_in(found[2])) is None:
            return found[0]
        return found[1] + text_of(number / factor if b"MPP" in found[1] else number * factor)

    head = re.sub(cropped + b"|" + plain, new_size, head)
    return head + re.sub(rb"(\|(?:MPP|AppMag) = )([^|\0]*)", scaled, bar + fields)


def _ome(description: bytes, change: Reshaping, lost: list[str]) -> bytes:
    """It speaks for every page, but only this one's new size is known."""
    for tag in _OME_PIXELS.findall(description):
        width, height = _ome_size(tag)
        is_untouched = change.turn == 1 and width <= change.new[0] and height <= change.new[1]
        if (width, height) != change.old and not is_untouched:
            lost.append("the OME description")
            return b""
    description, regions = _OME_REGION.subn(b"", description)
    if regions:
        lost.append("OME's regions of interest")
    return _OME_PIXELS.sub(lambda found: _ome_pixels(found[0], change), description)


def _ome_pixels(tag: bytes, change: Reshaping) -> bytes:
    if _ome_size(tag) != change.old:
        return tag
    for axis, side, factor in zip((b"X", b"Y"), change.new, change.factors, strict=True):
        tag = _with_value(tag, b"Size" + axis, side)
        if pitch := _value(tag, b"PhysicalSize" + axis):
            tag = _with_value(tag, b"PhysicalSize" + axis, pitch / factor)
    if change.swaps_sides:
        tag = _OME_SIDE.sub(lambda found: found[1] + (b"Y" if found[2] == b"X" else b"X"), tag)
    return tag


def _ome_size(tag: bytes) -> tuple[float, float]:
    return _value(tag, b"SizeX"), _value(tag, b"SizeY")


def _value(tag: bytes, name: bytes) -> float:
    found = re.search(_OME_VALUE % name, tag)
    return (number_in(found[2]) or 0) if found else 0


def _with_value(tag: bytes, name: bytes, number: float) -> bytes:
    return re.sub(_OME_VALUE % name, rb"\g<1>%.12g" % number, tag)

"""The numbers that give a map's codes their meaning, as ISO 21496-1, XMP and Apple state them."""

import math
import struct

import numpy as np

from .. import curves
from ..errors import ImageError
from ..picture.gain_map import Gains
from ..pipeline.codes import Array, to_codes
from . import exif, xmp

ISO, ADOBE, APPLE = "ISO 21496-1", "Ultra HDR or Adobe", "Apple"
APPLE_TYPE = b"urn:com:apple:photo:2020:aux:hdrgainmap"
ISO_VERSIONS = bytes(4)  # all that the base picture of a JPEG states
OFFSET = 1 / 64

BASE_PRIMARIES, _THREE_CHANNELS = 0x40, 0x80
_ONE_DENOMINATOR, _BACKWARD = 0x08, 0x04  # reserved, but libultrahdr has written them
_MOST_STOPS = 32
_DENOMINATOR = 1 << 24
# Each channel's numbers in XMP, and their defaults.
_PROPERTIES = {
    "GainMapMin": 0.0,
    "GainMapMax": math.nan,
    "Gamma": 1.0,
    "OffsetSDR": OFFSET,
    "OffsetHDR": OFFSET,
}


def from_iso(data: bytes) -> Gains:
    """From the standard's structure."""
    if any(data[:2]):
        raise ImageError("it needs a later version of ISO 21496-1")
    flags = int.from_bytes(data[4:5])
    kinds = "II" + "iiIii" * (3 if flags & _THREE_CHANNELS else 1)
    layout = ">I" + kinds if flags & _ONE_DENOMINATOR else ">" + "I".join(kinds) + "I"
    if len(data) < 5 + struct.calcsize(layout):
        raise ImageError("its metadata are cut short")
    stored = struct.unpack_from(layout, data, 5)
    tops, bottoms = (
        (stored[1:], stored[:1]) if flags & _ONE_DENOMINATOR else (stored[::2], stored[1::2])
    )
    if not all(bottoms):
        raise ImageError("its metadata divide by zero")
    numbers = np.divide(tops, bottoms)
    base, alternate = numbers[:2].tolist()
    if flags & _BACKWARD and base < alternate:
        base, alternate = alternate, base
    rows = numbers[2:].reshape(-1, 5)[:, [0, 1, 2, 4, 3] if base > alternate else slice(None)]
    return _checked(rows, base, alternate, bool(flags & BASE_PRIMARIES))


def to_iso(gains: Gains) -> bytes:
    """The standard's structure, for an SDR base in its own primaries."""
    numbers = [*gains[1:3], *(number for channel in gains.channels for number in channel)]
    flags = BASE_PRIMARIES
    if len(gains.channels) == 3:
        flags |= _THREE_CHANNELS
    fractions = (struct.pack(">iI", round(each * _DENOMINATOR), _DENOMINATOR) for each in numbers)
    return ISO_VERSIONS + bytes([flags]) + b"".join(fractions)


def from_xmp(packet: bytes) -> Gains | None:
    """From Adobe's properties, if the packet is a map's and not a base picture's."""
    stated = xmp.values(packet, b"hdrgm:")
    if not stated.keys() - {"Version"}:
        return None

    def numbers(name: str, default: float, count: int) -> Array:
        try:
            return np.broadcast_to([float(each) for each in stated.get(name, [default])], count)
        except ValueError:
            raise ImageError(f"its {name} is not one number, or three") from None

    rows = np.column_stack([numbers(*each, 3) for each in _PROPERTIES.items()])
    rooms = [numbers("HDRCapacityMin", 0, 1)[0], numbers("HDRCapacityMax", rows[:, 1].max(), 1)[0]]
    if rooms[0] > rooms[1]:
        raise ImageError("its HDRCapacityMax is under its HDRCapacityMin")
    is_backward = stated.get("BaseRenditionIsHDR", [""])[0].lower() == "true"
    base, alternate = reversed(rooms) if is_backward else rooms
    return _checked(rows, base, alternate, in_base_primaries=True)


def to_xmp(gains: Gains, beside: bytes = b"") -> bytes:
    """A map's own packet, for an SDR base in its own primaries. It keeps all else in `beside`."""
    columns = dict(zip(_PROPERTIES, zip(*gains.channels, strict=True), strict=True))
    columns |= {"HDRCapacityMin": gains[1:2], "HDRCapacityMax": gains[2:3]}
    plain = {"hdrgm:Version": "1.0", "hdrgm:BaseRenditionIsHDR": "False"}
    lists = ""
    for name, column in columns.items():
        if len(set(column)) == 1:
            plain[f"hdrgm:{name}"] = f"{column[0]:.7f}"
        else:
            lists += xmp.sequence(f"hdrgm:{name}", [f"{each:.7f}" for each in column])
    others = xmp.without_appendices(beside)
    return xmp.with_description(b"" if xmp.is_blank(others) else others, plain, lists)


def only_numbers(packet: bytes) -> bytes:
    """A new packet of just those of Adobe's properties that this one has."""
    import html

    names = ("Version", "BaseRenditionIsHDR", "HDRCapacityMin", "HDRCapacityMax", *_PROPERTIES)
    found = xmp.values(packet, b"hdrgm:")
    stated = {f"hdrgm:{name}": found[name] for name in names if name in found}
    plain = {name: texts[0] for name, texts in stated.items() if len(texts) == 1}
    lists = "".join(
        xmp.sequence(name, map(html.escape, texts))
        for name, texts in stated.items()
        if name not in plain
    )
    return xmp.with_description(b"", plain, lists) if stated else b""


def from_apple(packet: bytes, camera: bytes) -> Gains:
    """From the map's XMP, else the maker's note in the picture's EXIF."""
    if stated := xmp.values(packet, b"HDRGainMap:").get("HDRGainMapHeadroom"):
        stops = math.log2(max(float(stated[0]), 1))
    else:
        note = _apple_note(camera)
        if 33 not in note:
            raise ImageError("neither it nor the EXIF maker note states its headroom")
        level = note.get(48, 0)
        if note[33] >= 1:
            start, slope = (3, 70) if level <= 0.01 else (2.303, 0.303)
        else:
            start, slope = (1.8, 20) if level <= 0.01 else (1.601, 0.101)
        stops = max(start - slope * level, 0)
    return _checked(np.array([[0, stops, 1, 0, 0]]), 0, stops, True)


def apple_as_iso(codes: Array, gains: Gains) -> Array:
    """Apple's codes, which are a BT.709 signal of the gain, as codes that are even in stops."""
    light = curves.BT709.decode(np.linspace(0, 1, np.iinfo(codes.dtype).max + 1))
    stops = np.log2(1 + (2**gains.headroom - 1) * light)
    even: Array = to_codes(stops / (gains.headroom or 1), np.uint16)[codes[..., :1]]
    return even


def _apple_note(camera: bytes) -> dict[int, float]:
    """Its signed rationals. Offsets count from the note's start."""
    note = exif.maker_note(camera)
    count = int.from_bytes(note[14:16]) if note.startswith(b"Apple iOS\0") else 0
    rows = note[16:][: 12 * min(count, (len(note) - 16) // 12)]
    fractions = {
        tag: struct.unpack_from(">ii", note, at)
        for tag, kind, at in struct.iter_unpack(">HH4xI", rows)
        if kind == 10 and at + 8 <= len(note)
    }
    return {tag: top / bottom for tag, (top, bottom) in fractions.items() if bottom}


def _checked(rows: Array, base: float, alternate: float, in_base_primaries: bool) -> Gains:
    is_bounded = (abs(np.append(rows, (base, alternate))) <= _MOST_STOPS).all()
    if not is_bounded or (rows[:, 1] < rows[:, 0]).any() or rows[:, 2].min() <= 0 or base < 0:
        raise ImageError("its metadata are missing or out of range")
    distinct = rows[:1] if (rows == rows[0]).all() else rows
    channels = tuple(map(tuple, distinct.tolist()))
    return Gains(channels, float(base), float(alternate), in_base_primaries)

"""Photoshop's resources that state places or resolutions, for reshaped pixels."""

import struct
from functools import partial

from . import exif_dimensions, photoshop, xmp_dimensions
from .reshaping import Reshaping

_RESOLUTION, _GUIDES, _SLICES, _ASPECT_RATIO = 0x03ED, 0x0408, 0x041A, 0x0428
_PATHS = {0x0401, *range(0x07D0, 0x0BB7)}  # the working one, and those that are saved
_IN_PIXELS = {
    _GUIDES: "Photoshop's guides",
    _SLICES: "Photoshop's slices",
    0x0407: "Photoshop's color samplers",
    0x0431: "Photoshop's color samplers",
    0x0432: "Photoshop's measurement scale",
    0x0438: "Photoshop's count marks",
    0x0BB8: "Photoshop's live shapes",
}
_KNOT = struct.Struct(">H6i")  # its kind, then three points, each down and across
_KNOT_KINDS = (1, 2, 4, 5)
_WHOLE_SIDE = 1 << 24


def restated(data: bytes, change: Reshaping, lost: list[str]) -> bytes:
    """The resources. The name of whatever is removed is added to `lost`."""
    in_exif = partial(exif_dimensions.restated, change=change, lost=lost)
    in_xmp = partial(xmp_dimensions.restated, change=change, lost=lost)
    nested = {**dict.fromkeys(photoshop.EXIF, in_exif), photoshop.XMP: in_xmp}
    kept = []
    for kind, content, whole in photoshop.resources_in(data):
        if kind == _GUIDES and not any(content[12:16]):  # only the grid's spacing
            kept.append(whole)
        elif kind in _IN_PIXELS:
            if not (kind == _SLICES and _is_unsliced(content)):
                lost.append(_IN_PIXELS[kind])
        elif kind in nested:
            kept.append(photoshop.edited(whole, lambda _: True, nested))
        elif (new := _turned(kind, content, change)) != content:
            start = whole.rindex(content)
            kept.append(whole[:start] + new + whole[start + len(content) :])
        else:
            kept.append(whole)
    return b"".join(kept)


def _is_unsliced(content: bytes) -> bool:
    """Photoshop gives every file one slice, which is the whole picture."""
    count_at = 24 + 2 * int.from_bytes(content[20:24])  # past the version, bounds and name
    count = int.from_bytes(content[count_at : count_at + 4])
    return int.from_bytes(content[:4]) == 6 and count <= 1


def _turned(kind: int, content: bytes, change: Reshaping) -> bytes:
    if kind in _PATHS and change.turn != 1:
        starts = range(0, len(content), _KNOT.size)
        return b"".join(_turned_knot(content[at : at + _KNOT.size], change) for at in starts)
    if kind == _RESOLUTION and change.swaps_sides and len(content) == 16:
        return content[8:] + content[:8]
    if kind == _ASPECT_RATIO and change.swaps_sides and len(content) == 12:
        (ratio,) = struct.unpack(">d", content[4:])
        return content[:4] + struct.pack(">d", 1 / ratio) if ratio > 0 else content
    return content


def _turned_knot(record: bytes, change: Reshaping) -> bytes:
    """A path's points are shares of the sides, so only a turn moves them."""
    if len(record) < _KNOT.size or int.from_bytes(record[:2]) not in _KNOT_KINDS:
        return record
    kind, *old = _KNOT.unpack(record)
    new = []
    for down, across in zip(old[::2], old[1::2], strict=True):
        x, y = change.relative(across / _WHOLE_SIDE, down / _WHOLE_SIDE)
        new += [min(round(share * _WHOLE_SIDE), 2**31 - 1) for share in (y, x)]
    return _KNOT.pack(kind, *new)

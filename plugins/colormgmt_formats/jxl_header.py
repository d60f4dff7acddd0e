"""What a JPEG XL header says that pyjpegxl does not pass on (ISO/IEC 18181-1, annex D)."""

from collections.abc import Iterator
from typing import NamedTuple

import colormgmt as cm

ALPHA, _SPOT, BLACK, _FILTER_ARRAY = 0, 2, 4, 5
_GRAY, _XYB, _CUSTOM = 1, 2, 2
# A field is two bits that choose one of four ways: a number, plus so many further bits.
_SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
_PREVIEW_SIDE = (((1, 6), (65, 8), (321, 10), (1345, 12)), ((16, 0), (32, 0), (1, 5), (33, 9)))
_ENUM = ((0, 0), (1, 0), (2, 4), (18, 6))
_COORDINATE = ((0, 19), (0, 19), (0, 20), (0, 21))


class Facts(NamedTuple):
    is_animated: bool = False
    is_float: bool = False
    extra_channels: tuple[tuple[int, bool], ...] = ()  # each one's type; is it premultiplying?
    is_xyb: bool = True
    has_profile: bool = False
    transfer: int = 13  # as in ITU-T H.273


class _Bits:
    def __init__(self, data: bytes) -> None:
        self.rest = int.from_bytes(data, "little")

    def take(self, count: int = 1) -> int:
        value, self.rest = self.rest & ((1 << count) - 1), self.rest >> count
        return value

    def field(self, *ways: tuple[int, int]) -> int:
        base, count = ways[self.take(2)]
        return base + self.take(count)


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The type and the start of each box. A bare codestream counts as its one box."""
    at = 0
    if data.startswith(b"\xff\x0a"):
        yield b"jxlc", data[:4096]
        return
    while at + 8 <= len(data):
        size, start = int.from_bytes(data[at : at + 4]), at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = at + size if size >= 8 else len(data)
        yield data[at + 4 : at + 8], data[start : min(end, start + 4096)]
        at = end


def read(data: bytes) -> Facts:
    """The facts about a whole file."""
    start = b""
    for kind, body in boxes(data):
        start += {b"jxlc": body, b"jxlp": body[4:]}.get(kind, b"")
        if len(start) >= 4096:
            break
    if not start.startswith(b"\xff\x0a"):
        raise cm.ImageError("the JPEG XL file is truncated or corrupt: it has no codestream")
    _skip_size(bits := _Bits(start[2:]))
    if bits.take():  # all is as usual
        return Facts()
    is_animated = bool(bits.take()) and _extra_fields(bits)
    is_float = _is_float(bits)
    bits.take()
    count = bits.field((0, 0), (1, 0), (2, 4), (1, 12))
    channels = tuple(_extra_channel(bits) for _ in range(count))
    return Facts(is_animated, is_float, channels, bool(bits.take()), *_color(bits))


def _skip_size(bits: _Bits) -> None:
    is_small = bits.take()
    for is_height in (True, False):
        if is_height or not bits.take(3):  # a ratio stands for the width
            _ = bits.take(5) if is_small else bits.field(*_SIDE)


def _extra_fields(bits: _Bits) -> bool:
    bits.take(3)
    if bits.take():
        _skip_size(bits)
    if bits.take():
        bits.field(*(side := _PREVIEW_SIDE[bits.take()]))
        if not bits.take(3):
            bits.field(*side)
    if is_animated := bits.take():
        bits.field((100, 0), (1000, 0), (1, 10), (1, 30))
        bits.field((1, 0), (1001, 0), (1, 8), (1, 10))
        bits.field((0, 0), (0, 3), (0, 16), (0, 32))
        bits.take()
    return bool(is_animated)


def _is_float(bits: _Bits) -> bool:
    is_float = bits.take()
    bits.field((0, 0), (0, 0), (0, 0), (1, 6))
    bits.take(4 * is_float)
    return bool(is_float)


def _extra_channel(bits: _Bits) -> tuple[int, bool]:
    if bits.take():
        return ALPHA, False
    kind = bits.field(*_ENUM)
    _is_float(bits)
    bits.field((0, 0), (3, 0), (4, 0), (1, 3))
    bits.take(8 * bits.field((0, 0), (0, 4), (16, 5), (48, 10)) + 64 * (kind == _SPOT))
    if kind == _FILTER_ARRAY:
        bits.field((1, 0), (0, 2), (3, 4), (19, 8))
    return kind, kind == ALPHA and bool(bits.take())


def _color(bits: _Bits) -> tuple[bool, int]:
    if bits.take():
        return False, 13
    has_profile, model = bits.take(), bits.field(*_ENUM)
    if has_profile or model == _XYB:
        return bool(has_profile), 0
    for coordinates in (2,) if model == _GRAY else (2, 6):  # the white, and the primaries
        for _ in range(coordinates * (bits.field(*_ENUM) == _CUSTOM)):
            bits.field(*_COORDINATE)
    return False, 0 if bits.take() else bits.field(*_ENUM)

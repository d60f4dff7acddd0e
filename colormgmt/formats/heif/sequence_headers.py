"""What AV1 and HEVC streams say of themselves, which their containers may omit or misstate."""

import re
from typing import NamedTuple

from ...colorimetry.cicp import UNSPECIFIED, Cicp
from ...errors import ImageError

_AV1_SEQUENCE = 1
_HEVC_SEQUENCE, _HEVC_PICTURE = 33, 34  # parameter sets
_HAS_SIZE, _HAS_EXTENSION = 2, 4  # flags of an AV1 unit
_UNSTATED = Cicp(UNSPECIFIED, UNSPECIFIED, UNSPECIFIED, True)


class Sequence(NamedTuple):
    """The size that is coded, and how its samples are."""

    width: int
    height: int
    depth: int
    is_gray: bool
    codes: Cicp


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._number = int.from_bytes(data)
        self._left = 8 * len(data)

    def take(self, count: int = 1) -> int:
        self._left -= count
        if self._left < 0:
            raise ImageError("the image is corrupt: its sequence header is too short")
        return self._number >> self._left & (1 << count) - 1

    def golomb(self, times: int = 1) -> int:
        """The last of so many Exp-Golomb numbers."""
        number = 0
        for _ in range(times):
            zeros = 0
            while not self.take():
                zeros += 1
            number = (1 << zeros) - 1 + self.take(zeros)
        return number


def av1(data: bytes) -> Sequence:
    """From the start of an AV1 stream, by section 5.5 of its specification."""
    bits = _Bits(_av1_unit(data)[:512])
    profile = bits.take(3)
    bits.take()  # whether it is a still picture
    is_reduced = bits.take()
    if is_reduced:
        bits.take(5)
    else:
        _skip_operating_points(bits)
    sizes = bits.take(4) + 1, bits.take(4) + 1
    width, height = (bits.take(size) + 1 for size in sizes)
    if not is_reduced and bits.take():
        bits.take(7)  # frame numbers
    bits.take(3)  # tools within a frame
    if not is_reduced:
        _skip_tools_between_frames(bits)
    bits.take(3)  # filters
    depth = 8
    if bits.take():
        depth = 12 if profile == 2 and bits.take() else 10
    is_gray = profile != 1 and bool(bits.take())
    codes = Cicp(bits.take(8), bits.take(8), bits.take(8)) if bits.take() else _UNSTATED
    is_full = (codes[:3] == (1, 13, 0) and not is_gray) or bool(bits.take())
    return Sequence(width, height, depth, is_gray, codes._replace(full_range=is_full))


def hevc(configuration: bytes) -> Sequence:
    """From an hvcC box's sequence parameter set, by section 7.3.2.2 of H.265."""
    bits = _hevc_unit(configuration, _HEVC_SEQUENCE)
    layers = bits.take(8) >> 1 & 7
    bits.take(96)
    present = [bits.take(2) for _ in range(8 if layers else 0)][:layers]
    bits.take(sum(88 * (flags >> 1) + 8 * (flags & 1) for flags in present))
    chroma = bits.golomb(2)
    if chroma == 3:
        bits.take()  # whether its planes are coded apart
    width, height = bits.golomb(), bits.golomb()
    if bits.take():
        bits.golomb(4)  # the window that is shown
    depth = 8 + bits.golomb()
    try:
        codes = _hevc_codes(bits, layers)
    except ImageError:
        codes = _UNSTATED
    return Sequence(width, height, depth, chroma == 0, codes)


def is_lossless_hevc(configuration: bytes) -> bool:
    """Whether an hvcC box lets blocks bypass quantization, by section 7.3.2.3 of H.265."""
    try:
        bits = _hevc_unit(configuration, _HEVC_PICTURE)
        bits.golomb(2)  # its number, and its sequence's
        bits.take(7)
        bits.golomb(3)  # reference pictures, and the first quantizer
        if bits.take(3) & 1:
            bits.golomb()  # how finely the quantizer varies
        bits.golomb(2)  # chroma's offsets from it
        return bool(bits.take(4) & 1)
    except ImageError:
        return False


def _av1_unit(data: bytes) -> bytes:
    at = 0
    for _ in range(16):
        head = int.from_bytes(data[at : at + 1])
        at += 2 if head & _HAS_EXTENSION else 1
        size = len(data)
        if head & _HAS_SIZE:
            size, at = _leb128(data, at)
        if head >> 3 & 15 == _AV1_SEQUENCE:
            return data[at : at + size]
        at += size
    raise ImageError("the image is corrupt: its AV1 stream has no sequence header")


def _leb128(data: bytes, at: int) -> tuple[int, int]:
    """A number in groups of seven bits, and where it ends."""
    number = 0
    for shift in range(0, 56, 7):
        byte = int.from_bytes(data[at : at + 1])
        at += 1
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number, at


def _skip_tools_between_frames(bits: _Bits) -> None:
    has_order = bits.take(5) & 1
    if has_order:
        bits.take(2)
    if (bits.take() or bits.take()) and not bits.take():  # screen content tools
        bits.take()
    if has_order:
        bits.take(3)


def _skip_operating_points(bits: _Bits) -> None:
    delay = 0
    if bits.take():  # timing
        bits.take(64)
        if bits.take():
            bits.golomb()
        if bits.take():  # a decoder model
            delay = bits.take(5) + 1
            bits.take(42)
    has_display_delay = bits.take()
    for _ in range(bits.take(5) + 1):
        level = bits.take(17) & 31
        if level > 7:
            bits.take()  # its tier
        if delay and bits.take():
            bits.take(2 * delay + 1)
        if has_display_delay and bits.take():
            bits.take(4)


def _hevc_unit(configuration: bytes, kind: int) -> _Bits:
    at = 23
    while at + 3 <= len(configuration):
        count = int.from_bytes(configuration[at + 1 : at + 3])
        at += 3
        for _ in range(min(count, (len(configuration) - at) // 2)):
            start = at + 2
            at = start + int.from_bytes(configuration[at:start])
            if int.from_bytes(configuration[start : start + 1]) >> 1 & 63 == kind:
                return _Bits(re.sub(b"\0\0\3", b"\0\0", configuration[start:at][2:4096]))
    raise ImageError("the image is corrupt: its HEVC stream has no sequence parameter set")


def _hevc_codes(bits: _Bits, layers: int) -> Cicp:
    """The code points of the video usability information, past all that comes before them."""
    order_bits = bits.golomb(2) + 4
    bits.golomb(3 * (layers + 1 if bits.take() else 1) + 6)
    if bits.take() and bits.take():  # scaling lists
        for count in [16] * 6 + [64] * 6 + [65] * 8:
            bits.golomb(count if bits.take() else 1)
    if bits.take(3) & 1:  # PCM
        bits.take(8)
        bits.golomb(2)
        bits.take()
    _skip_reference_pictures(bits, order_bits)
    if not bits.take(3) & 1:
        return _UNSTATED
    if bits.take() and bits.take(8) == 255:  # an aspect ratio
        bits.take(32)
    if bits.take():  # overscan
        bits.take()
    if not bits.take():
        return _UNSTATED
    is_full = bool(bits.take(4) & 1)
    codes = Cicp(bits.take(8), bits.take(8), bits.take(8)) if bits.take() else _UNSTATED
    return codes._replace(full_range=is_full)


def _skip_reference_pictures(bits: _Bits, order_bits: int) -> None:
    pictures = 0
    for index in range(bits.golomb()):  # short-term sets
        if index and bits.take():
            bits.take()
            bits.golomb()
            pictures = sum(bits.take() or bits.take() for _ in range(pictures + 1))
            continue
        for _ in range(pictures := bits.golomb() + bits.golomb()):
            bits.golomb()
            bits.take()
    if bits.take():  # long-term ones
        bits.take(bits.golomb() * (order_bits + 1))

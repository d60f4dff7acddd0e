"""What AV1 and HEVC streams say of themselves, which their containers may omit or misstate."""

from collections.abc import Iterator
from typing import NamedTuple

from ...colorimetry.cicp import UNSPECIFIED, Cicp
from ...errors import ImageError
from ...picture.diagnostics import DamageError
from .bits import Bits

_AV1_SEQUENCE = 1
_HEVC_SEQUENCE, HEVC_PICTURE = 33, 34  # parameter sets
_HAS_SIZE, _HAS_EXTENSION = 2, 4  # flags of an AV1 unit
_UNSTATED = Cicp(UNSPECIFIED, UNSPECIFIED, UNSPECIFIED, True)


class FrameFields(NamedTuple):
    """What an AV1 sequence says of the fields in its frames' headers."""

    is_reduced: bool = True
    has_decoder_model: bool = False
    number_bits: int = 0
    order_bits: int = 0
    screen_tools: int | None = None  # None if each frame chooses
    chooses_whole_motion: bool = True
    may_scale: bool = False


class Sequence(NamedTuple):
    """The size that is coded, and how its samples are."""

    width: int
    height: int
    depth: int
    is_gray: bool
    codes: Cicp
    block_size: int  # the side of the largest blocks
    frame_fields: FrameFields | None = None


def av1(data: bytes) -> Sequence:
    """From the start of an AV1 stream, by section 5.5 of its specification."""
    bits = Bits(av1_unit(data, _AV1_SEQUENCE)[:512])
    profile = bits.take(3)
    bits.take()  # whether it is a still picture
    fields = FrameFields(is_reduced=bool(bits.take()))
    if fields.is_reduced:
        bits.take(5)
    else:
        fields = fields._replace(has_decoder_model=_operating_points(bits))
    sizes = bits.take(4) + 1, bits.take(4) + 1
    width, height = (bits.take(size) + 1 for size in sizes)
    if not fields.is_reduced and bits.take():
        fields = fields._replace(number_bits=bits.take(4) + bits.take(3) + 3)
    block_size = 128 if bits.take() else 64
    bits.take(2)  # tools within a frame
    if not fields.is_reduced:
        fields = _with_tools_between_frames(bits, fields)
    fields = fields._replace(may_scale=bool(bits.take()))
    bits.take(2)  # filters
    depth = 8
    if bits.take():
        depth = 12 if profile == 2 and bits.take() else 10
    is_gray = profile != 1 and bool(bits.take())
    codes = Cicp(bits.take(8), bits.take(8), bits.take(8)) if bits.take() else _UNSTATED
    is_full = (codes[:3] == (1, 13, 0) and not is_gray) or bool(bits.take())
    codes = codes._replace(full_range=is_full)
    return Sequence(width, height, depth, is_gray, codes, block_size, fields)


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
    order_bits = bits.golomb(2) + 4
    bits.golomb(3 * (layers + 1 if bits.take() else 1))  # how pictures are buffered
    block_size = 8 << min(bits.golomb() + bits.golomb(), 3)
    try:
        codes = _hevc_codes(bits, order_bits)
    except ImageError:
        codes = _UNSTATED
    return Sequence(width, height, depth, chroma == 0, codes, block_size)


def is_lossless_hevc(configuration: bytes) -> bool:
    """Whether an hvcC box lets blocks bypass quantization, by section 7.3.2.3 of H.265."""
    try:
        bits = _hevc_unit(configuration, HEVC_PICTURE)
        bits.golomb(2)  # its number, and its sequence's
        bits.take(7)
        bits.golomb(3)  # reference pictures, and the first quantizer
        if bits.take(3) & 1:
            bits.golomb()  # how finely the quantizer varies
        bits.golomb(2)  # chroma's offsets from it
        return bool(bits.take(4) & 1)
    except ImageError:
        return False


def av1_unit(data: bytes, *kinds: int) -> bytes:
    """The body of the first unit of one of these kinds."""
    at = 0
    for _ in range(16):
        head = int.from_bytes(data[at : at + 1])
        at += 2 if head & _HAS_EXTENSION else 1
        size = len(data)
        if head & _HAS_SIZE:
            size, at = _leb128(data, at)
        if head >> 3 & 15 in kinds:
            return data[at : at + size]
        at += size
    raise DamageError("the image is corrupt: its AV1 stream lacks a header")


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


def _with_tools_between_frames(bits: Bits, fields: FrameFields) -> FrameFields:
    has_order = bits.take(5) & 1
    if has_order:
        bits.take(2)
    screen_tools = None if bits.take() else bits.take()
    chooses_whole_motion = screen_tools == 0 or bool(bits.take())
    if not chooses_whole_motion:
        bits.take()
    return fields._replace(
        screen_tools=screen_tools,
        chooses_whole_motion=chooses_whole_motion,
        order_bits=bits.take(3) + 1 if has_order else 0,
    )


def _operating_points(bits: Bits) -> bool:
    """Step over them, and tell whether they have a decoder model."""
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
    return delay > 0


def parameter_sets(configuration: bytes) -> Iterator[bytes]:
    """The HEVC units in an hvcC box."""
    at = 23
    while at + 3 <= len(configuration):
        count = int.from_bytes(configuration[at + 1 : at + 3])
        at += 3
        for _ in range(min(count, (len(configuration) - at) // 2)):
            start = at + 2
            at = start + int.from_bytes(configuration[at:start])
            yield configuration[start:at]


def hevc_kind(unit: bytes) -> int:
    return int.from_bytes(unit[:1]) >> 1 & 63


def unescaped(unit: bytes) -> bytes:
    """An HEVC unit without the bytes that keep it from holding a start code."""
    return unit.replace(b"\0\0\3", b"\0\0")


def _hevc_unit(configuration: bytes, kind: int) -> Bits:
    for unit in parameter_sets(configuration):
        if hevc_kind(unit) == kind:
            return Bits(unescaped(unit[2:4096]))
    raise DamageError("the image is corrupt: its HEVC stream has no sequence parameter set")


def _hevc_codes(bits: Bits, order_bits: int) -> Cicp:
    """The code points of the video usability information, past all that comes before them."""
    bits.golomb(4)  # the sizes of transforms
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


def _skip_reference_pictures(bits: Bits, order_bits: int) -> None:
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

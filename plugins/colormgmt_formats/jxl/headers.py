"""The image header of a JPEG XL codestream (ISO/IEC 18181-1, annex D), read and restated."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from . import color, icc
from .bits import ENUM, Reader, Writer

ALPHA, _SPOT, BLACK, _FILTER_ARRAY = 0, 2, 4, 5
SDR_NITS = 255.0  # what a sample of 1 means where the header does not say

_SIGNATURE_BITS = 16
_NOWHERE = range(0)
_SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
_PREVIEW_SIDE = ((1, 6), (65, 8), (321, 10), (1345, 12))
_PREVIEW_EIGHTHS = ((16, 0), (32, 0), (1, 5), (33, 9))
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_INTEGER_BITS = ((8, 0), (10, 0), (12, 0), (1, 6))
_FLOAT_BITS = ((32, 0), (16, 0), (24, 0), (1, 6))
_CHANNEL_COUNT = ((0, 0), (1, 0), (2, 4), (1, 12))
_UPSAMPLING_WEIGHTS = (15, 55, 210)


class Size(NamedTuple):
    width: int
    height: int


class Depth(NamedTuple):
    bits: int = 8
    exponent_bits: int = 0  # none for integers


FLOAT32 = Depth(32, 8)
_BYTES = Depth(8)
_SRGB = color.Encoding()


class Channel(NamedTuple):
    """One beside the colors."""

    kind: int = ALPHA
    premultiplies: bool = False


@dataclass(frozen=True)
class _Spans:
    """Where the parts are that `restated` copies, in bits. Empty ones have their defaults."""

    size: range
    display: range = _NOWHERE
    preview: range = _NOWHERE  # within `display`
    channels: range = _NOWHERE
    tone: range = _NOWHERE
    extensions: range = _NOWHERE
    transform: range = _NOWHERE


@dataclass(frozen=True)
class ImageHeader:
    size: Size  # before it is turned
    spans: _Spans
    orientation: int = 1
    preview: Size | None = None
    is_animated: bool = False
    depth: Depth = _BYTES
    channels: tuple[Channel, ...] = ()
    is_xyb: bool = True  # stored in the codec's own space, which lossy files are
    encoding: color.Encoding = _SRGB
    nits: float = SDR_NITS

    @property
    def end(self) -> int:
        """The bit at which any profile starts."""
        return self.spans.transform.stop

    @property
    def has_extensions(self) -> bool:
        """Whether it has fields from a later edition of the standard. Two bits say it has none."""
        return len(self.spans.extensions) > 2

    @property
    def shown(self) -> Size:
        return Size(self.size.height, self.size.width) if self.orientation > 4 else self.size

    @property
    def alpha(self) -> Channel | None:
        return next((each for each in self.channels if each.kind == ALPHA), None)


def read(stream: bytes) -> ImageHeader:
    bits = Reader(stream, _SIGNATURE_BITS)
    size = _read_size(bits)
    header = ImageHeader(size, _Spans(size=range(bits.at)))
    if not bits.flag():
        header = _read_metadata(bits, header)
    start = bits.at
    _skip_transform(bits, header.is_xyb)
    return replace(header, spans=replace(header.spans, transform=range(start, bits.at)))


def read_profile(stream: bytes, header: ImageHeader) -> tuple[bytes, int]:
    """Any profile, and the byte at which the frames start."""
    bits = Reader(stream, header.end)
    profile = icc.read(bits) if header.encoding.has_profile else b""
    bits.align()
    return profile, bits.at // 8


def restated(
    stream: bytes,
    header: ImageHeader,
    *,
    depth: Depth,
    encoding: color.Encoding,
    profile: bytes = b"",
    nits: float | None = None,
    alpha_depth: Depth | None = None,
) -> bytes:
    """All that comes before the frames, with another depth and color.

    With `alpha_depth`, plain alpha is the one extra channel.
    """
    bits, spans = Writer(), header.spans
    bits.copy(stream, spans.size)
    bits.flag(False)  # not all is as usual
    has_extra_fields = bool(spans.display) or nits is not None
    bits.flag(has_extra_fields)
    if spans.display:
        bits.copy(stream, spans.display)
    elif has_extra_fields:
        bits.put(0, 6)  # upright, with no intrinsic size, preview or animation
    _write_depth(bits, depth)
    if alpha_depth:
        _write_only_alpha(bits, alpha_depth)
    elif spans.channels:
        bits.copy(stream, spans.channels)
    else:
        bits.flag(True)  # 16-bit buffers suffice
        bits.field(0, _CHANNEL_COUNT)
    bits.flag(header.is_xyb)
    color.write(bits, encoding)
    if nits is None:
        bits.copy(stream, spans.tone)
    else:
        _write_tone(bits, nits)
    if spans.extensions:
        bits.copy(stream, spans.extensions)
    else:
        bits.put(0, 2)
    bits.copy(stream, spans.transform)
    if encoding.has_profile:
        icc.write(bits, profile)
    return bits.to_bytes()


def without_preview(stream: bytes, header: ImageHeader) -> bytes:
    """All that comes before the frames, announcing no preview."""
    source = Reader(stream, header.end)
    if header.encoding.has_profile:
        icc.read(source)
    bits = Writer()
    bits.copy(stream, range(header.spans.preview.start))
    bits.flag(False)
    bits.copy(stream, range(header.spans.preview.stop, source.at))
    return bits.to_bytes()


def _read_metadata(bits: Reader, header: ImageHeader) -> ImageHeader:
    has_extra_fields = bits.flag()
    start = bits.at
    if has_extra_fields:
        header = _read_display(bits, header)
    spans = replace(header.spans, display=range(start, bits.at))
    depth = _read_depth(bits)

    start = bits.at
    bits.flag()  # whether 16-bit buffers suffice
    channels = tuple(_read_channel(bits) for _ in range(bits.field(_CHANNEL_COUNT)))
    spans = replace(spans, channels=range(start, bits.at))
    is_xyb = bits.flag()
    encoding = color.read(bits)

    start = bits.at
    nits = _read_tone(bits) if has_extra_fields else SDR_NITS
    spans = replace(spans, tone=range(start, bits.at))

    start = bits.at
    bits.skip_extensions()
    spans = replace(spans, extensions=range(start, bits.at))
    return replace(
        header,
        spans=spans,
        depth=depth,
        channels=channels,
        is_xyb=is_xyb,
        encoding=encoding,
        nits=nits,
    )


def _read_size(bits: Reader, *, is_preview: bool = False) -> Size:
    in_eighths = bits.flag()

    def side() -> int:
        if is_preview:
            return 8 * bits.field(_PREVIEW_EIGHTHS) if in_eighths else bits.field(_PREVIEW_SIDE)
        return 8 * (1 + bits.take(5)) if in_eighths else bits.field(_SIDE)

    height, ratio = side(), bits.take(3)
    if not ratio:
        return Size(side(), height)
    across, down = _RATIOS[ratio - 1]
    return Size(height * across // down, height)


def _read_display(bits: Reader, header: ImageHeader) -> ImageHeader:
    orientation = 1 + bits.take(3)
    if bits.flag():
        _read_size(bits)  # the size to show it at
    start = bits.at
    preview = _read_size(bits, is_preview=True) if bits.flag() else None
    header = replace(header, spans=replace(header.spans, preview=range(start, bits.at)))
    is_animated = bits.flag()
    if is_animated:
        bits.field(((100, 0), (1000, 0), (1, 10), (1, 30)))  # ticks in a second, as a fraction
        bits.field(((1, 0), (1001, 0), (1, 8), (1, 10)))
        bits.field(((0, 0), (0, 3), (0, 16), (0, 32)))  # loops
        bits.flag()  # time codes
    return replace(header, orientation=orientation, preview=preview, is_animated=is_animated)


def _read_depth(bits: Reader) -> Depth:
    if bits.flag():
        return Depth(bits.field(_FLOAT_BITS), exponent_bits=1 + bits.take(4))
    return Depth(bits.field(_INTEGER_BITS))


def _write_depth(bits: Writer, depth: Depth) -> None:
    bits.flag(depth.exponent_bits > 0)
    if depth.exponent_bits:
        bits.field(depth.bits, _FLOAT_BITS)
        bits.put(depth.exponent_bits - 1, 4)
    else:
        bits.field(depth.bits, _INTEGER_BITS)


def _read_channel(bits: Reader) -> Channel:
    if bits.flag():
        return Channel()
    kind = bits.field(ENUM)
    _read_depth(bits)
    bits.field(((0, 0), (3, 0), (4, 0), (1, 3)))  # its subsampling
    bits.skip_name()
    if kind == ALPHA:
        return Channel(kind, premultiplies=bits.flag())
    if kind == _SPOT:
        bits.skip_halves(4)
    elif kind == _FILTER_ARRAY:
        bits.field(((1, 0), (0, 2), (3, 4), (19, 8)))
    return Channel(kind)


def _write_only_alpha(bits: Writer, depth: Depth) -> None:
    bits.flag(False)  # 16-bit buffers may not suffice
    bits.field(1, _CHANNEL_COUNT)
    bits.flag(False)  # not all is as usual
    bits.field(ALPHA, ENUM)
    _write_depth(bits, depth)
    bits.put(0, 2 + 2 + 1)  # not subsampled, named or premultiplying


def _read_tone(bits: Reader) -> float:
    if bits.flag():
        return SDR_NITS
    nits = bits.half()
    bits.skip(16 + 1 + 16)  # the darkest light, and below what a tone map should be linear
    return nits


def _write_tone(bits: Writer, nits: float) -> None:
    bits.flag(False)
    bits.half(nits)
    bits.put(0, 16 + 1 + 16)


def _skip_transform(bits: Reader, is_xyb: bool) -> None:
    if bits.flag():
        return
    if is_xyb and not bits.flag():
        bits.skip_halves(16)  # its own matrix and biases
    has_weights = [bits.flag() for _ in _UPSAMPLING_WEIGHTS]
    for is_stated, count in zip(has_weights, _UPSAMPLING_WEIGHTS, strict=True):
        if is_stated:
            bits.skip_halves(count)

"""The headers of a still JPEG XL's frames (ISO/IEC 18181-1, annex F).

One picture can have any number of frames, of any size, so only these show what it costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from . import entropy
from .bits import Reader, Writer, damaged, signed
from .headers import ImageHeader, Size

_REGULAR, _LOW_FREQUENCY, _REFERENCE, _SKIP_PROGRESSIVE = range(4)
_REPLACE, _ADD, _BLEND, _WEIGHTED_ADD, _MULTIPLY = range(5)
_USES_LOW_FREQUENCY_FRAME = 32
_POWER = ((1, 0), (2, 0), (4, 0), (8, 0))
_PLACE = ((0, 8), (256, 11), (2304, 14), (18688, 30))
_SMALL = ((0, 0), (1, 0), (2, 0), (3, 3))
_SECTION_SIZE = ((0, 10), (1024, 14), (17408, 22), (4211712, 30))
_LEAST_SECTION_BITS = 12
_NO_NAME_BITS = 2


@dataclass(frozen=True)
class Frame:
    size: Size
    is_layer: bool = True  # part of the picture, and not only material for later frames
    is_last: bool = True
    is_modular: bool = False  # coded as integers, and not by the cosine transform
    is_verbatim: bool = False  # those integers are the samples, with nothing done to them
    reduction: int = 1  # how many times smaller it is coded
    group_side: int = 256
    passes: int = 1
    start: int = 0  # its first byte
    end: int = 0  # the byte after it
    name: range = range(0)  # the bits of its name, with those of its length
    sizes_at: int = 0  # the bit after which, from the next byte on, its sections are listed

    @property
    def has_name(self) -> bool:
        return len(self.name) > _NO_NAME_BITS


def frames(stream: bytes, header: ImageHeader, start: int) -> Iterator[Frame]:
    """The frames from the byte `start` on, without any preview."""
    bits = Reader(stream, 8 * start)
    if header.preview:
        _skip_sections(bits, _read_frame(bits, header, header.preview))
    while True:
        start = bits.at // 8
        frame = _read_frame(bits, header, header.size)
        sizes_at = _skip_sections(bits, frame)
        yield replace(frame, start=start, end=bits.at // 8, sizes_at=sizes_at)
        if frame.is_last:
            return


def nameless(stream: bytes, frame: Frame) -> bytes:
    """A frame's bytes, without any name."""
    if not frame.has_name:
        return stream[frame.start : frame.end]
    bits = Writer()
    bits.copy(stream, range(8 * frame.start, frame.name.start))
    bits.put(0, _NO_NAME_BITS)
    bits.copy(stream, range(frame.name.stop, frame.sizes_at))
    return bits.to_bytes() + stream[(frame.sizes_at + 7) // 8 : frame.end]


def pixels_worked(frame: Frame, header: ImageHeader) -> int:
    """However small a layer is, blending it goes over the whole picture."""
    own = frame.size.width * frame.size.height
    return max(own, header.size.width * header.size.height) if frame.is_layer else own


def _read_frame(bits: Reader, header: ImageHeader, canvas: Size) -> Frame:
    if bits.flag():
        return Frame(canvas)
    kind, is_modular, features = bits.take(2), bits.flag(), bits.long()
    is_ycbcr = not header.is_xyb and bits.flag()
    reduction = 1
    if not features & _USES_LOW_FREQUENCY_FRAME:
        if is_ycbcr:
            bits.skip(6)  # each channel's subsampling
        reduction = bits.field(_POWER)
        for _ in header.channels:
            bits.field(_POWER)
    group_side = 128 << bits.take(2) if is_modular else 256
    if header.is_xyb and not is_modular:
        bits.skip(6)  # two scales of quantization
    passes = 1 if kind == _REFERENCE else _read_passes(bits)

    size, is_whole = canvas, True
    if kind == _LOW_FREQUENCY:
        size = _reduced(canvas, 8 ** (1 + bits.take(2)))
    elif bits.flag():
        size, is_whole = _read_crop(bits, canvas, has_place=kind != _REFERENCE)

    is_layer = kind in (_REGULAR, _SKIP_PROGRESSIVE)
    replaces_all = is_last = False
    if is_layer:
        modes = [_read_blending(bits, header, is_whole) for _ in range(1 + len(header.channels))]
        replaces_all = is_whole and modes[0] == _REPLACE
        is_last = bits.flag()
    if kind != _LOW_FREQUENCY and not is_last:
        bits.skip(2)  # where it is saved for later frames,
        if kind == _REFERENCE or replaces_all:
            bits.skip(1)  # and in which space
    name_at = bits.at
    bits.skip_name()
    name = range(name_at, bits.at)
    is_filtered = _read_filters(bits, is_modular)
    bits.skip_extensions()
    is_processed = is_filtered or is_ycbcr or header.is_xyb or features != 0 or reduction > 1
    return Frame(
        size,
        is_layer=is_layer,
        is_last=is_last,
        is_modular=is_modular,
        is_verbatim=is_modular and replaces_all and not is_processed,
        reduction=reduction,
        group_side=group_side,
        passes=passes,
        name=name,
    )


def _read_passes(bits: Reader) -> int:
    passes = bits.field(((1, 0), (2, 0), (3, 0), (4, 3)))
    if passes > 1:
        stages = bits.field(((0, 0), (1, 0), (2, 0), (3, 1)))
        bits.skip(2 * (passes - 1) + 2 * stages)  # each pass's shift, and each stage's reduction
        for _ in range(stages):
            bits.field(((0, 0), (1, 0), (2, 0), (0, 3)))  # its last pass
    return passes


def _read_crop(bits: Reader, canvas: Size, *, has_place: bool) -> tuple[Size, bool]:
    """A frame's own size, and whether it covers the picture."""
    left = top = 0
    if has_place:
        left, top = signed(bits.field(_PLACE)), signed(bits.field(_PLACE))
    size = Size(bits.field(_PLACE), bits.field(_PLACE))
    reaches_end = left + size.width >= canvas.width and top + size.height >= canvas.height
    return size, left <= 0 and top <= 0 and reaches_end


def _read_blending(bits: Reader, header: ImageHeader, is_whole: bool) -> int:
    mode = bits.field(((0, 0), (1, 0), (2, 0), (3, 2)))
    uses_alpha = bool(header.channels) and mode in (_BLEND, _WEIGHTED_ADD)
    if uses_alpha:
        bits.field(_SMALL)  # which channel that is
    if uses_alpha or mode == _MULTIPLY:
        bits.skip(1)  # whether to clamp
    if mode != _REPLACE or not is_whole:
        bits.skip(2)  # which saved frame lies beneath
    return mode


def _read_filters(bits: Reader, is_modular: bool) -> bool:
    """Whether the frame is smoothed after decoding."""
    if bits.flag():
        return True
    is_blurred = bits.flag()
    if is_blurred and bits.flag():
        bits.skip_halves(6)
    edge_passes = bits.take(2)
    if edge_passes:
        if not is_modular and bits.flag():
            bits.skip_halves(8)  # sharpness
        if bits.flag():
            bits.skip_halves(5)  # weights
        if bits.flag():
            bits.skip_halves(3 if is_modular else 4)  # sigmas
        if is_modular:
            bits.skip_halves(1)
    bits.skip_extensions()
    return is_blurred or edge_passes > 0


def _skip_sections(bits: Reader, frame: Frame) -> int:
    """Pass a frame's table of contents, and the data that it lists. Return its `sizes_at`."""
    coded = _reduced(frame.size, frame.reduction)
    groups, coarse = _reduced(coded, frame.group_side), _reduced(coded, 8 * frame.group_side)
    count = groups.width * groups.height * frame.passes
    if count != 1:
        count += 2 + coarse.width * coarse.height
    if count * _LEAST_SECTION_BITS > bits.left:
        raise damaged("it ends too early")
    if bits.flag():
        _skip_permutation(bits, count)
    sizes_at = bits.at
    bits.align()
    size = sum(bits.field(_SECTION_SIZE) for _ in range(count))
    bits.align()
    bits.skip(8 * size)
    return sizes_at


def _skip_permutation(bits: Reader, count: int) -> None:
    stream = entropy.Stream(bits, 8)
    length, last = stream.number(min(count.bit_length(), 7)), 0
    if length > count:
        raise damaged("a frame's table of contents is invalid")
    for _ in range(length):
        last = stream.number(min(last.bit_length(), 7))
    stream.finish()


def _reduced(size: Size, factor: int) -> Size:
    return Size(-(-size.width // factor), -(-size.height // factor))

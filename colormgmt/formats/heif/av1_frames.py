"""Whether an AV1 picture is lossless, by its frame header: section 5.9 of the specification."""

from ...errors import ImageError
from . import sequence_headers
from .bits import Bits
from .sequence_headers import Sequence

_FRAME_HEADER, _FRAME = 3, 6  # kinds of unit
_SHOWN_KEY_FRAME = 0b0001
_WIDEST_TILE, _LARGEST_TILE, _MOST_TILES = 4096, 4096 * 2304, 64


def is_lossless(start: bytes) -> bool:
    """Whether the first frame of a stream has no quantization. False where that is hard to tell."""
    try:
        sequence = sequence_headers.av1(start)
        bits = Bits(sequence_headers.av1_unit(start, _FRAME_HEADER, _FRAME)[:512])
        if not _reaches_tiles(bits, sequence):
            return False
        _skip_tiles(bits, sequence)
        return bits.take(8) == 0
    except ImageError:
        return False


def _reaches_tiles(bits: Bits, sequence: Sequence) -> bool:
    """Step up to the tiles, if this is a key frame of the sequence's own size."""
    fields = sequence.frame_fields
    if not fields or fields.has_decoder_model:
        return False
    if not fields.is_reduced and bits.take(4) != _SHOWN_KEY_FRAME:
        return False
    keeps_probabilities = bits.take()
    has_screen_tools = bits.take() if fields.screen_tools is None else fields.screen_tools
    if has_screen_tools and fields.chooses_whole_motion:
        bits.take()
    bits.take(fields.number_bits)
    if not fields.is_reduced and bits.take():  # a size of its own
        return False
    bits.take(fields.order_bits)
    if fields.may_scale and bits.take():
        return False
    if bits.take():  # the size at which it is shown
        bits.take(32)
    if has_screen_tools:
        bits.take()  # whether blocks are copied
    if not (fields.is_reduced or keeps_probabilities):
        bits.take()  # whether they are updated at its end
    return True


def _skip_tiles(bits: Bits, sequence: Sequence) -> None:
    """Sizes are in blocks, and counts are powers of two."""
    size = sequence.block_size
    columns, rows = -(-sequence.width // size), -(-sequence.height // size)
    widest = _WIDEST_TILE // size
    least_across = _doublings(widest, columns)
    least = max(least_across, _doublings(_LARGEST_TILE // size**2, columns * rows))
    if bits.take():  # evenly spaced
        across = _increased(bits, least_across, columns)
        down = _increased(bits, max(least - across, 0), rows)
    else:
        widths = _sizes(bits, columns, widest)
        area = columns * rows >> (least + 1 if least else 0)
        heights = _sizes(bits, rows, max(area // max(widths), 1))
        across, down = _doublings(1, len(widths)), _doublings(1, len(heights))
    if across or down:
        bits.take(across + down + 2)


def _doublings(size: int, target: int) -> int:
    return (-(-target // size) - 1).bit_length()


def _increased(bits: Bits, power: int, blocks: int) -> int:
    while power < _doublings(1, min(blocks, _MOST_TILES)) and bits.take():
        power += 1
    return power


def _sizes(bits: Bits, blocks: int, largest: int) -> list[int]:
    sizes = []
    while blocks > 0:
        choices = min(blocks, largest)
        short_codes = (1 << choices.bit_length()) - choices
        code = bits.take(choices.bit_length() - 1)
        sizes.append(1 + (code if code < short_codes else 2 * code - short_codes + bits.take()))
        blocks -= sizes[-1]
    return sizes

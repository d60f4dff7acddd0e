"""An HEVC image that is predicted from others, as one stream that shows nothing else.

The decoder gives only the first picture that is to be shown, and paints gray for any that it
lacks. So the others go first, with H.265's flag for a picture that is not to be shown.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import ImageError
from ...picture import budget, diagnostics
from ...picture.diagnostics import DamageError
from . import sequence_headers
from .bits import Bits
from .item_file import Item, ItemFile
from .sequence_headers import HEVC_PICTURE, hevc_kind, parameter_sets, unescaped

# Kinds of unit.
_SLICES, _RANDOM_ACCESS = range(32), range(16, 24)
_INTRA = 2  # a slice's type
_HEAD_BYTES = 32  # the fields that are read lie within these


class _SliceFields(NamedTuple):
    """What a picture parameter set says of its slices' headers."""

    may_depend: bool
    has_shown_flag: bool
    spare_bits: int

    @property
    def spare_bits_beside_flag(self) -> int:
        """A new flag must change a header's length by whole bytes, so that the rest stays."""
        return self.spare_bits if self.has_shown_flag else (self.spare_bits - 1) % 8


def references_of(file: ItemFile, number: int) -> list[int]:
    """The images that must be decoded before this one, in order."""
    found: dict[int, None] = {}
    entered = {number}
    path = [(number, iter(file.targets(b"pred", number)))]
    while path:
        image, targets = path[-1]
        if (target := next(targets, None)) is None:
            found[image] = None
            path.pop()
            continue
        budget.spend(budget.TAGS)
        if target not in entered:
            entered.add(target)
            path.append((target, iter(file.targets(b"pred", target))))
    return list(found)[:-1]


def standing_alone(file: ItemFile, number: int) -> Item:
    """The item, with all that decoding it needs in its own data."""
    item = file.items[number]
    earlier = [file.items[each] for each in references_of(file, number)]
    if earlier and any(each.kind != b"hvc1" for each in (item, *earlier)):
        raise _unsupported("another, and is not HEVC,")
    if any(each.is_cut for each in earlier):
        raise ImageError(f"the file {diagnostics.ALL_OR_NOTHING}")
    if item.kind == b"hvc1" and not item.is_cut and not _is_intra((earlier or [item])[0]):
        raise _unsupported("one that its file does not name")
    if not earlier:
        return item
    units = [unit for each in earlier for unit in _hidden(each)] + list(_units(item))
    size = _length_size(item)
    data = b"".join(len(unit).to_bytes(size) + unit for unit in units)
    return Item(item.kind, data=data, is_cut=item.is_cut, properties=item.properties)


def _unsupported(source: str) -> ImageError:
    return ImageError(
        f"an image that is predicted from {source} is not supported; export it as TIFF"
    )


def _length_size(item: Item) -> int:
    return 1 + (int.from_bytes((item.find(b"hvcC") or b"")[21:22]) & 3)


def _units(item: Item) -> Iterator[bytes]:
    """Its parameter sets, and then the units of its data, each of which follows its length."""
    yield from parameter_sets(item.find(b"hvcC") or b"")
    at, size, count = 0, _length_size(item), 0
    while at + size < len(item.data):
        count += 1
        budget.check(budget.PARTS, count)
        start = at + size
        at = start + int.from_bytes(item.data[at:start])
        yield item.data[start:at]


def _is_intra(item: Item) -> bool:
    """Whether its first slice needs no other picture."""
    sets: dict[int, _SliceFields] = {}
    for unit in _units(item):
        if hevc_kind(unit) in _RANDOM_ACCESS:
            break
        if hevc_kind(unit) == HEVC_PICTURE:
            _read_picture_set(unit, sets)
        elif hevc_kind(unit) in _SLICES:
            bits = _head(unit)
            if fields := _up_to_spare_bits(bits, hevc_kind(unit), sets, _address_bits(item)):
                bits.take(fields.spare_bits)
                return bits.golomb() == _INTRA
    return True


def _hidden(item: Item) -> Iterator[bytes]:
    """Its units, changed so that its picture is decoded but not shown."""
    sets: dict[int, _SliceFields] = {}
    address_bits = _address_bits(item)
    for unit in _units(item):
        budget.spend(budget.PARTS)
        if hevc_kind(unit) == HEVC_PICTURE:
            fields, end = _read_picture_set(unit, sets)
            yield _spliced(unit, end - 4, end, f"1{fields.spare_bits_beside_flag:03b}")
        elif hevc_kind(unit) in _SLICES:
            yield _hidden_slice(unit, sets, address_bits)
        else:
            yield unit


def _hidden_slice(unit: bytes, sets: dict[int, _SliceFields], address_bits: int) -> bytes:
    bits = _head(unit)
    if not (fields := _up_to_spare_bits(bits, hevc_kind(unit), sets, address_bits)):
        return unit
    start = bits.at
    bits.take(fields.spare_bits)
    code = f"{bits.golomb() + 1:b}"
    slice_type = "0" * (len(code) - 1) + code
    if fields.has_shown_flag:
        bits.take()
    return _spliced(unit, start, bits.at, "0" * fields.spare_bits_beside_flag + slice_type + "0")


def _read_picture_set(unit: bytes, sets: dict[int, _SliceFields]) -> tuple[_SliceFields, int]:
    """Add it to `sets`, by section 7.3.2.3. Return its fields, and the bit at which they end."""
    bits = _head(unit)
    number = bits.golomb()
    bits.golomb()  # its sequence's number
    sets[number] = _SliceFields(bool(bits.take()), bool(bits.take()), bits.take(3))
    return sets[number], bits.at


def _up_to_spare_bits(
    bits: Bits, kind: int, sets: dict[int, _SliceFields], address_bits: int
) -> _SliceFields | None:
    """Step into a slice's header, by section 7.3.6.1. None if it shares the previous one's."""
    is_first = bits.take()
    if kind in _RANDOM_ACCESS:
        bits.take()
    if not (fields := sets.get(bits.golomb())):
        raise DamageError("the image is corrupt: its HEVC stream lacks a picture parameter set")
    if not is_first:
        if fields.may_depend and bits.take():
            return None
        bits.take(address_bits)
    return fields


def _address_bits(item: Item) -> int:
    sequence = sequence_headers.hevc(item.find(b"hvcC") or b"")
    size = sequence.block_size
    columns, rows = -(-sequence.width // size), -(-sequence.height // size)
    return (columns * rows - 1).bit_length()


def _head(unit: bytes) -> Bits:
    bits = Bits(unescaped(unit[:_HEAD_BYTES]))
    bits.take(16)  # its kind and layer
    return bits


def _spliced(unit: bytes, start: int, end: int, digits: str) -> bytes:
    """The unit with these binary digits in place of its bits from `start` to `end`."""
    plain = unescaped(unit)
    old = "".join(f"{byte:08b}" for byte in plain[:_HEAD_BYTES])
    new = old[:start] + digits + old[end:]
    plain = int(new, 2).to_bytes(len(new) // 8) + plain[_HEAD_BYTES:]
    return re.sub(b"\0\0(?=[\0-\3]|\\Z)", b"\0\0\3", plain)

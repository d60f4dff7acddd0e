"""The ICC profile in a JPEG XL codestream (ISO/IEC 18181-1, annex E).

It is stored as commands, and data that they arrange or correct. Both are then entropy-coded.
"""

import string

import numpy as np

from . import entropy, limits
from .bits import Reader, Writer, damaged

_CONTEXTS = 41
_HEADER = 128
_FAULT = "its ICC profile cannot be unpacked"

_INSERT, _INTERLEAVE_2, _INTERLEAVE_4, _PREDICT, _XYZ, _FIRST_TYPE = 1, 2, 3, 4, 10, 16
_TYPES = (b"XYZ ", b"desc", b"text", b"mluc", b"para", b"curv", b"sf32", b"gbd ")
_SPELLED_TAG, _THREE_CURVES, _THREE_COLORANTS = 1, 2, 3
_TAGS = dict(
    enumerate(
        b"rTRC rXYZ cprt wtpt bkpt rXYZ gXYZ bXYZ kXYZ rTRC gTRC bTRC kTRC chad desc chrm dmnd "
        b"dmdd lumi".split(),
        start=_THREE_CURVES,
    )
)
_XYZ_TAGS = (b"rXYZ", b"gXYZ", b"bXYZ", b"kXYZ", b"wtpt", b"bkpt", b"lumi")
_PLATFORMS = ((b"A", b"APPL"), (b"M", b"MSFT"), (b"SG", b"SGI "), (b"SU", b"SUNW"))


def read(bits: Reader) -> bytes:
    packed = _Bytes(_decoded(bits))
    size = packed.number()
    limits.check_profile(size, len(bits.data))
    commands = _Bytes(packed.take(packed.number()))
    profile = bytearray()
    for residual in packed.take(min(size, _HEADER)):
        profile.append((_expected(profile, size) + residual) % 256)
    if commands.left:
        _add_tag_table(profile, commands, packed, size)
    while commands.left and len(profile) <= size:
        _obey(profile, commands, packed)
    if len(profile) != size:
        raise damaged(_FAULT)
    return bytes(profile)


def write(bits: Writer, profile: bytes) -> None:
    """Store a profile without compressing it."""
    size = len(profile)
    residuals = bytes((profile[i] - _expected(profile[:i], size)) % 256 for i in range(_HEADER))
    no_tag_table = _number(0)
    commands = no_tag_table + bytes([_INSERT]) + _number(size - _HEADER)
    packed = _number(size) + _number(len(commands)) + commands + residuals + profile[_HEADER:]
    bits.long(len(packed))
    entropy.write_plainly(bits, packed)


class _Bytes:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    @property
    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise damaged(_FAULT)
        self.at += count
        return self.data[self.at - count : self.at]

    def byte(self) -> int:
        return self.take(1)[0]

    def number(self) -> int:
        """Seven bits in each byte, lowest first. The eighth says that more follow."""
        number = 0
        for shift in range(0, 70, 7):
            byte = self.byte()
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise damaged(_FAULT)


def _number(number: int) -> bytes:
    if number < 128:
        return bytes([number])
    return bytes([128 | (number & 127)]) + _number(number >> 7)


def _kinds(byte: int) -> tuple[int, int]:
    """The class of a byte as the last one, and as the one before."""
    if chr(byte) in string.ascii_letters:
        return 0, 0
    if chr(byte) in string.digits + ".,":
        return 1, 1
    if byte < 16:
        return min(2 + byte, 4), 2
    if byte > 240:
        return 6 if byte == 255 else 5, 3
    return 7, 4


def _decoded(bits: Reader) -> bytes:
    size = bits.long()
    limits.check_profile(size, len(bits.data))
    stream = entropy.Stream(bits, _CONTEXTS)
    as_last, as_earlier = zip(*map(_kinds, range(256)), strict=True)
    data = bytearray(stream.number(0) % 256 for _ in range(min(size, _HEADER + 1)))
    for _ in range(size - len(data)):
        data.append(stream.number(1 + as_last[data[-1]] + 8 * as_earlier[data[-2]]) % 256)
    stream.finish()
    return bytes(data)


def _expected(start: bytes | bytearray, size: int) -> int:
    """The likeliest byte to follow this start of a profile's header."""
    usual = bytearray(_HEADER)
    usual[:4] = (size % 2**32).to_bytes(4)
    usual[8:24] = b"\4\0\0\0mntrRGB XYZ "
    usual[36:40] = b"acsp"
    usual[68:80] = bytes.fromhex("0000f6d6 00010000 0000d32d")  # D50
    for initials, platform in _PLATFORMS:
        if start[40:].startswith(initials):
            usual[40:44] = platform
    if len(start) >= 8:
        usual[80:84] = start[4:8]  # the creator is often the maker of the engine
    return usual[len(start)]


def _add_tag_table(profile: bytearray, commands: _Bytes, data: _Bytes, limit: int) -> None:
    count = commands.number() - 1
    if count < 0:
        return
    profile += _word(count)
    start, size = _HEADER + 12 * count, 0
    while commands.left and len(profile) <= limit:
        command = commands.byte()
        code, states_start, states_size = command & 63, command & 64, command & 128
        if code == 0:
            return
        if code != _SPELLED_TAG and code not in _TAGS:
            raise damaged(_FAULT)
        tag = data.take(4) if code == _SPELLED_TAG else _TAGS[code]
        start = commands.number() if states_start else start + size
        if states_size:
            size = commands.number()
        elif tag in _XYZ_TAGS:
            size = 20
        entries = [(tag, start)]
        if code == _THREE_CURVES:
            entries += [(b"gTRC", start), (b"bTRC", start)]
        elif code == _THREE_COLORANTS:
            entries += [(b"gXYZ", start + size), (b"bXYZ", start + 2 * size)]
        for name, place in entries:
            profile += name + _word(place) + _word(size)


def _word(number: int) -> bytes:
    if number >= 2**32:
        raise damaged(_FAULT)
    return number.to_bytes(4)


def _obey(profile: bytearray, commands: _Bytes, data: _Bytes) -> None:
    """Add what the next command says."""
    command = commands.byte()
    if command == _INSERT:
        profile += data.take(commands.number())
    elif command in (_INTERLEAVE_2, _INTERLEAVE_4):
        width = 2 if command == _INTERLEAVE_2 else 4
        profile += _interleaved(data.take(commands.number()), width)
    elif command == _PREDICT:
        _add_predicted(profile, commands, data)
    elif command == _XYZ:
        profile += b"XYZ " + bytes(4) + data.take(12)
    elif 0 <= command - _FIRST_TYPE < len(_TYPES):
        profile += _TYPES[command - _FIRST_TYPE] + bytes(4)
    else:
        raise damaged(_FAULT)


def _interleaved(planes: bytes, width: int) -> bytes:
    """Words of `width` bytes, from all their first bytes, then all their second, and so on."""
    if width == 1 or len(planes) <= width:
        return planes
    length = -(-len(planes) // width)
    order = np.arange(width * length).reshape(width, length).T.ravel()
    return np.frombuffer(planes, np.uint8)[order[order < len(planes)]].tobytes()


def _add_predicted(profile: bytearray, commands: _Bytes, data: _Bytes) -> None:
    """Words that are extrapolated from earlier ones, and corrected byte by byte."""
    flags = commands.byte()
    width, order = (flags & 3) + 1, (flags >> 2) & 3
    stride = commands.number() if flags & 16 else width
    if width == 3 or order == 3 or stride < width or 4 * stride >= len(profile):
        raise damaged(_FAULT)
    weights = ((1,), (2, -1), (3, -3, 1))[order]
    residuals = _interleaved(data.take(commands.number()), width)
    for at in range(0, len(residuals), width):
        guess, place = 0, len(profile)
        for weight in weights:
            place -= stride
            guess += weight * int.from_bytes(profile[place : place + width])
        word = (guess % 256**width).to_bytes(width)
        for guessed, residual in zip(word, residuals[at : at + width], strict=False):
            profile.append((guessed + residual) % 256)

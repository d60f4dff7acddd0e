"""JPEG XL's entropy coding, which its headers use too (ISO/IEC 18181-1, annex C)."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .bits import Reader, Writer, damaged

_TOTAL = 1 << 12  # what the frequencies of an ANS distribution add up to
_FINAL_STATE = 0x130000
_WINDOW = 1 << 20
_LONGEST_CODE = 15
_LENGTH_ORDER = (1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15)
_REPEAT_LENGTH, _REPEAT_FREQUENCY = 16, 13
# Two fixed codes, each symbol's bits in the order of reading.
_LENGTH_CODE = {"00": 0, "1110": 1, "110": 2, "01": 3, "10": 4, "1111": 5}
_MAGNITUDE_CODE = {
    "10001": 0,
    "1101": 1,
    "1111": 2,
    "1100": 3,
    "1001": 4,
    "1110": 5,
    "001": 6,
    "010": 7,
    "101": 8,
    "011": 9,
    "000": 10,
    "100001": 11,
    "1000000": 12,
    "1000001": _REPEAT_FREQUENCY,
}
_FAULT = "a header's entropy code is invalid"


class Stream:
    """Numbers, each coded by the distribution of its context."""

    def __init__(self, bits: Reader, contexts: int, *, may_copy: bool = True) -> None:
        self.bits = bits
        self.copying = _read_copying(bits) if bits.flag() else None
        if self.copying:
            if not may_copy:
                raise damaged(_FAULT)
            contexts += 1  # the last is for distances
        clusters = _read_clusters(bits, contexts)
        count = max(clusters) + 1
        has_prefix_codes = bits.flag()
        symbol_bits = _LONGEST_CODE if has_prefix_codes else 5 + bits.take(2)
        splits = [_read_split(bits, symbol_bits) for _ in range(count)]
        self.ans = _AnsState(bits)
        codes: list[Callable[[], int]]
        if has_prefix_codes:
            sizes = [1 + _read_short(bits, 4) for _ in range(count)]
            codes = [_read_prefix_code(bits, size).symbol for size in sizes]
        else:
            codes = [
                _AnsCode(self.ans, _read_frequencies(bits), symbol_bits).symbol for _ in splits
            ]
            self.ans.state = bits.take(32)
        self.contexts = [(codes[cluster], splits[cluster]) for cluster in clusters]
        self.past: list[int] = []
        self.to_copy = self.distance = 0

    def number(self, context: int) -> int:
        if self.to_copy:
            return self.copied()
        symbol, split = self.contexts[context]
        token = symbol()
        if not self.copying:
            return split.number(token, self.bits)
        if token < self.copying.first_token:
            self.past.append(split.number(token, self.bits))
            return self.past[-1]
        length = self.copying.split.number(token - self.copying.first_token, self.bits)
        self.to_copy = length + self.copying.least_length
        symbol, split = self.contexts[-1]
        self.distance = min(split.number(symbol(), self.bits) + 1, len(self.past), _WINDOW)
        return self.copied()

    def finish(self) -> None:
        if self.ans.state != _FINAL_STATE:
            raise damaged("a header fails its checksum")

    def copied(self) -> int:
        self.to_copy -= 1
        self.past.append(self.past[-self.distance] if self.distance else 0)
        return self.past[-1]


def write_plainly(bits: Writer, data: bytes) -> None:
    """A stream of several contexts that all spend eight bits on each byte."""
    bits.flag(False)  # no copying
    bits.flag(True)  # the clusters are listed,
    bits.put(0, 2)  # in no bits each
    bits.flag(True)  # prefix codes
    bits.put(_LONGEST_CODE, 4)  # each token is its number
    bits.flag(True)  # the alphabet has 1 + 2**7 + 127 symbols
    bits.put(7, 4)
    bits.put(127, 7)
    bits.put(0, 2)  # every length is listed; as only 8 is used, the symbols' own take no bits
    for length in _LENGTH_ORDER:
        bits.put(1 if length == 8 else 0, 2)
    mirrored = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))  # codes start at the top
    bits.put(int.from_bytes(data.translate(mirrored), "little"), 8 * len(data))


class _Split(NamedTuple):
    """How a large number is shared between its token and raw bits."""

    exponent: int
    high: int  # how many of its highest bits are in the token, after the leading 1
    low: int

    def number(self, token: int, bits: Reader) -> int:
        exponent, high, low = self
        if token < 1 << exponent:
            return token
        count = exponent - high - low + ((token - (1 << exponent)) >> (high + low))
        if count > 32:
            raise damaged(_FAULT)
        top = (1 << high) | ((token >> low) & ((1 << high) - 1))
        return (((top << count) | bits.take(count)) << low) | (token & ((1 << low) - 1))


class _Copying(NamedTuple):
    """LZ77: tokens from the first on say how many earlier numbers come again."""

    first_token: int
    least_length: int
    split: _Split


class _PrefixCode:
    """A canonical code, from runs of rising symbols and the length of their codes."""

    def __init__(self, bits: Reader, runs: Iterable[tuple[Iterable[int], int]]) -> None:
        self.bits = bits
        self.by_length: list[list[int]] = [[] for _ in range(_LONGEST_CODE + 1)]
        for symbols, length in runs:
            self.by_length[length].extend(symbols)

    def symbol(self) -> int:
        bits, index = self.bits, 0
        coming = int.from_bytes(bits.data[bits.at >> 3 : (bits.at >> 3) + 3], "little")
        coming >>= bits.at & 7
        for length, symbols in enumerate(self.by_length):
            if index < len(symbols):
                bits.skip(length)
                return symbols[index]
            index = 2 * (index - len(symbols)) + ((coming >> length) & 1)
        raise damaged(_FAULT)


class _AnsState:
    """What the ANS codes of one stream share."""

    def __init__(self, bits: Reader) -> None:
        self.bits, self.state = bits, _FINAL_STATE


class _AnsCode:
    """An alias table: equal buckets, each of its own symbol up to a cutoff, and then another."""

    def __init__(self, shared: _AnsState, frequencies: list[int], symbol_bits: int) -> None:
        count, size = 1 << symbol_bits, _TOTAL >> symbol_bits
        if len(frequencies) > count:
            raise damaged(_FAULT)
        self.shared, self.frequencies, self.size = shared, frequencies, size
        if _TOTAL in frequencies:
            self.buckets = [(0, frequencies.index(_TOTAL), size * i) for i in range(count)]
            return
        cutoffs = frequencies + [0] * (count - len(frequencies))
        self.buckets = [(size, i, 0) for i in range(count)]
        over = [i for i in range(count) if cutoffs[i] > size]
        under = [i for i in range(count) if cutoffs[i] < size]
        while over:
            giver, taker = over.pop(), under.pop()
            cutoffs[giver] -= size - cutoffs[taker]
            self.buckets[taker] = (cutoffs[taker], giver, cutoffs[giver] - cutoffs[taker])
            if cutoffs[giver] < size:
                under.append(giver)
            elif cutoffs[giver] > size:
                over.append(giver)

    def symbol(self) -> int:
        shared = self.shared
        symbol, offset = divmod(shared.state % _TOTAL, self.size)
        cutoff, other, shift = self.buckets[symbol]
        if offset >= cutoff:
            symbol, offset = other, offset + shift
        state = self.frequencies[symbol] * (shared.state // _TOTAL) + offset
        shared.state = state if state >= 1 << 16 else (state << 16) | shared.bits.take(16)
        return symbol


def _read_copying(bits: Reader) -> _Copying:
    first_token = bits.field(((224, 0), (512, 0), (4096, 0), (8, 15)))
    least_length = bits.field(((3, 0), (4, 0), (5, 2), (9, 8)))
    return _Copying(first_token, least_length, _read_split(bits, 8))


def _read_split(bits: Reader, symbol_bits: int) -> _Split:
    exponent = bits.take(symbol_bits.bit_length())
    if exponent == symbol_bits:
        return _Split(exponent, 0, 0)
    high = bits.take(exponent.bit_length())
    low = bits.take((exponent - high).bit_length())
    if high + low > exponent:
        raise damaged(_FAULT)
    return _Split(exponent, high, low)


def _read_clusters(bits: Reader, contexts: int) -> list[int]:
    """Which distribution each context uses."""
    if contexts == 1:
        return [0]
    if bits.flag():
        width = bits.take(2)
        clusters = [bits.take(width) for _ in range(contexts)]
    else:
        moves_to_front = bits.flag()
        stream = Stream(bits, 1, may_copy=contexts > 2)
        clusters = [stream.number(0) for _ in range(contexts)]
        stream.finish()
        if max(clusters) >= contexts:
            raise damaged(_FAULT)
        if moves_to_front:
            recent = list(range(contexts))
            for context, place in enumerate(clusters):
                clusters[context] = recent.pop(place)
                recent.insert(0, clusters[context])
    return clusters


def _read_short(bits: Reader, exponent_bits: int) -> int:
    if not bits.flag():
        return 0
    exponent = bits.take(exponent_bits)
    return (1 << exponent) + bits.take(exponent)


def _read_fixed(bits: Reader, code: dict[str, int]) -> int:
    word = ""
    while word not in code:
        word += str(bits.take(1))
    return code[word]


def _read_prefix_code(bits: Reader, size: int) -> _PrefixCode:
    """A code over `size` symbols, stated as in Brotli (RFC 7932, 3.4 and 3.5)."""
    if size == 1:
        return _PrefixCode(bits, [([0], 0)])
    skipped = bits.take(2)
    if skipped == 1:
        return _read_short_prefix_code(bits, size)
    code = _read_code_of_lengths(bits, skipped)
    runs = []
    at, space, last_length = 0, 1 << _LONGEST_CODE, 8
    last_token = repeated = 0
    while at < size and space > 0:
        token = code.symbol()
        if token < _REPEAT_LENGTH:
            length, count = token, 1
            last_length = token or last_length
        else:
            length, width = (last_length, 2) if token == _REPEAT_LENGTH else (0, 3)
            before = repeated if token == last_token else 0  # a second repeat extends the first
            repeated = (max(before - 2, 0) << width) + 3 + bits.take(width)
            count = repeated - before
        if length:
            runs.append((range(at, at + count), length))
            space -= count << (_LONGEST_CODE - length)
        at, last_token = at + count, token
    if space or at > size:
        raise damaged(_FAULT)
    return _PrefixCode(bits, runs)


def _read_short_prefix_code(bits: Reader, size: int) -> _PrefixCode:
    count = 1 + bits.take(2)
    symbols = [bits.take((size - 1).bit_length()) for _ in range(count)]
    lengths = ((0,), (1, 1), (1, 2, 2), (2, 2, 2, 2))[count - 1]
    if count == 4 and bits.flag():
        lengths = (1, 2, 3, 3)
    pairs = sorted(zip(symbols, lengths, strict=True))
    return _PrefixCode(bits, [([symbol], length) for symbol, length in pairs])


def _read_code_of_lengths(bits: Reader, skipped: int) -> _PrefixCode:
    lengths, space = {}, 32
    for token in _LENGTH_ORDER[skipped:]:
        if length := _read_fixed(bits, _LENGTH_CODE):
            lengths[token] = length
            space -= 32 >> length
        if space <= 0:
            break
    if len(lengths) == 1:
        return _PrefixCode(bits, [(lengths.keys(), 0)])
    if space:
        raise damaged(_FAULT)
    return _PrefixCode(bits, [([token], lengths[token]) for token in sorted(lengths)])


def _read_frequencies(bits: Reader) -> list[int]:
    if bits.flag():  # one symbol or two
        symbols = [_read_short(bits, 3) for _ in range(1 + bits.take(1))]
        frequencies = [0] * (max(symbols) + 1)
        if len(symbols) == 2:
            frequencies[symbols[0]] = bits.take(12)
        frequencies[symbols[-1]] += _TOTAL - sum(frequencies)
        return frequencies
    if bits.flag():  # all alike
        size = 1 + _read_short(bits, 3)
        share, rest = divmod(_TOTAL, size)
        return [share + 1] * rest + [share] * (size - rest)
    return _read_listed_frequencies(bits)


def _read_listed_frequencies(bits: Reader) -> list[int]:
    """First each one's magnitude, then its lower bits. The largest is what the others leave."""
    width = 0
    while width < 3 and bits.flag():
        width += 1
    precision = bits.take(width) + (1 << width) - 1
    size = 3 + _read_short(bits, 3)
    magnitudes: list[int | None] = []  # None repeats the frequency before
    while len(magnitudes) < size:
        stated = _read_fixed(bits, _MAGNITUDE_CODE)
        if stated == _REPEAT_FREQUENCY:
            magnitudes += [None] * (4 + _read_short(bits, 3))
        else:
            magnitudes.append(stated)
    largest = max(range(size), key=lambda symbol: magnitudes[symbol] or 0)
    frequencies: list[int] = []
    for symbol, magnitude in enumerate(magnitudes[:size]):
        if magnitude is None:
            frequencies.append(frequencies[-1] if frequencies else 0)
        elif magnitude == 0 or symbol == largest:
            frequencies.append(0)
        else:
            exponent = magnitude - 1
            count = min(max(0, precision - (12 - exponent) // 2), exponent)
            frequencies.append((1 << exponent) + (bits.take(count) << (exponent - count)))
    frequencies[largest] = _TOTAL - sum(frequencies)
    if frequencies[largest] <= 0:
        raise damaged(_FAULT)
    return frequencies

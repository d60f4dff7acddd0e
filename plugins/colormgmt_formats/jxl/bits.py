"""The fields of a JPEG XL codestream, whose bits run from the lowest of each byte."""

import struct
from collections.abc import Sequence

import colormgmt as cm

# A field is two bits that choose one of four ways: a number, plus so many further bits.
Ways = Sequence[tuple[int, int]]
ENUM: Ways = ((0, 0), (1, 0), (2, 4), (18, 6))


def damaged(fault: str) -> cm.ImageError:
    return cm.ImageError(f"the JPEG XL file is truncated or corrupt: {fault}; get a whole copy")


def signed(packed: int) -> int:
    """Even numbers stand for 0, 1, 2 and so on, and odd ones for -1, -2."""
    return -(packed + 1) // 2 if packed % 2 else packed // 2


def unsigned(number: int) -> int:
    return 2 * number if number >= 0 else -2 * number - 1


class Reader:
    """Takes fields from a codestream. `at` counts bits."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data, self.at = data, at
        self.end = 8 * len(data)

    @property
    def left(self) -> int:
        return self.end - self.at

    def take(self, count: int) -> int:
        start = self.at
        self.skip(count)
        number = int.from_bytes(self.data[start >> 3 : (self.at + 7) >> 3], "little")
        return (number >> (start & 7)) & ((1 << count) - 1)

    def skip(self, count: int) -> None:
        self.at += count
        if self.at > self.end:
            raise damaged("it ends too early")

    def align(self) -> None:
        self.skip(-self.at % 8)

    def flag(self) -> bool:
        return self.take(1) == 1

    def field(self, ways: Ways) -> int:
        base, count = ways[self.take(2)]
        return base + self.take(count)

    def half(self) -> float:
        return float(struct.unpack("<e", self.take(16).to_bytes(2, "little"))[0])

    def skip_halves(self, count: int) -> None:
        self.skip(16 * count)

    def long(self) -> int:
        """A number of up to 64 bits."""
        way = self.take(2)
        if way < 3:
            base, count = ((0, 0), (1, 4), (17, 8))[way]
            return base + self.take(count)
        number, shift = self.take(12), 12
        while shift < 64 and self.flag():
            number |= self.take(min(8, 64 - shift)) << shift
            shift += 8
        return number

    def skip_name(self) -> None:
        self.skip(8 * self.field(((0, 0), (0, 4), (16, 5), (48, 10))))

    def skip_extensions(self) -> None:
        count = self.long().bit_count()
        self.skip(sum(self.long() for _ in range(count)))


class Writer:
    """Gathers fields as `Reader` takes them."""

    def __init__(self) -> None:
        self.number, self.count = 0, 0

    def put(self, number: int, count: int) -> None:
        self.number |= number << self.count
        self.count += count

    def flag(self, is_set: bool) -> None:
        self.put(int(is_set), 1)

    def field(self, number: int, ways: Ways) -> None:
        for way, (base, count) in enumerate(ways):
            if 0 <= number - base < 1 << count:
                self.put(way, 2)
                self.put(number - base, count)
                return
        raise ValueError(f"{number} does not fit its field")

    def half(self, number: float) -> None:
        self.put(int.from_bytes(struct.pack("<e", number), "little"), 16)

    def long(self, number: int) -> None:
        """A number under 2**60, in the one way that holds them all."""
        self.put(3, 2)
        self.put(number & 0xFFF, 12)
        number >>= 12
        while number:
            self.flag(True)
            self.put(number & 0xFF, 8)
            number >>= 8
        self.flag(False)

    def copy(self, data: bytes, span: range) -> None:
        self.put(Reader(data, span.start).take(len(span)), len(span))

    def to_bytes(self) -> bytes:
        return self.number.to_bytes((self.count + 7) // 8, "little")

"""Read the fields of a header that is packed bit by bit."""

from ...picture.diagnostics import DamageError


class Bits:
    """The bits of some bytes, highest first."""

    def __init__(self, data: bytes) -> None:
        self._number = int.from_bytes(data)
        self._size = 8 * len(data)
        self.at = 0

    def take(self, count: int = 1) -> int:
        self.at += count
        if self.at > self._size:
            raise DamageError("the image is corrupt: one of its headers is too short")
        return self._number >> self._size - self.at & (1 << count) - 1

    def golomb(self, times: int = 1) -> int:
        """The last of so many Exp-Golomb numbers."""
        number = 0
        for _ in range(times):
            zeros = 0
            while not self.take():
                zeros += 1
            number = (1 << zeros) - 1 + self.take(zeros)
        return number

"""Decode the simple tag types. Every count is checked against the bytes present."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .. import pcs
from ..colorimetry.cicp import Cicp
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve, Parametric, Table
from ..errors import ColorError, ProfileError, printable
from .container import Container, damaged, signature

_Value = TypeVar("_Value")
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)
_MAX_SAMPLES = 65536
_MAX_TEXT = 4096


class Cursor:
    """Reads big-endian values from one tag, and refuses to run past its end."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, size: int) -> bytes:
        if self.at + size > len(self.data):
            raise ColorError(
                f"it is truncated ({self.at + size} bytes are needed, {len(self.data)} are there)"
            )
        self.at += size
        return self.data[self.at - size : self.at]

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def fixed(self, count: int) -> Floats:
        return pcs.decode(np.frombuffer(self.take(4 * count), ">i4"))

    def fractions(self, count: int, size: int) -> Floats:
        """Unsigned integers of `size` bytes, as shares of their full range."""
        return np.frombuffer(self.take(size * count), f">u{size}") / float(256**size - 1)

    def type(self, *expected: str) -> str:
        """Read a type signature and its reserved bytes."""
        found = signature(self.take(8)[:4])
        if found not in expected:
            raise ColorError(f"its type is '{found}', where {' or '.join(expected)} belongs")
        return found


def read(profile: Container, tag: str, decode: Callable[[Cursor], _Value]) -> _Value:
    """Decode a tag that is needed; any fault becomes a ProfileError that names it."""
    if tag not in profile.tags:
        raise ProfileError(f"the profile lacks the '{tag}' tag; get a complete copy of it")
    content = profile.tags[tag]
    if not content:
        raise damaged(tag, "it lies past the end of the file, which is probably truncated")
    try:
        return decode(Cursor(content))
    except ColorError as fault:
        raise damaged(tag, fault) from None


def read_if_sound(
    profile: Container, tag: str, decode: Callable[[Cursor], _Value]
) -> _Value | None:
    """Decode a tag that can be done without."""
    try:
        return read(profile, tag, decode)
    except ProfileError:
        return None


def xyz(cursor: Cursor) -> Floats:
    cursor.type("XYZ")
    return cursor.fixed(3)


def matrix(cursor: Cursor) -> Floats:
    cursor.type("sf32")
    return cursor.fixed(9).reshape(3, 3)


def cicp(cursor: Cursor) -> Cicp:
    cursor.type("cicp")
    primaries, transfer, coefficients, full_range = cursor.take(4)
    return Cicp(primaries, transfer, coefficients, bool(full_range))


def curve(cursor: Cursor, *, mirrored: bool = True) -> Curve:
    if cursor.type("curv", "para") == "para":
        return _parametric(cursor, mirrored)
    count = cursor.integer(4)
    if count < 2:
        return Parametric(cursor.integer(2) / 256 if count else 1.0, mirrored=mirrored)
    if count > _MAX_SAMPLES:
        raise ColorError(f"it declares {count} samples; the limit is {_MAX_SAMPLES}")
    return Table(cursor.fractions(count, 2))


def _parametric(cursor: Cursor, mirrored: bool) -> Curve:
    kind = cursor.integer(2)
    cursor.take(2)
    if kind >= len(_PARAMETER_COUNTS):
        raise ColorError(f"its parametric function type is {kind}, and only 0 to 4 exist")
    given = cursor.fixed(_PARAMETER_COUNTS[kind]).tolist()
    g, a, b, c, d, e, f = given + [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0][len(given) :]
    if kind in (1, 2):  # level at c, until the power's base reaches zero
        if a == 0:
            raise ColorError("its parameter a is zero")
        c, d, e, f = 0.0, max(-b / a, 0.0) if a > 0 else 0.0, c, c
    if g <= 0 or (a > 0 and c >= 0):
        return Parametric(g, a, b, c, d, e, f, mirrored)
    x = np.linspace(0, 1, 4096)  # a falling curve has no inverse formula; a table copes
    with np.errstate(over="ignore"):
        return Table(np.clip(np.where(x < d, c * x + f, np.maximum(a * x + b, 0) ** g + e), 0, 1))


def text(cursor: Cursor) -> str:
    """The text of a desc, text or mluc tag (in English if there is a choice), safe to print."""
    kind = cursor.type("desc", "text", "mluc")
    if kind == "mluc":
        decoded = _localized(cursor)[: 2 * _MAX_TEXT].decode("utf-16-be", "replace")
    else:
        raw = cursor.take(cursor.integer(4)) if kind == "desc" else cursor.data[cursor.at :]
        try:  # ASCII by the standard, but not in practice
            decoded = raw[:_MAX_TEXT].decode()
        except UnicodeDecodeError:
            decoded = raw[:_MAX_TEXT].decode("latin-1")
    return printable(decoded.partition("\0")[0].removeprefix("\ufeff"))


def _localized(cursor: Cursor) -> bytes:
    count, size = cursor.integer(4), cursor.integer(4)
    if size < 12:
        raise ColorError(f"its records are {size} bytes long, and must be 12")
    table = cursor.take(count * size)
    records = [table[i * size : i * size + 12] for i in range(min(count, 1000))]
    if not records:
        return b""
    record = min(records, key=lambda record: (record[:2] != b"en", record[2:4] != b"US"))
    cursor.at = int.from_bytes(record[8:])
    return cursor.take(int.from_bytes(record[4:8]))

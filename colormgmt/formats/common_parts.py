"""Parts that several formats have, under one name."""

from collections.abc import Sequence

from ..errors import printable
from ..picture.parts import ASPECT_RATIO, Part

__all__ = ["ASPECT_RATIO", "code", "repeated"]


def repeated(name: str, stated: Sequence[bytes], used: bytes) -> list[Part]:
    """The loss, if a file states something more than once and not all alike."""
    harmless = (b"", used.rstrip(b"\0"))
    if all(each.rstrip(b"\0") in harmless for each in stated):
        return []
    return [Part(f"the second {name}")]


def code(kind: bytes) -> str:
    """A chunk's or box's four characters, fit for a message."""
    return printable(kind.decode("latin-1").rstrip(" "))

"""How bright HDR content is, as PNG's chunks and the boxes of AVIF and HEIF state it."""

import struct
from typing import NamedTuple

_UNIT = 10000  # steps in a cd/m2
_MASTERING_SIZE = 24


class Light(NamedTuple):
    """Levels in cd/m2, and 0 where they are not known."""

    brightest: float = 0.0  # MaxCLL
    average: float = 0.0  # MaxFALL
    mastering: bytes = b""  # SMPTE ST 2086 as boxes hold it: green, blue, red, white, range

    @property
    def peak(self) -> float:
        """The content's brightest light, else its mastering display's."""
        return self.brightest or int.from_bytes(self.mastering[16:20]) / _UNIT


def from_chunks(content: bytes, mastering: bytes) -> Light:
    """From the bodies of cLLI and mDCV. PNG puts red first."""
    brightest, average = struct.unpack_from(">II", content.ljust(8, b"\0"))
    display = mastering[4:12] + mastering[:4] + mastering[12:]
    return Light(brightest / _UNIT, average / _UNIT, display * (len(display) == _MASTERING_SIZE))


def to_chunks(light: Light) -> dict[bytes, bytes]:
    """The body of each chunk that has something to say."""
    content = struct.pack(">II", *(round(level * _UNIT) for level in light[:2]))
    display = light.mastering[8:12] + light.mastering[:8] + light.mastering[12:]
    return {kind: body for kind, body in ((b"mDCV", display), (b"cLLI", content)) if any(body)}


def from_boxes(content: bytes, mastering: bytes) -> Light:
    """From the bodies of clli and mdcv."""
    brightest, average = struct.unpack_from(">HH", content.ljust(4, b"\0"))
    return Light(brightest, average, mastering * (len(mastering) == _MASTERING_SIZE))


def to_boxes(light: Light) -> dict[bytes, bytes]:
    """The body of each box that has something to say."""
    content = struct.pack(">HH", *(min(round(level), 65535) for level in light[:2]))
    found = {b"clli": content, b"mdcv": light.mastering}
    return {kind: body for kind, body in found.items() if any(body)}

"""How bright HDR content is, as PNG's chunks and the boxes of AVIF and HEIF state it."""

import struct

from ..picture.parts import LIGHT_STEPS, Light

_MASTERING_SIZE = 24


def from_chunks(content: bytes, mastering: bytes) -> Light:
    """From the bodies of cLLI and mDCV. PNG puts red first."""
    brightest, average = struct.unpack_from(">II", content.ljust(8, b"\0"))
    display = mastering[4:12] + mastering[:4] + mastering[12:]
    return Light(brightest / LIGHT_STEPS, average / LIGHT_STEPS, _if_whole(display))


def to_chunks(light: Light) -> dict[bytes, bytes]:
    """The body of each chunk that has something to say."""
    content = struct.pack(">II", *(round(level * LIGHT_STEPS) for level in light[:2]))
    display = light.mastering[8:12] + light.mastering[:8] + light.mastering[12:]
    return {kind: body for kind, body in ((b"mDCV", display), (b"cLLI", content)) if any(body)}


def from_boxes(content: bytes, mastering: bytes) -> Light:
    """From the bodies of clli and mdcv."""
    brightest, average = struct.unpack_from(">HH", content.ljust(4, b"\0"))
    return Light(brightest, average, _if_whole(mastering))


def to_boxes(light: Light) -> dict[bytes, bytes]:
    """The body of each box that has something to say."""
    content = struct.pack(">HH", *(min(round(level), 65535) for level in light[:2]))
    found = {b"clli": content, b"mdcv": light.mastering}
    return {kind: body for kind, body in found.items() if any(body)}


def _if_whole(mastering: bytes) -> bytes:
    return mastering if len(mastering) == _MASTERING_SIZE else b""

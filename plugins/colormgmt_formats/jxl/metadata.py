"""What a JPEG XL file's boxes hold beside its codestream."""

from typing import NamedTuple

import numpy as np

from colormgmt import formats

from . import container, limits, packed_jpeg
from .container import Box

EXIF, XMP, JPEG_DATA = b"Exif", b"xml ", b"jbrd"
COMMON = {EXIF: "EXIF", XMP: "XMP"}

_STRUCTURE = (*container.OPENING, *container.PADDING, container.LEVEL)
# These would be false of other pixels.
_OF_THE_PIXELS = {
    JPEG_DATA: "the data that restores the original JPEG",
    b"jhgm": "the HDR gain map",
    b"hrgm": "the HDR gain map",
    b"jumb": "the content credentials",
}
# So might the standard's future boxes, and those of other formats that state color or offsets.
_NOT_CARRIED = (b"jxl", b"JXL", b"jp2", b"colr", b"ftyp", b"meta", b"moov", b"moof", b"mdat")
_LONGEST_EXIF_PREFIX = 16  # an offset, and perhaps JPEG's "Exif" mark
_UNWRITTEN = b"\x9d\x1c\xe2\x47\xb3\x08\x6f\xd5\x2a\x81\xfc\x53\x0e\xc9\x74\xab"


class Carried(NamedTuple):
    """The content of a part that goes from JPEG XL to JPEG XL: a box as it is stored."""

    kind: bytes
    body: formats.LazyBytes


def read(boxes: list[Box]) -> tuple[formats.Metadata, list[formats.Part]]:
    """The first EXIF and XMP, and a part for every other box that holds anything."""
    kept: dict[bytes, bytes] = {}
    parts = []
    first_jpeg_data = next((box for box in boxes if box.kind == JPEG_DATA), None)
    for box in boxes:
        kind = box.inner_kind
        if kind in kept:
            parts.append(formats.Part(f"the further {COMMON[kind]}"))
        elif kind in COMMON:
            content = content_of(box)
            if content is None:
                parts.append(formats.Part(f"the damaged {COMMON[kind]}"))
            kept[kind] = content or b""
        elif box.kind not in _STRUCTURE and not box.holds_codestream:
            parts.append(_part_for(box))
            if box is first_jpeg_data:
                parts += packed_jpeg.contents(box.body)
    prefix, exif = split_exif(kept.get(EXIF, b""))
    if len(prefix) > _LONGEST_EXIF_PREFIX:
        parts.append(formats.Part(f"{len(prefix):,} bytes of the EXIF box that are not EXIF"))
    return formats.Metadata(exif=exif, xmp=kept.get(XMP, b"")), parts


def content_of(box: Box) -> bytes | None:
    """What a box of EXIF or XMP holds, or None if it is compressed and damaged."""
    if box.kind != container.PACKED:
        formats.spend("metadata", len(box.body))
        return bytes(box.body)
    content = _inflated(box.body[4:], COMMON[box.inner_kind])
    formats.spend("metadata", len(content or b""))
    return content


def split_exif(content: bytes) -> tuple[bytes, bytes]:
    """An EXIF box's content before its TIFF header, and from there on."""
    start = 0
    if content[:2] not in (b"II", b"MM"):  # it should start with the offset of that header
        start = 4 + int.from_bytes(content[:4])
    if content.startswith(b"Exif\0\0", start):
        start += 6
    return content[:start], content[start:]


def _part_for(box: Box) -> formats.Part:
    kind = box.inner_kind
    if kind == container.INDEX:
        return formats.Part("the index of frames", is_hint=True)
    if kind in _OF_THE_PIXELS:
        return formats.Part(_OF_THE_PIXELS[kind])
    name = f"the box {kind.decode('latin-1')!r}"
    if kind.startswith(_NOT_CARRIED):
        return formats.Part(name)
    return formats.Part(name, Carried(box.kind, box.body))


def _inflated(packed: bytes, name: str) -> bytes | None:
    """The content of a compressed box, or None if it is damaged."""
    import imagecodecs

    room = limits.room_to_inflate(len(packed))
    # The codec has one error for damage and for a full buffer, so a mark at the end tells which.
    buffer = np.empty(room + len(_UNWRITTEN), np.uint8).data
    buffer[room:] = _UNWRITTEN
    try:
        content = imagecodecs.brotli_decode(packed, out=buffer)
    except imagecodecs.BrotliError:
        content = None
    if buffer[room:] != _UNWRITTEN:
        raise limits.too_inflated(name, len(packed), room)
    return None if content is None else bytes(content)

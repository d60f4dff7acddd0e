"""A PNG file as its chunks, and the text that they hold."""

import binascii
import contextlib
import re
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from ....errors import ImageError
from ....icc.container import MAX_BYTES

SIGNATURE = b"\x89PNG\r\n\x1a\n"
TEXT_KINDS = (b"tEXt", b"zTXt", b"iTXt")
RAW_PROFILE = b"Raw profile type "  # ImageMagick's way to keep EXIF and IPTC in text
_NEEDED = (b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"acTL", b"fcTL", b"fdAT")


class Chunk(NamedTuple):
    """One chunk. An unsound one failed its checksum, but the picture does not need it."""

    kind: bytes
    body: bytes
    is_sound: bool = True

    @property
    def keyword(self) -> bytes:
        """A text chunk's keyword; nothing for other chunks."""
        return self.body[:80].partition(b"\0")[0] if self.kind in TEXT_KINDS else b""


def parse(data: bytes) -> tuple[list[Chunk], int]:
    """The chunks up to IEND, or as far as they go, and where they end. Only pixels may be cut."""
    chunks: list[Chunk] = []
    at = len(SIGNATURE)
    while not chunks or chunks[-1].kind != b"IEND":
        kind, end = data[at + 4 : at + 8], at + 8 + int.from_bytes(data[at : at + 4])
        if len(kind) < 4 or not kind.isalpha():
            break
        if end + 4 > len(data):
            is_pixels = kind in (b"IDAT", b"fdAT")
            return [*chunks, Chunk(kind, data[at + 8 : end], is_pixels)], len(data)
        is_sound = zlib.crc32(data[at + 4 : end]) == int.from_bytes(data[end : end + 4])
        if kind in _NEEDED and not is_sound:
            raise ImageError(f"the PNG is corrupt: its {kind.decode()} chunk fails its checksum")
        chunks.append(Chunk(kind, data[at + 8 : end], is_sound))
        at = end + 4
    return chunks, at


def serialize(chunks: Iterable[Chunk]) -> bytes:
    """A PNG file of these chunks."""
    parts = [SIGNATURE]
    for kind, body, is_sound in chunks:
        checksum = zlib.crc32(body, zlib.crc32(kind)) ^ (not is_sound)  # damage stays evident
        parts += [len(body).to_bytes(4), kind, body, checksum.to_bytes(4)]
    return b"".join(parts)


def body_of(chunks: Iterable[Chunk], kind: bytes) -> bytes | None:
    """The body of the first sound chunk of a kind."""
    return next((chunk.body for chunk in chunks if chunk.kind == kind and chunk.is_sound), None)


def inflate(data: bytes) -> bytes:
    """Decompress a profile or a text, within the limit for profiles."""
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(data, MAX_BYTES + 1)
    except zlib.error:
        raise ImageError("its compressed data are corrupt") from None
    if not stream.eof:
        raise ImageError(f"its compressed data are cut short, or over {MAX_BYTES >> 20} MiB")
    return content


def text_of(chunk: Chunk) -> bytes:
    """A text chunk's text."""
    rest = chunk.body.partition(b"\0")[2]
    if chunk.kind == b"tEXt":
        return rest
    if chunk.kind == b"zTXt":
        return inflate(rest[1:])
    text = rest[2:].split(b"\0", 2)[-1]  # past the language and the translated keyword
    return inflate(text) if any(rest[:1]) else text


def text_chunk(keyword: bytes, text: bytes) -> Chunk:
    """An uncompressed UTF-8 text chunk."""
    return Chunk(b"iTXt", keyword + bytes(5) + text)


def raw_profile_of(chunk: Chunk) -> bytes:
    """The bytes that a raw profile spells out in hexadecimal, after its name and length."""
    text = text_of(chunk)
    head = re.match(rb"\s*+[^\n]*+\n\s*+(\d{1,10})\s", text)
    try:
        size = 2 * int(head[1]) if head else 0
        digits = text[head.end() if head else 0 :].translate(None, b" \t\r\n")
        with contextlib.suppress(ValueError):  # a stated length can be wrong, too
            return binascii.unhexlify(digits.rstrip(b"\0"))
        return binascii.unhexlify(digits[: size or None])
    except ValueError:
        raise ImageError("it is not hexadecimal") from None


def raw_profile_chunk(name: bytes, content: bytes) -> Chunk:
    """A text chunk that spells out `content` in hexadecimal."""
    text = b"\n%s\n%8d\n%s\n" % (name, len(content), content.hex("\n", -36).encode())
    return Chunk(b"zTXt", RAW_PROFILE + name + b"\0\0" + zlib.compress(text))

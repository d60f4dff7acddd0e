"""A PNG file as its chunks, and the text that they hold."""

import binascii
import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...errors import ImageError
from ...icc.container import MAX_BYTES
from ...picture import budget
from ...picture.diagnostics import DamageError
from ...system.lazy_bytes import LazyBytes
from ..inflating import zlib

SIGNATURE = b"\x89PNG\r\n\x1a\n"
LONGEST_SIDE = 1_000_000  # libpng's limit
TEXT_KINDS = (b"tEXt", b"zTXt", b"iTXt")
RAW_PROFILE = b"Raw profile type "  # ImageMagick's way to keep EXIF and IPTC in text
_NEEDED = (b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"acTL", b"fcTL", b"fdAT")


class Chunk(NamedTuple):
    """One chunk. An unsound one failed its checksum, but the picture does not need it."""

    kind: bytes
    body: bytes
    is_sound: bool = True
    stored: LazyBytes | None = None  # pixels stay in the file: their kind, body and checksum
    is_late: bool = False  # it is carried from after the pixels, and is written there again

    @property
    def keyword(self) -> bytes:
        """A text chunk's keyword; nothing for other chunks."""
        return self.body[:80].partition(b"\0")[0] if self.kind in TEXT_KINDS else b""


def parse(data: LazyBytes) -> tuple[list[Chunk], int]:
    """The chunks up to IEND, or as far as they go, and where they end."""
    chunks: list[Chunk] = []
    at = len(SIGNATURE)
    while not chunks or chunks[-1].kind != b"IEND":
        head = data[at : at + 8]
        kind, size = head[4:], int.from_bytes(head[:4])
        if len(kind) < 4 or not kind.isalpha():
            break
        budget.spend(budget.PARTS)
        stored = data.window(at + 4, at + 12 + size)
        at += 12 + size
        if kind in (b"IDAT", b"fdAT"):
            is_whole = len(stored) == size + 8
            chunks.append(
                Chunk(kind, b"", is_whole, stored if is_whole else stored.window(0, size + 4))
            )
            continue
        budget.spend(budget.METADATA, len(stored))
        content = bytes(stored)
        is_sound = zlib.crc32(content[:-4]).to_bytes(4) == content[size + 4 :]
        if kind in _NEEDED and not is_sound and at <= len(data):
            raise _failing(kind)
        chunks.append(Chunk(kind, content[4 : size + 4], is_sound))
    return chunks, min(at, len(data))


def pixel_data(chunk: Chunk) -> Iterator[bytes]:
    """The body of an IDAT or fdAT chunk, a piece at a time. A wrong checksum raises at its end."""
    assert chunk.stored is not None
    checksum = zlib.crc32(chunk.kind)
    for piece in _stored_body(chunk).pieces():
        checksum = zlib.crc32(piece, checksum)
        yield piece
    if chunk.is_sound and checksum.to_bytes(4) != chunk.stored[-4:]:
        raise _failing(chunk.kind)


def serialize(chunks: Iterable[Chunk]) -> Iterator[bytes]:
    """The chunks as they lie in a file."""
    for chunk in chunks:
        kind, body, is_sound, stored, _ = chunk
        size = len(_stored_body(chunk)) if stored else len(body)
        yield size.to_bytes(4) + kind
        checksum = zlib.crc32(kind)
        for piece in pixel_data(chunk) if stored else [body]:
            checksum = zlib.crc32(piece, checksum)
            yield piece
        if not (is_sound or stored):
            checksum ^= 1  # damage stays evident
        yield checksum.to_bytes(4)


def _stored_body(chunk: Chunk) -> LazyBytes:
    """A chunk of pixels that is cut short has no checksum."""
    assert chunk.stored is not None
    return chunk.stored.window(4, -4 if chunk.is_sound else None)


def _failing(kind: bytes) -> ImageError:
    return DamageError(f"the PNG is corrupt: its {kind.decode()} chunk fails its checksum")


def body_of(chunks: Iterable[Chunk], kind: bytes) -> bytes | None:
    """The body of the first sound chunk of a kind."""
    return next((chunk.body for chunk in chunks if chunk.kind == kind and chunk.is_sound), None)


def inflate(data: bytes) -> bytes:
    """Decompress a profile or a text, within the limit for profiles."""
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(data, min(MAX_BYTES, budget.left(budget.METADATA)) + 1)
        budget.spend(budget.METADATA, len(content))
    except zlib.error:
        budget.spend(budget.METADATA, 1000 * len(data))  # as much as it may have given first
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
    budget.spend(budget.METADATA, len(text) // 2)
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

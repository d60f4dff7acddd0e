"""GIF, as input only. Its blocks are read here, and `gif_screen` composes the frames."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import ImageError
from ..picture import budget, diagnostics, evidence
from ..picture.model import Page, Picture
from ..picture.parts import Metadata, Part
from ..pipeline.codes import Array
from ..spaces import models
from ..system.lazy_bytes import LazyBytes, Span
from . import common_parts, gif_screen
from .gif_screen import TO_BACKGROUND, Patch

_EXTENSION, _IMAGE, _TRAILER = b"!,;"
_TEXT, _CONTROL, _COMMENT, _APPLICATION = 0x01, 0xF9, 0xFE, 0xFF
_LOOPING = (b"NETSCAPE2.0", b"ANIMEXTS1.0")
_SQUARE = (0, 49)  # codes for the pixels' aspect ratio
_GRAYS = np.arange(256, dtype=np.uint8).repeat(3).tobytes()


@dataclass
class _Contents:
    patches: list[Patch] = field(default_factory=list)
    comments: list[bytes] = field(default_factory=list)
    extras: set[str] = field(default_factory=set)
    palette: bytes = b""  # for frames that have none of their own
    control: bytes = b""  # of the frame that is yet to come
    profile: bytes = b""
    packets: list[bytes] = field(default_factory=list)  # of XMP
    spans: list[Span] = field(default_factory=list)
    plays: int = 1
    lacks_a_frame: bool = False  # one was announced, and then the file ended


def read_picture(data: LazyBytes) -> Picture:
    contents = _contents(data)
    if not (patches := contents.patches):
        raise ImageError(diagnostics.NO_PIXELS)
    width, height = struct.unpack_from("<HH", data[6:10])
    # After the first frame, a transparent index only shows what is there, unless that is erased.
    alpha = patches[0].clear is not None or any(
        each.clear is not None and each.disposal == TO_BACKGROUND for each in patches[:-1]
    )
    is_still = len(patches) == 1
    background = _background(contents, data[11])
    first = patches[0]
    fills_screen = first[:2] == (0, 0) and first.width >= width and first.height >= height
    shows_color = len(set(background)) > 1 and not (fills_screen or alpha)
    is_gray = is_still and _GRAYS.startswith(first.palette) and not shows_color
    model = models.GRAY if is_gray else models.RGB
    packet = contents.packets[-1] if contents.packets else b""
    metadata = Metadata(xmp=packet, comments=tuple(contents.comments))
    page = Page(
        width,
        height,
        model,
        alpha=alpha,
        evidence=evidence.from_icc(contents.profile),
        metadata=metadata,
    )
    pages = []
    for patch in patches:  # the screen grows to hold a frame that is larger
        width, height = max(width, patch.left + patch.width), max(height, patch.top + patch.height)
        duration = None if is_still else patch.duration
        pages.append(replace(page, width=width, height=height, duration=duration))

    def decode() -> Iterator[Iterator[Array]]:
        if contents.lacks_a_frame:
            total = sum(each.width * each.height for each in [*pages, pages[-1]])
            diagnostics.missing_pixels(width * height, total, "the file is truncated")
        yield from gif_screen.frames(patches, pages, background)

    parts = [Part(name) for name in sorted(contents.extras)]
    parts += common_parts.repeated("XMP", contents.packets, packet)
    if data[12] not in _SQUARE:
        parts.append(Part(common_parts.ASPECT_RATIO))
    return Picture(pages, decode, accounted=contents.spans, parts=parts, plays=contents.plays)


def _contents(data: LazyBytes) -> _Contents:
    contents = _Contents()
    contents.palette, at = _palette(data, 13, int.from_bytes(data[10:11]))
    contents.spans.append((0, at))
    while at < len(data) and data[at] != _TRAILER:
        budget.spend(budget.PARTS)
        budget.check(budget.FRAMES, len(contents.patches))
        if data[at] == _EXTENSION and at + 1 < len(data):
            end = _read_extension(contents, data, at)
        elif data[at] == _IMAGE:
            end = _read_patch(contents, data, at)
        else:  # a stray byte between blocks
            at += 1
            continue
        contents.spans.append((at, end))
        at = end
    contents.spans.append((at, at + 1))
    if contents.control and at >= len(data):
        contents.lacks_a_frame = True
    return contents


def _read_extension(contents: _Contents, data: LazyBytes, at: int) -> int:
    """Note the extension that starts here, and return where it ends."""
    label = data[at + 1]
    blocks, end = _blocks(data, at + 2)
    if label == _CONTROL:
        contents.control = b"".join(blocks).ljust(4, b"\0")
    elif label == _COMMENT and blocks:
        contents.comments.append(b"".join(blocks))
    elif label == _TEXT:
        contents.extras.add("the GIF's plain-text overlay")
        contents.control = b""
    elif label == _APPLICATION and blocks:
        _note_application(contents, blocks, data[at + 14 : end])
    elif blocks:
        contents.extras.add(f"the GIF's extension {label:#04x}")
    return end


def _read_patch(contents: _Contents, data: LazyBytes, at: int) -> int:
    """Note the frame that starts here, and return where it ends."""
    flags = int.from_bytes(data[at + 9 : at + 10])
    palette, start = _palette(data, at + 10, flags)
    if start >= len(data):
        contents.lacks_a_frame = True
        return len(data)
    left, top, width, height = struct.unpack_from("<4H", data[at + 1 : at + 9])
    _, end = _blocks(data, start + 1, keep=False)
    options, delay, clear = struct.unpack_from("<BHB", contents.control or bytes(4))
    patch = Patch(
        left=left,
        top=top,
        width=width,
        height=height,
        is_interlaced=bool(flags & 0x40),
        palette=palette or contents.palette or _GRAYS,
        code_size=data[start],
        blocks=data.window(start + 1, end),
        disposal=options >> 2 & 7,
        duration=10 * delay,
        clear=clear if options & 1 else None,
    )
    contents.patches.append(patch)
    contents.control = b""
    return end


def _note_application(contents: _Contents, blocks: list[bytes], raw: bytes) -> None:
    name, body = blocks[0], b"".join(blocks[1:])
    if name in _LOOPING and body[:1] == b"\1":
        repeats = int.from_bytes(body[1:3], "little")
        contents.plays = repeats + 1 if repeats else 0
    elif name == b"ICCRGBG1012":
        contents.profile = body
    elif name == b"XMP DataXMP":  # plain text, then a ramp that leads any reader of blocks out
        packet, ramp, _ = raw.partition(b"\1\xff\xfe")
        contents.packets.append(packet if ramp else body)
    elif name in (b"MGK8BIM0000", b"MGKIPTC0000"):
        contents.extras.add("the GIF's IPTC or Photoshop data")
    elif not _is_hint(name, body):
        contents.extras.add(f"the GIF's {common_parts.code(name[:11])} extension")


def _is_hint(application: bytes, body: bytes) -> bool:
    """How much to buffer, and the gamma that ImageMagick notes in all that it writes."""
    if application in _LOOPING:
        return body[:1] == b"\2"
    return application == b"ImageMagick" and body.startswith(b"gamma=")


def _palette(data: LazyBytes, at: int, flags: int) -> tuple[bytes, int]:
    end = at + (6 << (flags & 7) if flags & 0x80 else 0)
    return data[at:end], end


def _blocks(data: LazyBytes, at: int, *, keep: bool = True) -> tuple[list[bytes], int]:
    """The blocks that start here, each after its length, and where they end."""
    blocks = []
    while at < len(data) and (size := data[at]):
        if size < 16:  # full blocks are paid for by the file's size
            budget.spend(budget.PARTS)
        if keep:
            blocks.append(data[at + 1 : at + 1 + size])
        at += 1 + size
    return blocks, at + 1


def _background(contents: _Contents, index: int) -> bytes:
    """The screen's red, green and blue. The index is into the global palette, never a frame's."""
    if not contents.palette:  # then the index means nothing
        return contents.patches[0].palette[:3].ljust(3, b"\0")
    return contents.palette[3 * index : 3 * index + 3].ljust(3, b"\0")

"""Whatever else Pillow opens, as input only."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from PIL import Image, UnidentifiedImageError

from ...errors import ImageError
from ...icc.container import is_profile
from ...pipeline.codes import Array
from .. import clues, pillow, samples
from ..picture import Page, Picture
from . import boxes

_ANIMATED = ("GIF", "FLI")
_GIF_PROFILE = b"\x21\xff\x0bICCRGBG1012"
_GIF_XMP = re.compile(rb"\x21\xff\x0bXMP DataXMP([^\x01\xff]*+)\x01\xff\xfe")
_NETPBM = re.compile(rb"P([36])(?:(?:\s|#[^\n]*\n)+(\d+)){3}\s")


def read(data: bytes) -> Picture:
    try:
        image = Image.open(io.BytesIO(data))
    except UnidentifiedImageError:
        what = (
            "an ICC profile, not an image" if is_profile(data) else "not an image of a known format"
        )
        raise ImageError(f"this is {what}" if data else "the file is empty") from None
    except Image.DecompressionBombError as error:
        raise ImageError(
            f"{error} That is Pillow's limit; raise PIL.Image.MAX_IMAGE_PIXELS, or use TIFF or PNG"
        ) from None
    name = image.format or "image"
    first = pillow.page_of(image)
    first = replace(first, clues=first.clues + clues.from_icc(hidden_profile(name, data)))
    if name == "GIF" and (packet := _GIF_XMP.search(data)):
        first = replace(first, metadata=replace(first.metadata, xmp=packet[1]))
    if deep := _deep_color(name, data, first):
        depth, decode_deep = deep
        return Picture(
            name, [replace(first, depth=depth)], lambda: iter([decode_deep()]), can_retag=False
        )
    # A Photoshop file's "frames" are its layers, which the first picture already merges.
    count = 1 if name == "PSD" else getattr(image, "n_frames", 1)
    loops = image.info.get("loop")
    pages = [first]
    if count > 1:
        pages = [_frame(image, index, first) for index in range(count)]
        pages = [replace(page, alpha=any(page.alpha for page in pages)) for page in pages]

    def decode() -> Iterator[Array]:
        for index, page in enumerate(pages):
            if count > 1:
                image.seek(index)
            yield pillow.pixels_of(image, page)

    plays = 1 if loops is None else loops and loops + 1  # GIF counts the repeats
    extras = ["the Photoshop layers"] if name == "PSD" and getattr(image, "n_frames", 1) > 1 else []
    return Picture(name, pages, decode, plays, can_retag=False, extras=extras)


def _frame(image: Image.Image, index: int, first: Page) -> Page:
    image.seek(index)
    page = pillow.page_of(image)
    if image.format not in _ANIMATED:
        return page
    duration = image.info.get("duration", 0)
    return replace(first, model="RGB", depth=8, alpha=page.alpha, duration=duration)


def hidden_profile(name: str, data: bytes) -> bytes:
    """A profile that Pillow does not report."""
    if name == "GIF" and _GIF_PROFILE in data:
        at, parts = data.index(_GIF_PROFILE) + len(_GIF_PROFILE), []
        while at < len(data) and data[at]:  # blocks, each after its length
            parts.append(data[at + 1 : at + 1 + data[at]])
            at += 1 + data[at]
        return b"".join(parts)
    if name == "BMP" and data[14:18] == b"\x7c\0\0\0" and data[70:74] == b"DEBM":
        at, size = struct.unpack_from("<II", data, 126)
        return data[14 + at : 14 + at + size]
    if name == "JPEG2000" and data[4:8] == b"jP  ":
        color = dict(boxes.boxes(dict(boxes.boxes(data)).get(b"jp2h", b""))).get(b"colr", b"")
        return color[3:] if color[:1] in (b"\2", b"\3") else b""
    return b""


def _deep_color(name: str, data: bytes, page: Page) -> tuple[int, Callable[[], Array]] | None:
    """The depth and a decoder for color of more than 8 bits, which Pillow would cut."""
    if name == "PPM" and (header := _NETPBM.match(data)) and 255 < (top := int(header[2])) < 65536:

        def netpbm() -> Array:
            body, count = data[header.end() :], page.height * page.width * 3
            codes = np.frombuffer(body, ">u2", count) if header[1] == b"6" else body.split()[:count]
            return samples.fill_range(np.array(codes, np.uint16).reshape(page.height, -1, 3), top)

        return top.bit_length(), netpbm
    if name == "JPEG2000" and (depth := data[data.index(b"\xff\x4f\xff\x51") + 42] + 1) > 8:
        if depth > 16:
            raise ImageError("JPEG 2000 with signed samples, or over 16 bits, is not supported")

        def jpeg2000() -> Array:
            import imagecodecs

            codes = samples.with_channel_axis(imagecodecs.jpeg2k_decode(data))
            return samples.fill_range(codes, 2**depth - 1)

        return depth, jpeg2000
    if name == "SGI" and data[3] == 2:
        raise ImageError("16-bit SGI cannot be read without loss; save it as TIFF or PNG first")
    return None

"""Where the pixels of Pillow's other formats end, as far as their headers tell."""

import re
import struct
from typing import NamedTuple

import numpy as np
from PIL import Image

from ...picture.parts import Part
from ...system.lazy_bytes import LazyBytes, Span
from .. import common_parts
from . import internals

NETPBM = re.compile(rb"P([2356])(?:(?:\s|#[^\r\n]*[\r\n])+(\d+)){3}\s")
_NETPBM_COMMENTS = re.compile(rb"P[1-6](?:(?:\s|#[^\r\n]*+)++\d++){2}(?:\s|#[^\r\n]*+)*+")
_TGA_MARK = b"TRUEVISION-XFILE.\0"
_TGA_FOOTER, _TGA_EXTENSION = 26, 495  # sizes
_SGI_HEADER = 512
_NO_SGI_NAME = (b"", b"no name")
# Masks or smaller copies follow their pixels, or Pillow's offsets are not into the file.
_OPEN_ENDED = ("DDS", "CUR", "FTEX", "FPX", "MIC")


class _TgaFooter(NamedTuple):
    """Where it is, and where the areas that it points to are; 0 for one that is not there."""

    at: int
    extension: int
    developers: int


def accounted(image: Image.Image, data: LazyBytes) -> list[Span]:
    """From the start to the end of the pixels, or the whole file if that end is not known."""
    spans = [(0, pixels_end(image, data) or len(data))]
    if image.format == "TGA" and (footer := _tga_footer(data)):
        spans.append((footer.at, footer.at + _TGA_FOOTER))
        if footer.extension:
            spans.append((footer.extension, footer.extension + _TGA_EXTENSION))
    return spans


def pixels_end(image: Image.Image, data: LazyBytes) -> int | None:
    """Where they should end, which in a truncated file is past its end."""
    if image.format == "PPM" and (header := NETPBM.match(data[:65536])):
        if header[1] not in b"56":
            return None
        size = 2 if int(header[2]) > 255 else 1
        return header.end() + image.width * image.height * len(image.getbands()) * size
    if image.format == "SGI" and data[2]:
        return _sgi_end(data, image.height * len(image.getbands()))
    if image.format == "ICO":
        rows = data[6 : 6 + 16 * int.from_bytes(data[4:6], "little")]
        return max((size + at for size, at in struct.iter_unpack("<8xII", rows)), default=None)
    if image.format in _OPEN_ENDED or getattr(image, "n_frames", 1) > 1:
        return None
    return internals.raw_end(image)


def comments(image: Image.Image, data: LazyBytes) -> tuple[bytes, ...]:
    """The text in a header that Pillow passes over."""
    if image.format == "TGA":
        found = [data[18 : 18 + data[0]]]
    elif image.format == "PPM" and (header := _NETPBM_COMMENTS.match(data[:65536])):
        found = [b"\n".join(line.strip() for line in re.findall(rb"#([^\r\n]*)", header[0]))]
    else:
        found = []
    return tuple(filter(None, (text.strip(b"\0\n ") for text in found)))


def parts(image: Image.Image, data: LazyBytes) -> list[Part]:
    """What a header announces beside the pixels that Pillow reads."""
    if image.format == "DDS" and int.from_bytes(data[112:116], "little") & 0x200200:
        return [Part("the texture's other faces or slices")]
    if image.format == "SGI" and data[24:104].strip(b"\0") not in _NO_SGI_NAME:
        return [Part("the SGI image's name")]
    if image.format != "TGA" or not (footer := _tga_footer(data)):
        return []
    extension = data.window(footer.extension)[:_TGA_EXTENSION] if footer.extension else b""
    names = ["the TGA's developer area"] if footer.developers else []
    if extension[2:426].strip(b"\0 "):
        names.append("the TGA's author, comments, date or job")
    if extension[474:476] != extension[476:478] and any(extension[476:478]):
        names.append(common_parts.ASPECT_RATIO)
    return [Part(name) for name in names]


def _tga_footer(data: LazyBytes) -> _TgaFooter | None:
    """It should end the file, but padding may follow it."""
    ending = data[-4096:]
    start = ending.rfind(_TGA_MARK) + len(_TGA_MARK) - _TGA_FOOTER
    if start < 0:
        return None
    extension, developers = struct.unpack_from("<II", ending, start)
    return _TgaFooter(len(data) - len(ending) + start, extension, developers)


def _sgi_end(data: LazyBytes, rows: int) -> int:
    """Its tables give each compressed row's offset and size."""
    end = _SGI_HEADER + 8 * rows
    if end > len(data):
        return end
    starts, sizes = np.frombuffer(data[_SGI_HEADER:end], ">u4").astype(np.int64).reshape(2, -1)
    return int((starts + sizes).max(initial=end))

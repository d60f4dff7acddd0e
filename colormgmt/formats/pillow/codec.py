"""Whatever else Pillow opens, as input only."""

import contextlib
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from PIL import Image, ImageFile, UnidentifiedImageError

from ...errors import ImageError
from ...icc.container import is_profile
from ...picture import budget, diagnostics
from ...picture.bands import Pixels
from ...picture.model import Page, Picture
from ...pipeline.codes import Array
from ...spaces import models
from ...system.lazy_bytes import LazyBytes
from . import extents, internals, netpbm, rows
from . import pages as pillow

_UNOPENED = {
    b"PF\n": "color PFM",
    b"P7\n": "PAM",
    b"#?RADIANCE": "Radiance HDR",
}
# These hand their content to a reader that it chooses, or to the operating system.
INDIRECT = ("IPTC", "WMF")
_BARRED = ("EPS", *INDIRECT)
_PNG_HEADER = re.compile(rb"\x89PNG\r\n\x1a\n\0\0\0\rIHDR(.{8})(.)", re.DOTALL)
_ENDS_EARLY = re.compile("truncated|not enough (image )?data|index out of range|to unpack", re.I)
_PADDABLE = ("PPM", "TGA", "QOI", "DDS", "SGI", "SUN")  # nothing that matters follows the pixels


def read_picture(data: LazyBytes, barred: tuple[str, ...] = _BARRED) -> Picture:
    image = _opened(data, barred)
    name = image.format or "image"
    first = pillow.page_of(image)
    comments = first.metadata.comments + extents.comments(image, data)
    first = replace(first, metadata=replace(first.metadata, comments=comments))
    accounted = extents.accounted(image, data)
    if name == "PPM" and (header := extents.NETPBM.match(data[:65536])) and int(header[2]) > 255:
        deep = replace(first, depth=int(header[2]).bit_length())
        return Picture(
            [deep], partial(netpbm.decode, data, header, deep), accounted=accounted, kind=name
        )
    if _would_lose_depth(name, data):
        raise ImageError(f"{name} of over 8 bits is not supported; export it as TIFF or PNG")
    count = getattr(image, "n_frames", 1)
    pages = [first]
    budget.check(budget.FRAMES, count)
    if count > 1:
        pages = [_frame(image, index, first) for index in range(count)]
        pages = [replace(page, alpha=any(page.alpha for page in pages)) for page in pages]

    def decode() -> Iterator[Pixels]:
        if plain := rows.plain_rows(image, data):
            yield rows.from_file(image, data, first, plain)
            return
        for index, page in enumerate(pages):
            if count > 1:
                image.seek(index)
            try:
                _load(image, data)
            except (OSError, ValueError, IndexError) as error:
                if not _ENDS_EARLY.search(str(error)):
                    raise
                yield _salvaged(name, data, page)
            else:  # the next frame is loaded over this one, so that is copied at once
                yield pillow.pixels_of(image, page) if count > 1 else rows.from_image(image, page)

    parts = extents.parts(image, data)
    return Picture(pages, decode, accounted=accounted, parts=parts, kind=name, plays=1)


def _load(image: Image.Image, data: LazyBytes) -> None:
    # These decoders read the file for themselves, and the host's setting silences their errors.
    is_silenced = ImageFile.LOAD_TRUNCATED_IMAGES and image.format in ("SGI", "ICO")
    if is_silenced and (extents.pixels_end(image, data) or 0) > len(data):
        raise OSError("image file is truncated")
    internals.load_whole(image)


def readers(barred: tuple[str, ...] = _BARRED) -> list[str]:
    """Pillow's formats that may be tried on a file."""
    Image.init()
    return [name for name in Image.OPEN if name not in barred]


def _opened(data: LazyBytes, barred: tuple[str, ...] = _BARRED) -> Image.Image:
    if "EPS" in barred and data[:4] in (b"%!PS", b"\xc5\xd0\xd3\xc6"):
        raise ImageError(
            "this is PostScript, which is a program, and so is run only from a path that ends in "
            ".eps; if you trust it, give it such a name"
        )
    if data[:4] in (b"\0\0\1\0", b"\0\0\2\0", b"icns"):  # Pillow decodes an icon as it opens it
        for header in _PNG_HEADER.finditer(data[: budget.left(budget.METADATA)]):
            budget.spend_coded(math.prod(struct.unpack(">II", header[1])), 4)
    try:
        return Image.open(data.as_file(), formats=readers(barred))
    except UnidentifiedImageError:
        if name := next((name for start, name in _UNOPENED.items() if data.startswith(start)), ""):
            raise ImageError(f"{name} is not supported; export it as TIFF") from None
        what = (
            "an ICC profile, not an image; give it where a color space is asked for"
            if is_profile(data[:40])
            else "not an image of a known format; if another program opens it, save it from there "
            "as PNG or TIFF"
        )
        raise ImageError(f"this is {what}" if data else "the file is empty") from None
    except NotImplementedError as error:
        raise ImageError(f"this variant is not supported ({error}); export it as TIFF") from None
    except Image.DecompressionBombError as error:
        raise ImageError(
            f"{error} That is Pillow's limit; raise PIL.Image.MAX_IMAGE_PIXELS, or use TIFF or PNG"
        ) from None


def _frame(image: Image.Image, index: int, first: Page) -> Page:
    image.seek(index)
    page = pillow.page_of(image)
    if image.format != "FLI":
        return page
    duration = image.info.get("duration", 0)
    return replace(first, model=models.RGB, depth=8, alpha=page.alpha, duration=duration)


def _would_lose_depth(name: str, data: LazyBytes) -> bool:
    """Whether Pillow would cut the samples to 8 bits."""
    if name == "DDS":
        flags, code, *masks = struct.unpack_from("<I4s4x4I", data[80:108])
        if code == b"DX10":
            return int.from_bytes(data[128:132], "little") in (94, 95, 96)  # BC6H, of half floats
        return not flags & 4 and max(map(int.bit_count, masks)) in range(9, 17)
    if name in ("ICO", "ICNS"):
        return any(header[2] == b"\x10" for header in _PNG_HEADER.finditer(data[:]))
    return name == "SGI" and data[3] == 2


def _salvaged(name: str, data: LazyBytes, page: Page) -> Array:
    """A truncated file's pixels. The missing ones are those that depend on how it is padded."""
    total = page.width * page.height
    tries = []
    for filler in (b"\0", b"\xff", b"\x7f", b"\1") if name in _PADDABLE else ():
        with contextlib.suppress(OSError, ValueError, IndexError):
            padded = LazyBytes.of(data[:] + filler * (5 * total + 1024))
            image = _opened(padded)
            _load(image, padded)
            tries.append(pillow.pixels_of(image, page))
        if len(tries) == 2:
            if lacking := int((tries[0] != tries[1]).any(axis=2).sum()):
                diagnostics.missing_pixels(lacking, total, "the file is truncated")
                return tries[0]
            tries.pop()
    raise ImageError(f"the {name} file {diagnostics.ALL_OR_NOTHING}")

"""The formats that come with the package. They register through the hook that a plugin's do."""

import importlib
import re
from collections.abc import Collection
from dataclasses import dataclass
from types import ModuleType

from ..host.hookspecs import hookimpl
from ..host.image_format import ImageFormat


@dataclass(frozen=True, repr=False)
class Bundled(ImageFormat):
    """A format whose module has the full `Codec` interface, and is imported only when needed.

    Its `holds` may also have "XMP", "IPTC", "comments", "light levels", "resolution", "poster",
    "gain map", "pages" (each with its own size, depth and metadata) and "bands" (as they come).
    """

    name: str = ""
    module: str = ""
    magic: bytes = b"(?!)"  # a pattern that its files start with
    suffixes: tuple[str, ...] = ()
    models: Collection[str] = ("RGB", "gray")
    depths: tuple[int, ...] = ()  # none, if it is only read
    frame_depths: tuple[int, ...] = ()  # at which it holds several frames
    holds: Collection[str] = ()

    def recognizes(self, head: bytes) -> bool:
        if head[4:8] == b"ftyp":  # its brands may be anywhere in its first box
            head = head[: max(int.from_bytes(head[:4]), 12)]
        return re.match(self.magic, head, re.DOTALL) is not None

    @property
    def can_write(self) -> bool:
        return bool(self.depths)

    def load(self) -> ModuleType:
        return importlib.import_module(f"{__package__}.{self.module}")


_BASICS = ("EXIF", "XMP", "resolution")

JPEG = Bundled(
    *("JPEG", "jpeg.codec", rb"\xff\xd8\xff", (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo")),
    models=("RGB", "gray", "CMYK"),
    depths=(8,),
    holds=(*_BASICS, "IPTC", "comments", "gain map"),
)
PNG = Bundled(
    # Either mark will do, so that damage is named as such.
    *("PNG", "png.codec", rb".PNG|.{12}IHDR", (".png", ".apng")),
    depths=(8, 16),
    frame_depths=(8, 16),
    holds=(*_BASICS, "alpha", "IPTC", "comments", "light levels", "poster", "bands"),
)
TIFF = Bundled(
    *("TIFF", "tiff.codec", rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff", ".svs", ".btf", ".tf8")),
    models=("RGB", "gray", "CMYK", "Lab", "n-ink"),
    depths=(8, 16, 32),
    frame_depths=(8, 16, 32),
    holds=(*_BASICS, "alpha", "premultiplied", "IPTC", "pages", "poster", "bands"),
)
WEBP = Bundled(
    *("WebP", "webp", rb"RIFF....WEBP", (".webp",)),
    models=("RGB",),
    depths=(8,),
    frame_depths=(8,),
    holds=(*_BASICS, "alpha"),
)
AVIF = Bundled(
    *("AVIF", "heif.avif", rb"....ftyp(....)*avi[fs]", (".avif",)),
    depths=(8, 10, 12),
    frame_depths=(8,),
    holds=(*_BASICS, "alpha", "light levels", "gain map"),
)
HEIF = Bundled(
    *("HEIF", "heif.heic", rb"....ftyp(....)*(hei[cxms]|hev[cx]|m[is]f1)"),
    suffixes=(".heic", ".heif", ".hif"),
    depths=(8, 10, 12),
    holds=(*_BASICS, "alpha", "light levels"),
)
_ONLY_READ = (
    Bundled(
        *("JPEG2000", "jpeg2000.codec", rb"\0\0\0\x0cjP  \r\n\x87\n|\xff\x4f\xff\x51"),
        suffixes=(".jp2", ".j2k", ".jpx", ".jpf"),
    ),
    Bundled("PSD", "psd", rb"8BPS\0[\1\2]", (".psd", ".psb")),
    Bundled("BMP", "bmp", rb"BM.{12}[\x0c-\x7c]\0\0\0", (".bmp",)),
    Bundled("GIF", "gif", rb"GIF8[79]a", (".gif",)),
)

# These two are last resorts, and so are not registered.
OTHER = Bundled("other", "pillow.codec", suffixes=(".ppm", ".pgm", ".pbm", ".tga"))
POSTSCRIPT = Bundled("EPS", "pillow.postscript")
FALLBACK = PNG  # for input of a format that is not written


@hookimpl
def colormgmt_formats() -> list[ImageFormat]:
    return [JPEG, PNG, TIFF, WEBP, AVIF, HEIF, *_ONLY_READ]

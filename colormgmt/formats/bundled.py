"""The formats that come with the package. They register through the hook that a plugin's do."""

import importlib
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import IO, cast

from ..host.hookspecs import hookimpl
from ..picture.abilities import Ability
from ..picture.bands import Raster
from ..picture.model import Label, Output, Picture
from ..picture.parts import Part
from ..system.lazy_bytes import LazyBytes, Piece
from .interface import ImageFormat


@dataclass(frozen=True, repr=False, kw_only=True)
class _Read(ImageFormat):
    """A format whose methods are the functions of a module, which is imported only when needed."""

    name: str
    module: str
    magic: bytes = b"(?!)"  # a pattern that its files start with
    suffixes: tuple[str, ...] = ()

    def recognizes(self, head: bytes) -> bool:
        if head[4:8] == b"ftyp":  # its brands may be anywhere in its first box
            head = head[: max(int.from_bytes(head[:4]), 12)]
        return re.match(self.magic, head, re.DOTALL) is not None

    def read_picture(self, data: LazyBytes) -> Picture:
        return cast(Picture, self._codec().read_picture(data))

    def _codec(self) -> ModuleType:
        return importlib.import_module(f"{__package__}.{self.module}")


@dataclass(frozen=True, repr=False, kw_only=True)
class _Written(_Read):
    """One that is written and tagged too. Its module may refuse parts and outputs."""

    models: Collection[str] = ("RGB", "gray")
    depths: tuple[int, ...]
    frame_depths: tuple[int, ...] | None = None
    holds: Collection[Ability]
    takes_late_exif: bool = False

    def keeps_part(self, part: Part, output: Output) -> bool:
        has_room = getattr(self._codec(), "has_room_for", None)
        return super().keeps_part(part, output) and (not has_room or has_room(part, output))

    def check_output(self, output: Output) -> None:
        if check := getattr(self._codec(), "check_output", None):
            check(output)

    def write_picture(self, file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
        self._codec().write_picture(file, output, pixels)

    def tag_picture(self, data: LazyBytes, label: Label) -> Iterable[Piece]:
        return cast(Iterable[Piece], self._codec().tag_picture(data, label))


_BASICS = (Ability.PROFILE, Ability.EXIF, Ability.XMP)

JPEG = _Written(
    name="JPEG",
    module="jpeg.codec",
    magic=rb"\xff\xd8",
    suffixes=(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    models=("RGB", "gray", "CMYK"),
    depths=(8,),
    holds=(*_BASICS, Ability.IPTC, Ability.COMMENTS, Ability.GAIN_MAP, Ability.QUALITY),
    takes_late_exif=True,
)
PNG = _Written(
    name="PNG",
    module="png.codec",
    magic=rb".PNG|.{12}IHDR",  # either mark will do, so that damage is named as such
    suffixes=(".png", ".apng"),
    depths=(8, 16),
    holds=(
        *_BASICS,
        Ability.ALPHA,
        Ability.IPTC,
        Ability.COMMENTS,
        Ability.LIGHT_LEVELS,
        Ability.FRAMES,
        Ability.POSTER,
        Ability.BANDS,
        Ability.UNLABELED,
    ),
)
TIFF = _Written(
    name="TIFF",
    module="tiff.codec",
    magic=rb"II[*+]\0|MM\0[*+]",
    suffixes=(".tif", ".tiff", ".svs", ".btf", ".tf8"),
    models=("RGB", "gray", "CMYK", "Lab", "n-ink"),
    depths=(8, 16, 32),
    holds=(
        *_BASICS,
        Ability.ALPHA,
        Ability.PREMULTIPLIED,
        Ability.IPTC,
        Ability.PAGES,
        Ability.POSTER,
        Ability.BANDS,
        Ability.UNLABELED,
    ),
)
WEBP = _Written(
    name="WebP",
    module="webp",
    magic=rb"RIFF....WEBP",
    suffixes=(".webp",),
    models=("RGB",),
    depths=(8,),
    holds=(*_BASICS, Ability.ALPHA, Ability.FRAMES, Ability.QUALITY),
)
AVIF = _Written(
    name="AVIF",
    module="heif.avif",
    magic=rb"....ftyp(....)*avi[fs]",
    suffixes=(".avif",),
    depths=(8, 10, 12),
    frame_depths=(8,),
    holds=(
        *_BASICS,
        Ability.ALPHA,
        Ability.LIGHT_LEVELS,
        Ability.GAIN_MAP,
        Ability.FRAMES,
        Ability.QUALITY,
    ),
)
HEIF = _Written(
    name="HEIF",
    module="heif.heic",
    magic=rb"....ftyp(....)*(hei[cxms]|hev[cx]|mif[123]|msf1)",
    suffixes=(".heic", ".heif", ".hif"),
    depths=(8, 10, 12),
    holds=(*_BASICS, Ability.ALPHA, Ability.LIGHT_LEVELS, Ability.GAIN_MAP, Ability.QUALITY),
)
JPEG_2000 = _Read(
    name="JPEG2000",
    module="jpeg2000.codec",
    magic=rb"\0\0\0\x0cjP  \r\n\x87\n|\xff\x4f\xff\x51",
    suffixes=(".jp2", ".j2k", ".jpx", ".jpf"),
)
PSD = _Read(name="PSD", module="psd", magic=rb"8BPS\0[\1\2]", suffixes=(".psd", ".psb"))
BMP = _Read(name="BMP", module="bmp", magic=rb"BM.{12}[\x0c-\x7c]\0\0\0", suffixes=(".bmp",))
GIF = _Read(name="GIF", module="gif", magic=rb"GIF8[79]a", suffixes=(".gif",))

# These two are last resorts, and so are not registered.
OTHER = _Read(name="other", module="pillow.codec", suffixes=(".ppm", ".pgm", ".pbm", ".tga"))
POSTSCRIPT = _Read(name="EPS", module="pillow.postscript")
FALLBACK = PNG  # for input of a format that is not written


@hookimpl
def colormgmt_formats() -> list[ImageFormat]:
    return [JPEG, PNG, TIFF, WEBP, AVIF, HEIF, JPEG_2000, PSD, BMP, GIF]

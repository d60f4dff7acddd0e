"""The container formats: what each can hold, how to recognize it, and its module."""

import importlib
from typing import NamedTuple, Protocol, cast

from ...errors import ImageError, unknown_choice
from ..picture import Frame, Label, Picture, Settings


class Codec(Protocol):
    """What each format's module offers. `other` only reads."""

    def read(self, data: bytes) -> Picture:
        """Parse the headers, and decode nothing yet."""

    def encode(self, frames: list[Frame], label: Label, settings: Settings) -> bytes:
        """A new file, of frames that the format can hold."""

    def retag(self, data: bytes, label: Label) -> bytes:
        """The file with other color evidence, and the same compressed pixels."""


class Format(NamedTuple):
    """A format that can be written."""

    name: str
    suffixes: tuple[str, ...]
    models: tuple[str, ...] | None = ("RGB", "gray")  # None for any
    depths: tuple[int, ...] = (8,)
    frame_depths: tuple[int, ...] = ()  # at which it holds several frames
    has_alpha: bool = True
    has_iptc: bool = False
    has_comments: bool = False
    has_light_levels: bool = False

    def __reduce__(self) -> tuple[object, ...]:  # in another process, still the very same object
        return by_name, (self.name,)


JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    models=("RGB", "gray", "CMYK"),
    has_alpha=False,
    has_iptc=True,
    has_comments=True,
)
PNG = Format(
    "PNG",
    (".png", ".apng"),
    depths=(8, 16),
    frame_depths=(8, 16),
    has_iptc=True,
    has_comments=True,
    has_light_levels=True,
)
TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    models=None,
    depths=(8, 16, 32),
    frame_depths=(8, 16, 32),
    has_iptc=True,
)
WEBP = Format("WebP", (".webp",), models=("RGB",), frame_depths=(8,))
AVIF = Format("AVIF", (".avif",), depths=(8, 10, 12), frame_depths=(8,), has_light_levels=True)
HEIF = Format("HEIF", (".heic", ".heif", ".hif"), depths=(8, 10, 12), has_light_levels=True)
FORMATS = (JPEG, PNG, TIFF, WEBP, AVIF, HEIF)
SNIFF_BYTES = 256

_MODULES = {
    **{name: f"{name.lower()}.codec" for name in ("JPEG", "PNG", "TIFF")},
    "WebP": "webp",
    "AVIF": "heif.avif",
    "HEIF": "heif.heic",
}
_HEIF_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"}


def sniff(data: bytes) -> Format | None:
    """The format that `data` starts like, if it is one of ours."""
    if data.startswith(b"\xff\xd8\xff"):
        return JPEG
    if data[1:4] == b"PNG" or data[12:16] == b"IHDR":  # either, so that damage is named as such
        return PNG
    if data[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return TIFF
    if data[:4] == b"RIFF" and data[8:12] == b"WEBP":
        return WEBP
    if data[4:8] == b"ftyp":
        end = min(int.from_bytes(data[:4]), SNIFF_BYTES)
        brands = {data[at : at + 4] for at in range(8, end, 4)}
        return AVIF if brands & {b"avif", b"avis"} else HEIF if brands & _HEIF_BRANDS else None
    return None


def by_suffix(suffix: str) -> Format | None:
    """The format that a file name's suffix stands for."""
    return next((each for each in FORMATS if suffix.lower() in each.suffixes), None)


def by_name(name: str) -> Format:
    """The format for a name or suffix such as "jpeg", "JPG" or ".tif"."""
    found = by_suffix("." + str(name).strip().lstrip("."))
    if found is None:
        raise ImageError(unknown_choice("output format", name, (f.name.lower() for f in FORMATS)))
    return found


def codec(format: Format | None) -> Codec:
    """The module for a format, imported only now."""
    name = _MODULES[format.name] if format else "other"
    return cast(Codec, importlib.import_module(f"{__name__}.{name}"))

"""What every format reads into and writes from."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ..colorimetry.cicp import Cicp
from ..metadata.light import Light
from ..pipeline.codes import Array
from ..spaces.base import Space
from ..spaces.models import PixelModel
from ..system.lazy_bytes import LazyBytes, Part
from .bands import Pixels

if TYPE_CHECKING:
    from .gain_map import GainMap


class Evidence(NamedTuple):
    """One thing that a file says about its color."""

    origin: str
    space: Callable[[PixelModel], Space]  # given the pixels' model; raises ColorError if unusable
    key: Hashable = None  # equal for pages that say the same


class Label(NamedTuple):
    """The color evidence that an output is to carry."""

    space: Space
    icc: bytes  # empty for Lab, which TIFF names by itself, and for a plugin's format
    model: PixelModel
    description: str
    cicp: Cicp | None  # for HDR only
    is_srgb: bool
    is_adobe_rgb: bool


@dataclass(frozen=True)
class Metadata:
    """Whatever travels beside the pixels."""

    exif: bytes = b""  # from its TIFF header on
    xmp: bytes = b""
    iptc: bytes = b""
    photoshop: bytes = b""  # image resources other than IPTC
    comments: tuple[bytes, ...] = ()
    dpi: tuple[float, float] | None = None
    light: Light = field(default_factory=Light)
    native: tuple[Any, ...] = ()  # chunks, segments or tags that only their own format can hold
    native_names: tuple[str, ...] = ()  # what to call their loss


@dataclass(frozen=True)
class Page:
    """One frame or page, without its pixels."""

    width: int
    height: int
    model: PixelModel
    depth: int  # bits in a sample; 32 is float
    alpha: bool
    evidence: tuple[Evidence, ...] = ()  # strongest first
    metadata: Metadata = Metadata()
    duration: float | None = None  # milliseconds
    is_poster: bool = False  # an APNG's still picture that is no part of its animation
    is_preview: bool = False  # a TIFF's smaller copy of another page
    premultiplied: bool = False  # its pixels' color is multiplied by their alpha
    is_scene_light: bool = False  # linear floats at any depth, which may be far over 1
    peak: float = 0.0  # its brightest light in cd/m2, where that is known but is no metadata

    @property
    def is_float(self) -> bool:
        return self.depth == 32 or self.is_scene_light


class Frame(NamedTuple):
    """A page and its pixels, or a band of them: (height, width, channels), any alpha last.

    Codes fill the range of uint8 or uint16 whatever the depth. Lab is float32 in its own units.
    """

    page: Page
    pixels: Array


class Video(NamedTuple):
    """The end of a motion photo's file, which only its own format can hold."""

    data: LazyBytes
    start: int  # of the video itself
    names: list[str]  # of all that is in it, as among the picture's extras
    statements: dict[str, str]  # what XMP says of it


@dataclass
class Picture:
    """What a file's headers say, and a way to get each page's pixels."""

    format: str
    pages: list[Page]
    decode: Callable[[], Iterator[Pixels]]
    plays: int = 0  # of an animation; 0 is for ever
    is_lossy: bool = False
    can_retag: bool = True
    coding: Any = None  # how it was compressed, for its own format to imitate
    extras: list[str] = field(default_factory=list)  # what encoding it anew would lose
    coded: Sequence[tuple[int, int]] = ()  # pixels and samples to decode, where not just the pages
    damage: str | None = None  # reported only once the size is known to be within the limit
    may_lack_pixels: bool = False  # its headers are in doubt, and only decoding can tell
    gain_map: "Callable[[], GainMap] | None" = None  # raises ImageError if it is damaged
    video: Video | None = None
    # The file with a new label, gain map and video, around the same compressed pixels.
    rewrap: "Callable[[Label, Settings], Iterable[Part]] | None" = None


class Settings(NamedTuple):
    """How to encode."""

    quality: int | None = None
    plays: int = 0
    from_lossy: bool = False
    coding: Any = None  # the source's, if it had the same format
    gain_map: "GainMap | None" = None
    video: Video | None = None

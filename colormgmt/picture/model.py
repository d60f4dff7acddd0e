"""What every format reads into and writes from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from ..colorimetry.cicp import Cicp
from ..pipeline.codes import Array
from ..spaces.base import Space
from ..spaces.models import PixelModel
from ..system.lazy_bytes import Piece, Span
from .bands import Pixels
from .evidence import Evidence
from .gain_map import GainMap
from .parts import Metadata, Part


@dataclass(frozen=True)
class Page:
    """One frame or page, without its pixels."""

    width: int
    height: int
    model: PixelModel
    _: KW_ONLY
    depth: int = 8  # bits in a sample; 32 is float
    alpha: bool = False
    evidence: tuple[Evidence, ...] = ()  # of its space, strongest first
    metadata: Metadata = field(default_factory=Metadata)
    duration: float | None = None  # milliseconds
    is_poster: bool = False  # an animation's still picture that is none of its frames
    is_preview: bool = False  # a smaller copy of another page
    is_layer: bool = False  # a page of `in_full` that only its own format can hold
    is_upright: bool = False  # its pixels come turned as they are shown, whatever EXIF says
    stored_turn: int = 1  # the EXIF orientation that was applied to make it so
    premultiplied: bool = False  # its pixels' color is multiplied by their alpha
    is_scene_light: bool = False  # linear floats at any depth, which may be far over 1
    peak: float = 0.0  # its brightest light in cd/m2, where that is known but is no metadata

    @property
    def is_float(self) -> bool:
        return self.depth == 32 or self.is_scene_light

    @property
    def channels(self) -> int:
        """How many there are in each pixel, with any alpha."""
        return self.model.channels + int(self.alpha)


class Frame(NamedTuple):
    """A page and its pixels, or a band of them: (height, width, channels), any alpha last.

    Codes fill the range of uint8 or uint16 whatever the depth. Lab is float32 in its own units.
    """

    page: Page
    pixels: Array


class Label(NamedTuple):
    """The color evidence that an output is to carry."""

    space: Space
    icc: bytes  # empty for a format that holds no profile, for Lab, and for a log space
    model: PixelModel
    description: str
    cicp: Cicp | None  # for HDR only
    is_srgb: bool
    is_adobe_rgb: bool


@dataclass(frozen=True)
class Output:
    """What a format is asked to write, but for the pixels. It holds only what the format keeps."""

    pages: list[Page]
    label: Label
    _: KW_ONLY
    quality: int | None = None  # 1 to 100, if one was asked for
    depth: int | None = None  # likewise; each page has its own in any case
    plays: int = 0  # of an animation; 0 is for ever
    from_lossy: bool = False  # the source was compressed with loss
    source_size: tuple[int, int] | None = None  # its file's bytes, and its first page's pixels
    coding: Any = None  # the source's, if it had the same format or one coded alike
    parts: tuple[Part, ...] = ()  # likewise
    gain_map: GainMap | None = None
    strip: str | None = None  # "location" or "all"; for a writer that copies from `coding`


@dataclass(frozen=True, kw_only=True)
class LateOutput(Output):
    """An output whose first page has its final EXIF only once its pixels have been taken.

    Only our own writers get one.
    """

    late_exif: Callable[[], bytes]


@dataclass(frozen=True)
class Picture:
    """All that a file's headers say, and a way to get each page's pixels."""

    pages: list[Page]
    decode: Callable[[], Iterator[Pixels]]  # for each page, an array or an iterator of bands
    _: KW_ONLY
    accounted: Sequence[Span]  # the bytes whose use is known. Any others are named as lost.
    parts: Sequence[Part] = ()  # what belongs to the whole file, and not to one page
    plays: int = 0  # of an animation; 0 is for ever
    is_lossy: bool = False
    can_tag: bool = True  # False for a file that its format's `tag_picture` cannot do
    coding: Any = None  # how it was compressed, for its own format to imitate
    kind: str = ""  # what to call it, where one format reads several
    coded: Sequence[tuple[int, int]] = ()  # pixels and samples to decode, where not just the pages
    damage: str | None = None  # reported only once the size is known to be within the limit
    refusal: str | None = None  # why it cannot be converted, though it can be described
    is_stored_turned: bool = False  # its pages `is_upright` only because they are turned as read
    may_lack_pixels: bool = False  # its headers are in doubt, and only decoding can tell
    gain_map: Callable[[], GainMap] | None = None  # raises ImageError if it is damaged
    # The pictures that a caller may choose by name, in place of this one.
    layers: Mapping[str, Callable[[], "Picture"]] = field(default_factory=dict)
    # The picture for an output of its own format, where that holds more than others are given.
    # If its pages are marked `is_layer`, all reach the writer, even one that holds no pages.
    in_full: Callable[[], "Picture"] | None = None
    # The file with the output's label, gain map and parts, around the same compressed pixels.
    rewrap: Callable[[Output], Iterable[Piece]] | None = None
    # A new file of the same compressed pixels, and of nothing else but what the output holds.
    repack: Callable[[Output], Iterable[Piece]] | None = None

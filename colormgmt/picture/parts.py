"""All that a file holds beside its pixels. Whatever an output does not keep is lost, and named."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .abilities import Ability

LIGHT_STEPS = 10000  # in a cd/m2, as files count them
ASPECT_RATIO = "the pixels' aspect ratio"  # among the parts


class Part(NamedTuple):
    """One thing beside the pixels: a chunk, a tag, a box, a channel, or bytes of no known use.

    A part with `content` is handed back to its own format, if that is the output's too.
    """

    name: str  # for people, as in "the Photoshop layers"
    content: Any = None  # what its own format needs to write it again, if it can
    is_hint: bool = False  # it says little, or only of the old pixels, and so goes unnamed
    needs: Ability | None = None  # for a kind that any format with this ability can hold
    # Stripping takes any part that says neither of these, as nobody can vouch for it.
    is_needed: bool = False  # to show the picture rightly, so that even strip="all" leaves it
    is_placeless: bool = False  # known to tell no place, so that strip="location" leaves it
    # For plain text: its key and its value, by which stripping judges whether it is placeless.
    words: Callable[[], tuple[str, bytes]] | None = None
    is_likeness: bool = False  # it holds a picture of the pixels, which an edit would make false


class Light(NamedTuple):
    """HDR's levels in cd/m2, and 0 where they are not known."""

    brightest: float = 0.0  # MaxCLL
    average: float = 0.0  # MaxFALL
    mastering: bytes = b""  # SMPTE ST 2086 as boxes hold it: green, blue, red, white, range

    @property
    def peak(self) -> float:
        """The content's brightest light, else its mastering display's."""
        return self.brightest or int.from_bytes(self.mastering[16:20]) / LIGHT_STEPS


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """What travels with one page."""

    exif: bytes = b""  # from its TIFF header on
    xmp: bytes = b""
    iptc: bytes = b""
    photoshop: bytes = b""  # image resources other than IPTC
    comments: tuple[bytes, ...] = ()
    dpi: tuple[float, float] | None = None
    light: Light = field(default_factory=Light)
    parts: tuple[Part, ...] = ()  # all else, which only its own format could hold

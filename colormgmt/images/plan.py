"""What is to become of a file. It is plain data, decided from the headers alone."""

from enum import Enum, auto
from typing import NamedTuple

from ..formats.interface import ImageFormat
from ..picture.diagnostics import Findings
from ..picture.model import Output, Page
from ..spaces.base import Space
from ..transform.core import Transform
from ..transform.options import Options


class Method(Enum):
    """How the output is made."""

    ENCODE = auto()  # decode, convert and encode
    TAG = auto()  # copy the file under a new label
    REWRAP = auto()  # as TAG, but with its gain map stated in the way that every reader knows
    REPACK = auto()  # put the same compressed pixels in a new file, with only the plan's metadata


class NewMap(Enum):
    """Where an output's gain map comes from."""

    NONE = auto()
    CARRIED = auto()  # the source's own, computed anew if it would not stay true
    MADE = auto()  # from the source's HDR pixels


class MapPlan(NamedTuple):
    """What is done with gain maps."""

    is_applied: bool = False  # the other rendition is converted, in place of the base
    new_map: NewMap = NewMap.NONE


class Step(NamedTuple):
    """What becomes of one page."""

    number: int  # of the source's page, from 0
    before: Page
    after: Page
    transform: Transform
    size: tuple[int, int]  # its width and height once it is resized, and before it is turned
    turn: int  # the EXIF orientation that is applied to its pixels; 1 is none
    gauge: Transform | None = None  # for premultiplied light that exceeds its alpha

    @property
    def is_resized(self) -> bool:
        return self.size != (self.before.width, self.before.height)


class Plan(NamedTuple):
    """Everything that is decided about one file."""

    space: Space | None  # of its first page; None for tagging, which does not ask
    origin: str | None  # the evidence that decided that
    format: ImageFormat
    method: Method
    output: Output
    checks_pixels: bool = False  # a file that is only copied is decoded, to find any damage
    steps: tuple[Step, ...] = ()  # for encoding
    maps: MapPlan = MapPlan()
    options: Options = Options()
    findings: Findings = Findings()
    risks: Findings = Findings()  # what may be lost too, which only the pixels can tell

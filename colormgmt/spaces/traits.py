"""Questions whose answer depends on the kind of space."""

import numpy as np

from .. import pcs
from ..colorimetry import cicp, hdr
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.numeric import Floats
from ..icc import black_point, conversion
from ..icc.shaper import Shaper, hdr_codes, read_adaptation
from .base import Space
from .derived import DerivedSpace
from .profiled import ProfileSpace
from .shaped import ShapedSpace, shaper_of

_MODELS = {"RGB": "RGB", "GRAY": "gray", "CMYK": "CMYK"}
_RICH_BLACK = (0.7, 0.7, 0.7, 0.9)  # the darkest mix within the usual limit of 300% ink


def has_codes(space: Space) -> bool:
    """Whether uint8 and uint16 can stand for the space's values: every channel runs 0 to 1."""
    return all(channel[1:] == (0, 1) for channel in space.channels)


def model_of(space: Space) -> str:
    """The kind of pixels that the space describes: RGB, gray, CMYK, Lab, 6-ink and so on."""
    count = len(space.channels)
    if isinstance(space, ProfileSpace) and conversion.is_ink(space.profile):
        return "CMYK" if count == 4 else f"{count}-ink"
    letters = "".join(channel.name for channel in space.channels)
    if letters == "Lab" and space.channels[0].high != 100:
        return space.name
    return _MODELS.get(letters.upper(), letters)


def root_of(space: Space) -> Space:
    """The first space down the chain of bases that is not derived from another."""
    while isinstance(space, DerivedSpace) and space.base:
        space = space.base
    return space


def device_of(space: Space) -> Space | None:
    """The space whose range of 0 to 1 bounds this one's colors; None if nothing does."""
    while isinstance(space, DerivedSpace) and space.bounded and space.base:
        space = space.base
    return space if has_codes(space) else None


def shaper(space: Space, direction: str = "A2B", intent: str = "relative") -> Shaper | None:
    """The space's curves and colorants, unless it works by tables or is derived."""
    if isinstance(space, ProfileSpace):
        return conversion.shaper_in_use(space.profile, direction, intent)
    return shaper_of(space) if isinstance(space, ShapedSpace) else None


def is_hdr(space: Space) -> bool:
    """Whether the space has the PQ or the HLG curve."""
    return hdr_peak(space) is not None


def hdr_peak(space: Space) -> float | None:
    """The light of a full PQ or HLG signal, in cd/m2; None for any other curve."""
    space, transfer = root_of(space), None
    if isinstance(space, ProfileSpace) and (codes := hdr_codes(space.profile)):
        transfer = codes.transfer
    elif isinstance(space, ShapedSpace):
        transfer = shaper_of(space).hdr_transfer
    return {cicp.PQ: hdr.PQ_PEAK, cicp.HLG: hdr.HLG_PEAK}[transfer] if transfer else None


def adaptation_of(space: Space) -> Floats:
    """The matrix that took XYZ under the space's own white to the PCS."""
    if isinstance(space, DerivedSpace) and space.base and space.white is space.base.white:
        return adaptation_of(space.base)
    if found := shaper(space):
        return found.adaptation
    if isinstance(space, ProfileSpace):
        return read_adaptation(space.profile)
    return adaptation_matrix(space.white, pcs.D50)


def media_white(space: Space) -> Floats:
    """The paper's white for the absolute intent. Declared spaces count as v4 displays."""
    root = root_of(space)
    return conversion.media_white(root.profile) if isinstance(root, ProfileSpace) else pcs.D50


def is_version_4(space: Space) -> bool:
    """Whether the space follows version 4's rules for black, as declared spaces do."""
    root = root_of(space)
    return not isinstance(root, ProfileSpace) or root.profile.version[0] >= 4


def black_of(space: Space, intent: str, *, as_destination: bool) -> Floats:
    """The black point, in the PCS."""
    if isinstance(space, ProfileSpace):
        find = black_point.destination_black if as_destination else black_point.source_black
        return find(space.profile, intent)
    if not isinstance(space, DerivedSpace):
        return black_point.black_of(space.to_pcs(intent), [0.0] * len(space.channels))
    if model_of(space) == "CMYK" and not (space.base and device_of(space.base)):
        low, high = np.array([channel[1:] for channel in space.channels]).T
        inks = low + (high - low) * _RICH_BLACK
        return black_point.black_of(space.to_pcs(intent), inks)
    if space.base:
        return black_of(space.base, intent, as_destination=as_destination)
    return black_point.NO_LIGHT


def paper_of(space: Space) -> float | None:
    """Every channel's value on bare paper, if the space is a printer's."""
    if model_of(space) in ("CMY", "CMYK") or model_of(space).endswith("-ink"):
        return 0.0
    is_printer = isinstance(space, ProfileSpace) and space.profile.device_class == "prtr"
    return 1.0 if is_printer and model_of(space) in ("RGB", "gray") else None


def are_identical(first: Space, second: Space) -> bool:
    """Whether the two are one space, or profiles with the same color data."""
    if isinstance(first, ProfileSpace) and isinstance(second, ProfileSpace):
        return conversion.same_color_data(first.profile, second.profile)
    return first is second

"""A still JPEG XL's codestream, with all of its headers parsed."""

from typing import NamedTuple

import colormgmt as cm
from colormgmt import formats

from . import framing, headers
from .framing import Frame
from .headers import ImageHeader


class Codestream(NamedTuple):
    data: bytes
    header: ImageHeader
    profile: bytes
    start: int  # the byte at which the frames start, any preview first
    frames: list[Frame]

    @property
    def end(self) -> int:
        """The byte after the last frame."""
        return self.frames[-1].end

    @property
    def is_modular(self) -> bool:
        """Whether any frame is coded as integers."""
        return any(frame.is_modular for frame in self.frames)


def parse(data: bytes) -> Codestream:
    """Read the headers, and refuse the kinds of image that are not supported."""
    header = headers.read(data)
    _check_kind(header)
    profile, start = headers.read_profile(data, header)
    formats.spend("metadata", len(profile))
    frames = []
    for frame in framing.frames(data, header, start):
        formats.spend("frames")
        frames.append(frame)
    return Codestream(data, header, profile, start, frames)


def _check_kind(header: ImageHeader) -> None:
    if header.is_animated:
        kind = "animated JPEG XL"
    elif any(channel.kind == headers.BLACK for channel in header.channels):
        kind = "CMYK JPEG XL"
    elif not (header.is_xyb or header.encoding.is_complete or header.encoding.has_profile):
        kind = "JPEG XL whose samples are in XYB or in an unknown space"
    else:
        return
    raise cm.ImageError(f"{kind} is not supported; decode it first, with libjxl's djxl program")

"""What a JPEG XL file may cost before its pixels are decoded."""

import colormgmt as cm
from colormgmt import formats

_USUAL_BOX = 48 << 20  # what a compressed box of any size may inflate to
# Deflate packs no tighter than this, so a box may ask for as much as a PNG chunk of its size.
_BOX_RATIO = 1032
# The standard's main level allows this much. Profiles are unpacked in Python, which is slow.
_USUAL_PROFILE = 4 << 20
_PROFILE_RATIO = 4


def room_to_inflate(packed: int) -> int:
    """How far a box of this size may inflate. Brotli can make a gigabyte of 800 bytes."""
    plausible = max(_USUAL_BOX, _BOX_RATIO * packed)
    return min(plausible, formats.left("metadata"))


def too_inflated(name: str, packed: int, room: int) -> cm.ImageError:
    """The error for a box that overflowed its room, unless the budget raises its own."""
    _check_budget(room + 1)
    return cm.ImageError(
        f"its {name} has over {room:,} bytes of metadata and inflated text, which is the limit "
        f"for a box of {packed:,} bytes; if you trust it, decode it first, with libjxl's djxl "
        "program"
    )


def check_profile(size: int, codestream: int) -> None:
    """Raise if a codestream of this length may not have so large a profile."""
    _check_budget(size)
    limit = max(_USUAL_PROFILE, _PROFILE_RATIO * codestream)
    if size > limit:
        raise cm.ImageError(
            f"its ICC profile has {size:,} bytes, over the limit of {limit:,} for a JPEG XL file "
            "of its size; if you trust it, decode it first, with libjxl's djxl program"
        )


def _check_budget(size: int) -> None:
    """Raise the budget's own error if it has no room for so much metadata."""
    if size > formats.left("metadata"):
        formats.spend("metadata", size)

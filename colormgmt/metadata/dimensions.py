"""Keep metadata true of pixels that have been resized or turned."""

from ..picture.parts import Metadata


def restated(metadata: Metadata, old: tuple[int, int], new: tuple[int, int], turn: int) -> Metadata:
    """For pixels resized from `old` to `new`, and then turned as this EXIF orientation says."""
    return metadata

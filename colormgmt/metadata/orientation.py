"""Keep metadata true of pixels that have been turned."""

from dataclasses import replace

from ..picture.parts import Metadata
from . import exif, xmp


def reset(metadata: Metadata) -> Metadata:
    """The metadata for pixels that now lie as they are shown."""
    return replace(
        metadata,
        exif=exif.with_orientation(metadata.exif, 1),
        xmp=xmp.with_orientation(metadata.xmp, 1),
    )

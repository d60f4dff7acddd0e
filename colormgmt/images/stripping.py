"""Take from a picture what is not to be published, before anything is planned for it."""

from ..formats.reading import Source
from ..picture.parts import Metadata


def stripped(file: Source, mode: str) -> Source:
    """The file as if it held only what this mode leaves. What goes is counted, with no warning."""
    raise NotImplementedError


def without_likenesses(metadata: Metadata) -> Metadata:
    """The metadata with no thumbnail, preview, depth map or other picture of the old pixels."""
    raise NotImplementedError

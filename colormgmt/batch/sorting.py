"""Tell a folder's images from its other files."""

import os
from functools import partial
from pathlib import Path
from typing import IO

from ..errors import ImageError
from ..formats import bundled, catalog
from ..formats.interface import ImageFormat
from ..system import files
from ..system.limits import Limits

# Pillow recognizes these, but they are documents, video or science data.
_NOT_PICTURES = ("BUFR", "GRIB", "HDF5", "MPEG")


def is_image(path: Path, limits: Limits) -> bool:
    """By content. A file that only has an image's suffix counts too, and so fails by name."""
    suffix = path.suffix.lower()
    if catalog.is_named_as_raw(path) or path.name.startswith("._"):  # the latter: macOS's notes
        return False
    if not os.path.isfile(path):
        return os.path.isdir(path) or (
            not os.path.exists(path) and catalog.by_suffix(suffix) is not None
        )
    if catalog.by_suffix(suffix) or suffix in bundled.OTHER.suffixes or sniff(path):
        return True
    if not any(limits):
        return _pillow_opens(path)
    from ..images import isolation
    from ..system.workers.worker import StoppedError

    try:  # Pillow decodes some files as it opens them
        return isolation.SHARED.call(partial(_pillow_opens, path), limits)
    except StoppedError:
        return True


def sniff(path: Path) -> ImageFormat | None:
    """The registered format that a file starts like, if it can be read."""
    try:
        return catalog.sniff(files.read(path, ImageError, catalog.HEAD_BYTES))
    except ImageError:
        return None


def _pillow_opens(path: Path, *_: IO[bytes]) -> bool:
    from PIL import Image

    from ..formats.pillow import codec as other

    try:
        with Image.open(path, formats=other.readers()) as image:
            return image.format not in _NOT_PICTURES
    except Exception as error:  # any of Pillow's parsers may have choked on it
        return isinstance(error, Image.DecompressionBombError | Image.DecompressionBombWarning)

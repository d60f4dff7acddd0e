"""Make EXIF's thumbnail anew, as the old one shows the old numbers."""

import io
from dataclasses import replace

import numpy as np

from ..host.lookup import get_space
from ..metadata import exif
from ..picture import bands
from ..picture.bands import Pixels
from ..picture.model import Frame, Page
from ..transform.core import Transform
from ..transform.options import Options
from . import recolor

_SIZE = (160, 120)


def is_wanted(page: Page) -> bool:
    """Whether the page has a thumbnail to replace."""
    return exif.has_thumbnail(page.metadata.exif)


def renewed(before: Page, pixels: Pixels, after: Page, transform: Transform) -> Page:
    """`after`, with a thumbnail of the converted pixels. It is sRGB, as it can carry no profile."""
    from PIL import Image

    step = max(1, max(before.width, before.height) // (2 * _SIZE[0]))
    small = np.concatenate(
        [band[:1, ::step].copy() for band in bands.rows(pixels, before.width, step)]
    )
    result = recolor.recolor(Frame(before, small), transform, replace(after, depth=16))
    shown = replace(after, depth=8, is_scene_light=False)
    showing = recolor.transform_for(
        after, transform.destination, shown, get_space("srgb"), Options(intent="perceptual")
    )
    image = Image.fromarray(showing(result, dtype="uint8")[..., :3])
    image.thumbnail(_SIZE)
    image.save(file := io.BytesIO(), "JPEG")
    camera = exif.with_thumbnail(after.metadata.exif, file.getvalue())
    return replace(after, metadata=replace(after.metadata, exif=camera))

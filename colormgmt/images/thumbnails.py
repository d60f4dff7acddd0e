"""Make EXIF's thumbnail anew, as the old one shows the old numbers."""

import io
from dataclasses import replace

import numpy as np

from ..host.lookup import get_space
from ..metadata import exif
from ..picture import bands, samples
from ..picture.bands import Pixels
from ..picture.model import Frame, Page
from ..transform.options import Options
from . import recolor
from .plan import Step

_SIZE = (160, 120)


def is_wanted(page: Page) -> bool:
    """Whether the page has a thumbnail to replace."""
    return exif.has_thumbnail(page.metadata.exif)


def renewed(step: Step, pixels: Pixels) -> Page:
    """The step's result, with a thumbnail of its new pixels. That is sRGB, having no profile."""
    from PIL import Image

    before, after, transform = step.before, step.after, step.transform
    stride = max(1, max(before.width, before.height) // (2 * _SIZE[0]))
    rows = [band[:1, ::stride].copy() for band in bands.rows(pixels, before.width, stride)]
    small = samples.upright(np.concatenate(rows), step.turn)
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

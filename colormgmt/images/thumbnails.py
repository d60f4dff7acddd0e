"""Make EXIF's thumbnail anew, as the old one shows the old numbers."""

import io
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..host.lookup import get_space
from ..metadata import exif
from ..picture import bands, samples
from ..picture.bands import Pixels
from ..picture.model import Frame, Page
from ..pipeline.codes import Array
from ..transform.options import Options
from . import recolor
from .plan import Step

_SIZE = (160, 120)


def is_wanted(page: Page) -> bool:
    """Whether the page has a thumbnail to replace."""
    return exif.has_thumbnail(page.metadata.exif)


def renewed(step: Step, pixels: Pixels) -> Page:
    """The step's result, with a thumbnail of its new pixels."""
    passing, new_exif = in_passing(step, bands.each(pixels))
    deque(passing, maxlen=0)
    return replace(step.after, metadata=replace(step.after.metadata, exif=new_exif()))


def in_passing(step: Step, pixels: Iterator[Array]) -> tuple[Iterator[Array], Callable[[], bytes]]:
    """The source's bands, and a way to get the result's EXIF once they have all passed."""
    width, height = step.before.width, step.before.height
    stride = max(1, max(width, height) // (2 * _SIZE[0]))
    taken: list[Array] = []

    def passing() -> Iterator[Array]:
        for top, left, band in bands.placed(pixels, width):
            if (sample := band[-top % stride :: stride, -left % stride :: stride]).size:
                taken.append(sample.copy())
            yield band

    def new_exif() -> bytes:
        small = bands.whole(iter(taken), -(-width // stride), -(-height // stride))
        return _with_thumbnail(step, small)

    return passing(), new_exif


def _with_thumbnail(step: Step, small: Array) -> bytes:
    """The result's EXIF, from a few of the source's pixels. Having no profile, it shows sRGB."""
    from PIL import Image

    before, after, transform = step.before, step.after, step.transform
    small = samples.upright(small, step.turn)
    result = recolor.recolor(Frame(before, small), transform, replace(after, depth=16))
    shown = replace(after, depth=8, is_scene_light=False)
    showing = recolor.transform_for(
        after, transform.destination, shown, get_space("srgb"), Options(intent="perceptual")
    )
    image = Image.fromarray(showing(result, dtype="uint8")[..., :3])
    image.thumbnail(_SIZE)
    image.save(file := io.BytesIO(), "JPEG")
    return exif.with_thumbnail(after.metadata.exif, file.getvalue())

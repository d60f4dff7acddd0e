"""An image as an array, between `read_image` and `write_image`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from ..formats.interface import ImageFormat
from ..icc.profile import Profile
from ..picture.abilities import Ability
from ..picture.bands import Raster
from ..picture.model import Output
from ..picture.parts import Metadata
from ..pipeline.codes import Array
from ..spaces.base import Space


class Heritage(NamedTuple):
    """What a read image can pass on to a written one."""

    metadata: Metadata
    size: tuple[int, int]  # the width and height that the metadata is true of
    format: str  # only this one can hold the metadata's own parts


@dataclass(frozen=True)
class ImageData:
    """An image's pixels and the color space that they are in, as `read_image` returns them.

    Attributes
    ----------
    pixels : ndarray
        The image as (height, width, channels): `uint8` or `uint16` code values, or `float32` in
        the space's own units. Any alpha is last, and is not premultiplied.
    space : Space or Profile
        The color space of the pixels, ready to pass to `convert`.
    origin : str
        What decided the file's color space, as in `Detection`.
    orientation : int
        The EXIF code, from 1 to 8, for how to turn the pixels to show them. 1 means as they
        are.

    Examples
    --------
    >>> isinstance(cm.read_image("photo.jpg"), cm.ImageData)
    True
    """

    pixels: Array
    space: Space | Profile
    origin: str  # the evidence that decided the file's space
    orientation: int  # EXIF's code for how to show the pixels; 1 is as they are
    _heritage: Heritage | None = field(default=None, repr=False, compare=False)


class InMemory(ImageFormat):
    """An array's abilities, for a plan that has one at either end."""

    depths, holds = (8, 16, 32), (Ability.ALPHA, Ability.EXIF)

    def __init__(self, name: str = "an array") -> None:
        self.name = name

    def write_picture(self, file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
        raise TypeError("an array is returned, and not written")

"""A plugin for colormgmt: Bruce Lindbloom's Beta RGB, YCoCg, an HDR space, and a file format."""

import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm

BETA_RGB = cm.RGBSpace(
    name="beta-rgb",
    description="Beta RGB",
    primaries=((0.6888, 0.3112), (0.1986, 0.7551), (0.1265, 0.0352)),
    white=cm.whites.D50,
    trc=cm.curves.gamma(2.2),
)


def from_srgb(r: Any, g: Any, b: Any) -> Any:
    return (r + 2 * g + b) / 4, (r - b) / 2, (2 * g - r - b) / 4


def to_srgb(y: Any, co: Any, cg: Any) -> Any:
    return y + co - cg, y + cg, y - co - cg


YCOCG = cm.DerivedSpace(
    name="ycocg",
    description="YCoCg of sRGB",
    base=cm.get_space("srgb"),
    channels=[("Y", (0, 1)), ("Co", (-0.5, 0.5)), ("Cg", (-0.5, 0.5))],
    to_base=cm.stages.Formula(to_srgb),
    from_base=cm.stages.Formula(from_srgb),
    bounded=True,
)


class Bright(cm.DerivedSpace):
    """sRGB whose full signal is four times as bright as SDR white."""

    hdr_peak = 4 * 203.0  # cd/m2; images in this space are tone-mapped on their way to SDR


BRIGHT_RGB = Bright(
    name="bright-rgb",
    description="sRGB with two stops of headroom",
    base=cm.get_space("srgb-linear"),
    channels=[(name, (0, 1)) for name in "RGB"],
    to_base=[cm.stages.Curves([cm.curves.SRGB] * 3), cm.stages.Matrix(4 * np.eye(3))],
)


class Tiny(cm.ImageFormat):
    """A signature, the size, a space's name in 32 bytes, and then big-endian 16-bit RGB."""

    name, suffixes = "tiny", (".tiny",)
    models, depths, holds = ("RGB",), (16,), ()
    layout = struct.Struct(">4sII32s")

    def recognizes(self, head: bytes) -> bool:
        return head.startswith(b"TINY")

    def read_header(self, file: IO[bytes]) -> cm.ImageFormat.Header:
        _, width, height, space = self.layout.unpack(file.read(self.layout.size))
        return self.Header(width, height, depth=16, space=space.rstrip(b"\0").decode())

    def read_pixels(self, file: IO[bytes], header: cm.ImageFormat.Header) -> Iterator[NDArray[Any]]:
        file.seek(self.layout.size)
        while rows := file.read(64 * 6 * header.width):
            yield np.frombuffer(rows, ">u2").reshape(-1, header.width, 3)

    def write(
        self, file: IO[bytes], header: cm.ImageFormat.Header, bands: Iterator[NDArray[Any]]
    ) -> None:
        names = [space.name for space in cm.list_spaces()]
        if not isinstance(header.space, cm.Space) or header.space.name not in names:
            raise cm.ImageError("tiny holds only a space's name; choose a named space")
        file.write(self.layout.pack(b"TINY", *header[:2], header.space.name.encode()))
        for band in bands:
            file.write(band.astype(">u2").tobytes())


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [BETA_RGB, YCOCG, BRIGHT_RGB]


@cm.hookimpl
def colormgmt_formats() -> list[cm.ImageFormat]:
    return [Tiny()]

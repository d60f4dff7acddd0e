"""A plugin for colormgmt: Bruce Lindbloom's Beta RGB, YCoCg, an HDR space, and a file format."""

import struct
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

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


HEAD = struct.Struct(">4sII32s")  # a signature, the width and height, and a space's name
TABLE = struct.Struct(">III")  # the frames, how often they play, and the caption's bytes
DURATION = struct.Struct(">d")


class Tiny(cm.ImageFormat):
    """Frames of big-endian 16-bit RGB in a named space, with a caption.

    A file has a head, a table, the caption, each frame's milliseconds, and then the pixels. One
    that starts with TINY is of the first version, which has only a head and one frame's pixels.
    """

    name = "tiny"
    suffixes = (".tiny",)
    models = ("RGB",)
    depths = (16,)
    holds = (formats.Ability.FRAMES, formats.Ability.BANDS)

    def recognizes(self, head: bytes) -> bool:
        return head.startswith((b"TINY", b"TIN2"))

    def read_picture(self, data: formats.LazyBytes) -> formats.Picture:
        file = data.as_file()
        signature, width, height, space = HEAD.unpack(take(file, HEAD.size))
        table = read_table(file) if signature == b"TIN2" else Table(0, b"", [None])
        name = space.rstrip(b"\0").decode(errors="replace")
        evidence = formats.evidence_of(name, "tiny header")
        pages = [
            formats.Page(width, height, formats.RGB, depth=16, evidence=evidence, duration=duration)
            for duration in table.durations
        ]
        start, frame_size = file.tell(), 6 * width * height
        end = start + len(pages) * frame_size

        def decode() -> Iterator[Iterator[NDArray[Any]]]:
            for at in range(start, end, frame_size):
                yield bands_of(data.window(at, at + frame_size), width)

        truncated = f"the file is truncated: its pixels are not {width}x{height}, as it says"
        return formats.Picture(
            pages,
            decode,
            accounted=[(0, end)],  # anything after that is named for us
            # With content, it comes back to `write_picture`. For other formats it is named as lost.
            parts=[formats.Part("the caption", table.caption)] if table.caption else [],
            plays=table.plays,
            damage=truncated if end > len(data) else None,
        )

    def check_output(self, output: formats.Output) -> None:
        stored_name(output.label)

    def write_picture(
        self, file: IO[bytes], output: formats.Output, pixels: Iterator[formats.Raster]
    ) -> None:
        first = output.pages[0]
        caption = b"".join(part.content for part in output.parts)
        file.write(HEAD.pack(b"TIN2", first.width, first.height, stored_name(output.label)))
        file.write(TABLE.pack(len(output.pages), output.plays, len(caption)) + caption)
        for page in output.pages:
            file.write(DURATION.pack(page.duration or 0))
        for raster in pixels:
            for band in raster.rows():
                file.write(band.astype(">u2").tobytes())

    def tag_picture(
        self, data: formats.LazyBytes, label: formats.Label
    ) -> list[bytes | formats.LazyBytes]:
        signature, width, height, _ = HEAD.unpack(data[: HEAD.size])
        head = HEAD.pack(signature, width, height, stored_name(label))
        return [head, data.window(HEAD.size)]  # a window is copied without being held in memory


class Table(NamedTuple):
    plays: int
    caption: bytes
    durations: list[float | None]


def read_table(file: IO[bytes]) -> Table:
    count, plays, caption_size = TABLE.unpack(take(file, TABLE.size))
    # Pay before reading, so that a small file cannot ask for much. Pages are paid for later.
    formats.spend("metadata", caption_size)
    caption = take(file, caption_size)
    if count > formats.left("frames"):
        formats.spend("frames", count)  # which refuses the file before so many pages are made
    durations = [each for (each,) in DURATION.iter_unpack(take(file, count * DURATION.size))]
    return Table(plays, caption, durations if count != 1 else [None])


def take(file: IO[bytes], size: int) -> bytes:
    content = file.read(size)
    if len(content) < size:
        raise cm.ImageError("the file is truncated: it ends before its pixels")
    return content


def bands_of(frame: formats.LazyBytes, width: int) -> Iterator[NDArray[Any]]:
    for rows in frame.pieces(64 * 6 * width):
        yield np.frombuffer(rows, ">u2").reshape(-1, width, 3)


def stored_name(label: formats.Label) -> bytes:
    name = label.space.name
    if name not in [space.name for space in cm.list_spaces()] or len(name.encode()) > 32:
        raise cm.ImageError("tiny holds only a space's name; choose a named space")
    return name.encode()


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [BETA_RGB, YCOCG, BRIGHT_RGB]


@cm.hookimpl
def colormgmt_formats() -> list[cm.ImageFormat]:
    return [Tiny()]

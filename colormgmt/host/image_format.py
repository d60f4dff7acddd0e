"""What a plugin declares to add a file format."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import IO, NamedTuple

from ..errors import PluginError, warn
from ..pipeline.codes import Array
from ..spaces.base import Space


class ImageFormat:
    """A file format. Subclass it, and return an instance from the hook `colormgmt_formats`.

    Pixels pass as bands: arrays of (rows, width, channels) from the top down, any alpha last.
    They are uint8 or uint16 codes that fill their range, or float32. One band may be the whole.

    >>> class Raw(cm.ImageFormat):
    ...     name, suffixes = "raw8", (".raw8",)
    ...     def recognizes(self, head): return head.startswith(b"RAW8")
    ...     def read_header(self, file): return self.Header(*file.read(6)[4:], model="gray")
    ...     def read_pixels(self, file, header):
    ...         yield np.frombuffer(file.read()[6:], np.uint8).reshape(-1, header.width, 1)
    >>> Raw().read_header(io.BytesIO(b"RAW8\\x40\\x30")).width
    64
    """

    class Header(NamedTuple):
        """What a file says before its pixels."""

        width: int
        height: int
        model: str = "RGB"  # or "gray", "CMYK", "Lab"
        depth: int = 8  # bits in a sample; 32 is float
        alpha: bool = False
        space: Space | str | bytes | None = None  # a space, its name, or an ICC profile
        exif: bytes = b""  # from its TIFF header on
        premultiplied: bool = False
        scene_light: bool = False  # floats at any depth, linear, and perhaps far over 1
        losses: tuple[str, ...] = ()  # what else the file holds, for a warning
        xmp: bytes = b""
        upright: bool = False  # the pixels come turned as they are shown, whatever EXIF says
        peak: float = 0.0  # the brightest light of HDR content in cd/m2, if it is known
        samples: int = 0  # how many the decoder works through, if more than are shown
        threads: int = 1  # set for `read_pixels` and `write`: how many they may use
        quality: int | None = None  # set for `write`: 1 to 100, if one was asked for
        warn: Callable[[str], None] = warn  # set for both, to say what was assumed or lost

    name: str
    suffixes: tuple[str, ...] = ()  # in lower case, with their dots, the usual one first
    # What `write` can take. `holds` may have "alpha", "premultiplied", "EXIF", "XMP", "scene light"
    # and "upright", which has pixels turned as they are shown. Without "EXIF" they are too.
    models: Collection[str] = ("RGB", "gray")
    depths: tuple[int, ...] = (8,)
    holds: Collection[str] = ("alpha",)
    why_not_written = "they are only read"  # for the error, where there is no `write`

    def recognizes(self, head: bytes) -> bool:
        """Whether a file that starts with these 256 bytes is in this format."""
        raise PluginError(f"the format {self.name} needs a recognizes method")

    def read_header(self, file: IO[bytes]) -> Header:
        """Decode nothing yet: the size is held against the caller's limit first."""
        raise PluginError(f"the format {self.name} needs a read_header method")

    def read_pixels(self, file: IO[bytes], header: Header) -> Iterable[Array]:
        """The bands. As for `read_header`, the file is seekable and stands at its start."""
        raise PluginError(f"the format {self.name} needs a read_pixels method")

    def write(self, file: IO[bytes], header: Header, bands: Iterator[Array]) -> None:
        """Write pixels that are in `header.space`. A format that is only read has none."""
        raise PluginError(f"the format {self.name} has no write method")

    @property
    def can_write(self) -> bool:
        return type(self).write is not ImageFormat.write

    def __repr__(self) -> str:
        return f"<ImageFormat {self.name!r}>"

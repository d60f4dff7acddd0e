"""The one interface of every file format, ours and plugins' alike."""

import inspect
from collections.abc import Collection, Iterable, Iterator
from typing import IO, TypeAlias

from ..errors import PluginError
from ..host.image_format import DeclaredFormat
from ..picture.abilities import Ability
from ..picture.bands import Raster
from ..picture.model import Label, Output, Page, Picture
from ..picture.parts import Part
from ..pipeline.codes import Array
from ..system.lazy_bytes import LazyBytes, Piece
from . import one_page

# All that a Header can tell `write`.
_ONE_PAGE_ABILITIES = {
    Ability.ALPHA,
    Ability.PREMULTIPLIED,
    Ability.SCENE_LIGHT,
    Ability.UPRIGHT,
    Ability.EXIF,
    Ability.XMP,
}


class ImageFormat(DeclaredFormat):
    """A file format. Subclass it, and return an instance from the hook `colormgmt_formats`.

    A format of one picture needs only `read_header`, `read_pixels` and perhaps `write`. For pages,
    frames, metadata of its own or tagging, give `read_picture`, `write_picture` and `tag_picture`
    instead, with the types in `colormgmt.formats`.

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

    Header: TypeAlias = one_page.Header

    holds: Collection[Ability | str] = (Ability.ALPHA,)  # what it can write
    frame_depths: tuple[int, ...] | None = None  # where an animation has fewer than `depths`
    why_not_written = "they are only read"  # for the error, where it cannot be written

    # The easy way.

    def read_header(self, file: IO[bytes]) -> Header:
        """Decode nothing yet: the size is held against the caller's limit first."""
        raise PluginError(f"the format {self.name} needs a read_header or read_picture method")

    def read_pixels(self, file: IO[bytes], header: Header) -> Iterable[Array]:
        """The bands. As for `read_header`, the file is seekable and stands at its start."""
        raise PluginError(f"the format {self.name} needs a read_pixels method")

    def write(self, file: IO[bytes], header: Header, bands: Iterator[Array]) -> None:
        """Write pixels that are in `header.space`. A format that is only read has none."""
        raise PluginError(f"the format {self.name} has no write method")

    # The full way, which is all that the rest of colormgmt calls.

    def read_picture(self, data: LazyBytes) -> Picture:
        """Parse the headers, account for every byte, and decode nothing yet."""
        header = self.read_header(data.as_file())
        return one_page.picture_of(self.name, header, self.read_pixels, data)

    def keeps_part(self, part: Part, output: Output) -> bool:
        """Whether `write_picture` would write this part. Each that it would not is named as lost.

        It is asked about EXIF and the other common kinds, and about its own format's parts.
        """
        if part.needs:
            return part.needs in abilities_of(self)
        return part.content is not None

    def check_output(self, output: Output) -> None:
        """Raise ImageError for what cannot be written, so that a dry run can tell too."""

    def write_picture(self, file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
        """Write to a seekable file, taking the pixels of each of the output's pages in turn."""
        self.write(file, one_page.header_for(output), next(pixels).rows())

    def tag_picture(self, data: LazyBytes, label: Label) -> Iterable[Piece]:
        """The file's pieces, with the label as its color evidence. All else must be copied."""
        raise PluginError(f"the format {self.name} has no tag_picture method")

    @property
    def can_write(self) -> bool:
        return _overrides(self, "write") or _overrides(self, "write_picture")


def can_tag(format: ImageFormat, picture: Picture) -> bool:
    """Whether the file can get another label without being encoded anew."""
    return picture.can_tag and _overrides(format, "tag_picture")


def reads_pictures(format: ImageFormat) -> bool:
    """Whether it makes each Picture itself, and does not just give a Header."""
    return _overrides(format, "read_picture")


def check_writer(format: ImageFormat) -> None:
    """Raise for a writer that yields, as it would never run."""
    if any(map(inspect.isgeneratorfunction, (format.write, format.write_picture))):
        raise PluginError(f"the format {format.name} must write to its file, and not yield")


def takes_pages(format: ImageFormat, pages: list[Page]) -> bool:
    """Whether it gets each of these with its own size, depth and metadata."""
    return pages[0].is_layer or Ability.PAGES in abilities_of(format)


def takes_late_exif(format: ImageFormat) -> bool:
    """Whether its writer takes a `LateOutput`."""
    return bool(getattr(format, "takes_late_exif", False))


def abilities_of(format: ImageFormat) -> set[Ability]:
    """What the format holds. Words that name no ability are passed over."""
    stated = {ability for ability in Ability if ability in format.holds}
    if not _overrides(format, "write_picture"):
        stated = stated & _ONE_PAGE_ABILITIES | {Ability.QUALITY}
    if Ability.EXIF not in stated:  # it has no other way to tell how the pixels are shown
        stated.add(Ability.UPRIGHT)
    return stated


def _overrides(format: ImageFormat, method: str) -> bool:
    return getattr(type(format), method) is not getattr(ImageFormat, method)

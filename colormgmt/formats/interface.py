"""The one interface of every file format, ours and plugins' alike."""

from __future__ import annotations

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
    """The base class of a file format. A plugin returns instances from `colormgmt_formats`.

    Every format defines `recognizes(head)`, which says whether a file that starts with those
    256 bytes is in the format. A format of one picture then needs only `read_header`,
    `read_pixels` and perhaps `write`. For pages, frames, metadata of its own or tagging, define
    `read_picture`, `write_picture` and `tag_picture` instead, with the types in
    `colormgmt.formats`. See "A file format" in docs/plugins.md.

    Pixels pass as bands, which are arrays of (rows, width, channels) from the top down, with
    any alpha last. They are `uint8` or `uint16` code values that fill their range, or
    `float32`. One band may be the whole picture.

    Attributes
    ----------
    name : str
        The name that the option `format` takes.
    suffixes : tuple of str
        The file suffixes, in lower case and with their dots. The usual one is first.
    models : collection of str
        The kinds of pixels that it can write, by default "RGB" and "gray".
    depths : tuple of int
        The bit depths that it can write, by default only 8.
    holds : collection of Ability or str
        What else it can write, by default only "alpha".
    frame_depths : tuple of int or None
        The bit depths of an animation, if they are fewer than `depths`.
    why_not_written : str
        The reason that errors give, if the format can only be read.
    Header : type
        The named tuple that describes one picture, as in `self.Header(width, height)`.

    Examples
    --------
    >>> class Raw(cm.ImageFormat):
    ...     name, suffixes = "raw8", (".raw8",)
    ...
    ...     def recognizes(self, head):
    ...         return head.startswith(b"RAW8")
    ...
    ...     def read_header(self, file):
    ...         return self.Header(*file.read(6)[4:], model="gray")
    ...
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
        """Describe the picture without decoding it, so that its size can be checked first.

        Parameters
        ----------
        file : binary file
            The file, which is seekable and stands at its start.

        Returns
        -------
        Header
            The picture's size, kind of pixels and color space.

        Raises
        ------
        ImageError
            Raise this if the file is damaged.
        PluginError
            If the format defines neither this method nor `read_picture`.
        """
        raise PluginError(f"the format {self.name} needs a read_header or read_picture method")

    def read_pixels(self, file: IO[bytes], header: Header) -> Iterable[Array]:
        """Decode the picture.

        Parameters
        ----------
        file : binary file
            The file, which is seekable and stands at its start.
        header : Header
            What `read_header` returned.

        Returns
        -------
        iterable of ndarray
            The bands, from the top down.

        Raises
        ------
        ImageError
            Raise this if the file is damaged.
        PluginError
            If the format does not define this method.
        """
        raise PluginError(f"the format {self.name} needs a read_pixels method")

    def write(self, file: IO[bytes], header: Header, bands: Iterator[Array]) -> None:
        """Write one picture. A format that is only read leaves this method out.

        Parameters
        ----------
        file : binary file
            The file to write to.
        header : Header
            The picture's description. The pixels are in `header.space`.
        bands : iterator of ndarray
            The bands, from the top down.

        Raises
        ------
        PluginError
            If the format does not define this method.
        """
        raise PluginError(f"the format {self.name} has no write method")

    # The full way, which is all that the rest of colormgmt calls.

    def read_picture(self, data: LazyBytes) -> Picture:
        """Parse a file's headers and account for every byte, without decoding any pixels.

        Parameters
        ----------
        data : LazyBytes
            The whole file, which is read only where it is sliced.

        Returns
        -------
        Picture
            The file's pages and other parts, and a function that decodes them.

        Raises
        ------
        ImageError
            Raise this if the file is damaged.
        """
        header = self.read_header(data.as_file())
        return one_page.picture_of(self.name, header, self.read_pixels, data)

    def keeps_part(self, part: Part, output: Output) -> bool:
        """Say whether `write_picture` would write a part. If not, the user is told of the loss.

        Parameters
        ----------
        part : Part
            EXIF or another common kind of metadata, or a part from a file of this format.
        output : Output
            What is to be written.

        Returns
        -------
        bool
            Whether the part is kept.
        """
        if part.needs:
            return part.needs in abilities_of(self)
        return part.content is not None

    def check_output(self, output: Output) -> None:
        """Refuse an output before any pixel is decoded, so that a dry run refuses it too.

        Parameters
        ----------
        output : Output
            What is to be written.

        Raises
        ------
        ImageError
            Raise this if the format cannot hold the output.
        """

    def write_picture(self, file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
        """Write a file with all its pages and parts.

        Parameters
        ----------
        file : binary file
            The seekable file to write to.
        output : Output
            The pages, parts and color space to write.
        pixels : iterator of Raster
            The pixels of each page in turn. Use each before taking the next.

        Raises
        ------
        PluginError
            If the format defines neither this method nor `write`.
        """
        self.write(file, one_page.header_for(output), next(pixels).rows())

    def tag_picture(self, data: LazyBytes, label: Label) -> Iterable[Piece]:
        """Give a file another statement of its color space, and copy everything else.

        Parameters
        ----------
        data : LazyBytes
            The whole file.
        label : Label
            The color space to state, with its ICC profile.

        Returns
        -------
        iterable of bytes or LazyBytes
            The pieces of the new file, in order.

        Raises
        ------
        PluginError
            If the format does not define this method.
        """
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

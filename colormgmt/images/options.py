"""The keywords of the calls on images. Each is declared here alone, in the group that shares it."""

from typing import Annotated, Literal, TypeAlias, TypedDict

from ..host.lookup import SpaceLike
from ..picture.budget import MAX_PIXELS
from ..system.keywords import Option
from ..transform.options import ColorOptions

GainMapMode: TypeAlias = Literal["auto", "apply", "drop", "make"]
StripMode: TypeAlias = Literal["location", "all"]

Box = tuple[int | None, int | None]  # a width and a height; None sets no limit
IMAGE_INTENT = "perceptual"  # which viewers use


class SourceOptions(TypedDict, total=False):
    """Which space an image is in."""

    source: Annotated[
        SpaceLike | None,
        Option(
            None,
            "The color space that the input is in, overriding what the file says.",
            metavar="SPACE",
            flags=("--from",),
            kind="str, Space, Profile or path",
            meaning="""The color space that the image is in. It overrides whatever the image itself
            says.""",
        ),
    ]
    assume: Annotated[
        SpaceLike | None,
        Option(
            None,
            "The color space of an input that does not state one.",
            metavar="SPACE",
            kind="str, Space, Profile or path",
            meaning="""The color space of an image that does not state one. An image that does state
            one is not affected. See "Which space an image is in" in docs/images.md.""",
        ),
    ]


class BudgetOption(TypedDict, total=False):
    """How much a file may cost."""

    max_pixels: Annotated[
        int,
        Option(
            MAX_PIXELS,
            "Refuse a file with more pixels than this, counted over all its frames.",
            metavar="N",
            least=1,
            kind="int",
            meaning="""Refuse a file with more pixels than this, counted over all its frames. The
            other limits on what a file may cost grow with it. See "The budget" in
            docs/safety.md.""",
        ),
    ]


class OverwriteOption(TypedDict, total=False):
    """Whether a file may be replaced."""

    overwrite: Annotated[
        bool,
        Option(
            False,
            "Replace outputs that exist.",
            kind="bool",
            meaning="""Replace an output file that already exists. Otherwise such a file is an
            error.""",
        ),
    ]


class ImageOptions(SourceOptions, ColorOptions, total=False):
    """For converting a Pillow image."""


class DepthOption(TypedDict, total=False):
    """How fine the result's samples are."""

    depth: Annotated[
        Literal[8, 16, 32] | None,
        Option(
            None,
            "The output's bit depth per channel; 32 is floating point.",
            kind="{8, 16, 32}",
            meaning="""The bit depth of each channel of the result, where 32 means floating point.
            By default no bits are lost, as far as the output's format allows.""",
        ),
    ]


class ReadOptions(ImageOptions, DepthOption, BudgetOption, total=False):
    """For reading a file."""

    resize: Annotated[
        int | tuple[int | None, int | None] | None,
        Option(
            None,
            "Shrink to fit a box, such as 1024 or 1920x1080, a width (1600x) or a height (x1600).",
            metavar="SIZE",
            kind="int or (int, int)",
            meaning="""Shrink the image, in linear light, to fit a box of this many pixels: one
            number for a square, or (width, height). Either side may be None, to limit only the
            other. See "Resizing and turning" in docs/images.md.""",
        ),
    ]
    upright: Annotated[
        bool,
        Option(
            False,
            "Rotate the pixels as the orientation tag says.",
            kind="bool",
            meaning="""Rotate and flip the pixels to match how the image is shown, and reset its
            EXIF orientation.""",
        ),
    ]
    layer: Annotated[
        str | None,
        Option(
            None,
            "The layer or part to take from an OpenEXR file.",
            metavar="NAME",
            kind="str",
            meaning="""The name of the layer or part to take from an OpenEXR file. `inspect` lists
            the names. See "OpenEXR" in docs/hdr.md.""",
        ),
    ]
    allow_truncated: Annotated[
        bool,
        Option(
            False,
            "Convert what is left of a truncated file, with a warning.",
            kind="bool",
            meaning="""Accept a file that lacks some of its pixels, with a warning. Otherwise such a
            file is an error.""",
        ),
    ]
    gain_map: Annotated[
        GainMapMode,
        Option(
            "auto",
            "What to do with a photograph's HDR gain map. auto keeps it, or applies it if the "
            "output is HDR.",
            kind='{"auto", "apply", "drop", "make"}',
            meaning="""What to do about a photograph's HDR gain map. "auto" keeps it if the output
            can hold it, and applies it if the output is HDR. "apply" takes the HDR picture as the
            source, and "drop" takes the base picture alone. "make" writes an HDR source as an SDR
            picture with a new gain map, and is not for `read_image`. See "Gain maps" in
            docs/hdr.md.""",
        ),
    ]


class WriteOptions(OverwriteOption, DepthOption, total=False):
    """For writing a file."""

    quality: Annotated[
        int | None,
        Option(
            None,
            "The quality of lossy output, such as JPEG.",
            metavar="N",
            least=1,
            most=100,
            kind="int",
            meaning="""The quality of lossy compression, from 1 to 100. The default depends on the
            format and on how the input was compressed.""",
        ),
    ]
    format: Annotated[
        str | None,
        Option(
            None,
            "The output's format.",
            metavar="NAME",
            kind="str",
            meaning="""The output's file format, such as "png" or "jpeg". By default it follows the
            output's suffix, and otherwise the input's format, or is PNG if that format cannot be
            written. See docs/formats.md.""",
        ),
    ]


class TagOptions(OverwriteOption, BudgetOption, total=False):
    """For tagging a file, and for any other job on one."""

    timeout: Annotated[
        float | None,
        Option(
            None,
            "Give up on a file that takes longer.",
            metavar="SECONDS",
            least=0,
            kind="float",
            meaning="""The most seconds that each file may take. The work is then done in another
            process, where a hang or a crash becomes an `ImageError`. See "Hard limits" in
            docs/safety.md.""",
        ),
    ]
    max_memory: Annotated[
        int | None,
        Option(
            None,
            "Give up on a file that needs more memory than this, such as 500M or 2G.",
            metavar="SIZE",
            kind="int",
            meaning="""The most bytes of memory that the work on each file may take. As with
            `timeout`, the work is then done in another process.""",
        ),
    ]
    dry_run: Annotated[
        bool,
        Option(
            False,
            "Report what would be done, and write nothing.",
            kind="bool",
            meaning="""Write nothing, and return what would be done as a record whose status is
            "planned". See "Dry runs" in docs/images.md.""",
        ),
    ]


class ConvertOptions(ReadOptions, WriteOptions, TagOptions, total=False):
    """For converting a file."""

    strip: Annotated[
        StripMode | None,
        Option(
            None,
            "Remove metadata: any location, such as GPS, or all that is not needed to show the "
            "image.",
            kind='{"location", "all"}',
            meaning="""Remove metadata: "location" removes every statement of place, and "all"
            removes everything that is not needed to show the image. See "Stripping" in
            docs/images.md.""",
        ),
    ]
    strict: Annotated[
        bool,
        Option(
            False,
            "Fail on a file instead of warning about it.",
            kind="bool",
            meaning="""Turn every warning into an error, so that the file is not written.""",
        ),
    ]
    allow_loss: Annotated[
        bool,
        Option(
            False,
            "Do not keep a replaced input as NAME.EXT_original when the result loses something.",
            kind="bool",
            meaning="""Keep no backup of a replaced input. Otherwise, if the output lacks something
            that the input had, the input is kept as `NAME.EXT_original`. See "Replacing a file" in
            docs/safety.md.""",
        ),
    ]

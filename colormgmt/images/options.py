"""The keywords of the calls on images. Each is declared here alone, in the group that shares it."""

from typing import Annotated, Literal, TypeAlias, TypedDict

from ..host.lookup import SpaceLike
from ..picture.budget import MAX_PIXELS
from ..system.keywords import Option
from ..transform.options import ColorOptions

GainMapMode: TypeAlias = Literal["auto", "apply", "drop", "make"]
StripMode: TypeAlias = Literal["location", "all"]

IMAGE_INTENT = "perceptual"  # which viewers use


class SourceOptions(TypedDict, total=False):
    """Which space an image is in."""

    source: Annotated[
        SpaceLike | None,
        Option(None, "The source, whatever the file says.", metavar="SPACE", flags=("--from",)),
    ]
    assume: Annotated[
        SpaceLike | None, Option(None, "The source, if the file says nothing.", metavar="SPACE")
    ]


class BudgetOption(TypedDict, total=False):
    """How much a file may cost."""

    max_pixels: Annotated[
        int,
        Option(
            MAX_PIXELS, "Refuse images with more pixels, over all frames.", metavar="N", least=1
        ),
    ]


class OverwriteOption(TypedDict, total=False):
    """Whether a file may be replaced."""

    overwrite: Annotated[bool, Option(False, "Replace outputs that exist.")]


class ImageOptions(SourceOptions, ColorOptions, total=False):
    """For converting a Pillow image."""


class DepthOption(TypedDict, total=False):
    """How fine the result's samples are."""

    depth: Annotated[Literal[8, 16, 32] | None, Option(None, "Bits in a sample; 32 is float.")]


class ReadOptions(ImageOptions, DepthOption, BudgetOption, total=False):
    """For reading a file."""

    resize: Annotated[
        int | tuple[int, int] | None,
        Option(None, "Shrink to fit a box, such as 1024 or 1920x1080.", metavar="SIZE"),
    ]
    upright: Annotated[bool, Option(False, "Turn the pixels as they are shown.")]
    layer: Annotated[
        str | None, Option(None, "The layer or part to take from an OpenEXR file.", metavar="NAME")
    ]
    allow_truncated: Annotated[
        bool, Option(False, "Convert a file that lacks pixels, with a warning.")
    ]
    gain_map: Annotated[
        GainMapMode,
        Option(
            "auto",
            "A photograph's HDR gain map: auto carries it, or applies it if the output is HDR.",
        ),
    ]


class WriteOptions(OverwriteOption, DepthOption, total=False):
    """For writing a file."""

    quality: Annotated[int | None, Option(None, "Of lossy output.", metavar="N", least=1, most=100)]
    format: Annotated[str | None, Option(None, "The output's format.", metavar="NAME")]


class TagOptions(OverwriteOption, BudgetOption, total=False):
    """For tagging a file, and for any other job on one."""

    timeout: Annotated[
        float | None,
        Option(None, "Give up on a file that takes longer.", metavar="SECONDS", least=0),
    ]
    max_memory: Annotated[
        int | None,
        Option(
            None, "Give up on a file whose process takes more, such as 500M or 2G.", metavar="SIZE"
        ),
    ]
    dry_run: Annotated[bool, Option(False, "Report what would be done, and write nothing.")]


class ConvertOptions(ReadOptions, WriteOptions, TagOptions, total=False):
    """For converting a file."""

    strip: Annotated[
        StripMode | None,
        Option(None, "Remove every statement of place, or all that showing it does not need."),
    ]
    strict: Annotated[bool, Option(False, "Fail on a file instead of warning about it.")]
    allow_loss: Annotated[
        bool, Option(False, "Keep no NAME.EXT_original when a replaced input loses something.")
    ]

"""The keywords that a batch has beside those for each of its files."""

from collections.abc import Callable
from typing import Annotated, TypeAlias, TypedDict

from ..images.options import ConvertOptions, TagOptions
from ..images.record import Record
from ..system.keywords import Option

Progress: TypeAlias = Callable[[Record], object]


class BatchOptions(TypedDict, total=False):
    """How the files are shared out."""

    jobs: Annotated[
        int | None,
        Option(
            None,
            "How many cores to use.  [default: all]",
            metavar="N",
            flags=("--jobs", "-j"),
            least=1,
        ),
    ]
    scheduler: Annotated[
        str | None,
        Option(None, "Run on this Dask cluster, which shares the storage.", metavar="ADDRESS"),
    ]
    skip_existing: Annotated[bool, Option(False, "Leave outputs that exist; this resumes a run.")]
    progress: Annotated[
        Progress | None, Option(None, "Called with each record as its file ends.", flags=())
    ]


class ConvertBatchOptions(ConvertOptions, BatchOptions, total=False):
    """For converting many files."""


class TagBatchOptions(TagOptions, BatchOptions, total=False):
    """For tagging many files."""

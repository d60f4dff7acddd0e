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
            kind="int",
            meaning="""How many cores to use. By default all of them are used.""",
        ),
    ]
    scheduler: Annotated[
        str | None,
        Option(
            None,
            "Run on this Dask cluster, whose workers must see the same files.",
            metavar="ADDRESS",
            kind="str",
            meaning="""The address of a Dask cluster to run on, such as `tcp://HOST:8786`. Its
            workers must see the same files at the same paths.""",
        ),
    ]
    skip_existing: Annotated[
        bool,
        Option(
            False,
            "Skip inputs whose output exists, which resumes an interrupted run.",
            kind="bool",
            meaning="""Leave alone the outputs that already exist, which resumes an interrupted
            run.""",
        ),
    ]
    progress: Annotated[
        Progress | None,
        Option(
            None,
            "Called with each record as its file ends.",
            flags=(),
            kind="callable",
            meaning="""A function that is called with each `Record` as its file is finished. If it
            has a `total` attribute, that is first set to the number of files.""",
        ),
    ]


class ConvertBatchOptions(ConvertOptions, BatchOptions, total=False):
    """For converting many files."""


class TagBatchOptions(TagOptions, BatchOptions, total=False):
    """For tagging many files."""

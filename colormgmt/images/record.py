"""What came of one file."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["converted", "tagged", "planned", "skipped", "ignored", "failed"]


@dataclass
class Record:
    """What happened to one file, as the calls that convert and tag files return it.

    Attributes
    ----------
    input : str
        The path of the input.
    output : str or None
        The path of the output.
    status : str
        "converted", "tagged", "planned" in a dry run, "skipped" if the file was left alone,
        "ignored" if it is not an image to convert, or "failed".
    error : str or None
        Why the file failed.
    source : str or None
        The name of the color space that the input was in.
    origin : str or None
        What decided that space, as in `Detection`.
    destination : str or None
        The name of the output's color space.
    retagged : bool
        Whether the compressed pixels were kept as they were.
    notes : list of str
        Remarks on what was done.
    warnings : list of str
        What was assumed, skipped or lost.
    original : str or None
        The path at which a replaced input was kept.
    format : str or None
        The output's file format.
    depth : int or None
        The bit depth of the output's first page.
    lost : list of str
        The name of each thing that only the input has, whether or not there was a warning of
        it.
    traceback : str or None
        The traceback, if a plugin or a bug caused the failure.

    Examples
    --------
    >>> record = cm.convert_file("photo.jpg", "gray.png", "gray", dry_run=True)
    >>> record.status, record.format, record.depth, record.lost
    ('planned', 'PNG', 8, ['the color'])
    """

    input: str
    output: str | None
    status: Status
    error: str | None = None
    source: str | None = None
    origin: str | None = None  # the evidence that decided the source
    destination: str | None = None
    retagged: bool = False  # the compressed pixels were kept as they were
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    original: str | None = None  # where a replaced input was kept
    format: str | None = None  # of the output
    depth: int | None = None  # of its first page
    lost: list[str] = field(default_factory=list)  # all that only the input has, warned of or not
    traceback: str | None = field(default=None, repr=False)  # of a plugin's failure

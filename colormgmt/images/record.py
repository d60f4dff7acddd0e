"""What came of one file."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["converted", "tagged", "planned", "skipped", "ignored", "failed"]


@dataclass
class Record:
    """What came of one file. `status` is converted, tagged, planned, skipped, ignored or failed.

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

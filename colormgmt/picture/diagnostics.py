"""Gather what there is to say about the file in hand, from any depth of its readers and writers."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

from ..errors import ImageError


class Findings(NamedTuple):
    """What was said, each thing once. The caller issues, records or raises the warnings."""

    warnings: dict[str, None]  # as sets that keep their order, and that threads may share
    notes: dict[str, None]
    losses: dict[str, None]  # what only the original holds
    allow_truncated: bool


_current: ContextVar[Findings | None] = ContextVar("colormgmt's file in hand", default=None)
NO_PIXELS = "the file is truncated: it ends before its first pixel; get a whole copy"
ALL_OR_NOTHING = "is truncated, and cannot be read in part; get a whole copy"
_MOST = 100  # a file can have something wrong with each of its pages


@contextlib.contextmanager
def collecting(*, allow_truncated: bool = False) -> Iterator[Findings]:
    """Hear what the work inside says."""
    token = _current.set(findings := Findings({}, {}, {}, allow_truncated))
    try:
        yield findings
    finally:
        _current.reset(token)


def warn(message: str) -> None:
    """Say that something was assumed, repaired or lost, so that the original still matters."""
    caution(message)
    lose("what the warnings name")


def caution(message: str) -> None:
    """Warn of something that costs the picture nothing."""
    if findings := _current.get():
        _add(message, findings.warnings)


def lose(what: str) -> None:
    """Count a loss that needs no warning, as it was asked for or cannot be helped."""
    if findings := _current.get():
        _add(what, findings.losses)


def note(message: str) -> None:
    """Say what was chosen, where that needs no warning."""
    if findings := _current.get():
        _add(message, findings.notes)


def cannot_hold(format: str, names: list[str]) -> None:
    """Warn of metadata that a format has no place for."""
    if names:
        warn(f"lost, as {format} cannot hold them: {', '.join(dict.fromkeys(names))}")


def _add(message: str, said: dict[str, None]) -> None:
    if len(said) < _MOST:
        said[message] = None


def missing_pixels(count: int, total: int, cause: str) -> None:
    """Raise, unless truncated files are allowed: then warn, and the decoder fills the gap."""
    if count <= 0:
        return
    loss = f"{cause}: {count:,} of its {total:,} pixels are missing"
    if not ((findings := _current.get()) and findings.allow_truncated):
        raise ImageError(
            f"{loss}; get a whole copy, or pass --allow-truncated (allow_truncated=True) "
            "to convert the rest"
        )
    warn(loss)

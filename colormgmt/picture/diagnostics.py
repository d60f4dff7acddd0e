"""Gather what there is to say about the file in hand, from any depth of its readers and writers."""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

from ..errors import ImageError

NO_PIXELS = "the file is truncated: it ends before its first pixel; get a whole copy"
ALL_OR_NOTHING = "is truncated, and cannot be read in part; get a whole copy"
_MOST = 100  # of each kind: a file can have something wrong with each of its pages


class DamageError(ImageError):
    """A file breaks its format's rules. A reader says how, and `formats.faults` adds what to do."""


class Findings(NamedTuple):
    """What was said, each thing once. The caller issues, records or raises the warnings."""

    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()  # the name of each thing that only the original holds
    doubts: tuple[str, ...] = ()  # the warnings that name no such thing, yet make it matter


class Collector:
    """Findings as they come. Its dicts are sets that keep their order, and that threads share."""

    def __init__(self, allow_truncated: bool) -> None:
        self.allow_truncated = allow_truncated
        self._said: tuple[dict[str, None], ...] = tuple({} for _ in Findings._fields)

    def add(self, findings: Findings) -> None:
        for said, news in zip(self._said, findings, strict=True):
            said.update(dict.fromkeys(news[: max(_MOST - len(said), 0)]))

    @property
    def findings(self) -> Findings:
        return Findings._make(map(tuple, self._said))


_current: ContextVar[Collector | None] = ContextVar("colormgmt's file in hand", default=None)


@contextlib.contextmanager
def collecting(*, allow_truncated: bool = False) -> Iterator[Collector]:
    """Hear what the work inside says."""
    token = _current.set(collector := Collector(allow_truncated))
    try:
        yield collector
    finally:
        _current.reset(token)


def report(findings: Findings) -> None:
    """Say all of these."""
    if collector := _current.get():
        collector.add(findings)


def warn(message: str, *, lost: Iterable[str] = ()) -> None:
    """Say that something was assumed, repaired or lost, so that the original still matters.

    `lost` names each thing that the output lacks, for the file's record.
    """
    names = tuple(lost)
    report(Findings(warnings=(message,), lost=names, doubts=() if names else (message,)))


def caution(message: str) -> None:
    """Warn of something that costs the picture nothing."""
    report(Findings(warnings=(message,)))


def lose(name: str) -> None:
    """Count a loss that needs no warning, as it was asked for or cannot be helped."""
    report(Findings(lost=(name,)))


def note(message: str) -> None:
    """Say what was chosen, where that needs no warning."""
    report(Findings(notes=(message,)))


def cannot_hold(format: str, names: Iterable[str]) -> None:
    """Warn of parts that a format has no place for."""
    if distinct := list(dict.fromkeys(names)):
        warn(f"lost, as {format} cannot hold them: {', '.join(distinct)}", lost=distinct)


def missing_pixels(count: int, total: int, cause: str) -> None:
    """Raise, unless truncated files are allowed: then warn, and the decoder fills the gap."""
    if count <= 0:
        return
    loss = f"{cause}: {count:,} of its {total:,} pixels are missing"
    if not ((collector := _current.get()) and collector.allow_truncated):
        raise ImageError(
            f"{loss}; get a whole copy, or convert the rest with --allow-truncated "
            "(allow_truncated=True)"
        )
    warn(loss)

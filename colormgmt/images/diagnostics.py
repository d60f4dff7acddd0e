"""Gather what there is to say about the file in hand, from any depth of its readers and writers."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

from ..errors import ImageError


class _Gathering(NamedTuple):
    warnings: list[str]
    allow_truncated: bool


_current: ContextVar[_Gathering | None] = ContextVar("colormgmt's file in hand", default=None)


@contextlib.contextmanager
def collecting(*, allow_truncated: bool = False) -> Iterator[list[str]]:
    """The warnings of the work inside, each once. The caller issues, records or raises them."""
    gathering = _Gathering([], allow_truncated)
    token = _current.set(gathering)
    try:
        yield gathering.warnings
    finally:
        _current.reset(token)


def warn(message: str) -> None:
    """Note that something was assumed, repaired or lost. Only `collecting` hears it."""
    if (gathering := _current.get()) and message not in gathering.warnings:
        gathering.warnings.append(message)


def missing_pixels(count: int, total: int, cause: str) -> None:
    """Raise, unless truncated files are allowed: then warn, and the decoder fills the gap."""
    if count <= 0:
        return
    loss = f"{cause}: {count:,} of its {total:,} pixels are missing"
    if not ((gathering := _current.get()) and gathering.allow_truncated):
        raise ImageError(
            f"{loss}; get a whole copy, or pass --allow-truncated (allow_truncated=True) "
            "to convert the rest"
        )
    warn(loss)

"""One budget for each file, which every decode and inflation draws on before it allocates.

`max_pixels` limits the pixels that are shown. All else follows from it, so that no file costs
much more than an honest picture of that size.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

MAX_PIXELS = 500_000_000
_UPLOAD = 50_000_000


class Account(NamedTuple):
    """Something that a file can spend."""

    name: str
    allowance: int  # for each 50 million of max_pixels
    least: int = 0  # however small max_pixels is; by default the allowance


SHOWN = Account("pixels", _UPLOAD, least=1)
CODED = Account("coded pixels, counting whole tiles and cropped parts", 62_500_000, 8_000_000)
SAMPLES = Account("samples", 5 * CODED.allowance, 5 * CODED.least)
SCANNED = Account("pixels in its JPEG scans", 24 * _UPLOAD, 200_000_000)
SEGMENTS = Account("strips or tiles", 50_000)
FRAMES = Account("frames or pages", 1_000)
PARTS = Account("chunks, segments, boxes or blocks", 64_000)
XML = Account("elements in its XMP", 400_000)
TAGS = Account("tags", 100_000)
METADATA = Account("bytes of metadata and inflated text", 48 << 20)
PROFILES = Account("different profiles", 32)
TABLES = Account("numbers in its profiles' tables", 10_000_000)
CHANNELS = Account("channels", 2_000)
# These count only what goes beyond an ordinary picture of the same size, which has paid for its
# pixels. Few honest files draw on them at all, so they grow slowly with max_pixels.
TABLE_WORK = Account("extra steps of work in its profiles' tables", 300_000_000, 2_000_000_000)
CODE_BLOCKS = Account("extra JPEG 2000 code blocks, precincts and tiles", 100_000, 500_000)
PACKET_WORK = Account("extra steps through JPEG 2000 layers and precincts", 15_000_000, 60_000_000)
_OF_HEADERS = (PARTS, XML, TAGS, METADATA, FRAMES, PROFILES, TABLES, CHANNELS)


class OverBudgetError(Exception):
    """Not an ImageError, so that no reader can take it for damage to step over."""


class _Budget(NamedTuple):
    max_pixels: float
    spent: Counter[Account]


_current: ContextVar[_Budget | None] = ContextVar("colormgmt's budget", default=None)


@contextlib.contextmanager
def limited_to(max_pixels: float) -> Iterator[None]:
    """Hold the work inside to a new budget. With infinity, only the headers' cost is limited."""
    token = _current.set(_Budget(max_pixels, Counter()))
    try:
        yield
    finally:
        _current.reset(token)


def spend(account: Account, amount: int = 1) -> None:
    """Draw on the budget of the file in hand, if there is one."""
    if budget := _current.get():
        check(account, amount)
        budget.spent[account] += amount


def check(account: Account, amount: int) -> None:
    """Raise if so much more could not be spent."""
    if (budget := _current.get()) and budget.spent[account] + amount > (limit := _limit(account)):
        total = budget.spent[account] + amount
        count = f"{total:,}" if account is SHOWN else f"at least {total:,}"
        raise OverBudgetError(
            f"it has {count} {account.name}, over the limit of {int(limit):,}; "
            "if you trust it, raise the limit with --max-pixels (max_pixels=)"
        )


def spend_coded(pixels: int, samples: int = 1) -> None:
    """Draw for pixels that a decoder must work through, shown or not."""
    spend(CODED, pixels)
    spend(SAMPLES, pixels * samples)


def left(account: Account) -> int:
    """How much can still be spent."""
    budget = _current.get()
    return int(min(_limit(account) - (budget.spent[account] if budget else 0), 2**62))


def _limit(account: Account) -> float:
    budget = _current.get()
    pixels = budget.max_pixels if budget else math.inf
    if pixels == math.inf and account in _OF_HEADERS:
        pixels = MAX_PIXELS
    if account is SHOWN:
        return pixels
    return max(account.allowance * pixels / _UPLOAD, account.least or account.allowance)

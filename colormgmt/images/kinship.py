"""Which pages are one picture, so that what is chosen from its pixels suits them all."""

import itertools
from collections.abc import Iterator, Sequence

from ..picture.model import Page
from .plan import Step


def leaders(steps: Sequence[Step]) -> dict[int, int]:
    """For each page that is a smaller copy, the number of the page that it follows."""
    found: dict[int, int] = {}
    full = steps[0]
    for step in steps[1:]:
        if step.before.is_preview:
            found[step.number] = full.number
        else:
            full = step
    return found | dict(_levels([step for step in steps if step.before.is_layer]))


def _levels(layers: Sequence[Step]) -> Iterator[tuple[int, int]]:
    """Each level's number and its full page's. A part's layers come in order at every level."""
    full: list[Step] = []
    for _, alike in itertools.groupby(layers, lambda step: (step.before.width, step.before.height)):
        run = list(alike)
        if len(run) > len(full) or not _is_level(run[0].before, full[0].before):
            full = run
            continue
        for level, leader in zip(run, full[-len(run) :], strict=True):
            yield level.number, leader.number
        if area(run[0]) == 1:  # the last level
            full = []


def _is_level(page: Page, full: Page) -> bool:
    """Whether each side is the full one halved some times, and rounded either way."""
    sides = ((page.width, full.width), (page.height, full.height))
    return all(
        any(abs(side - whole / 2**times) < 1 for times in range(whole.bit_length() + 1))
        for side, whole in sides
    )


def is_frame(page: Page) -> bool:
    """Whether the page is part of an animation."""
    return page.duration is not None or page.is_poster


def area(step: Step) -> int:
    """How many pixels the step starts with."""
    return step.before.width * step.before.height

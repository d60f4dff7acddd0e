"""A row's run of plain numbers, and whether one too many is a name, an index or alpha."""

import itertools
import re
from typing import NamedTuple

from ..errors import ColorError
from ..spaces.base import Channel, Space
from ..system.text import brief
from . import cells, scales
from . import color_words as words_of
from .entries import Entry, Line, Numbers, attempt

_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?:%|°|deg)?(?![^\s,;/)\]}\"'])"
_RUN = re.compile(rf"(?<![^\s,;:=(\[{{\"'])({_NUMBER}(?:[\s,;]++{_NUMBER})*+)(?: ?/ ?({_NUMBER}))?")


class Run(NamedTuple):
    """Numbers in a row, and the text on either side."""

    before: str
    words: list[str]
    after: str
    gaps: list[str]  # what parts the numbers; empty if they are cells
    alpha: str = ""


class Layout(NamedTuple):
    """What the whole list shows of a further number."""

    name_sides: set[str]
    has_index: bool
    is_never_alpha: set[str]  # the ends at which some row has a number that is no channel
    has_alpha: bool


def in_cells(row: list[str], count: int) -> Run | None:
    """The one run of at least `count` cells that are numbers."""
    texts = [cells.unquoted(cell) for cell in row]
    are_numbers = [cells.is_number(text) for text in texts]
    quoted = [at for at, cell in enumerate(row) if are_numbers[at] and cell != texts[at]]
    if len(quoted) == 1 and sum(are_numbers) > count and texts[quoted[0]].isdecimal():
        are_numbers[quoted[0]] = False  # the quotes make it a name
    spans, at = [], 0
    for is_number, group in itertools.groupby(are_numbers):
        start, at = at, at + len(list(group))
        if is_number and at - start >= count:
            spans.append((start, at))
    if len(spans) != 1:
        return None
    start, end = spans[0]
    before, after = names_beside(texts[:start], texts[end:])
    return Run(before, texts[start:end], after, [])


def in_text(text: str, count: int) -> Run | None:
    """The same, where spaces or a mix of marks part the name and the numbers."""
    runs = [(found, re.split(r"([\s,;]+)", found[1])) for found in _RUN.finditer(text)]
    runs = [(found, parts) for found, parts in runs if len(parts[::2]) >= count]
    if len(runs) != 1:
        return None
    found, parts = runs[0]
    before, after = text[: found.start()].rstrip(), text[found.end() :].lstrip()
    while before[-1:] + after[:1] in ("()", "[]", "{}", '""', "''"):
        before, after = before[:-1], after[1:]
    return Run(trimmed(before), parts[::2], trimmed(after), parts[1::2], found[2] or "")


def names_beside(before: list[str], after: list[str]) -> tuple[str, str]:
    """The cell that is the name, on its own side of the color. Words outrank a lone number."""
    before, after = list(filter(None, before)), list(filter(None, after))
    named = [(cell, "") for cell in before] + [("", cell) for cell in after]
    worded = [pair for pair in named if not cells.is_number("".join(pair))]
    lone = [pair for pair in named if len(before if pair[0] else after) == 1]
    return next(iter(worded + lone), ("", ""))


def trimmed(name: str) -> str:
    """Without the marks that part it from its color."""
    name = name.strip(" \t,;|:=").removesuffix(" -").removeprefix("- ")
    return cells.unquoted(name.strip())


def layout(runs: list[Run], name_sides: set[str], space: Space, scale: float | None) -> Layout:
    """Weigh all the rows that have one number too many."""
    long = [run for run in runs if len(run.words) == len(space.channels) + 1 and not run.alpha]
    firsts, lasts = ([_value(run.words[at]) for run in long] for at in (0, -1))
    counts_up = len(long) > 2 and firsts[0] in (0, 1) and len(set(lasts)) > 1
    has_index = counts_up and all(b == a + 1 for a, b in itertools.pairwise(firsts))
    middles = (_value(word) for run in long for word in run.words[1:-1])
    top = scale or (255 if space.has_codes and any(each > 1 for each in middles) else 1)
    first_top, last_top = (_top(space.channels[at], top) for at in (0, -1))
    ends = set()
    if any(each > first_top for each in firsts) and not (top == 1 and scales.is_unbounded(space)):
        ends.add("before")
    if any(each > last_top for each in lasts):
        ends.add("after")
    are_fractions = all(0 <= each <= 1 for each in lasts)
    if not ends and not space.has_codes and not are_fractions and all(x % 1 == 0 for x in firsts):
        ends = {"before"} & name_sides
    # Beside codes, a last column of 0 and 1 alone is as likely to be blue.
    has_alpha = are_fractions and not ends and (top == 1 or any(each % 1 for each in lasts))
    return Layout(name_sides, has_index, ends, has_alpha)


def _top(channel: Channel, scale: float) -> float:
    return channel.high * scale if scales.is_scaled(channel) else channel.high


def _value(word: str) -> float:
    word = cells.number_word(word, None)
    return float(word.rstrip("%°deg")) / (100 if word.endswith("%") else 1)


def entry(line: Line, run: Run, layout: Layout, space: Space, scale: float | None) -> Entry:
    """The row's name and numbers."""
    if len(run.words) == len(space.channels) + 1 and not run.alpha:
        run = _shortened(run, layout)
    return attempt(line.number, run.before or run.after, _numbers, line.text, run, space, scale)


def _shortened(run: Run, layout: Layout) -> Run:
    """With its further number put where it belongs, if that is sure."""
    before, words, after, gaps, _ = run
    role = _role(run, layout)
    if role == "before":
        name = f"{before} {words[0]}" if before and gaps else before or ("" if after else words[0])
        return Run(name, words[1:], after, gaps[1:])
    if role == "after":
        name = f"{words[-1]} {after}" if after and gaps else after or words[-1]
        return Run(before, words[:-1], name, gaps[:-1])
    if role == "alpha":
        return Run(before, words[:-1], after, gaps[:-1], words[-1])
    return run


def _role(run: Run, layout: Layout) -> str | None:
    could_name = {side for side, at in (("before", 0), ("after", -1)) if run.words[at].isdecimal()}
    marks = [gap.strip() for gap in run.gaps]
    if len(set(marks)) > 1:  # as in "Pantone 185 228,0,43", or with a decimal comma in "1 0,5 0"
        ends = {"before": marks[1:], "after": marks[:-1]}
        return next(
            (side for side in could_name if len(set(ends[side])) == 1 and all(ends[side])), None
        )
    if layout.has_index and not run.before:
        return "before"
    if len(layout.is_never_alpha) == 1:
        return min(layout.is_never_alpha & could_name, default=None)
    # A number can be all of a name, or the part of one that only a space sets off.
    own_sides = {side for side, name in (("before", run.before), ("after", run.after)) if name}
    sides = layout.name_sides & could_name
    if own_sides:
        sides &= own_sides if run.gaps else set()
    if layout.has_alpha:
        is_whole = all(word.isdecimal() for word in run.words)
        could_be_decimal = is_whole and not run.gaps and not own_sides
        could_be_name = sides or (run.gaps and own_sides & could_name)
        return None if could_be_name or could_be_decimal else "alpha"
    return sides.pop() if len(sides) == 1 else None


def _numbers(text: str, run: Run, space: Space, scale: float | None) -> Numbers:
    count = len(space.channels)
    if len(run.words) != count:
        titles = ",".join(channel.name for channel in space.channels)
        raise ColorError(
            f"{brief(text.strip())!r} is ambiguous: {space.name} has {count} channels, and the "
            "extra number could be a name, an index, alpha or a decimal. Add a header, such as "
            f"name,{titles} or {titles},alpha; or quote the name; or put alpha after a slash"
        )
    if "," in run.gaps and not all(gap.strip() == "," for gap in run.gaps):
        raise ColorError(
            f"{brief(text.strip())!r} is ambiguous: its commas could separate the values or mark "
            "decimals. Write decimals with a point"
        )
    words = [cells.number_word(word, scale) for word in run.words]
    if not run.alpha:
        return Numbers(words, space, None, text)
    alpha = words_of.number(cells.number_word(run.alpha, None), Channel("alpha"))
    if not 0 <= alpha <= 1:
        raise ColorError(f"alpha runs from 0 to 1, or to 100%, and this is {brief(run.alpha)}")
    return Numbers(words, space, alpha, text)

"""Subtract what a reader has accounted for from its file, and name the rest."""

from collections.abc import Iterable, Iterator

from ..picture.gain_map import NAME as GAIN_MAP
from ..picture.model import Picture
from ..picture.parts import Part
from ..system.lazy_bytes import LazyBytes, Span
from . import trailers


def parts_of(picture: Picture, data: LazyBytes) -> list[Part]:
    """The parts of the whole file: those that its reader listed, and any bytes that it did not."""
    parts = list(picture.parts)
    if picture.gain_map and not any(part.name == GAIN_MAP for part in parts):
        parts.append(Part(GAIN_MAP))
    return parts + [Part(name) for name in _unaccounted(picture.accounted, data)]


def gaps(spans: Iterable[Span], size: int) -> Iterator[Span]:
    """What lies in none of the spans, in order."""
    reached = 0
    for start, end in sorted(spans):
        if reached < min(start, size):
            yield reached, min(start, size)
        reached = max(reached, end)
    if reached < size:
        yield reached, size


def _unaccounted(spans: Iterable[Span], data: LazyBytes) -> list[str]:
    names = []
    within = 0
    for start, end in gaps(spans, len(data)):
        if end == len(data):
            names += trailers.describe(data.window(start))
        elif not trailers.is_padding(data.window(start, end)):
            within += end - start
    if within:
        names.insert(0, f"{within:,} bytes that nothing in the file points to")
    return names

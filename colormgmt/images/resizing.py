"""Make a page smaller, in linear light and with premultiplied alpha.

Each band is narrowed as it comes, and only the narrow rows that the filter still needs are held.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..picture import bands
from ..picture.bands import Pixels
from ..picture.model import Page
from ..pipeline.codes import Array
from ..pipeline.resampling import Filter, lanczos, resampled
from ..spaces.base import Space
from ..system import threads
from .mixing import Extent, Mixer, Planes

_BAND_PIXELS = 1 << 18
_ROWS = 8  # the kernel filters rows side by side, so a band has a multiple of this many


class _Stretch(NamedTuple):
    """Narrow rows, and the filter that makes a band of the result from them."""

    rows: list[Array]
    filter: Filter
    extent: Extent | None


def resized(pixels: Pixels, page: Page, space: Space, size: tuple[int, int]) -> Iterator[Array]:
    """Bands of this width and height in `space`, with the page's channels and alpha.

    They are float32, but premultiplied codes become uint16.
    """
    source = _in_rows(pixels, page.width)
    first = next(source)
    mixer = Mixer(page, space, first.dtype)
    narrow = partial(_narrowed, mixer, lanczos(page.width, size[0]))
    narrowed = threads.in_order(narrow, itertools.chain([first], source))
    stretches = _stretches(narrowed, lanczos(page.height, size[1]))
    yield from threads.in_order(partial(_shortened, mixer), stretches)


def _in_rows(pixels: Pixels, width: int) -> Iterator[Array]:
    count = _ROWS * max(1, _BAND_PIXELS // (_ROWS * width)) if width <= _BAND_PIXELS else 1
    if not isinstance(pixels, np.ndarray):
        return bands.rows(pixels, width, count)
    return (pixels[top : top + count] for top in range(0, len(pixels), count))  # with no copies


def _narrowed(mixer: Mixer, filter: Filter, band: Array) -> Planes:
    values, tables, extent = mixer.planes(band)
    narrow = resampled(values, 1, filter, is_limited=mixer.must_not_ring, tables=tables)
    return Planes(narrow, extent=extent)


def _stretches(narrowed: Iterator[Planes], filter: Filter) -> Iterator[_Stretch]:
    """The work for each band of the result, as soon as its rows have come."""
    ends = filter.starts + filter.taps
    held: list[Array] = []
    top = bottom = done = 0
    extent = None
    for band in narrowed:
        held.append(band.values)
        bottom += len(band.values)
        extent = band.extent.including(extent) if band.extent else extent
        ready = int(np.searchsorted(ends, bottom, side="right"))
        if ready == done:
            continue
        start = int(filter.starts[done])
        while top + len(held[0]) <= start:
            top += len(held.pop(0))
        rows = [held[0][start - top :], *held[1:]]
        yield _Stretch(rows, filter.part(done, ready, start), extent)
        done = ready


def _shortened(mixer: Mixer, stretch: _Stretch) -> Array:
    planes = resampled(
        np.concatenate(stretch.rows), 0, stretch.filter, is_limited=mixer.must_not_ring
    )
    return mixer.pixels(planes, stretch.extent)

"""Where a TIFF picture's strips or tiles lie, whatever their stated sizes claim."""

import numpy as np

from ...metadata.directories import Directory, Reader
from ...pipeline.codes import Array
from ...system.lazy_bytes import Span
from . import layouts
from .layouts import UNCOMPRESSED, Layout


class Segments:
    """The strips or tiles that a directory lists."""

    def __init__(self, tiff: Reader, page: Directory, layout: Layout, shift: int = 0) -> None:
        self._across, self._down = layout.grid
        self._layout = layout
        self._shift = shift
        self._end = len(tiff.data)
        starts, sizes = layouts.stated_places(tiff, page)
        wanted = self._across * self._down * layout.storage.planes
        self.starts, self.sizes = starts[:wanted], sizes[:wanted]
        absent = (self.starts == 0) & (self.sizes == 0)
        if layout.storage.is_tiled:  # or its offset is where the writer stood: at the next tile
            absent |= (self.sizes == 0) & np.isin(self.starts, self.starts[self.sizes > 0])
        self._absent = absent & self.starts.any()  # left out on purpose, as being all zeros
        self.is_sparse = bool(self._absent.any())
        self.is_cut = bool((self.starts + self.sizes > self._end).any())
        self._is_sloppy = ~self._absent & ~self._are_plausible()
        self.is_doubtful = len(starts) < wanted or bool(self._is_sloppy.any())
        if self._is_sloppy.any():
            values = (tiff.entry(at).value[0] for at in page.entries.values())
            known = [page.at, tiff.integer(page.next_link), self._end, *values]
            marks = np.array([min(at, self._end) for at in known])
            self._bounds = np.union1d(marks, np.minimum(self.starts, self._end))
            self._taken = set(self.starts[self.sizes > 0].tolist())

    def sloppy_spans(self) -> list[Span]:
        """What is read for those whose stated size is missing, too small or past the file's end."""
        if not self._is_sloppy.any():
            return []
        starts = self.starts[self._is_sloppy & (self.starts > 0) & (self.starts < self._end)]
        ends = self._bounds[self._bounds.searchsorted(starts, "right")]
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def gaps(self) -> Array | None:
        """Which places are left out, as (down, across). None unless all planes agree on some."""
        if not self.is_sparse or self.is_doubtful:
            return None
        planes = self._absent.reshape(-1, self._down, self._across)
        return planes[0] if (planes == planes[0]).all() else None

    def span(self, plane: int, row: int, column: int) -> Span | None:
        """Where one starts and ends; None if it is all zeros."""
        index = (plane * self._down + row) * self._across + column
        if index >= len(self.starts):
            return 0, 0
        if self._absent[index]:
            return None
        start, size = int(self.starts[index]), int(self.sizes[index])
        if self._is_sloppy[index]:  # then it runs up to whatever comes next
            if not 0 < start < self._end or (not size and start in self._taken):
                return 0, 0
            size = int(self._bounds[self._bounds.searchsorted(start, "right")]) - start
        return self._shift + start, self._shift + start + size

    def _are_plausible(self) -> np.typing.NDArray[np.bool_]:
        layout = self._layout
        least = np.ones(len(self.starts))
        if layout.compression == UNCOMPRESSED:
            planes, rows = np.divmod(np.arange(len(least)) // self._across, self._down)
            last = layout.height - (self._down - 1) * layout.storage.height
            for plane in range(layout.storage.planes):
                least[planes == plane] = layouts.stored_size(layout, plane, layout.storage.height)
                least[(planes == plane) & (rows == self._down - 1)] = layouts.stored_size(
                    layout, plane, last
                )
        return (self.starts > 0) & (least <= self.sizes) & (self.starts + self.sizes <= self._end)

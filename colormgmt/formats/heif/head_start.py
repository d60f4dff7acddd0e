"""Decode a picture's first tiles while its gain map keeps one thread busy.

A map is decoded before anything is planned, and is often one image, which cannot be split.
"""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterable

from ...pipeline.codes import Array
from ...system import threads

_MOST_TILES = 16


class HeadStart:
    """A decoder of whole files, which holds the tiles that it has decoded early."""

    def __init__(
        self, decoder: Callable[[bytes], Array], tile_files: Callable[[], Iterable[bytes]]
    ) -> None:
        self._decoder, self._tile_files = decoder, tile_files
        self._ready: dict[bytes, Array] = {}

    def decode(self, data: bytes) -> Array:
        pixels = self._ready.pop(data, None)
        return self._decoder(data) if pixels is None else pixels

    def during(self, decode_map: Callable[[], Array]) -> Array:
        """The map's codes. Until they are ready, another thread decodes tiles."""
        if threads.allowed() == 1:
            return decode_map()
        is_done = threading.Event()
        codes: list[Array] = []

        def the_map() -> None:
            try:
                codes.append(decode_map())
            finally:
                is_done.set()

        def the_tiles() -> None:
            # A fault is not the map's, and comes up again when the picture is decoded.
            with contextlib.suppress(Exception):
                for tile in itertools.islice(self._tile_files(), _MOST_TILES):
                    if is_done.is_set():
                        break
                    self._ready[tile] = self._decoder(tile)

        list(threads.in_order(lambda work: work(), [the_map, the_tiles]))
        return codes[0]

"""Planes that must be kept for a while: in memory if they are small, else in a nameless file."""

import math
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

import colormgmt as cm

IN_MEMORY = 64 << 20  # bytes, for planes that are made together
_BAND_SAMPLES = 1 << 18


class Plane(Protocol):
    """A channel's samples, of which a few rows are taken at a time. An array is one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, rows: slice, /) -> NDArray[Any]: ...


class _Store:
    """A temporary file, which goes with the last plane that lies in it."""

    def __init__(self) -> None:
        self.file, self.lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self.file.close)


class _Shelved:
    def __init__(self, store: _Store, start: int, shape: tuple[int, int], dtype: DTypeLike) -> None:
        self.store, self.start, self.shape, self.dtype = store, start, shape, np.dtype(dtype)

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        first, last, _ = rows.indices(self.shape[0])
        samples = np.empty((last - first, self.shape[1]), self.dtype)
        with self.store.lock:
            self.go_to(first)
            self.store.file.readinto(samples.view(np.uint8).data)
        return samples

    def __setitem__(self, rows: slice, samples: NDArray[Any]) -> None:
        content = np.ascontiguousarray(samples, self.dtype).view(np.uint8).data
        try:
            with self.store.lock:
                self.go_to(rows.start)
                self.store.file.write(content)
                self.store.file.flush()
        except OSError as error:
            raise no_room(error) from error

    def go_to(self, row: int) -> None:
        self.store.file.seek(self.start + row * self.shape[1] * self.dtype.itemsize)


def empty(kinds: Sequence[tuple[tuple[int, int], DTypeLike]]) -> list[NDArray[Any] | _Shelved]:
    """A plane for each shape and type, to be filled by rows."""
    sizes = [math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in kinds]
    if sum(sizes) <= IN_MEMORY or not (store := _new_store()):
        return [np.empty(*kind) for kind in kinds]
    return [_Shelved(store, sum(sizes[:index]), *kind) for index, kind in enumerate(kinds)]


def bands_of(plane: Plane) -> Iterator[slice]:
    """Its rows, a few at a time."""
    height, width = plane.shape
    step = max(1, _BAND_SAMPLES // width)
    return (slice(top, min(top + step, height)) for top in range(0, height, step))


def no_room(error: OSError) -> cm.ImageError:
    """The error for a temporary file that cannot be written."""
    return cm.ImageError(
        f"its samples do not fit in the temporary folder ({error.strerror}); "
        "make room there, or name another in the environment variable TMPDIR"
    )


def _new_store() -> _Store | None:
    try:
        return _Store()
    except OSError:  # no folder may be written to
        return None

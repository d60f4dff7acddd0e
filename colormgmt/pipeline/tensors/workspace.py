"""Where one conversion runs: a library, a device and a dtype, with the constants kept there."""

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from .frameworks import Framework, Tensor

_Made = TypeVar("_Made")

# Where a curve starts out level or upright, its slope at black is taken as far as this light.
NEAR_BLACK = 1e-4

# Paper white is put a little beyond no ink, so that float32 leaves none. That holds in float64 too.
_SLACK = 2.5e-5

# By owner, so that a stage's constants leave the device when the stage is dropped.
_KEPT: WeakKeyDictionary[Any, dict[tuple[Any, ...], Any]] = WeakKeyDictionary()


class Workspace:
    """The arithmetic of one call, in float32 or float64."""

    def __init__(self, framework: Framework, dtype_name: str) -> None:
        self.framework, self.xp, self.detach = framework, framework.xp, framework.detach
        self.tracks_gradients = framework.tracks_gradients
        self.numpy_dtype, self.dtype = np.dtype(dtype_name), getattr(self.xp, dtype_name)
        limits = np.finfo(self.numpy_dtype)
        self.smallest = float(limits.tiny)
        self.tiny = self.smallest ** (1 / 3)  # a slope may divide by its square, and not overflow
        self._one = self.once(Workspace, lambda: self.constant(1.0))

    def once(self, owner: object, make: Callable[[], _Made]) -> _Made:
        """What `make` gives, kept for as long as `owner` lives. It must not refer to `owner`."""
        if not self.framework.can_keep_constants():
            return make()
        kept = _KEPT.setdefault(owner, {})
        key = (self.xp.__name__, self.framework.device, self.numpy_dtype)
        if key not in kept:  # two threads may both make it, to the same effect
            with self.framework.making_constants():
                kept[key] = make()
        made: _Made = kept[key]
        return made

    def constant(self, values: ArrayLike) -> Tensor:
        """A copy of these numbers on the device."""
        return self.framework.from_numpy(np.array(values, self.numpy_dtype, order="C"))

    def can_look(self) -> bool:
        """Whether values may be read to skip needless work. A GPU would have to stop for that."""
        return self.framework.is_concrete and self.framework.is_on_cpu

    def sign(self, x: Tensor) -> Tensor:
        """1 or -1, even at zero, so that a mirrored curve keeps its slope there."""
        return self.xp.copysign(self._one, self.detach(x))

    def clip(self, x: Tensor, low: float = 0.0, high: float = 1.0) -> Tensor:
        """Limit `x`. Gradients pass at the limits, and as far beyond as white may lie."""
        xp, fixed = self.xp, self.detach(x)
        clipped = xp.clip(fixed, low, high)
        if not self.tracks_gradients:
            return clipped
        return clipped + xp.where(xp.abs(fixed - clipped) <= _SLACK, x - fixed, 0.0)

    def take(self, table: Tensor, indices: Tensor) -> Tensor:
        """Entries from the table's last axis, for indices of any shape."""
        entries = self.xp.take(table, self.xp.reshape(indices, (-1,)), axis=table.ndim - 1)
        return self.xp.reshape(entries, (*table.shape[:-1], *indices.shape))

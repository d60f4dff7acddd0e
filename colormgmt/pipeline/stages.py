"""The steps of a conversion. Each `apply` is the float64 definition of the right answer."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..colorimetry.numeric import Floats, constant, floats
from ..colorimetry.transfer import Curve, locate
from ..errors import ColorError
from .guards import ArrayFunction, check_hashable, curve_function, guarded

# A sum this much smaller than its terms is only what rounding left of a true zero.
CANCELLATION = 1e-14


class Stage(ABC):
    """Immutable data that takes an (N, inputs) array to an (N, outputs) array."""

    inputs: int
    outputs: int

    @abstractmethod
    def apply(self, values: Floats) -> Floats:
        """The stage's result, as a new array."""


Stages: TypeAlias = tuple[Stage, ...]


class Matrix(Stage):
    """A stage that computes `matrix @ color + offset`.

    Parameters
    ----------
    matrix : array_like
        A row for each output channel, and a column for each input channel.
    offset : float or array_like, default 0.0
        One number to add to every output channel, or one for each.

    Raises
    ------
    ColorError
        If the shapes do not match, or a number is not finite.

    Examples
    --------
    >>> cm.stages.Matrix([[1, 1, 1]], offset=1).apply(np.array([[1.0, 2, 3]])).tolist()
    [[7.0]]
    """

    def __init__(self, matrix: ArrayLike, offset: ArrayLike = 0.0) -> None:
        self.matrix = constant(matrix, "a matrix")
        shift = floats(offset, "an offset")
        if self.matrix.ndim != 2 or shift.shape not in ((), self.matrix.shape[:1]):
            raise ColorError("a Matrix needs rows of numbers, and one offset for each row")
        if not (np.isfinite(self.matrix).all() and np.isfinite(shift).all()):
            raise ColorError("a Matrix needs finite numbers, but this one has a NaN or an infinity")
        self.outputs, self.inputs = self.matrix.shape
        self.offset = constant(np.broadcast_to(shift, self.outputs))
        self._columns = self.matrix.T.copy()
        self._noise = np.abs(self._columns) * CANCELLATION
        self._shifts = bool(self.offset.any())

    def apply(self, values: Floats) -> Floats:
        result: Floats = values.dot(self._columns)
        if self._shifts:
            result += self.offset
        # A pure gamma would magnify a leftover 1e-15 into a visible 1e-6.
        result[np.abs(result) < np.abs(values).dot(self._noise)] = 0.0
        return result

    def __str__(self) -> str:
        rows = " / ".join(" ".join(f"{cell:.6g}" for cell in row) for row in self.matrix)
        offset = " + " + " ".join(f"{cell:.6g}" for cell in self.offset) if self._shifts else ""
        return f"matrix {rows}{offset}"


class Curves(Stage):
    """A stage that applies a transfer curve to each channel.

    Parameters
    ----------
    curves : iterable of Curve
        One curve from `colormgmt.curves` for each channel.
    encode : bool, default False
        Go from linear light to encoded values. By default the stage decodes to linear light.

    Raises
    ------
    ColorError
        If `curves` is not a list of hashable curves.

    Examples
    --------
    >>> cm.stages.Curves([cm.curves.gamma(2)], encode=True).apply(np.array([[0.25]])).tolist()
    [[0.5]]
    """

    def __init__(self, curves: Iterable[Curve], *, encode: bool = False) -> None:
        self.curves = tuple(curves) if isinstance(curves, Iterable) else ()
        if not self.curves or not all(isinstance(curve, Curve) for curve in self.curves):
            raise ColorError("Curves needs a list with one curve from cm.curves for each channel")
        check_hashable(self.curves)
        self.encode = encode
        self.inputs = self.outputs = len(self.curves)
        self._functions = [curve_function(curve, encode) for curve in self.curves]
        self._alike = all(curve == self.curves[0] for curve in self.curves)

    def apply(self, values: Floats) -> Floats:
        if self._alike:
            return self._functions[0](values)
        return np.stack([f(values[:, i]) for i, f in enumerate(self._functions)], axis=-1)

    def __str__(self) -> str:
        names = ", ".join(map(str, self.curves[:1] if self._alike else self.curves))
        return f"{'encode' if self.encode else 'decode'} curves: {names}"


class Clip(Stage):
    """Limits every channel to the range 0 to 1."""

    def __init__(self, channels: int) -> None:
        self.inputs = self.outputs = channels

    def apply(self, values: Floats) -> Floats:
        return np.clip(values, 0.0, 1.0)

    def __str__(self) -> str:
        return "clip to 0..1"


class Clut(Stage):
    """A stage that interpolates in a color lookup table, whose inputs run from 0 to 1.

    Parameters
    ----------
    table : array_like
        The grid, with one axis for each input channel, and then one axis of output channels.
    tetrahedral : bool, default True
        Interpolate tetrahedrally in the last three inputs, if there are three or more.
        Otherwise interpolation is linear along each axis.

    Raises
    ------
    ColorError
        If an input's axis has fewer than two points, or a number is not finite.

    Examples
    --------
    >>> cm.stages.Clut([[0, 1], [1, 0]]).apply(np.array([[0.25]])).tolist()
    [[0.25, 0.75]]
    """

    def __init__(self, table: ArrayLike, *, tetrahedral: bool = True) -> None:
        self.table = constant(table, "a lookup table")
        self.grid = self.table.shape[:-1]
        if not self.grid or min(self.grid) < 2 or not np.isfinite(self.table).all():
            raise ColorError("a Clut needs finite numbers, and two or more points on each axis")
        self.inputs, self.outputs = len(self.grid), self.table.shape[-1]
        self.tetrahedral = tetrahedral and self.inputs >= 3

    def apply(self, values: Floats) -> Floats:
        nodes = self.table.reshape(-1, self.outputs)
        strides = [int(np.prod(self.grid[axis + 1 :])) for axis in range(self.inputs)]
        cells, fractions = zip(*map(locate, values.T, self.grid), strict=True)
        origin = sum(cell * stride for cell, stride in zip(cells, strides, strict=True))
        linear_axes = self.inputs - 3 * self.tetrahedral
        simplex = _simplex(fractions[linear_axes:], strides[linear_axes:], len(values))
        result = np.zeros((len(values), self.outputs))
        for corner in itertools.product((0, 1), repeat=linear_axes):
            index, weight = origin, np.ones(len(values))
            for far, fraction, stride in zip(corner, fractions, strides, strict=False):
                index, weight = index + far * stride, weight * (fraction if far else 1 - fraction)
            for step, share in simplex:
                result += nodes.take(index + step, axis=0) * (weight * share)[:, None]
        return result

    def __str__(self) -> str:
        method = "tetrahedral" if self.tetrahedral else "multilinear"
        return f"table {'x'.join(map(str, self.grid))} to {self.outputs} channels, {method}"


def _simplex(
    fractions: Sequence[Floats], strides: Sequence[int], count: int
) -> list[tuple[np.typing.NDArray[np.intp], Floats]]:
    """The steps to, and weights of, the corners met on walking the axes from largest fraction."""
    columns = np.reshape(fractions, (len(strides), count))
    order = np.argsort(-columns, axis=0)
    edges = np.vstack([np.ones(count), np.take_along_axis(columns, order, 0), np.zeros(count)])
    steps = np.vstack([np.zeros(count, np.intp), np.array(strides, np.intp)[order].cumsum(0)])
    return list(zip(steps, edges[:-1] - edges[1:], strict=True))


@dataclass(frozen=True)
class Function(Stage):
    """Any NumPy function of whole colors. It always runs in NumPy."""

    function: ArrayFunction
    inputs: int
    outputs: int
    name: str
    undone_by: ArrayFunction | None = None

    def apply(self, values: Floats) -> Floats:
        return guarded(self.function, self.name, values, self.outputs)

    def __str__(self) -> str:
        return self.name


def evaluate(stages: Iterable[Stage], values: ArrayLike) -> Floats:
    """The reference result of `stages` on an (N, channels) array."""
    result = np.asarray(values, dtype=np.float64)
    with np.errstate(all="ignore"):  # a NaN or an infinity is its own pixel's business
        for stage in stages:
            result = stage.apply(result)
    return result


def scale(factors: ArrayLike, offset: ArrayLike = 0.0) -> Matrix:
    """A matrix that multiplies each channel by its own factor."""
    return Matrix(np.diag(floats(factors)), offset)


def inverse(stages: Sequence[Stage]) -> Stages | None:
    """The stages that undo `stages`, if they are all curves and invertible matrices."""
    undone: list[Stage] = []
    for stage in reversed(stages):
        if isinstance(stage, Curves):
            undone.append(Curves(stage.curves, encode=not stage.encode))
        elif isinstance(stage, Matrix) and (
            stage.inputs == stage.outputs == np.linalg.matrix_rank(stage.matrix)
        ):
            matrix = np.linalg.inv(stage.matrix)
            undone.append(Matrix(matrix, -matrix @ stage.offset))
        else:
            return None
    return tuple(undone)

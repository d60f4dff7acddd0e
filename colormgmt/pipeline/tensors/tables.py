"""Lookup tables on tensors: curves in both directions, and grids of any number of inputs."""

import math
from collections.abc import Callable

import numpy as np

from ...colorimetry.transfer import Table
from ..stages import Clut
from .frameworks import Planes, Tensor
from .workspace import Workspace


def prepare_curve(curve: Table, work: Workspace) -> Callable[[Tensor, Workspace], Tensor]:
    """The function that decodes by this table."""
    points = len(curve.samples)
    samples, rises = work.constant(curve.samples), work.constant(np.diff(curve.samples))
    # A level end is a clip, so it is given a clip's gradient. A press's white lies at one.
    sloped = np.flatnonzero(np.diff(curve.samples))
    cells = range(sloped[0], sloped[-1] + 1) if len(sloped) else range(points - 1)

    def decode(x: Tensor, work: Workspace) -> Tensor:
        cell, fraction = _locate(x, points, work, cells)
        return work.take(samples, cell) + work.take(rises, cell) * fraction

    return decode


def prepare_inverse(curve: Table, work: Workspace) -> Callable[[Tensor, Workspace], Tensor]:
    """The function that encodes by this table."""
    linear, encoded = curve.inverse_knots
    linear = linear.astype(work.numpy_dtype).astype(float)  # rounding may join close knots
    widths = np.diff(linear)
    steepness = np.divide(np.diff(encoded), widths, out=np.zeros_like(widths), where=widths > 0)
    xs, ys, slopes = map(work.constant, (linear, encoded, np.append(steepness, steepness[-1])))
    later_knots, low, high = work.constant(linear[1:]), float(linear[0]), float(linear[-1])

    def encode(x: Tensor, work: Workspace) -> Tensor:
        xp, x = work.xp, work.clip(x, low, high)
        row = xp.reshape(work.detach(x), (-1,))
        knot = xp.reshape(xp.searchsorted(later_knots, row, side="right"), x.shape)
        return work.take(ys, knot) + work.take(slopes, knot) * (x - work.take(xs, knot))

    return encode


def interpolate(stage: Clut, planes: Planes, work: Workspace) -> Planes:
    """As `Clut.apply`."""
    nodes = work.once(stage, lambda: work.constant(stage.table.reshape(-1, stage.outputs).T))
    strides = [math.prod(stage.grid[axis + 1 :]) for axis in range(stage.inputs)]
    places = [_locate(x, points, work) for x, points in zip(planes, stage.grid, strict=True)]
    origin = sum(cell * stride for (cell, _), stride in zip(places, strides, strict=True))
    fractions = [fraction for _, fraction in places]
    linear_axes = stage.inputs - 3 * stage.tetrahedral
    simplex = _simplex(fractions[-3:], strides[-3:], work) if stage.tetrahedral else []

    def blend(axis: int, corner: Tensor) -> Tensor:
        if axis < linear_axes:
            near, far = blend(axis + 1, corner), blend(axis + 1, corner + strides[axis])
            return near * (1 - fractions[axis]) + far * fractions[axis]
        if not simplex:
            return work.take(nodes, corner)
        first, *rest = (work.take(nodes, corner + step) * weight for step, weight in simplex)
        return sum(rest, first)

    return work.framework.unstack(blend(0, origin), 0)


def _locate(
    x: Tensor, points: int, work: Workspace, cells: range | None = None
) -> tuple[Tensor, Tensor]:
    """Each value's cell in an even grid over 0 to 1, among `cells`, and how far into it it lies."""
    xp, count = work.xp, points - 1
    first, last = (cells[0], cells[-1]) if cells else (0, count - 1)
    position = work.clip(x, first / count, (last + 1) / count) * count
    fixed = work.detach(position)
    cell = xp.where(fixed < last, xp.floor(fixed), float(last))  # NaN makes no index
    if first:
        cell = xp.clip(cell, float(first), None)  # the product may have been rounded down
    return xp.astype(cell, xp.int32), position - cell


def _simplex(fractions: Planes, strides: list[int], work: Workspace) -> list[tuple[Tensor, Tensor]]:
    """The steps to, and weights of, the corners met on walking the axes from largest fraction.

    Ties, as along the grays, are broken one way, so that the gradient is one tetrahedron's.
    """
    xp, (x, y, z) = work.xp, fractions
    x_over_y, y_over_z, x_over_z = x >= y, y >= z, x >= z
    x_is_most, y_is_most = x_over_y & x_over_z, ~x_over_y & y_over_z
    z_is_least, y_is_least = x_over_z & y_over_z, x_over_y & ~y_over_z
    most = xp.where(x_is_most, x, xp.where(y_is_most, y, z))
    least = xp.where(z_is_least, z, xp.where(y_is_least, y, x))
    middle = xp.where(x_over_y != x_over_z, x, xp.where(x_over_y == y_over_z, y, z))

    def stride(is_one: Tensor, one: int, is_other: Tensor, other: int, third: int) -> Tensor:
        first, second = (xp.astype(each, xp.int32) for each in (is_one, is_other))
        return first * (one - third) + second * (other - third) + third

    across = sum(strides)
    of_most = stride(x_is_most, strides[0], y_is_most, strides[1], strides[2])
    of_least = stride(z_is_least, strides[2], y_is_least, strides[1], strides[0])
    return [
        (0, 1 - most),
        (of_most, most - middle),
        (across - of_least, middle - least),
        (across, least),
    ]

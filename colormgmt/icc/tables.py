"""Decode lut8, lut16, mAB and mBA tags into stages between encoded values of 0 to 1."""

import math
from typing import NamedTuple

import numpy as np

from ..colorimetry.transfer import Table
from ..errors import ColorError
from ..pipeline.stages import Clut, Curves, Matrix, Stage, Stages
from . import float_tables, tags
from .container import Container, entries, raw_bytes
from .tags import Cursor

# Steps of work for one color, each about a nanosecond in NumPy.
_CURVE_STEPS, _SEGMENT_STEPS, _CORNER_STEPS = 80, 2, 10
_ORDINARY_STEPS = 1500  # several sets of curves and matrices, beside a grid for the device
_ORDINARY_INKS = 8  # the kernel does grids of up to so many axes
# Before any pixel, curves are tabulated for every code, and a few colors are tried.
_CODES, _TRIALS = 1 << 16, 1 << 12
_READ_SEGMENT_STEPS = 30_000
_TABLE_TAGS = [f"{kind}{number}" for kind in ("A2B", "B2A", "D2B", "B2D") for number in range(4)]


class Work(NamedTuple):
    """The steps that a profile's tables take as a source."""

    at_first: int
    for_each_pixel: int  # beyond what an ordinary table takes


class Lut(NamedTuple):
    """A table tag's stages, and its type, which decides how Lab is encoded."""

    type: str
    stages: Stages


def lut(cursor: Cursor, inputs: int, outputs: int, *, to_pcs: bool, tetrahedral: bool) -> Lut:
    """Decode a table that must have the given numbers of channels."""
    kind = cursor.type("mft1", "mft2", "mAB" if to_pcs else "mBA")
    found = tuple(cursor.take(2))
    if found != (inputs, outputs):
        raise ColorError(
            f"it takes {found[0]} channels to {found[1]}, "
            f"but the header calls for {inputs} to {outputs}"
        )
    if kind in ("mft1", "mft2"):
        return Lut(kind, _fixed_layout(cursor, inputs, outputs, int(kind[-1]), tetrahedral))
    return Lut(kind, _elements(cursor, inputs, outputs, to_pcs, tetrahedral))


def table_size(profile: Container | None) -> int:
    """About how many numbers the largest of a profile's tables holds, without decoding any."""
    sizes = [0]
    for name, offset, size in entries(data := raw_bytes(profile)) if profile else ():
        if name[:3] in ("A2B", "B2A", "D2B", "B2D"):
            head = data[offset : offset + 32]
            grid = offset + int.from_bytes(head[24:28])
            is_wide = head[:4] in (b"mft2", b"mpet") or data[grid + 16 : grid + 17] == b"\2"
            sizes.append(min(size, len(data)) // (1 + (is_wide and head[:4] != b"mft1")))
    return max(sizes)


def table_work(profile: Container | None) -> Work:
    """About how much work the costliest of a profile's tables is, without decoding any."""
    at_first = for_each_pixel = 0
    tables = {
        name: bytes(profile.tags[name]) for name in _TABLE_TAGS if profile and name in profile.tags
    }
    for name, data in tables.items():
        elements = _outlines(data)
        steps = sum(map(_steps, elements))
        curves = sum(each.inputs for each in elements if each.type == b"cvst")
        segments = sum(each.segments for each in elements)
        first = steps * _TRIALS + curves * _CURVE_STEPS * _CODES + segments * _READ_SEGMENT_STEPS
        at_first = max(at_first, first)
        if elements and not name.startswith("B"):  # the way back serves only to find the black
            inks = min(elements[0].inputs, _ORDINARY_INKS)
            ordinary = _ORDINARY_STEPS + _steps(float_tables.Outline(b"clut", inks, 3, 0))
            for_each_pixel = max(for_each_pixel, steps - ordinary)
    return Work(at_first, for_each_pixel)


def _outlines(data: bytes) -> list[float_tables.Outline]:
    if data.startswith(b"mpet"):
        return list(float_tables.outlines(data))
    # In the other types, only the grid can be costly.
    inputs, outputs = (min(count, 15) for count in data[8:10].ljust(2, b"\0"))
    return [float_tables.Outline(b"clut", inputs, outputs, 0)]


def _steps(element: float_tables.Outline) -> int:
    if element.type == b"cvst":
        return element.inputs * _CURVE_STEPS + element.segments * _SEGMENT_STEPS
    if element.type == b"clut":
        corners = 1 << max(element.inputs - 1, 1)  # three of the axes need only four
        return element.inputs * _CURVE_STEPS // 2 + corners * (_CORNER_STEPS + 2 * element.outputs)
    if element.type == b"matf":
        return 5 * (element.inputs + element.outputs)
    return 0


def _fixed_layout(cursor: Cursor, inputs: int, outputs: int, size: int, tetra: bool) -> Stages:
    points = cursor.take(2)[0]
    matrix = cursor.fixed(9).reshape(3, 3)
    lengths = (256, 256) if size == 1 else (cursor.integer(2), cursor.integer(2))
    stages: list[Stage] = []
    if inputs == 3 and np.abs(matrix - np.eye(3)).max() > 1 / 65535:
        stages.append(Matrix(matrix))
    stages += _sampled_curves(cursor, inputs, lengths[0], size)
    if points:
        stages.append(_grid(cursor, (points,) * inputs, outputs, size, tetra))
    elif inputs != outputs:
        raise ColorError("it changes the number of channels, but has no grid")
    return (*stages, *_sampled_curves(cursor, outputs, lengths[1], size))


def _sampled_curves(cursor: Cursor, channels: int, length: int, size: int) -> Stages:
    if not length:
        return ()
    samples = cursor.fractions(channels * length, size).reshape(channels, length)
    return (Curves(map(Table, samples)),)


def _grid(cursor: Cursor, points: tuple[int, ...], outputs: int, size: int, tetra: bool) -> Clut:
    if min(points) < 2:
        raise ColorError(f"its grid has {min(points)} points on an axis, and needs at least 2")
    nodes = cursor.fractions(math.prod(points) * outputs, size)
    return Clut(nodes.reshape(*points, outputs), tetrahedral=tetra)


def _elements(cursor: Cursor, inputs: int, outputs: int, to_pcs: bool, tetra: bool) -> Stages:
    cursor.take(2)
    offsets = {name: cursor.integer(4) for name in ("B", "matrix", "M", "grid", "A")}
    stages: list[Stage] = []
    channels = inputs
    for name in reversed(offsets) if to_pcs else offsets:
        cursor.at = offsets[name]
        if not cursor.at:
            continue
        if name == "grid":
            points, size = tuple(cursor.take(16)[:inputs]), cursor.take(4)[0]
            if size not in (1, 2):
                raise ColorError(f"its grid has {size} bytes for each value, and must have 1 or 2")
            stages.append(_grid(cursor, points, outputs, size, tetra))
            channels = outputs
        elif name == "matrix":
            if channels != 3:
                raise ColorError(f"it has a matrix where there are {channels} channels")
            stages.append(Matrix(cursor.fixed(9).reshape(3, 3), cursor.fixed(3)))
        else:
            stages.append(_curve_set(cursor, channels))
    if channels != outputs or not stages:
        raise ColorError("it lacks the grid or curves that it needs")
    return tuple(stages)


def _curve_set(cursor: Cursor, channels: int) -> Curves:
    curves = []
    for _ in range(channels):
        curves.append(tags.curve(cursor, mirrored=False))
        cursor.at += -cursor.at % 4
    return Curves(curves)

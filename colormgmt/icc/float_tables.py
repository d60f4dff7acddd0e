"""Decode D2B and B2D tags: chains of curves, matrices and tables on real, unclipped values."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve
from ..errors import ColorError
from ..pipeline.stages import Clut, Curves, Matrix, Stage, Stages
from .tags import Cursor

_MOST_ELEMENTS, _MOST_SEGMENTS, _MOST_CHANNELS = 64, 64, 15
_PARAMETER_COUNTS = (4, 5, 5)
_SAMPLED = -1
_FEW_SEGMENTS = 4  # so few are quicker to work out all together, and the kernel can do that


@dataclass(frozen=True)
class Segmented(Curve):
    """Formulas and samples, each of which holds up to and including its breakpoint."""

    breakpoints: tuple[float, ...]
    segments: tuple[tuple[int, tuple[float, ...]], ...]  # a kind, and its numbers

    def decode(self, encoded: Floats) -> Floats:
        if len(self.segments) > _FEW_SEGMENTS:
            return self._each_in_its_segment(np.asarray(encoded))
        result = self.in_segment(0, encoded)
        for index, edge in enumerate(self.breakpoints, 1):
            result = np.where(encoded > edge, self.in_segment(index, encoded), result)
        return result

    def encode(self, linear: Floats) -> Floats:
        raise ColorError("a float table's curve has no inverse")

    def in_segment(self, index: int, x: Floats) -> Floats:
        """The values by one segment's rule, wherever they lie."""
        kind, numbers = self.segments[index]
        y: Floats
        if kind == _SAMPLED:
            y = np.interp(x, *self._samples[index])
        elif kind == 0:
            power, a, b, c = numbers
            y = (a * x + b if power == 1 else np.maximum(a * x + b, 0) ** power) + c
        elif kind == 1:
            power, a, b, c, d = numbers
            inner = b * (x if power == 1 else np.maximum(x, 0) ** power) + c
            y = np.where(inner <= 0, d, a * np.log10(inner) + d)
        else:
            a, b, c, d, e = numbers
            y = a * b ** (c * x + d) + e
        return y

    def _each_in_its_segment(self, encoded: Floats) -> Floats:
        values = encoded.ravel()
        places = np.searchsorted(self.breakpoints, values).astype(np.uint8)
        places[np.isnan(values)] = 0  # it is over no breakpoint
        order = np.argsort(places, kind="stable")
        counts = np.bincount(places)
        ends, grouped = np.cumsum(counts), values[order].astype(np.float64)
        for index in np.flatnonzero(counts).tolist():
            group = slice(ends[index] - counts[index], ends[index])
            grouped[group] = self.in_segment(index, grouped[group])
        result = np.empty_like(grouped)
        result[order] = grouped
        return result.reshape(encoded.shape)

    @cached_property
    def _samples(self) -> dict[int, tuple[Floats, Floats]]:
        """Where each sampled segment's numbers lie, and the numbers."""
        found = {}
        for index, (kind, numbers) in enumerate(self.segments):
            if kind == _SAMPLED:
                start, end = self.breakpoints[index - 1 : index + 1]
                found[index] = np.linspace(start, end, len(numbers)), np.array(numbers)
        return found


class Outline(NamedTuple):
    """What the head of an element says."""

    type: bytes
    inputs: int
    outputs: int
    segments: int  # in all its curves


class _Reader(Cursor):
    """Elements may share their bytes, so the work is bounded by counting what is read."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._room = 8 * len(data) + 65536

    def reals(self, count: int) -> Floats:
        self._room -= 4 * count + 32
        if self._room < 0:
            raise ColorError("its elements overlap too much")
        with np.errstate(invalid="ignore"):
            numbers = np.frombuffer(self.take(4 * count), ">f4").astype(np.float64)
        if not np.isfinite(numbers).all():
            raise ColorError("it holds numbers that are not finite")
        return numbers

    def places(self, count: int, origin: int) -> list[int]:
        return [origin + int.from_bytes(self.take(8)[:4]) for _ in range(count)]


def chain(cursor: Cursor, inputs: int, outputs: int) -> Stages:
    """The stages of a tag that must have the given numbers of channels."""
    reader = _Reader(cursor.data)
    reader.type("mpet")
    stated, count = (reader.integer(2), reader.integer(2)), reader.integer(4)
    if stated != (inputs, outputs) or not 0 < count <= _MOST_ELEMENTS:
        raise ColorError(f"it has {count} elements from {stated[0]} channels to {stated[1]}")
    stages: list[Stage] = []
    for at in reader.places(count, 0):
        reader.at = at
        stages += _element(reader, stages[-1].outputs if stages else inputs)
    if (stages[-1].outputs if stages else inputs) != outputs:
        raise ColorError(f"its elements do not end in {outputs} channels")
    return tuple(stages)


def has_unknown_element(data: bytes) -> bool:
    """Which is no damage: the standard has readers use the integer table instead."""
    kinds = {element.type for element in outlines(data)}
    return bool(kinds - {b"cvst", b"matf", b"clut", b"bACS", b"eACS", b""})


def outlines(data: bytes) -> Iterator[Outline]:
    """The elements of a tag, with nothing decoded or checked."""
    for at in _offsets(data, 16, min(int.from_bytes(data[12:16]), _MOST_ELEMENTS)):
        kind = data[at : at + 4]
        inputs, outputs = (
            min(int.from_bytes(data[place : place + 2]), _MOST_CHANNELS)
            for place in (at + 8, at + 10)
        )
        curves = [at + each for each in _offsets(data, at + 12, inputs)] if kind == b"cvst" else []
        counts = (int.from_bytes(data[curve + 8 : curve + 10]) for curve in curves)
        yield Outline(kind, inputs, outputs, sum(min(count, _MOST_SEGMENTS) for count in counts))


def _offsets(data: bytes, start: int, count: int) -> list[int]:
    return [int.from_bytes(data[row : row + 4]) for row in range(start, start + 8 * count, 8)]


def _element(reader: _Reader, channels: int) -> Stages:
    origin, kind = reader.at, reader.type("cvst", "matf", "clut", "bACS", "eACS")
    inputs, outputs = reader.integer(2), reader.integer(2)
    if inputs != channels or not 0 < outputs <= _MOST_CHANNELS:
        raise ColorError(f"an element takes {inputs} channels to {outputs}, after {channels}")
    if kind == "matf":
        return (Matrix(reader.reals(inputs * outputs).reshape(-1, inputs), reader.reals(outputs)),)
    if kind == "clut":
        points = tuple(reader.take(16)[:inputs])
        return (Clut(reader.reals(math.prod(points) * outputs).reshape(*points, outputs)),)
    if kind == "cvst":
        return (Curves([_curve(reader, at) for at in reader.places(inputs, origin)]),)
    return ()


def _curve(reader: _Reader, at: int) -> Segmented:
    reader.at = at
    reader.type("curf")
    count = reader.integer(4) >> 16
    if not 0 < count <= _MOST_SEGMENTS:
        raise ColorError(f"a curve has {count} segments")
    edges = tuple(reader.reals(count - 1).tolist())
    if list(edges) != sorted(edges):
        raise ColorError("a curve's breakpoints are out of order")
    segments: list[tuple[int, tuple[float, ...]]] = []
    for index in range(count):
        is_sampled, size = reader.type("parf", "samf") == "samf", reader.integer(4)
        if is_sampled and size and 0 < index < count - 1:
            first = _end_of(segments, edges)  # they start where the segment before ends
            segments.append((_SAMPLED, (first, *reader.reals(size).tolist())))
        elif not is_sampled and (kind := size >> 16) < len(_PARAMETER_COUNTS):
            segments.append((kind, tuple(reader.reals(_PARAMETER_COUNTS[kind]).tolist())))
        else:
            raise ColorError("a curve has a segment of an unknown kind, or samples with no end")
    return Segmented(edges, tuple(segments))


def _end_of(segments: list[tuple[int, tuple[float, ...]]], edges: tuple[float, ...]) -> float:
    """The value at the upper breakpoint of the last of these segments."""
    edge = edges[len(segments) - 1]
    kind, numbers = holder = segments[bisect.bisect_left(edges, edge)]  # past any that are empty
    if kind == _SAMPLED:
        return numbers[-1]
    with np.errstate(all="ignore"):
        return float(Segmented((), (holder,)).decode(np.array([edge]))[0])

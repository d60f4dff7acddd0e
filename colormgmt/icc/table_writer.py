"""Write stages as table profiles and device links.

Every table is a lut16, which versions 2 and 4 share and every reader knows.
"""

import struct
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..colorimetry.difference import delta_e
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Table
from ..pipeline import runner
from ..pipeline.codes import to_codes
from ..pipeline.inversion import grid
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clip, Stages, evaluate, inverse
from . import tables, writer
from .black_point import NO_LIGHT, PERCEPTUAL_BLACK, compensation
from .container import assemble
from .encodings import LAB_TO_PCS, PCS_TO_LAB, table_units
from .tags import Cursor

HEADER_INTENT = slice(64, 68)

CURVE = np.linspace(0, 1, 8 * 257 + 1)  # which has a sample at L* = 100
_LADDER = (2, 5, 9, 13, 17, 25, 33)
_GOOD_ENOUGH = 0.06  # mean delta E 2000; twice that with four inputs, whose tables grow fast
_MOST_NODES = 129**3
_TRIALS = 2000
_GAMUT_POINTS = 33
_GAMUT_STEP, _GAMUT_STEPS = 1.5, 32  # in delta E 2000; the first step still counts as inside
_IDENTITY = np.eye(3)


class Side(NamedTuple):
    """A table's input or output: a color space's ICC signature, and its channels."""

    signature: str
    channels: int


class Baked(NamedTuple):
    """A table tag, the stages that a reader makes of it, and their error."""

    tag: bytes
    stages: Stages
    error: float


def points_for(size: int, channels: int) -> int:
    """So many points a side, or as many as a table with these inputs has room for."""
    return min(size, int(_MOST_NODES ** (1 / channels) + 1e-9))


def write_link(
    stages: Stages,
    sides: tuple[Side, Side],
    names: tuple[str, str],
    to_lab: Stages,
    size: int,
    intent: int,
) -> tuple[bytes, Stages]:
    """A version 2 device link, and what it does. `to_lab` reads its output, to weigh errors."""
    trials = trials_for(sides[0], _TRIALS)
    best = _best(stages, sides, [points_for(size, sides[0].channels)], trials, to_lab)
    ends = b"".join(bytes(20) + writer.text_of("", 2) + writer.text_of(name, 2) for name in names)
    tags = writer.common_tags(" to ".join(names), 2) | {"A2B0": best.tag}
    tags["pseq"] = writer.tag("pseq", (2).to_bytes(4) + ends)
    del tags["wtpt"]
    data = bytearray(assemble((2, 4), sides[0].signature, tags, "link", sides[1].signature))
    data[HEADER_INTENT] = intent.to_bytes(4)  # a link has one table, and only this says which
    return bytes(data), best.stages


def write_tables(
    ways: tuple[Stages, Stages | None], device: Side, black: Floats, description: str, version: int
) -> bytes:
    """A profile for the stages to the PCS and, if there are any, those back."""
    tags, (there, back) = writer.common_tags(description, version), ways
    connection = Side("XYZ" if device.signature == "XYZ" else "Lab", 3)
    enter, leave = (LAB_TO_PCS, PCS_TO_LAB) if connection.signature == "Lab" else ((), ())
    is_press = back is not None and device.signature.startswith("CMY")
    values = trials_for(device, _TRIALS)
    # Version 4 fixes the perceptual black. In version 2, only the way to a press lifts the shadows.
    darkest = PERCEPTUAL_BLACK if version == 4 else NO_LIGHT
    lifts = {0: (compensation(darkest, black),) * (version == 4 or is_press), 1: ()}
    for number, lift in lifts.items():
        forward = (*there, *(inverse(lift * (version == 4)) or ()), *leave)
        sizes, to_lab = _ladder(device), (*enter, *PCS_TO_LAB)
        tags[f"A2B{number}"] = _best(forward, (device, connection), sizes, values, to_lab).tag
        if back is not None:
            colors, to_lab = evaluate(forward, values), (*there, *PCS_TO_LAB)
            sides = (connection, device)
            tags[f"B2A{number}"] = _best((*enter, *lift, *back), sides, (2, 33), colors, to_lab).tag
    if back is not None and is_press:
        tags |= {"A2B2": tags["A2B0"], "B2A2": tags["B2A0"], "gamt": gamut_tag(there, back)}
    kind = "prtr" if is_press else "scnr" if back is None else "spac"
    return assemble((version, 4), device.signature, tags, kind, connection.signature)


def forward_tag(there: Stages, device: Side, sizes: Iterable[int] | None = None) -> bytes:
    """A table from the device to Lab, on the first of these grids that is good enough."""
    sides, trials = (device, Side("Lab", 3)), trials_for(device, _TRIALS)
    to_lab = (*LAB_TO_PCS, *PCS_TO_LAB)
    return _best((*there, *PCS_TO_LAB), sides, sizes or _ladder(device), trials, to_lab).tag


def _ladder(device: Side) -> list[int]:
    return sorted({points_for(each, device.channels + 1) for each in _LADDER})


def trials_for(side: Side, count: int) -> Floats:
    """Random values, evenly over all that a side holds, but the same each time."""
    if side.signature in ("Lab", "XYZ"):  # real colors, not the far corners of their encodings
        lab = np.random.default_rng(0).uniform((20, -30, -30), (95, 30, 30), (count, 3))
        return lab if side.signature == "Lab" else evaluate(LAB_TO_PCS, lab)
    return np.random.default_rng(0).random((count, side.channels))


def _best(
    stages: Stages, sides: tuple[Side, Side], sizes: Iterable[int], trials: Floats, to_lab: Stages
) -> Baked:
    """The smallest table that is good enough, or else the best of the largest."""
    limit = () if sides[1].signature in ("Lab", "XYZ") else (Clip(sides[1].channels),)
    wanted = runner.exactly((*stages, *limit, *to_lab), trials)

    def error(baked: Stages) -> float:
        return float(np.nanmean(delta_e(runner.exactly((*baked, *to_lab), trials), wanted)))

    for points in sizes:
        options = (_bake(stages, sides, points, each, error) for each in _spacings(sides[0]))
        best = min((baked for some in options for baked in some), key=lambda baked: baked.error)
        if best.error <= _GOOD_ENOUGH * (1 if sides[0].channels < 4 else 2):
            break
    return best


def _spacings(side: Side) -> list[list[Floats]]:
    """Ways to spread a grid: a curve for each channel, from its encoded value to its place."""
    if side.signature == "Lab":
        return [[np.minimum(CURVE * 257 / 256, 1), CURVE, CURVE]]
    even = [CURVE] * side.channels
    return [even, [np.sqrt(CURVE)] * side.channels] if side.channels <= 3 else [even]


def _bake(
    stages: Stages,
    sides: tuple[Side, Side],
    points: int,
    spacing: list[Floats],
    error: Callable[[Stages], float],
) -> Iterable[Baked]:
    source, result = sides
    axes = [
        Table(curve).encode(np.linspace(0, 1, points) * (1 - 1e-6 * (curve[-2] == 1)))
        for curve in spacing
    ]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, source.channels)
    decode, encode = (partial(table_units, table_type="mft2", encode=it) for it in (False, True))
    whole = (*decode(source.signature), *stages, *encode(result.signature))
    values = np.nan_to_num(runner.exactly(optimize(whole), nodes))
    # Values kept beyond their range, and clipped afterwards, put no kink inside a cell.
    for margin in (0, 1) if values.min() < -1e-3 or values.max() > 1 + 1e-3 else (0,):
        tag = lut16(
            spacing,
            points,
            (values + margin) / (1 + 2 * margin),
            [0] * margin + [0, 1] + [1] * margin,
        )
        is_tetrahedral = source.signature != "Lab"
        read = tables.lut(
            Cursor(tag), source.channels, result.channels, to_pcs=True, tetrahedral=is_tetrahedral
        )
        baked = (*encode(source.signature), *read.stages, *decode(result.signature))
        yield Baked(tag, baked, error(baked))


def lut16(
    before: list[Floats], points: int, nodes: Floats, after: ArrayLike, matrix: Floats = _IDENTITY
) -> bytes:
    """A table tag. `after` is every output's curve, and `matrix` applies only to XYZ input."""
    after = np.asarray(after)
    if all(curve is CURVE for curve in before):
        before = [CURVE[[0, -1]]] * len(before)
    sizes = struct.pack(">BBBx", len(before), nodes.shape[1], points)
    lengths = struct.pack(">HH", len(before[0]), len(after))
    numbers = np.concatenate([*before, nodes.ravel(), np.tile(after, nodes.shape[1])])
    return writer.tag(
        "mft2", sizes + writer.fixed(matrix) + lengths + to_codes(numbers, ">u2").tobytes()
    )


def gamut_tag(there: Stages, back: Stages) -> bytes:
    """Zero where a color survives the press."""
    lab = evaluate(table_units("Lab", "mft2", encode=False), grid(_GAMUT_POINTS, 3))
    change = delta_e(runner.exactly((*LAB_TO_PCS, *back, *there, *PCS_TO_LAB), lab), lab)
    after = [0, *np.linspace(0, 1, _GAMUT_STEPS)]
    return lut16([CURVE] * 3, _GAMUT_POINTS, change[:, None] / (_GAMUT_STEP * _GAMUT_STEPS), after)

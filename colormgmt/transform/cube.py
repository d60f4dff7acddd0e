"""Read .cube lookup tables, in Adobe's dialect and Resolve's, and bake a transform into one."""

import numpy as np
from numpy.typing import ArrayLike

from ..colorimetry.difference import Differences, delta_e, summarize
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Table
from ..errors import ColorError, warn
from ..icc.encodings import PCS_TO_LAB
from ..pipeline.inversion import grid
from ..pipeline.stages import Clut, Curves, Matrix, Stages, evaluate, inverse, scale
from ..spaces import models
from ..spaces.base import Space
from ..system import text

_TRIALS = 100_000
_SHAPER_ROWS = 65536  # the most that Adobe's dialect allows; even steps need them for the shadows
_REACHES = (64, 128, 256, 512)  # times white; any more would make those steps too coarse
_SETTLED = 0.5 / 255
_TOE = 0.004  # of white; below it, steps are even in light rather than in stops
_LEAST_RISE = 1e-8  # keeps a shaper rising where grays have stopped, since colors have not
# Each keyword, and how many numbers follow it.
_KEYWORDS = {
    **dict.fromkeys(("LUT_1D_SIZE", "LUT_3D_SIZE"), 1),
    **dict.fromkeys(("DOMAIN_MIN", "DOMAIN_MAX"), 3),
    **dict.fromkeys(("LUT_1D_INPUT_RANGE", "LUT_3D_INPUT_RANGE"), 2),
    **dict.fromkeys(("LUT_IN_VIDEO_RANGE", "LUT_OUT_VIDEO_RANGE"), 0),
}
_TO_VIDEO = (scale([876 / 1023] * 3, 64 / 1023),)


def read(data: bytes) -> Stages:
    """The stages of a 1D table, a 3D one, or the first and then the second."""
    stated, rows = _parse(data)
    length, side = (stated.get(f"LUT_{kind}_SIZE", [0])[0] for kind in ("1D", "3D"))
    if not (length or side):
        raise ColorError(
            "this is neither an ICC device link nor a .cube table, which would have a LUT_3D_SIZE "
            "or LUT_1D_SIZE line"
        )
    if any(size % 1 or size < 0 or size == 1 for size in (length, side)):
        raise ColorError("its size must be a whole number, from 2 up")
    if len(rows) != length + side**3:
        raise ColorError(
            f"it should have {length + side**3:.0f} rows, and has {len(rows)}; get a whole copy"
        )
    domain = [stated.get("DOMAIN_MIN", [0] * 3), stated.get("DOMAIN_MAX", [1] * 3)]
    stages: Stages = _TO_VIDEO if "LUT_IN_VIDEO_RANGE" in stated else ()
    curves, nodes = np.split(np.array(rows), [int(length)])
    if length:
        stages += (
            _entering(stated.get("LUT_1D_INPUT_RANGE", domain)),
            Curves(map(Table, curves.T)),
        )
    if side:
        table = nodes.reshape(*[int(side)] * 3, 3).transpose(2, 1, 0, 3)  # red changes fastest
        span = stated.get("LUT_3D_INPUT_RANGE", [0, 1] if length else domain)
        stages += (_entering(span), Clut(table))
    if "LUT_OUT_VIDEO_RANGE" in stated:
        stages += inverse(_TO_VIDEO) or ()
    return stages


def _parse(data: bytes) -> tuple[dict[str, list[float]], list[list[float]]]:
    stated: dict[str, list[float]] = {}
    rows = []
    for number, line in enumerate(text.lines(data), 1):
        words = line.partition("#")[0].replace(";", " ").split()
        if not words or (keyword := words[0].upper()).startswith("TITLE"):
            continue
        numbers = [text.number(word) for word in words[keyword in _KEYWORDS :]]
        if None in numbers or len(numbers) != _KEYWORDS.get(keyword, 3):
            known = "a .cube table" if stated else "an ICC device link or a .cube table"
            raise ColorError(f"line {number}, {line[:40]!r}, does not belong in {known}")
        values = [each or 0.0 for each in numbers]
        if keyword not in _KEYWORDS:
            rows.append(values)
        elif stated.setdefault(keyword, values) != values:
            raise ColorError(f"line {number} contradicts an earlier {keyword}")
    return stated, rows


def _entering(domain: ArrayLike) -> Matrix:
    low, high = (np.broadcast_to(end, 3) for end in np.asarray(domain, float))
    if not (high - low > 1e-9).all():
        raise ColorError(
            "its domain must end above its start; check its DOMAIN_MIN and DOMAIN_MAX lines"
        )
    return scale(1 / (high - low), -low / (high - low))


def bake(
    stages: Stages, source: Space, destination: Space, size: int, *, clip: bool, exposure: float
) -> tuple[bytes, Differences]:
    """A table, and its distance from the stages under tetrahedral interpolation.

    Its input runs from 0 to 1, or for a scene-linear source to the reach of its shaper.
    """
    for space in (source, destination):
        if space.pixel_model != models.RGB:
            raise ColorError(
                f"a .cube table is from RGB to RGB, and {space.name} is {space.pixel_model}; name "
                "the output .icc for a device link, or preview a print with --proof (proof=)"
            )

    def limited(rgb: Floats) -> Floats:
        return np.clip(rgb, 0.0, 1.0) if clip else rgb

    title = f"{source.name} to {destination.name}".encode("ascii", "replace").decode()
    nodes, trials = grid(size, 3), np.random.default_rng(0).random((_TRIALS, 3))
    if is_scene_linear(source):
        reach = reach_of(stages, clip=clip, exposure=exposure)
        inputs = np.linspace(0, reach, _SHAPER_ROWS)
        grays = limited(_grays(stages, inputs)).mean(axis=1)
        shaper = _shaper(inputs * 2**exposure, grays, size)
        nodes = np.interp(nodes, shaper, inputs)
        trials = _from_stops(trials, reach * 2**exposure) / 2**exposure
        places = np.interp(trials, inputs, shaper)
        lines = _shaper_lines(title, shaper, reach, size)
    else:
        places = trials
        # The domain is left at its default of 0 to 1: Resolve and Adobe spell it differently.
        lines = ['TITLE "{}"'.format(title.replace('"', "'")), f"LUT_3D_SIZE {size}"]
    table = limited(evaluate(stages, nodes)).reshape(size, size, size, 3).round(6) + 0.0
    rows = table.transpose(2, 1, 0, 3).reshape(-1, 3).tolist()  # red changes fastest
    lines += [f"{r:.6f} {g:.6f} {b:.6f}" for r, g, b in rows]

    results = (evaluate(stages, trials), Clut(table).apply(places))
    exact, baked = (evaluate((*destination.to_pcs(), *PCS_TO_LAB), limited(rgb)) for rgb in results)
    if clip and evaluate(stages, np.ones((1, 3))).min() > 1.01:
        warn(
            "light above 1 is cut off, as 1 is the destination's white; pass --tone-map "
            "(tone_map=) to compress it, or --no-clip (clip=False) to keep it"
        )
    return ("\n".join(lines) + "\n").encode(), summarize(delta_e(exact, baked))


def is_scene_linear(space: Space) -> bool:
    """Whether the values are in proportion to light, and go on being so over 1."""
    colors = np.eye(len(space.channels)) + 0.25
    dim, bright = (evaluate(space.to_pcs(), colors * gain) for gain in (0.125, 8))
    return bool(dim.any()) and np.allclose(dim * 64, bright, rtol=1e-4)


def reach_of(stages: Stages, *, clip: bool, exposure: float) -> float:
    """Where a shaper ends: the first of the usual reaches past which grays no longer change."""
    reaches = np.array(_REACHES) / 2**exposure
    grays = _grays(stages, reaches)
    if clip:
        grays = np.clip(grays, 0, 1)
    has_settled = np.abs(grays - grays[-1]).max(axis=1) < _SETTLED
    return float(reaches[has_settled.argmax()])


def _grays(stages: Stages, levels: Floats) -> Floats:
    return np.nan_to_num(evaluate(stages, np.outer(levels, np.ones(3))))


def _from_stops(share: Floats, reach: float) -> Floats:
    """Light from 0 to `reach`, even in stops except for a straight toe."""
    return np.asarray(_TOE * np.expm1(share * np.log1p(reach / _TOE)))


def _shaper(light: Floats, grays: Floats, size: int) -> Floats:
    """Each light's place in the 3D table, from 0 to 1. `grays` is the result for each."""
    stops = np.log1p(light / _TOE)
    stops /= stops[-1]
    risen = np.maximum.accumulate(grays) - grays[0]
    risen /= risen[-1] or 1
    # Nodes are even in stops, but one lies where grays stop rising, so that no cell has that bend.
    nodes = evenly = np.linspace(0, 1, size)
    level_from = np.isclose(risen, risen[-1]).argmax()
    risen[level_from:] = risen[level_from]
    bend = stops[level_from]
    if 0 < (nearest := round(bend * (size - 1))) < size - 1:
        nodes = np.interp(evenly, [0, evenly[nearest], 1], [0, bend, 1])
    # Between nodes the shaper rises as the result does, so that interpolation is exact for grays.
    rise = risen + _LEAST_RISE * stops
    return np.asarray(np.interp(rise, np.interp(nodes, stops, rise), evenly))


def _shaper_lines(title: str, shaper: Floats, reach: float, size: int) -> list[str]:
    """Resolve's dialect, in which OpenColorIO refuses a TITLE."""
    header = [
        f"# {title}",
        f"LUT_1D_SIZE {len(shaper)}",
        f"LUT_1D_INPUT_RANGE 0.0 {reach:.9g}",
        f"LUT_3D_SIZE {size}",
        # This is the default, but it stops ffmpeg, which would take the shaper for the 3D table.
        "LUT_3D_INPUT_RANGE 0.0 1.0",
    ]
    return header + [f"{place:.6f} {place:.6f} {place:.6f}" for place in shaper.tolist()]

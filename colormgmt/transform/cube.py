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
            "this is neither an ICC device link nor a .cube table, which states a size"
        )
    if any(size % 1 or size < 0 or size == 1 for size in (length, side)):
        raise ColorError("its size must be a whole number, from 2 up")
    if len(rows) != length + side**3:
        raise ColorError(
            f"it should have {length + side**3:.0f} rows, and has {len(rows)}; get a whole copy"
        )
    domain = [stated.get("DOMAIN_MIN", [0] * 3), stated.get("DOMAIN_MAX", [1] * 3)]
    stages: Stages = _TO_VIDEO * ("LUT_IN_VIDEO_RANGE" in stated)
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
    return stages + (inverse(_TO_VIDEO * ("LUT_OUT_VIDEO_RANGE" in stated)) or ())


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
        raise ColorError("its domain must end above its start")
    return scale(1 / (high - low), -low / (high - low))


def bake(
    stages: Stages, source: Space, destination: Space, size: int, *, clip: bool
) -> tuple[bytes, Differences]:
    """A table over 0 to 1, and its distance from the stages under tetrahedral interpolation."""
    for space in (source, destination):
        if space.pixel_model != models.RGB:
            raise ColorError(
                f"a .cube table is from RGB to RGB, and {space.name} is {space.pixel_model}; "
                "name the output .icc for a device link, or preview a print with --proof"
            )

    def limited(rgb: Floats) -> Floats:
        return np.clip(rgb, 0.0, 1.0) if clip else rgb

    table = limited(evaluate(stages, grid(size, 3))).reshape(size, size, size, 3).round(6) + 0.0
    title = f"{source.name} to {destination.name}".encode("ascii", "replace").decode()
    rows = table.transpose(2, 1, 0, 3).reshape(-1, 3).tolist()  # red changes fastest
    # The domain is left at its default of 0 to 1: Resolve and Adobe spell it differently.
    lines = ['TITLE "{}"'.format(title.replace('"', "'")), f"LUT_3D_SIZE {size}"]
    lines += [f"{r:.6f} {g:.6f} {b:.6f}" for r, g, b in rows]

    trials = np.random.default_rng(0).random((_TRIALS, 3))
    results = (evaluate(stages, trials), Clut(table).apply(trials))
    exact, baked = (evaluate((*destination.to_pcs(), *PCS_TO_LAB), limited(rgb)) for rgb in results)
    if clip and evaluate(stages, np.ones((1, 3))).min() > 1.01:
        warn("light above 1 is cut off; pass --tone-map, or --no-clip (clip=False) to keep it")
    return ("\n".join(lines) + "\n").encode(), summarize(delta_e(exact, baked))

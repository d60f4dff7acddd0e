"""Bake an RGB transform into a .cube lookup table."""

import numbers

import numpy as np

from ..colorimetry.difference import Differences, delta_e, summarize
from ..colorimetry.numeric import Floats
from ..errors import ColorError, warn
from ..icc.encodings import PCS_TO_LAB
from ..pipeline.stages import Clut, Stages, evaluate
from ..spaces import models
from ..spaces.base import Space

_TRIALS = 100_000


def bake(
    stages: Stages, source: Space, destination: Space, size: int, *, clip: bool
) -> tuple[bytes, Differences]:
    """A table over 0 to 1, and its distance from the stages under tetrahedral interpolation."""
    if not (isinstance(size, numbers.Integral) and 2 <= size <= 129):
        raise ColorError(f"a table's size must be from 2 to 129 points, not {size!r}")
    for space in (source, destination):
        if space.pixel_model != models.RGB:
            raise ColorError(
                f"a .cube table is from RGB to RGB, and {space.name} is {space.pixel_model}; "
                "to preview a print, give its profile as --proof"
            )

    def limited(rgb: Floats) -> Floats:
        return np.clip(rgb, 0.0, 1.0) if clip else rgb

    steps = np.linspace(0, 1, size)
    grid = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), axis=-1)
    table = limited(evaluate(stages, grid.reshape(-1, 3)).reshape(grid.shape)).round(6) + 0.0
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

"""Bake an RGB transform into a .cube lookup table."""

from typing import NamedTuple

import numpy as np

from ..colorimetry.difference import delta_e
from ..colorimetry.numeric import Floats
from ..errors import ColorError
from ..pipeline.stages import Clut
from ..spaces.traits import model_of
from .core import Transform, convert

_TRIALS = 100_000


class Baked(NamedTuple):
    """A table's text, and its delta E 2000 from the transform under tetrahedral interpolation."""

    text: str
    errors: Floats
    clips_light: bool  # whether even white is brighter than the table may hold


def bake(transform: Transform, size: int, *, clip: bool) -> Baked:
    """Sample the transform on a grid of `size` points a side, over 0 to 1."""
    source, destination = transform.source, transform.destination
    for space in (source, destination):
        if model_of(space) != "RGB":
            raise ColorError(
                f"a .cube table is from RGB to RGB, and {space.name} is {model_of(space)}; "
                "to preview a print, give its profile as --proof"
            )

    def limited(rgb: Floats) -> Floats:
        return np.clip(rgb, 0.0, 1.0) if clip else rgb

    steps = np.linspace(0, 1, size)
    grid = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), axis=-1)
    table = limited(transform(grid)).round(6) + 0.0
    title = f"{source.name} to {destination.name}".encode("ascii", "replace").decode()
    rows = table.transpose(2, 1, 0, 3).reshape(-1, 3).tolist()  # red changes fastest
    # The domain is left at its default of 0 to 1: Resolve and Adobe spell it differently.
    lines = ['TITLE "{}"'.format(title.replace('"', "'")), f"LUT_3D_SIZE {size}"]
    lines += [f"{r:.6f} {g:.6f} {b:.6f}" for r, g, b in rows]

    trials = np.random.default_rng(0).random((_TRIALS, 3))
    results = (transform(trials), Clut(table).apply(trials))
    exact, baked = (convert(limited(rgb), destination, "lab") for rgb in results)
    clips_light = clip and transform(np.ones(3)).min() > 1.01
    return Baked("\n".join(lines) + "\n", delta_e(exact, baked), clips_light)

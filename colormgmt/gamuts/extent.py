"""Find the colors of a source that a gamut cannot hold."""

import numpy as np

from ..colorimetry.numeric import Floats
from ..pipeline import inversion
from ..pipeline.codes import Array

_POINTS = 81  # along each edge of a face
_MANY = 60_000
_CELLS = (128, 360)  # of grays and hues, among which the farthest colors are kept


def surface(channels: int) -> Floats:
    """Values from 0 to 1 among which are the most extreme colors of a device.

    They come in two spacings, as its values may be linear in light or already in lightness.
    """
    if channels < 3:
        even = inversion.grid(_POINTS, channels)
    elif channels <= 4:
        even = _faces(channels)
    else:  # with many inks, the vivid colors are mixes of few
        values = np.random.default_rng(0).uniform(-1.5, 1.5, (_MANY, channels))
        even = np.clip(values, 0, 1)
    return np.vstack([even, even**3]) if channels <= 3 else even


def _faces(channels: int) -> Floats:
    """Grids over each two channels, with the others at their ends."""
    face = inversion.grid(_POINTS, 2)
    rows = []
    for first, second in zip(*np.triu_indices(channels, 1), strict=True):
        for ends in inversion.grid(2, channels - 2):
            others = np.tile(ends, (len(face), 1))
            rows.append(np.insert(others, [first, second - 1], face, axis=1))
    return np.vstack(rows)


def farthest_outside(located: Array) -> Floats:
    """`farthest` of rows that hold a place, and then whether it is inside."""
    return farthest(located[located[:, 3] == 0, :3])


def farthest(places: Array) -> Floats:
    """A few of these places that need as much room as all do: the darkest, and the most vivid."""
    places = places[np.isfinite(places).all(axis=1)]
    if not len(places):
        return np.empty((0, 3))
    gray, hue, chroma = places.T
    rows, columns = (
        np.clip(each * count, 0, count - 1).astype(np.intp)
        for each, count in zip((gray, hue), _CELLS, strict=True)
    )
    cells = rows * _CELLS[1] + columns
    most = np.zeros(_CELLS[0] * _CELLS[1], places.dtype)
    np.maximum.at(most, cells, chroma)
    leaders = np.flatnonzero(chroma == most[cells])
    leaders = leaders[np.unique(cells[leaders], return_index=True)[1]]
    return places[np.append(leaders, np.argmin(gray))].astype(np.float64)

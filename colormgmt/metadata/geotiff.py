"""GeoTIFF's ties between pixels and the earth, made true of reshaped pixels."""

import numpy as np

from ..pipeline.codes import Array
from .ifd import SHORT, Field
from .reshaping import Reshaping

SCALE, TIES, TRANSFORMATION = 33550, 33922, 34264
_KEYS, _CAMERA_MODEL = 34735, 50844
_DOUBLE = 12
_PIXEL_IS_POINT = [1025, 0, 1, 2]  # the key, with its one value in place


def changes(tags: dict[int, Field], change: Reshaping, lost: list[str]) -> dict[int, Field | None]:
    """The new values of a page's tags, and None for those that go."""
    result: dict[int, Field | None] = {}
    values = {}
    for tag, count in ((SCALE, 3), (TIES, 6), (TRANSFORMATION, 16)):
        if not (field := tags.get(tag)):
            continue
        result[tag] = None
        if field.type == _DOUBLE and len(field.value) % (8 * count) == 0:
            values[tag] = np.frombuffer(field.value, "<f8").reshape(-1, count).copy()
        else:
            lost.append("GeoTIFF's damaged coordinates")
    if _CAMERA_MODEL in tags:
        result[_CAMERA_MODEL] = None
        lost.append("GeoTIFF's rational polynomial coefficients")
    with np.errstate(all="ignore"):  # numbers that were not finite stay so
        moved = _moved(values, change, _to_new_raster(tags, change)) if values else {}
    return result | {tag: Field(_DOUBLE, new.astype("<f8").tobytes()) for tag, new in moved.items()}


def _moved(values: dict[int, Array], change: Reshaping, to_new: Array) -> dict[int, Array]:
    if change.turn != 1 and SCALE in values and TIES in values:  # a scale cannot state a turn
        stated = _as_transformation(values.pop(SCALE)[0], values.pop(TIES)[0])
        values.setdefault(TRANSFORMATION, stated)
    if SCALE in values:
        values[SCALE][0, :2] = change.pitches(*values[SCALE][0, :2])
    if TIES in values:
        values[TIES][:, :2] = values[TIES][:, :2] @ to_new[:2, :2].T + to_new[:2, 3]
    if TRANSFORMATION in values:
        values[TRANSFORMATION] = values[TRANSFORMATION].reshape(-1, 4, 4) @ np.linalg.inv(to_new)
    return values


def _to_new_raster(tags: dict[int, Field], change: Reshaping) -> Array:
    """The matrix from the old raster's coordinates to the new one's."""
    keys = tags[_KEYS].numbers if _KEYS in tags and tags[_KEYS].type == SHORT else []
    is_point = any(keys[at : at + 4] == _PIXEL_IS_POINT for at in range(4, len(keys), 4))
    start = 0.5 if is_point else 0  # the coordinates then count from the first pixel's middle
    corner = np.array(change.point(0, 0))
    width, height = change.old
    matrix = np.eye(4)
    matrix[:2, 0] = (change.point(width, 0) - corner) / width
    matrix[:2, 1] = (change.point(0, height) - corner) / height
    matrix[:2, 3] = np.array(change.point(start, start)) - start
    return matrix


def _as_transformation(scale: Array, tie: Array) -> Array:
    steps = scale * (1, -1, 1)  # rows run south
    matrix = np.diag([*steps, 1.0])
    matrix[:3, 3] = tie[3:] - steps * tie[:3]
    return matrix

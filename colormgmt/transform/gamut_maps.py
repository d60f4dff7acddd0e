"""Ways to bring colors into a gamut. Colors that are inside, or not finite, stay as they are."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..host.lookup import get_space
from ..pipeline.formula import Appended, Formula, While, pick
from ..pipeline.optimize import optimize
from ..pipeline.stages import Matrix, Stages
from .gamut import Gamut

# CSS Color 4, in OKLab: a just noticeable difference, and where its search stops.
_JUST_NOTICEABLE, _CLOSE_ENOUGH = 0.02, 0.0001
_BISECTIONS = 14


def map_into(gamut: Gamut, method: str) -> Stages:
    """The stages from and to the PCS."""
    move = (pick(4, 0, 1, 2), *GAMUT_MAPS[method](gamut), Formula(lambda x, y, z: (x, y, z, 0)))
    is_searched = method == "oklch" or (method == "desaturate" and not gamut.box)
    return (
        *(gamut.enter, Appended(3, gamut.test)),
        Formula(lambda x, y, z, inside: (x, y, z, (inside == 0) & np.isfinite(x + y + z))),
        While(move, 1, f"gamut map {method}", is_delicate=is_searched),
        *(pick(4, 0, 1, 2), Matrix(gamut.basis)),
    )


def _clip(gamut: Gamut) -> Stages:
    return (*gamut.judge, pick(4, 0, 1, 2))


def _desaturate(gamut: Gamut) -> Stages:
    """Toward the gray of the same luminance, as far as it takes."""

    def mixed(color: Any, share: Any) -> list[Any]:
        luminance = sum(weight * each for weight, each in zip(gamut.luminance, color, strict=True))
        grays = [luminance * each for each in gamut.white]
        return [gray + share * (each - gray) for gray, each in zip(grays, color, strict=True)]

    def share_in_box(r: Any, g: Any, b: Any) -> Any:
        share: Any = 1
        for each, gray, *ends in zip((r, g, b), mixed((r, g, b), 0), *gamut.box or (), strict=True):
            room = np.where(each > gray, ends[1], ends[0]) - gray
            share = np.minimum(share, np.where(each == gray, 1, room / (each - gray)))
        return r, g, b, np.maximum(share, 0)

    def halve(x: Any, y: Any, z: Any, share: Any, step: Any, inside: Any) -> Any:
        return x, y, z, share + step * inside, step / 2

    bisect = (
        Formula(
            lambda x, y, z, share, step: (*mixed((x, y, z), share + step), x, y, z, share, step)
        ),
        *(Appended(8, gamut.test), pick(9, *range(3, 9)), Formula(halve)),
    )
    start = Formula(lambda x, y, z: (x, y, z, 0, 0.5))
    search = (start, While(bisect, _BISECTIONS, "bisect"), pick(5, 0, 1, 2, 3))
    return (
        *((Formula(share_in_box),) if gamut.box else search),
        Formula(lambda x, y, z, share: (*mixed((x, y, z), 0), x, y, z, share)),
        *(Appended(7, gamut.test), pick(8, *range(3, 8))),
        Formula(lambda x, y, z, share, has_gray: mixed((x, y, z), share * has_gray)),
        *_clip(gamut),
    )


def _reduce_chroma(gamut: Gamut) -> Stages:
    """CSS Color 4: lower OKLCh chroma until clipping changes the color only just noticeably."""
    oklab = get_space("oklab")
    to_oklab = optimize((Matrix(gamut.basis), *oklab.from_pcs()))
    from_oklab = optimize((*oklab.to_pcs(), gamut.enter))
    # From an OKLab color to whether it is inside, and its OKLab once clipped.
    probe = (*from_oklab, *gamut.judge, Appended(4, to_oklab), pick(7, 3, 4, 5, 6))
    turn = (pick(8, *range(7)), Appended(7, probe), Formula(_next_trial, inputs=11))
    return (
        *(*to_oklab, Appended(3, probe)),
        Formula(partial(_with_gray, white=gamut.white), inputs=7),
        *(Appended(7, gamut.test), pick(8, *range(3, 8)), Formula(_first_trial)),
        *(While(turn, 64, "bisect"), Formula(_found, inputs=8), *from_oklab, *_clip(gamut)),
    )


def _distance(first: Any, second: Any) -> Any:
    return np.sqrt(sum((a - b) ** 2 for a, b in zip(first, second, strict=True)))


def _with_gray(*channels: Any, white: Any) -> Any:
    color, clipped = channels[:3], channels[4:]
    gray = np.maximum(color[0], 0) ** 3 * (1 + 2e-6)
    return *(gray * each for each in white), *color, _distance(color, clipped)


def _first_trial(light: Any, a: Any, b: Any, change: Any, has_gray: Any) -> Any:
    """The search's state: a trial, the bounds of chroma, whether the lower is inside, the best."""
    chroma = np.sqrt(a * a + b * b)
    is_within = (has_gray > 0) & (light > 0)  # otherwise the answer is white or black
    goes_on = is_within & (change >= _JUST_NOTICEABLE) & (chroma > _CLOSE_ENOUGH)
    return np.maximum(light, 0), a / 2, b / 2, 0, chroma, 1, chroma * is_within, goes_on


def _next_trial(*channels: Any) -> Any:
    light, a, b, low, high, low_is_inside, best, is_inside = channels[:8]
    middle, change = (low + high) / 2, _distance(channels[:3], channels[8:])
    inside = is_inside * low_is_inside > 0
    unnoticed = ~inside & (change < _JUST_NOTICEABLE)
    rises = inside | unnoticed
    low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    is_close = unnoticed & (_JUST_NOTICEABLE - change < _CLOSE_ENOUGH)
    scale = (low + high) / 2 / middle
    state = low, high, np.where(unnoticed, 0, low_is_inside), np.where(inside, best, middle)
    return light, a * scale, b * scale, *state, ~is_close & (high - low > _CLOSE_ENOUGH)


def _found(*channels: Any) -> Any:
    light, a, b, low, high, _, best, _ = channels
    scale = np.where(high > 0, 2 * best / (low + high), 0)
    return light, a * scale, b * scale


GAMUT_MAPS: dict[str, Callable[[Gamut], Stages]] = {
    "clip": _clip,
    "desaturate": _desaturate,
    "oklch": _reduce_chroma,
}

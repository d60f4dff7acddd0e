"""Which colors a space can hold, and ways to bring the others inside. All work on PCS values."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .. import pcs
from ..colorimetry import cicp
from ..colorimetry.difference import delta_e
from ..colorimetry.numeric import Floats
from ..host.lookup import get_space
from ..icc.encodings import PCS_TO_LAB
from ..icc.shaper import Shaper
from ..pipeline.optimize import optimize
from ..pipeline.stages import Clip, Stages, evaluate
from ..spaces.base import Space

_TABLE_TOLERANCE = 2.0  # delta E 2000; a table's own round trip is this rough
_EXACT_SLACK, _PROFILE_SLACK = 1e-6, 1e-3  # of the largest channel; makers round colorants apart

# CSS Color 4, in OKLab: a just noticeable difference, and where its search stops.
_JUST_NOTICEABLE, _CLOSE_ENOUGH = 0.02, 0.0001


class Gamut(ABC):
    """The colors that a device can show."""

    def __init__(self, device: Space) -> None:
        count = len(device.channels)
        self._round_trip = optimize((*device.from_pcs(), Clip(count), *device.to_pcs()))
        self.luminance = np.linalg.inv(device.adaptation_to_pcs())[1]  # under its own white

    @abstractmethod
    def contains(self, xyz: Floats) -> NDArray[np.bool_]:
        """Whether each color is inside. NaN is not."""

    def clip(self, xyz: Floats) -> Floats:
        """What the device shows when asked for each color."""
        return evaluate(self._round_trip, xyz)

    def share_inside(self, gray: Floats, xyz: Floats) -> Floats:
        """How much of the way from each gray to its color stays inside."""
        low = np.zeros((len(xyz), 1))
        for step in 0.5 ** np.arange(1, 15):
            low += step * self.contains(gray + (low + step) * (xyz - gray))[:, None]
        return low


class _Box(Gamut):
    """RGB with per-channel curves, whose gamut is a box in linear light."""

    def __init__(self, device: Space, shaper: Shaper, slack: float) -> None:
        super().__init__(device)
        self._to_xyz, self._to_rgb = shaper.colorants.T, np.linalg.inv(shaper.colorants).T
        ends = evaluate(device.to_pcs(), [[0, 0, 0], [1, 1, 1]]) @ self._to_rgb
        self._low, self._high, self._slack = ends.min(axis=0), ends.max(axis=0), slack

    def contains(self, xyz: Floats) -> NDArray[np.bool_]:
        rgb = xyz @ self._to_rgb
        return _is_near(rgb, np.clip(rgb, self._low, self._high), self._slack)

    def clip(self, xyz: Floats) -> Floats:
        clipped: Floats = np.clip(xyz @ self._to_rgb, self._low, self._high) @ self._to_xyz
        return clipped

    def share_inside(self, gray: Floats, xyz: Floats) -> Floats:
        start, step = gray @ self._to_rgb, (xyz - gray) @ self._to_rgb
        room = np.where(step > 0, self._high, self._low) - start
        share: Floats = np.where(step == 0, 1.0, room / step).min(axis=1, keepdims=True)
        return np.clip(share, 0, 1)


class _Formula(Gamut):
    """Gray, HLG and derived devices, which are exact but no boxes."""

    def __init__(self, device: Space, slack: float) -> None:
        super().__init__(device)
        self._slack = slack

    def contains(self, xyz: Floats) -> NDArray[np.bool_]:
        return _is_near(xyz, self.clip(xyz), self._slack)


class _Tables(Gamut):
    """A device known through tables: inside is whatever survives a round trip."""

    def contains(self, xyz: Floats) -> NDArray[np.bool_]:
        asked, got = evaluate(PCS_TO_LAB, xyz), evaluate(PCS_TO_LAB, self.clip(xyz))
        return delta_e(asked, got) <= _TABLE_TOLERANCE


def gamut_of(space: Space, *, exact: bool) -> Gamut | None:
    """The space's gamut; None if it has no bounds. Pass `exact` when no profile is involved."""
    device = space.limiting_device()
    if device is None:
        return None
    shaper, slack = device.shaper("B2A"), _EXACT_SLACK if exact else _PROFILE_SLACK
    if shaper is None:
        return _Tables(device) if device.origin_profile else _Formula(device, slack)
    if len(shaper.curves) == 1 or shaper.hdr_transfer == cicp.HLG:
        return _Formula(device, slack)
    return _Box(device, shaper, slack)


def map_into(gamut: Gamut, method: str, xyz: Floats) -> Floats:
    """Move, in place, only the colors that lie outside."""
    outside = ~gamut.contains(xyz) & np.isfinite(xyz).all(axis=1)
    if outside.any():
        xyz[outside] = GAMUT_MAPS[method](gamut, xyz[outside])
    return xyz


def _is_near(asked: Floats, got: Floats, slack: float) -> NDArray[np.bool_]:
    near: NDArray[np.bool_] = np.abs(asked - got).max(axis=1) <= slack * got.max(axis=1) + 1e-9
    return near


def _desaturate(gamut: Gamut, xyz: Floats) -> Floats:
    gray = np.outer(xyz @ gamut.luminance / (pcs.D50 @ gamut.luminance), pcs.D50)
    share = gamut.share_inside(gray, xyz) * gamut.contains(gray)[:, None]
    return gamut.clip(gray + share * (xyz - gray))


def _reduce_chroma(gamut: Gamut, xyz: Floats) -> Floats:
    """CSS Color 4: lower OKLCh chroma until clipping changes the color only just noticeably."""
    to_oklab, to_pcs = _oklab_stages()

    def clip(oklab: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        color = evaluate(to_pcs, oklab)
        clipped = gamut.clip(color)
        change = np.linalg.norm(evaluate(to_oklab, clipped) - oklab, axis=1)
        return clipped, change, gamut.contains(color)

    origin = evaluate(to_oklab, xyz)
    result, change, _ = clip(origin)
    # Where even the gray lies outside, the answer is white or black.
    gray = np.maximum(origin[:, :1], 0) ** 3 * pcs.D50
    beyond = ~gamut.contains(gray * (1 + 2e-6)) | (origin[:, 0] <= 0)
    result[beyond] = gamut.clip(gray[beyond])

    chroma = np.hypot(origin[:, 1], origin[:, 2])
    low, high = np.zeros(len(xyz)), chroma.copy()
    low_is_inside = np.ones(len(xyz), dtype=bool)
    todo = np.flatnonzero(~beyond & (change >= _JUST_NOTICEABLE))
    while len(todo := todo[high[todo] - low[todo] > _CLOSE_ENOUGH]):
        middle = (low[todo] + high[todo]) / 2
        trial = origin[todo]
        trial[:, 1:] *= (middle / chroma[todo])[:, None]
        clipped, change, inside = clip(trial)
        inside &= low_is_inside[todo]
        unnoticed = ~inside & (change < _JUST_NOTICEABLE)
        result[todo[~inside]] = clipped[~inside]
        low_is_inside[todo[unnoticed]] = False
        low[todo] = np.where(inside | unnoticed, middle, low[todo])
        high[todo] = np.where(inside | unnoticed, high[todo], middle)
        todo = todo[~(unnoticed & (_JUST_NOTICEABLE - change < _CLOSE_ENOUGH))]
    return result


@cache
def _oklab_stages() -> tuple[Stages, Stages]:
    oklab = get_space("oklab")
    return optimize(oklab.from_pcs()), optimize(oklab.to_pcs())


GAMUT_MAPS: dict[str, Callable[[Gamut, Floats], Floats]] = {
    "clip": lambda gamut, xyz: gamut.clip(xyz),
    "desaturate": _desaturate,
    "oklch": _reduce_chroma,
}

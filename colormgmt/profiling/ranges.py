"""Tell the range of a chart's device values from the values, where they leave no doubt."""

import numpy as np

from ..colorimetry.numeric import Floats
from ..errors import ColorError

_FULL_SCALES = (1, 100, 255, 65535)
# The Y of full RGB: from a dull paper, to a linear camera whose white is at a third of its range.
_DIMMEST_WHITE, _BRIGHTEST_WHITE = 0.5, 3.5
_SHARES = np.array([0.25, 0.65, 0.1])  # of luminance, in most devices


def full_scale(device: Floats, luminance: Floats) -> int:
    """The usual range that the values fill at least a third of, if its white is plausible."""
    largest = device.max()
    top = next((top for top in _FULL_SCALES if top / 3 < largest <= top * 1.001), None)
    if top is None:
        raise ColorError(
            f"RGB reaches {largest:g}, which fits no usual range; give a channel's maximum with "
            "--rgb-max"
        )
    if top == 1:
        return top  # no other range has such small values
    if top == 100 and (device % 1 == 0).all() and not _has_full_white(device, luminance):
        raise ColorError(
            f"RGB is whole numbers up to {largest:g}, which may be a dark 8-bit scan or percent; "
            "pass --rgb-max 255 or --rgb-max 100"
        )
    white = _full_luminance(device / top, luminance)
    if white is not None and not _DIMMEST_WHITE <= white <= _BRIGHTEST_WHITE:
        raise ColorError(
            f"RGB reaches {largest:g}, but if it ran to {top}, full RGB would be about {white:.2g} "
            "times as bright as white, which is implausible; give the range with --rgb-max"
        )
    return top


def printed_scale(device: Floats, name: str) -> int:
    """The usual range that the values reach, as a printer's do with bare paper or solid ink."""
    largest = device.max()
    top = next((top for top in _FULL_SCALES if top * 0.9 <= largest <= top * 1.001), None)
    if top is None:
        raise ColorError(
            f"{name} reaches {largest:g}, but a printer's chart reaches 1, 100, 255 or 65535; "
            "give the range with --rgb-max"
        )
    return top


def _has_full_white(percent: Floats, luminance: Floats) -> bool:
    """Whether there is a patch at 100% that is as bright as white, as on a display."""
    return bool((luminance[(percent == 100).all(axis=1)] > 0.98).any())


def _full_luminance(rgb: Floats, luminance: Floats) -> float | None:
    """The Y of full RGB, by a power law from the lightest patch; None with too few patches."""
    level = rgb @ _SHARES
    is_lit = (level > 0.05) & (luminance > 0)
    if len(np.unique(level[is_lit])) < 3:
        return None
    rgb, level, luminance = rgb[is_lit], level[is_lit], luminance[is_lit]
    spread = np.cov(np.log(level), np.log(luminance))
    power = np.clip(spread[0, 1] / spread[0, 0], 1, 2.6)
    lightest = rgb.min(axis=1).argmax()
    return float(luminance[lightest] / level[lightest] ** power)

"""The kinds of color evidence that files hold, each as a way to a space."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import curves
from ..colorimetry import cicp
from ..colorimetry.transfer import Curve
from ..errors import ColorError, ImageError
from ..host.lookup import get_space
from ..host.registry import REGISTRY
from ..pipeline.stages import scale
from ..spaces import models
from ..spaces.base import Space
from ..spaces.derived import DerivedSpace
from ..spaces.models import PixelModel
from ..spaces.shaped import GraySpace, RGBSpace

ICC = "ICC profile"
_SRGB_CURVE = curves.SRGB

# H.273's transfer characteristics. Unspecified is sRGB, as browsers take it.
_TRANSFERS = {
    **dict.fromkeys((1, 6, 11, 12, 14, 15), curves.BT709),
    **dict.fromkeys((cicp.UNSPECIFIED, 13), curves.SRGB),
    4: curves.gamma(2.2),
    5: curves.gamma(2.8),
    7: curves.parametric(1 / 0.45, 1 / 1.1115, 0.1115 / 1.1115, 1 / 4, 0.0912),
    8: curves.LINEAR,
    17: curves.parametric(2.6, (52.37 / 48) ** (1 / 2.6)),
    cicp.PQ: curves.PQ,
    cicp.HLG: curves.HLG,
}


class Evidence(NamedTuple):
    """One thing that a file says about its color."""

    origin: str
    space: Callable[[PixelModel], Space]  # given the pixels' model; raises ColorError if unusable
    key: Hashable = None  # equal for pages that say the same


def from_icc(data: bytes | None, model: PixelModel | None = None) -> tuple[Evidence, ...]:
    """An embedded profile, if there is one. Pillow gives Lab an abstract one that says nothing."""
    if not data or (model == models.LAB and data[12:20] == b"abstLab "):
        return ()
    return (Evidence(ICC, lambda model: get_space(data), data),)


def from_packed_icc(unpack: Callable[[], bytes]) -> tuple[Evidence, ...]:
    """An embedded profile whose wrapping may be damaged."""
    try:
        return from_icc(unpack())
    except ImageError as fault:
        return unreadable(ICC, str(fault))


def unreadable(origin: str, fault: str) -> tuple[Evidence, ...]:
    """Evidence that is there, but damaged."""

    def refuse(model: PixelModel) -> Space:
        raise ColorError(fault)

    return (Evidence(origin, refuse, (origin, fault)),)


def named(origin: str, name: str) -> tuple[Evidence, ...]:
    """A plain statement of a registered space. On gray pixels, sRGB means gray."""

    def space(model: PixelModel) -> Space:
        return get_space("gray" if (name, model) == ("srgb", models.GRAY) else name)

    return (Evidence(origin, space, (origin, name)),)


def from_cicp(origin: str, codes: cicp.Cicp, depth: int) -> tuple[Evidence, ...]:
    """H.273 code points, for RGB or gray samples of `depth` bits."""
    if codes.primaries == codes.transfer == cicp.UNSPECIFIED:
        return ()
    return (Evidence(origin, lambda model: _coded_space(codes, depth, model)),)


def from_primaries(
    origin: str,
    white_xy: Sequence[float] | None,
    primaries_xy: ArrayLike | None,
    curves: Curve | Sequence[Curve] | None,
    name: str = "stated-primaries",
) -> tuple[Evidence, ...]:
    """A white, the x and y of red, green and blue, and one curve or three.

    sRGB's stand in for any that is None.
    """
    if white_xy is None and primaries_xy is None and curves is None:
        return ()
    white = None if white_xy is None else tuple(white_xy)
    primaries = None if primaries_xy is None else tuple(np.ravel(primaries_xy).tolist())
    trc = tuple(curves) if isinstance(curves, Sequence) else (curves or _SRGB_CURVE,)
    stated = (name, white, primaries, trc)
    return (Evidence(origin, lambda model: _stated_space(*stated, model), stated),)


def from_gamma(gamma: float | None, chromaticities: Sequence[float] | None) -> tuple[Evidence, ...]:
    """PNG's encoding gamma and its white, red, green and blue; sRGB's stand in for either."""
    chunks = [name for name, it in (("gAMA", gamma), ("cHRM", chromaticities)) if it is not None]
    origin = " and ".join(chunks) + (" chunks" if len(chunks) > 1 else " chunk")
    white, primaries = (chromaticities[:2], chromaticities[2:]) if chromaticities else (None, None)
    if gamma is None:
        return from_primaries(origin, white, primaries, None, "png-chromaticities")
    if gamma <= 0:
        return unreadable(origin, "its gamma is zero")
    rough = round(1 / gamma, 2)  # five decimals hold 1/2.2 only nearly
    exponent = rough if abs(rough * gamma - 1) < 3e-5 else 1 / gamma
    try:
        curve = curves.gamma(exponent)
    except ColorError as fault:
        return unreadable(origin, str(fault))
    return from_primaries(origin, white, primaries, curve, f"png-gamma-{1 / gamma:.2f}")


@lru_cache(maxsize=32)
def _coded_space(codes: cicp.Cicp, depth: int, model: PixelModel) -> Space:
    primaries = 1 if codes.primaries == cicp.UNSPECIFIED else codes.primaries
    if primaries not in cicp.PRIMARIES or codes.transfer not in _TRANSFERS or codes.matrix:
        raise ColorError(f"its CICP code points {tuple(codes[:3])} name no supported RGB space")
    name = f"cicp-{primaries}-{codes.transfer}"
    curve = _TRANSFERS[codes.transfer]
    if model == models.GRAY:
        space = registered_equivalent(GraySpace(name, trc=curve))
    else:
        space = registered_equivalent(
            RGBSpace(name, matrix=cicp.primaries_matrix(primaries), trc=curve)
        )
    if codes.full_range:
        return space
    bits = max(depth, 8)
    expand = scale([(2**bits - 1) / (219 << (bits - 8))] * len(space.channels), -16 / 219)
    return DerivedSpace(
        f"{space.name}-narrow", base=space, channels=space.channels, to_base=[expand]
    )


@lru_cache(maxsize=32)
def _stated_space(
    name: str,
    white: tuple[float, ...] | None,
    primaries: tuple[float, ...] | None,
    trc: tuple[Curve, ...],
    model: PixelModel,
) -> Space:
    if model == models.GRAY:
        return registered_equivalent(GraySpace(name, trc=trc[len(trc) // 2]))  # of three, green's
    srgb_primaries, d65 = cicp.PRIMARIES[1]
    corners = np.reshape(primaries or srgb_primaries, (3, 2))
    shared = trc[0] if len(set(trc)) == 1 else trc
    return registered_equivalent(RGBSpace(name, primaries=corners, white=white or d65, trc=shared))


def registered_equivalent(space: RGBSpace | GraySpace) -> Space:
    """The registered space with the same declaration, whose name people know; else `space`."""
    for known in REGISTRY.spaces():
        if not isinstance(known, type(space)) or known.trc != space.trc:
            continue
        if isinstance(known, GraySpace) or isinstance(space, GraySpace):
            return known
        if str(known.adaptation) == "bradford" and np.abs(known.matrix - space.matrix).max() < 1e-9:
            return known
    return space

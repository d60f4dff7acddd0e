"""RGB and gray spaces: curves and colorants, from which an ICC profile can be written."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import pcs
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.chromaticity import chromaticity, is_invertible, rgb_to_xyz, white_xyz
from ..colorimetry.numeric import Floats, constant
from ..colorimetry.transfer import Curve
from ..errors import ColorError
from ..icc.black_point import NO_LIGHT
from ..icc.encodings import peak
from ..icc.profile import Profile
from ..icc.shaper import Shaper, gray_shaper
from ..icc.writer import write_profile
from ..pipeline.guards import check_hashable
from ..pipeline.stages import Stages
from .base import Channel, Space, declaring


class ShapedSpace(Space):
    """What RGBSpace and GraySpace share."""

    _shaper: Shaper

    def to_pcs(self, intent: str = "relative") -> Stages:
        return self._shaper.to_pcs()

    def from_pcs(self, intent: str = "relative") -> Stages:
        return self._shaper.from_pcs()

    @property
    def hdr_peak(self) -> float | None:
        return self._shaper.hdr_peak

    def black_point(self, intent: str, *, as_destination: bool) -> Floats:
        if self.is_log:  # its lowest code is not its black
            return NO_LIGHT
        return super().black_point(intent, as_destination=as_destination)

    def icc_profile(self, version: int = 4) -> Profile:
        return Profile(write_profile(self._shaper, self.description, version))

    def shaper(self, direction: str = "A2B") -> Shaper:
        return self._shaper


class RGBSpace(ShapedSpace):
    """An RGB color space, defined by its primaries, white point and transfer curve.

    Give either `primaries` and `white`, or a `matrix`. Each argument can be read back as an
    attribute. See docs/plugins.md.

    Parameters
    ----------
    name : str
        The name that it is looked up by, once a plugin has registered it.
    primaries : array_like, optional
        The (x, y) chromaticities of red, green and blue.
    matrix : array_like, optional
        The 3x3 matrix from linear RGB to XYZ under the space's own white point.
    white : array_like, optional
        The white point, as (x, y) or (X, Y, Z). A matrix implies it.
    trc : Curve or sequence of Curve
        The transfer curve from `colormgmt.curves`, or one for each of the three channels.
    adaptation : str or array_like, default "bradford"
        How colors are adapted from the white point to D50: a method of `adaptation_matrix`.
    aliases : iterable of str, default ()
        Its other names.
    description : str, default ""
        A few words on what it is, which its ICC profile carries. If it is empty, the name is
        used.

    Raises
    ------
    PluginError
        If the declaration is not valid, as when the primaries lie on one line.

    Examples
    --------
    >>> corners = ((0.7347, 0.2653), (0.215, 0.775), (0.13, 0.035))
    >>> cm.RGBSpace("best", primaries=corners, white=cm.whites.D50, trc=cm.curves.gamma(2.2))
    <RGBSpace 'best'>
    """

    def __init__(
        self,
        name: str,
        *,
        primaries: ArrayLike | None = None,
        matrix: ArrayLike | None = None,
        white: ArrayLike | None = None,
        trc: Curve | Sequence[Curve],
        adaptation: str | ArrayLike = "bradford",
        aliases: Iterable[str] = (),
        description: str = "",
    ) -> None:
        with declaring(self, name, aliases, description):
            self.channels = (Channel("R"), Channel("G"), Channel("B"))
            self.matrix = constant(_own_matrix(primaries, matrix, white))
            self.primaries = constant(chromaticity(self.matrix.T))
            self.white = white_xyz(self.matrix.sum(axis=1))
            self.trc = tuple(trc) if isinstance(trc, Sequence) else trc
            self.adaptation = adaptation if isinstance(adaptation, str) else constant(adaptation)
            to_d50 = adaptation_matrix(self.white, pcs.D50, adaptation)
            self._shaper = Shaper(_checked_curves(trc, 3), to_d50 @ self.matrix, to_d50)


class GraySpace(ShapedSpace):
    """A gray color space, whose one channel gives the luminance through a transfer curve.

    Parameters
    ----------
    name : str
        The name that it is looked up by, once a plugin has registered it.
    trc : Curve
        The transfer curve, from `colormgmt.curves`.
    white : array_like, default cm.whites.D50
        The white point, as (x, y) or (X, Y, Z).
    adaptation : str or array_like, default "bradford"
        How colors are adapted from the white point to D50: a method of `adaptation_matrix`.
    aliases : iterable of str, default ()
        Its other names.
    description : str, default ""
        A few words on what it is, which its ICC profile carries. If it is empty, the name is
        used.

    Raises
    ------
    PluginError
        If the declaration is not valid, as when `trc` is not a curve.

    Examples
    --------
    >>> cm.convert([0.5], cm.GraySpace("square", trc=cm.curves.gamma(2)), "gray-linear").tolist()
    [0.25]
    """

    def __init__(
        self,
        name: str,
        *,
        trc: Curve,
        white: ArrayLike = pcs.D50,
        adaptation: str | ArrayLike = "bradford",
        aliases: Iterable[str] = (),
        description: str = "",
    ) -> None:
        with declaring(self, name, aliases, description):
            self.channels = (Channel("gray"),)
            self.white = white_xyz(white)
            (self.trc,) = _checked_curves(trc, 1)
            self._shaper = gray_shaper(self.trc, adaptation_matrix(white, pcs.D50, adaptation))


def _own_matrix(
    primaries: ArrayLike | None, matrix: ArrayLike | None, white: ArrayLike | None
) -> Floats:
    if primaries is not None and white is not None and matrix is None:
        return rgb_to_xyz(primaries, white_xyz(white))
    if matrix is None or primaries is not None:
        raise ColorError("give either primaries and a white, or a matrix")
    given = constant(matrix, "the matrix")
    if given.shape != (3, 3) or not is_invertible(given):
        raise ColorError("the matrix must be 3x3 and invertible; its primaries may be collinear")
    sums = given.sum(axis=1)
    wanted = white_xyz(sums if white is None else white)
    if np.abs(sums - wanted).max() > 2e-3:
        raise ColorError(
            f"the matrix's rows sum to {sums.round(4).tolist()}, "
            f"but the white is {wanted.round(4).tolist()}; check that the matrix goes from RGB to "
            "XYZ and is not transposed, or leave out the white"
        )
    return given * np.linalg.solve(given, wanted)  # takes up the rounding of printed digits


def _checked_curves(trc: Curve | Sequence[Curve], channels: int) -> tuple[Curve, ...]:
    curves = tuple(trc) if isinstance(trc, Sequence) else (trc,) * channels
    for curve in curves:
        if isinstance(curve, type) and issubclass(curve, Curve):
            raise ColorError(f"trc must be a curve, and not its class; write {curve.__name__}()")
    if len(curves) != channels or not all(isinstance(curve, Curve) for curve in curves):
        raise ColorError("trc must be a curve, such as cm.curves.SRGB or cm.curves.gamma(2.2)")
    check_hashable(curves)
    if len(set(curves)) > 1 and any(peak(curve) > 1 for curve in curves):
        raise ColorError("PQ and HLG must be the curve of every channel; give one curve as trc")
    for curve in set(curves):
        black, white = curve.decode(np.array([0.0, 1.0]))
        if not abs(white - black) > 1e-6:
            raise ColorError(
                "the curve gives the same light for black as for white; decode(0) and decode(1) "
                "must differ"
            )
    return curves

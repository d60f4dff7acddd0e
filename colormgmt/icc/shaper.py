"""The curves-and-matrix model of RGB and gray, whether declared or read from a profile."""

from typing import NamedTuple

import numpy as np

from .. import curves, pcs
from ..colorimetry import cicp, hdr
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.chromaticity import is_invertible
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve
from ..errors import ColorError, ProfileError
from ..pipeline.stages import Curves, Matrix, Stages, evaluate
from . import tags
from .container import Container
from .encodings import linearize, peak

COLORANT_TAGS = ("rXYZ", "gXYZ", "bXYZ")
CURVE_TAGS = ("rTRC", "gTRC", "bTRC")
HDR_CURVES = {cicp.PQ: curves.PQ, cicp.HLG: curves.HLG}
_HEADROOM = 1.5  # times SDR white; cinema's curve passes 1 by less, and is not HDR
_MOST_TIMES_D50 = 20  # a camera's white may be several times D50, or not adapted to it
_LEAST_VOLUME = 0.001  # of the colorants in XYZ; sRGB's is 0.16


class Shaper(NamedTuple):
    """One curve and one colorant for each channel."""

    curves: tuple[Curve, ...]
    colorants: Floats  # their PCS values, as columns
    adaptation: Floats  # from the space's own white to D50

    @property
    def own_matrix(self) -> Floats:
        """Linear values to XYZ under the space's own white."""
        return np.linalg.solve(self.adaptation, self.colorants).astype(np.float64)

    @property
    def is_linear(self) -> bool:
        """Whether no channel has a curve."""
        return set(self.curves) == {curves.LINEAR}

    @property
    def hdr_transfer(self) -> int | None:
        """The H.273 code of the curve, if it is PQ or HLG."""
        return next((code for code, curve in HDR_CURVES.items() if curve == self.curves[0]), None)

    @property
    def hdr_peak(self) -> float | None:
        """The light of a full signal in cd/m2, if the curve is PQ, HLG or a camera's log."""
        full = float(evaluate([Curves(self.curves[:1])], [[1.0]])[0, 0]) * peak(self.curves[0])
        return round(full * hdr.REFERENCE_WHITE, 3) if full > _HEADROOM else None

    def to_pcs(self) -> Stages:
        return (*linearize(self.curves, self.own_matrix[1], encode=False), Matrix(self.colorants))

    def from_pcs(self) -> Stages:
        if len(self.curves) == 1:
            unmix = Matrix([[0, 1, 0]])
        elif is_invertible(self.colorants):
            unmix = Matrix(np.linalg.inv(self.colorants))
        else:
            raise ProfileError(
                "the profile's 'rXYZ', 'gXYZ' and 'bXYZ' tags form a singular matrix, so it "
                "cannot be a destination; choose another profile"
            )
        return (unmix, *linearize(self.curves, self.own_matrix[1], encode=True))


def gray_shaper(curve: Curve, adaptation: Floats) -> Shaper:
    """Gray: the curve gives Y, which scales D50."""
    return Shaper((curve,), pcs.D50[:, None], adaptation)


def check_colorants(colorants: Floats) -> None:
    """Raise if no device could have these colorants, which are then a sign of damage."""
    if colorants.shape != (3, 3):
        return
    white = colorants.sum(axis=1)
    times_d50 = white / pcs.D50
    if times_d50.min() < 1 / _MOST_TIMES_D50 or np.abs(colorants).max() > _MOST_TIMES_D50:
        shown = ", ".join(f"{each:.3g}" for each in white)
        raise ProfileError(
            f"its colorants (the primaries) are absurd: they add up to a white of XYZ {shown}"
        )
    if abs(np.linalg.det(colorants / white[1])) < _LEAST_VOLUME:
        raise ProfileError(
            "its colorants (the primaries) span no volume, so different colors would come out the "
            "same"
        )


def has_shaper(profile: Container) -> bool:
    """Whether the profile has every tag of the model."""
    needed = {"GRAY": ("kTRC",), "RGB": COLORANT_TAGS + CURVE_TAGS}.get(profile.color_space)
    return needed is not None and all(tag in profile.tags for tag in needed)


def hdr_codes(profile: Container) -> cicp.Cicp | None:
    """The cicp tag, if it says PQ or HLG; the profile's other tags are then only a stand-in."""
    if "cicp" not in profile.tags or profile.color_space not in ("RGB", "GRAY"):
        return None
    codes = tags.read(profile, "cicp", tags.cicp)
    return codes if codes.transfer in HDR_CURVES else None


def read_shaper(profile: Container) -> Shaper:
    """The model of an RGB or gray profile."""
    codes, adaptation = hdr_codes(profile), read_adaptation(profile)
    names = ("kTRC",) if profile.color_space == "GRAY" else CURVE_TAGS
    trcs = tuple(
        HDR_CURVES[codes.transfer] if codes else tags.read(profile, name, tags.curve)
        for name in names
    )
    if len(trcs) == 1:
        return gray_shaper(trcs[0], adaptation)
    if codes and codes.primaries in cicp.PRIMARIES:
        matrix = cicp.primaries_matrix(codes.primaries)
        adaptation = adaptation_matrix(matrix.sum(axis=1), pcs.D50)
        return Shaper(trcs, adaptation @ matrix, adaptation)
    colorants = np.column_stack([tags.read(profile, name, tags.xyz) for name in COLORANT_TAGS])
    return Shaper(trcs, colorants, adaptation)


def read_adaptation(profile: Container) -> Floats:
    """How the profile's maker took its own white to D50, as far as it tells."""
    chad = tags.read_if_sound(profile, "chad", tags.matrix)
    if chad is not None and is_invertible(chad):
        return chad
    white = tags.read_if_sound(profile, "wtpt", tags.xyz)
    if white is not None and profile.device_class == "mntr":
        try:  # older display profiles keep their own white here, and imply Bradford
            return adaptation_matrix(white, pcs.D50)
        except ColorError:
            pass
    return np.eye(3)

"""Transfer curves for declaring spaces. Each has `decode` (to linear light) and `encode`."""

from numpy.typing import ArrayLike

from .colorimetry import hdr as _hdr
from .colorimetry import transfer as _transfer
from .colorimetry.transfer import Curve

__all__ = [
    "BT709",
    "HLG",
    "LINEAR",
    "LSTAR",
    "PQ",
    "ROMM",
    "SRGB",
    "Curve",
    "gamma",
    "parametric",
    "table",
]


def gamma(exponent: float) -> Curve:
    """A pure power: linear = v ** exponent."""
    return _transfer.Parametric(exponent)


def parametric(
    g: float,
    a: float = 1.0,
    b: float = 0.0,
    c: float = 0.0,
    d: float = 0.0,
    e: float = 0.0,
    f: float = 0.0,
    *,
    mirrored: bool = True,
) -> Curve:
    """ICC.1's formula: linear = (a*v + b)**g + e from v = d upward, and c*v + f below.

    Under zero the curve is mirrored; with `mirrored=False` its straight part runs on.
    """
    return _transfer.Parametric(g, a, b, c, d, e, f, mirrored)


def table(samples: ArrayLike) -> Curve:
    """Linear light at evenly spaced values from 0 to 1, joined by straight lines."""
    return _transfer.Table(samples)


_ALPHA, _BETA = 1.09929682680944, 0.018053968510807  # where BT.709's two parts meet smoothly

LINEAR = gamma(1.0)
SRGB = parametric(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)  # IEC 61966-2-1
ROMM = parametric(1.8, c=1 / 16, d=1 / 32)  # ISO 22028-2
BT709 = parametric(1 / 0.45, 1 / _ALPHA, 1 - 1 / _ALPHA, 1 / 4.5, 4.5 * _BETA)
LSTAR = parametric(3.0, 1 / 1.16, 0.16 / 1.16, 2700 / 24389, 0.08)  # CIE L* over 100
PQ: Curve = _hdr.PerceptualQuantizer()
HLG: Curve = _hdr.HybridLogGamma()

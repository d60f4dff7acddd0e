"""Transfer curves, for declaring color spaces.

Attributes
----------
Curve : type
    The base class of every curve. `decode(encoded)` takes an array of encoded values to linear
    light, and `encode(linear)` takes it back. For a formula of your own, subclass it, define
    both methods, and keep it hashable.
LINEAR : Curve
    The curve that changes nothing.
SRGB : Curve
    The curve of sRGB and Display P3, from IEC 61966-2-1.
BT709 : Curve
    The camera curve of ITU-R BT.709. Video displays use `gamma(2.4)` instead.
ROMM : Curve
    The curve of ProPhoto RGB, from ISO 22028-2.
LSTAR : Curve
    CIE lightness, as L* divided by 100.
PQ : Curve
    The perceptual quantizer of HDR video.
HLG : Curve
    The hybrid log-gamma curve of HDR video.
"""

from __future__ import annotations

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
    """Make a transfer curve that is a pure power: `linear = encoded ** exponent`.

    Parameters
    ----------
    exponent : float
        The power, from 0.01 to 100.

    Returns
    -------
    Curve
        The curve.

    Raises
    ------
    ColorError
        If the exponent is out of range.

    Examples
    --------
    >>> cm.curves.gamma(2).decode(np.array([0.5])).tolist()
    [0.25]
    """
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
    """Make a transfer curve from the ICC's formula, a power with a straight part near black.

    For an encoded value `v`, the linear light is `(a*v + b)**g + e` from `v = d` upward, and
    `c*v + f` below that.

    Parameters
    ----------
    g : float
        The power, from 0.01 to 100.
    a : float, default 1.0
        The factor inside the power. It must be positive.
    b : float, default 0.0
        The offset inside the power.
    c : float, default 0.0
        The slope of the straight part. It must not be negative.
    d : float, default 0.0
        The encoded value at which the straight part ends.
    e : float, default 0.0
        The offset that is added to the power.
    f : float, default 0.0
        The offset that is added to the straight part.
    mirrored : bool, default True
        Mirror the curve for negative values. Otherwise the straight part continues below zero.

    Returns
    -------
    Curve
        The curve.

    Raises
    ------
    ColorError
        If a number is out of range or not finite.

    Examples
    --------
    >>> cm.curves.parametric(1.8, c=1 / 16, d=1 / 32) == cm.curves.ROMM
    True
    """
    return _transfer.Parametric(g, a, b, c, d, e, f, mirrored)


def table(samples: ArrayLike) -> Curve:
    """Make a transfer curve from samples, which are joined by straight lines.

    Parameters
    ----------
    samples : array_like
        The linear light at evenly spaced encoded values from 0 to 1.

    Returns
    -------
    Curve
        The curve, which stays level outside 0 to 1.

    Raises
    ------
    ColorError
        If the samples are not a list of at least two finite numbers.

    Examples
    --------
    >>> cm.curves.table([0, 0.2, 1]).decode(np.array([0.25])).tolist()
    [0.1]
    """
    return _transfer.Table(samples)


_ALPHA, _BETA = 1.09929682680944, 0.018053968510807  # where BT.709's two parts meet smoothly

LINEAR = gamma(1.0)
SRGB = parametric(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)  # IEC 61966-2-1
ROMM = parametric(1.8, c=1 / 16, d=1 / 32)  # ISO 22028-2
BT709 = parametric(1 / 0.45, 1 / _ALPHA, 1 - 1 / _ALPHA, 1 / 4.5, 4.5 * _BETA)
LSTAR = parametric(3.0, 1 / 1.16, 0.16 / 1.16, 2700 / 24389, 0.08)  # CIE L* over 100
PQ: Curve = _hdr.PerceptualQuantizer()
HLG: Curve = _hdr.HybridLogGamma()

"""CAM16-UCS (Li and others, 2017), as sRGB is viewed.

That is D65 at 64 lux, a background of 20% gray, an average surround, and no discounting.
"""

from typing import Any

import numpy as np

import colormgmt as cm

from ._shared import Formula, divide, mix
from .xyz import XYZ_D65

_BACKGROUND, _SURROUND = 0.2, 0.69
_ADAPTING = 64 / np.pi * _BACKGROUND  # cd/m2

_CAT16 = np.array(
    [
        [0.401288, 0.650173, -0.051461],
        [-0.250268, 1.204414, 0.045854],
        [-0.002079, 0.048952, 0.953127],
    ]
)
_OPPONENTS = np.array([[2, 1, 1 / 20], [1, -12 / 11, 1 / 11], [1 / 9, 1 / 9, -2 / 9]])
_TOTAL = (1, 1, 21 / 20) @ np.linalg.inv(_OPPONENTS)  # the cones' sum, from the opponents

_K = (5 * _ADAPTING + 1) ** -4
_LEVEL = _K * _ADAPTING + 0.1 * (1 - _K) ** 2 * np.cbrt(5 * _ADAPTING)
_DEGREE = 1 - np.exp((-_ADAPTING - 42) / 92) / 3.6
_TO_CONES = _LEVEL * (_DEGREE / (_CAT16 @ XYZ_D65.white) + 1 - _DEGREE)[:, None] * _CAT16
_EXPONENT = _SURROUND * (1.48 + _BACKGROUND**0.5)
_INDUCTION = 50000 / 13 * 0.725 * _BACKGROUND**-0.2
_COLORFULNESS = (1.64 - 0.29**_BACKGROUND) ** 0.73 * _LEVEL**0.25


def _power(x: Any, exponent: float) -> Any:
    return np.copysign(abs(x) ** exponent, x)


def _responses(*xyz: Any) -> list[Any]:
    cones = (_power(each, 0.42) for each in mix(_TO_CONES, *xyz))
    return mix(_OPPONENTS, *(400 * each / (abs(each) + 27.13) for each in cones))


_WHITE = _responses(*XYZ_D65.white)[0]


def _hue(a: Any, b: Any) -> tuple[Any, Any, Any, Any]:
    """The length, the hue's cosine and sine, and the factor for its eccentricity."""
    length = np.sqrt(a * a + b * b)
    cosine, sine = divide(a, length), divide(b, length)
    return length, cosine, sine, _INDUCTION * (cosine * np.cos(2) - sine * np.sin(2) + 3.8) / 4


def _from_xyz(x: Any, y: Any, z: Any) -> Any:
    achromatic, a, b = _responses(x, y, z)
    length, cosine, sine, factor = _hue(a, b)
    j = _power(achromatic / _WHITE, _EXPONENT)
    t = factor * length / (mix([_TOTAL], achromatic, a, b)[0] + 0.305)
    m = np.log1p(0.0228 * _COLORFULNESS * abs(t) ** 0.9 * np.sqrt(abs(j))) / 0.0228
    return 170 * j / (1 + 0.7 * abs(j)), m * cosine, m * sine


def _to_xyz(lightness: Any, a: Any, b: Any) -> Any:
    m, cosine, sine, factor = _hue(a, b)
    j = lightness / (170 - 0.7 * abs(lightness))
    t = divide(np.expm1(0.0228 * m) / 0.0228, _COLORFULNESS * np.sqrt(abs(j))) ** (1 / 0.9)
    achromatic = _WHITE * _power(j, 1 / _EXPONENT)
    length = (
        t
        * (_TOTAL[0] * achromatic + 0.305)
        / (factor - t * (_TOTAL[1] * cosine + _TOTAL[2] * sine))
    )
    responses = mix(np.linalg.inv(_OPPONENTS), achromatic, length * cosine, length * sine)
    cones = (_power(27.13 * each / (400 - abs(each)), 1 / 0.42) for each in responses)
    return mix(np.linalg.inv(_TO_CONES), *cones)


CAM16_UCS = cm.DerivedSpace(
    name="cam16-ucs",
    description="CAM16-UCS, as sRGB is viewed",
    base=XYZ_D65,
    channels=[("J", (0, 100)), ("a", (-50, 50)), ("b", (-50, 50))],
    to_base=Formula(_to_xyz),
    from_base=Formula(_from_xyz),
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [CAM16_UCS]

"""CIE color differences."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .numeric import Floats, floats


class Differences(NamedTuple):
    """Color differences in delta E 2000, where about 1 is just noticeable.

    `compare_images` and `Transform.save` return one, and a `FittedProfile` holds one.

    Attributes
    ----------
    mean : float
        The average difference.
    p99 : float
        The 99th percentile of the differences.
    worst : float
        The largest difference.
    differences : ndarray
        Each difference. For images, the shape is (height, width).

    Examples
    --------
    >>> cm.compare_images("photo.jpg", "photo.jpg").mean
    0.0
    """

    mean: float
    p99: float  # the 99th percentile
    worst: float
    differences: NDArray[np.floating]


def summarize(errors: NDArray[np.floating]) -> Differences:
    """The figures of these differences."""
    mean, p99 = errors.mean(dtype=np.float64), np.percentile(errors, 99)
    return Differences(float(mean), float(p99), float(errors.max()), errors)


def delta_e(lab1: ArrayLike, lab2: ArrayLike) -> Floats:
    """The CIEDE2000 difference, in float64. The two broadcast."""
    first, second = np.broadcast_arrays(floats(lab1), floats(lab2))
    with np.errstate(all="ignore"):
        return floats(ciede2000(*np.moveaxis(first, -1, 0), *np.moveaxis(second, -1, 0)))


# Each method is a formula of two colors' channels, the standard's first.


def cie76(l1: Any, a1: Any, b1: Any, l2: Any, a2: Any, b2: Any) -> Any:
    return np.sqrt((l1 - l2) ** 2 + (a1 - a2) ** 2 + (b1 - b2) ** 2)


def cie94(l1: Any, a1: Any, b1: Any, l2: Any, a2: Any, b2: Any) -> Any:
    """With the weights for graphic arts."""
    chroma, d_chroma, d_hue_squared = _polar_differences(a1, b1, a2, b2)
    d_chroma = d_chroma / (1 + 0.045 * chroma)
    return np.sqrt((l1 - l2) ** 2 + d_chroma**2 + d_hue_squared / (1 + 0.015 * chroma) ** 2)


def cmc(l1: Any, a1: Any, b1: Any, l2: Any, a2: Any, b2: Any, *, ratio: Any = (2, 1)) -> Any:
    """CMC l:c (ISO 105-J03)."""
    chroma, d_chroma, d_hue_squared = _polar_differences(a1, b1, a2, b2)
    hue = np.degrees(np.arctan2(b1, a1)) % 360
    blues = 0.56 + abs(0.2 * np.cos(np.radians(hue + 168)))
    wave = np.where(
        (hue >= 164) & (hue <= 345), blues, 0.36 + abs(0.4 * np.cos(np.radians(hue + 35)))
    )
    share = np.sqrt(chroma**4 / (chroma**4 + 1900))
    for_light = np.where(l1 < 16, 0.511, 0.040975 * l1 / (1 + 0.01765 * l1))
    for_chroma = 0.0638 * chroma / (1 + 0.0131 * chroma) + 0.638
    return np.sqrt(
        ((l1 - l2) / (ratio[0] * for_light)) ** 2
        + (d_chroma / (ratio[1] * for_chroma)) ** 2
        + d_hue_squared / (for_chroma * (share * wave + 1 - share)) ** 2
    )


def ciede2000(l1: Any, a1: Any, b1: Any, l2: Any, a2: Any, b2: Any) -> Any:
    stretch = 1.5 - _vividness((_length(a1, b1) + _length(a2, b2)) / 2) / 2
    c1, c2 = _length(a1 * stretch, b1), _length(a2 * stretch, b2)
    h1 = np.arctan2(b1, a1 * stretch)
    h1 = np.where(h1 < 0, h1 + 2 * np.pi, h1)
    # The short way round. The given numbers decide its side, so rounding cannot change that.
    left, right = a1 * b2, a2 * b1
    cross = np.where(left == right, np.where(h1 < np.pi, 0.0, -0.0), (left - right) * stretch)
    turn = np.arctan2(cross, a1 * a2 * stretch**2 + b1 * b2)
    light, chroma, hue = (l1 + l2) / 2 - 50, (c1 + c2) / 2, h1 + turn / 2
    hue = np.where(hue < 0, hue + 2 * np.pi, np.where(hue < 2 * np.pi, hue, hue - 2 * np.pi))

    waves = ((-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.20, 4, -63))
    hue_weight = sum((size * np.cos(n * hue + np.radians(phase)) for size, n, phase in waves), 1)
    d_light = (l2 - l1) / (1 + 0.015 * light**2 / np.sqrt(20 + light**2))
    d_chroma = (c2 - c1) / (1 + 0.045 * chroma)
    d_hue = 2 * np.sqrt(c1 * c2) * np.sin(turn / 2) / (1 + 0.015 * chroma * hue_weight)
    tilt = np.sin(np.pi / 3 * np.exp(-(((np.degrees(hue) - 275) / 25) ** 2)))  # of the blues
    return np.sqrt(
        d_light**2 + d_chroma**2 + d_hue**2 - 2 * _vividness(chroma) * tilt * d_chroma * d_hue
    )


def _length(a: Any, b: Any) -> Any:
    return np.sqrt(a * a + b * b)


def _vividness(chroma: Any) -> Any:
    power = chroma**7
    return np.sqrt(power / (power + 25.0**7))


def _polar_differences(a1: Any, b1: Any, a2: Any, b2: Any) -> tuple[Any, Any, Any]:
    """The first's chroma, the difference in chroma, and the square of that in hue."""
    chroma = _length(a1, b1)
    d_chroma = chroma - _length(a2, b2)
    return chroma, d_chroma, np.maximum((a1 - a2) ** 2 + (b1 - b2) ** 2 - d_chroma**2, 0)

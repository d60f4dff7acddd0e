"""What the tests of every array library share."""

import numpy as np
import pytest

import colormgmt as cm

# Black, white, grays, primaries and their mixtures, where roots and hues have no slope.
SPECIAL = np.vstack([np.outer([0, 1, 0.5, 0.1], np.ones(3)), np.eye(3), 1 - np.eye(3)])

_TONE_MAPS = ("clamp", "reinhard", "aces", "agx", "bt2390")
_GAMUT_MAPS = ("clip", "desaturate", "oklch", "compress")
OPTIONS = [
    *(pytest.param("rec2100-pq", "srgb", {"tone_map": name}, id=name) for name in _TONE_MAPS),
    *(pytest.param("rec2020", "srgb", {"gamut_map": name}, id=name) for name in _GAMUT_MAPS),
    pytest.param("srgb", "cmyk-coated", {"gamut_map": "desaturate"}, id="search"),
    pytest.param("srgb", "srgb", {"proof": "cmyk-coated", "bpc": True}, id="proof"),
]


def colors(channels=3):
    ends = SPECIAL if channels == 3 else np.outer([0, 1], np.ones(channels))
    return np.vstack([ends, np.random.default_rng(0).random((60, channels))])


def assert_close(result, wanted):
    """To a share of each channel's largest value."""
    tolerance = 1e-8 if result.dtype == np.float64 else 3e-4
    assert result.shape == wanted.shape
    assert (np.abs(result - wanted) / np.abs(wanted).max(axis=0).clip(1)).max() < tolerance


def plain_space():
    def reverse(values):
        return values[..., ::-1]

    channels = [(name, (0, 1)) for name in "bgr"]
    return cm.DerivedSpace(
        name="bgr", base=cm.get_space("srgb"), channels=channels, to_base=reverse, from_base=reverse
    )

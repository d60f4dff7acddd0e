"""An infinity is very bright: it never becomes NaN, black or another hue."""

import itertools

import numpy as np
import pytest

import colormgmt as cm
import icc_builder as build
from colormgmt.pipeline import kernel_backend
from support import noise

INF = np.inf
SUNS = [(INF, INF, 30000), (INF, 40000, 20000), (INF, INF, INF)]
HUES = np.array([each for each in itertools.product((0, 1), repeat=3) if 0 < sum(each) < 3])
TABLE_CURVES = build.profile(build.matrix_tags(build.curv(np.linspace(0, 1, 300) ** 2.2)))
OPTIONS = [
    {},
    *({"exposure": stops} for stops in (-64, -3, 64)),
    *({"tone_map": name} for name in ("clamp", "reinhard", "aces", "agx", "bt2390")),
    *({"gamut_map": name} for name in ("clip", "desaturate", "oklch")),
    {"tone_map": "reinhard", "gamut_map": "oklch"},
    {"tone_map": lambda rgb: rgb / (1 + abs(rgb))},
]
each_option = pytest.mark.parametrize("options", OPTIONS, ids=range(len(OPTIONS)))
each_float = pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])


@pytest.fixture(params=[None, *kernel_backend.paths()], autouse=True)
def _each_back_end(request, monkeypatch):
    monkeypatch.setattr(kernel_backend, "chosen_path", lambda: request.param)


def assert_white_or_of_these_hues(rgb, hues):
    """Each color is bright, and is either nearly white or nearest to its own corner of the cube."""
    low, high = rgb.min(axis=1, keepdims=True), rgb.max(axis=1, keepdims=True)
    assert (high > 0.9).all(), rgb
    has_hue = ((rgb > (low + high) / 2) == hues).all(axis=1)
    assert (has_hue | (low[:, 0] > 0.9)).all(), rgb


@each_option
@pytest.mark.parametrize("source", ["srgb-linear", "acescg"])
def test_the_sun_is_white(source, options):
    transform = cm.Transform(source, "srgb", **options)
    for dtype in (np.float16, np.float32, np.float64):
        assert (transform(np.array(SUNS, dtype), dtype=np.uint8) >= 254).all()


@each_option
@pytest.mark.parametrize(
    "pair",
    [("p3", "rec2020"), ("rec2020", "p3"), ("acescg", TABLE_CURVES), ("rec2100-hlg", "srgb")],
    ids=range(4),
)
def test_infinite_and_huge_colors_keep_their_hue(pair, options):
    transform = cm.Transform(*pair, **options)
    for dtype, rest in itertools.product((np.float16, np.float32, np.float64), (0, -INF)):
        is_huge_enough = dtype != np.float16 and options.get("exposure") != -64
        for value in (INF, np.finfo(dtype).max) if is_huge_enough else (INF,):
            colors = np.where(HUES, value, rest).astype(dtype)
            assert_white_or_of_these_hues(transform(colors, dtype=np.uint16) / 65535, HUES)
            assert not np.isnan(transform(colors)).any()


@pytest.mark.parametrize("space", [space.name for space in cm.list_spaces()])
def test_no_space_gives_or_gets_a_nan(space):
    count = len(cm.get_space(space).channels)
    for ends, channels in ((("acescg", space), 3), ((space, "acescg"), count)):
        transform = cm.Transform(*ends)
        colors = np.array(list(itertools.product((INF, -INF, 0.5), repeat=channels)))
        for dtype in (np.float16, np.float32, np.float64):
            assert not np.isnan(transform(colors.astype(dtype))).any()


@each_float
@pytest.mark.parametrize(("space", "white"), [("lab", 100), ("oklab", 1)])
def test_lightness_is_high_and_the_hue_is_that_of_bright_light(space, white, dtype):
    result = cm.Transform("srgb-linear", space)(np.where(HUES, INF, 0).astype(dtype))
    bright = cm.Transform("srgb-linear", space)(HUES * 1000.0)
    assert (result[:, 0] > 10 * white).all()
    np.testing.assert_allclose(np.arctan2(*result.T[1:]), np.arctan2(*bright.T[1:]), atol=0.01)


@each_float
def test_a_press_leaves_the_sun_bare_and_prints_other_hues_as_at_full_strength(dtype):
    transform = cm.Transform("srgb-linear", "cmyk")
    assert transform(np.array(SUNS, dtype)).max() < 0.01
    inks = transform(np.where(HUES, INF, 0).astype(dtype))
    np.testing.assert_allclose(inks, transform(HUES * 1.0), atol=0.01)


@each_float
@pytest.mark.parametrize("space", ["rec2100-pq", "rec2100-hlg", "gray"])
def test_the_sun_fills_the_signal(space, dtype):
    assert (cm.Transform("acescg", space)(np.array(SUNS, dtype), dtype=np.uint8) == 255).all()


@each_float
def test_other_channels_and_alpha_stay_and_negative_infinity_is_no_light(dtype):
    colors = np.array([[INF, 0.5, 0.25, INF], [-INF, 0.5, 0.25, 0.5]], dtype)
    transform = cm.Transform("srgb-linear", "srgb")
    result = transform(colors)
    np.testing.assert_allclose(result[:, 1:3], 1.055 * colors[:, 1:3] ** (1 / 2.4) - 0.055, 2e-3)
    assert result[0, 0] > 100 and result[1, 0] == 0
    assert np.array_equal(result[:, 3], colors[:, 3])
    assert transform(colors, dtype=np.uint8).tolist() == [[255, 188, 137, 255], [0, 188, 137, 128]]


@each_float
def test_no_change_leaves_an_infinity(dtype):
    colors = np.array([*SUNS, (-INF, 0, 1)], dtype)
    assert np.array_equal(cm.Transform("acescg", "acescg")(colors), colors)


def test_huge_values_that_fit_are_converted_exactly():
    colors = noise(20, 3, dtype=np.float32)
    transform = cm.Transform("acescg", "xyz-d65")
    np.testing.assert_allclose(transform(colors * 2.0**100) / 2.0**100, transform(colors), 0, 1e-6)


@each_float
@pytest.mark.parametrize("channels", [3, 4])
def test_neighbors_threads_and_working_in_place_change_nothing(dtype, channels):
    colors = noise(270_000, channels, dtype=np.float32).astype(dtype)
    alone, together = (cm.Transform("p3", "srgb", threads=count) for count in (1, 2))
    expected = alone(colors)
    places = [300, 301, 8191, 262_144, 269_999]
    colors[places, 0], colors[301, 1] = INF, np.nan
    expected[places] = [alone(colors[place]) for place in places]
    assert np.isnan(expected).any(axis=1).sum() == 1
    # NumPy's matrix product rounds a single row in its own way.
    np.testing.assert_allclose(alone(colors), expected, 1e-12)
    assert np.array_equal(alone(colors), together(colors, out=colors), equal_nan=True)


def test_luminance_is_high():
    assert (cm.luminance([*SUNS, (INF, -INF, 0)], "p3") > 10_000).all()

"""Profiles fitted to printers, as Little CMS reads them."""

import functools

import numpy as np
import pytest

import colormgmt as cm
from colormgmt.icc import tables, tags
from colormgmt.pipeline.stages import evaluate
from oracles import (
    BLUES,
    D50,
    LCMS_XYZ,
    PRESSES,
    hue_turns,
    lab,
    lcms,
    press_patches,
    round_trip_errors,
    xyz_difference,
)
from support import icc, noise, tool

PAPER = np.array([0.84, 0.87, 0.76])
COLORS = noise(20_000, 3, dtype=float)
GRAYS = np.outer(np.linspace(1, 0, 256), [1, 1, 1])


def printed(inks):
    """A made-up printer, whose dyes add up in density, which is not how our model mixes them."""
    densities = [[0.75, 0.55, 0.1], [0.4, 0.7, 0.65], [0.08, 0.06, 1.0], [1.5, 1.5, 1.5]]
    return PAPER * (0.01 + 0.99 * 10 ** -(inks @ densities[: inks.shape[1]]))


def chart(channels, count=200):
    corners = np.indices((2,) * channels).reshape(channels, -1).T
    return np.vstack([corners, noise(count, channels, dtype=float, seed=3)])


INKS, RGB = chart(4), 1 - chart(3)


@functools.cache
def fitted(model, **options):
    device, xyz = (RGB, printed(1 - RGB)) if model == "RGB" else (INKS, printed(INKS))
    return cm.fit_profile(device, xyz, kind="printer", **options).to_bytes()


each_printer = pytest.mark.parametrize(
    "model, options", [("RGB", {}), ("CMYK", {}), ("CMYK", {"version": 4, "ink_limit": 2.4})]
)


@pytest.mark.parametrize("name, held_out", [("FOGRA39L", 0.27), ("TR002", 0.5)])
def test_a_real_press(name, held_out):
    """Argyll's colprof -qm has 0.27 on FOGRA39. TR002 is newsprint, and is measured less evenly."""
    if not (PRESSES / f"{name}.ti3").exists():
        pytest.skip("icc-profiles-free is not installed")
    inks, xyz = press_patches(name)
    out = np.arange(len(inks)) % 5 == 4
    data = cm.fit_profile(inks[~out], xyz[~out], kind="printer", ink_limit=3).to_bytes()
    assert xyz_difference(lcms(inks[out], data, LCMS_XYZ, "absolute"), xyz[out]).mean() < held_out
    assert round_trip_errors(inks[out], data).mean() < 0.4
    for intent in ("relative", "perceptual"):
        got = lcms(lcms(BLUES, icc("srgb"), data, intent), data, LCMS_XYZ)
        assert hue_turns(got, lcms(BLUES, icc("srgb"), LCMS_XYZ)).max() < 10


@each_printer
def test_it_is_a_whole_output_profile(model, options, tmp_path):
    profile = cm.Profile.open(data := fitted(model, **options), strict=True)
    assert (data[12:20], data[8]) == (b"prtr" + model.ljust(4).encode(), options.get("version", 2))
    assert {"gamt", *(f"{way}{n}" for way in ("A2B", "B2A") for n in range(3))} <= set(profile.tags)
    profile.save(path := tmp_path / "a.icc")
    assert cm.validate_profile(path) == ([], [])
    assert data[8] == 4 or "rror" not in tool("iccdump", "-v2", path)


@each_printer
def test_fresh_colors_are_predicted_and_printed(model, options):
    data, inks = fitted(model, **options), noise(2000, len(model), dtype=float, seed=4)
    inks = inks[inks.sum(axis=1) < options.get("ink_limit", 3)]
    device = 1 - inks if model == "RGB" else inks
    assert xyz_difference(lcms(device, data, LCMS_XYZ, "absolute"), printed(inks)).mean() < 0.3
    chosen = lcms(printed(inks), LCMS_XYZ, data, "absolute")
    again = printed(1 - chosen if model == "RGB" else chosen)
    assert xyz_difference(again, printed(inks)).mean() < 0.4


@each_printer
def test_white_is_bare_paper(model, options):
    data, bare = fitted(model, **options), [float(model == "RGB")] * len(model)
    np.testing.assert_allclose(lcms([bare], data, LCMS_XYZ, "absolute"), [PAPER], atol=2e-4)
    np.testing.assert_allclose(lcms([bare], data, LCMS_XYZ), [D50], atol=2e-4)
    for intent in ("perceptual", "relative", "saturation"):
        assert lcms([[1, 1, 1]], icc("srgb"), data, intent).tolist() == [bare]
        assert cm.convert([1.0, 1, 1], "srgb", data, intent=intent).tolist() == bare


@each_printer
def test_perceptual_grays_are_neutral_and_all_differ(model, options):
    data = fitted(model, **options)
    got = lab(lcms(lcms(GRAYS, icc("srgb"), data, "perceptual"), data, LCMS_XYZ))
    assert (np.diff(got[::5, 0]) < 0).all()
    assert np.abs(got[:-25, 1:]).max() < 0.5  # the darkest have the tint of the printer's black


@pytest.mark.parametrize("options, limit", [({}, 3), ({"version": 4, "ink_limit": 2.4}, 2.4)])
@pytest.mark.parametrize("intent", ["perceptual", "relative"])
def test_separations_keep_the_limit_and_are_smooth(options, limit, intent):
    data = fitted("CMYK", **options)
    inks, beside = (lcms(COLORS * 0.99 + step, icc("p3"), data, intent) for step in (0, 0.002))
    assert limit - 0.3 < inks.sum(axis=1).max() <= limit
    assert np.percentile(np.abs(beside - inks), 99.9) < 0.03


def test_black_generation_changes_the_inks_and_not_the_color():
    blacks, gray = [], lcms([[0.4] * 3], icc("srgb"), LCMS_XYZ)
    for black in ("minimum", "light", "medium", "heavy", "maximum"):
        data = fitted("CMYK") if black == "medium" else fitted("CMYK", black=black)
        inks = lcms(gray, LCMS_XYZ, data)
        assert xyz_difference(lcms(inks, data, LCMS_XYZ), gray) < 0.5
        blacks.append(inks[0, 3])
    assert blacks[0] < 0.01 and (np.diff(blacks) > 0).all() and inks[0, :3].min() < 0.1


def test_the_gamut_tag():
    tag = tags.Cursor(cm.Profile.open(fitted("CMYK")).tags["gamt"])
    stages = tables.lut(tag, 3, 1, to_pcs=False, tetrahedral=False).stages
    inside = lab(printed(noise(500, 4, dtype=float) * 0.5 + 0.1) * D50 / PAPER)
    outside = lab(lcms(np.eye(3), icc("rec2020"), LCMS_XYZ))
    encoded = (
        np.add(each, (0, 128, 128)) * (652.8, 256, 256) / 65535 for each in (inside, outside)
    )
    marks_inside, marks_outside = (evaluate(stages, each) for each in encoded)
    assert not marks_inside.any() and marks_outside.all()


def test_a_noisy_chart_with_repeats_a_misread_patch_and_its_own_limit():
    inks = INKS[INKS.sum(axis=1) <= 2.5]
    inks = np.vstack([inks, inks[:20], [[1, 0.5, 0.5, 0.5]]])
    xyz = printed(inks) * np.random.default_rng(0).normal(1, 0.003, (len(inks), 3))
    xyz[50] = PAPER
    with pytest.warns(cm.ColorWarning, match=r"counting from 1: 51\)"):
        profile = cm.fit_profile(inks, xyz, kind="printer")
    assert profile.ink_limit == 2.5 and profile.held_out.differences.argmax() == 50
    got = lcms(inks, profile.to_bytes(), LCMS_XYZ, "absolute")
    assert xyz_difference(got, printed(inks)).max() < 1


def test_paper_that_was_not_measured_is_estimated():
    with pytest.warns(cm.ColorWarning, match="bare paper"):
        profile = cm.fit_profile(RGB[1:], printed(1 - RGB[1:]), kind="printer")
    assert xyz_difference(lcms([[1, 1, 1]], profile.to_bytes(), LCMS_XYZ, "absolute"), PAPER) < 1


@pytest.mark.parametrize(
    "device, xyz, options, message",
    [
        (INKS, printed(INKS), {"ink_limit": 300}, "3 for 300%"),
        (INKS, printed(INKS), {"ink_limit": "3"}, "3 for 300%"),
        (INKS, printed(INKS), {"black": "most"}, "maximum"),
        (INKS, printed(INKS), {"version": 3}, "2 or 4"),
        (INKS[:30], printed(INKS[:30]), {}, "too few"),
        (INKS * (1, 1, 1, 0), printed(INKS), {}, "degenerate"),
        (1 - INKS, printed(INKS), {}, "0 for no ink"),
        (1 - RGB, printed(1 - RGB), {}, "C, M and Y"),
        (RGB[:, :1], printed(1 - RGB), {}, "only RGB and CMYK"),
        (RGB, printed(1 - RGB), {"ink_limit": 3}, "for CMYK printers"),
        (RGB, printed(1 - RGB), {"black": "heavy"}, "for CMYK printers"),
    ],
)
def test_refusals(device, xyz, options, message):
    with pytest.raises(cm.ColorError, match=message):
        cm.fit_profile(device, xyz, kind="printer", **options)

"""Table profiles, intents, black points and proofing, against Little CMS."""

import itertools

import numpy as np
import pytest

import colormgmt as cm
import icc_builder as build
from colormgmt.pipeline.stages import evaluate
from oracles import (
    INTENTS,
    LCMS_XYZ,
    device_difference,
    device_samples,
    lcms,
    table_errors,
    xyz_difference,
)
from support import corpus_files, icc, noise, worst

SRGB = icc("srgb")
PRINTER = build.table_profile()


def assert_agrees_with_lcms(data):
    for case, errors in table_errors(data, SRGB).items():
        assert errors.mean() <= 0.05 and errors.max() <= 0.5, case


@pytest.mark.parametrize(
    ("layout", "space", "pcs", "version"),
    [
        *itertools.product(["mft1", "mft2", "mAB"], ["GRAY", "RGB", "CMYK"], ["Lab"], [2, 4]),
        *itertools.product(["mft2", "mAB"], ["RGB", "CMYK"], ["XYZ"], [4]),
    ],
)
def test_built_tables(layout, space, pcs, version):
    assert_agrees_with_lcms(build.table_profile(layout, space, pcs, version))


@pytest.mark.parametrize("path", corpus_files("profiles/*.icc"))
def test_real_tables(path):
    if "A2B0" not in cm.Profile.open(path).tags:
        pytest.skip("not a table profile")
    assert_agrees_with_lcms(path.read_bytes())


@pytest.mark.parametrize("count", [2, 6])
def test_n_ink_tables_reproduce_a_linear_device(count):
    weights = noise(count, 3, dtype=float) / count / 2
    table = build.grid(lambda inks: inks @ weights, [3] * count)
    head = b"mft2\0\0\0\0" + bytes([count, 3, 3, 0]) + build.fixed(np.eye(3)) + bytes(4)
    data = build.profile({"A2B0": head + build.codes(table, 2)}, f"{count}CLR", kind="prtr")
    inks = noise(200, count, dtype=float)
    assert worst(cm.convert(inks, data, "pcs"), inks @ weights * 65535 / 32768) < 2e-5
    printer = build.table_profile("mAB", f"{count}CLR")
    assert cm.convert(noise(5, 3), "srgb", printer).shape == (5, count)


def test_a_lab_device_takes_lab_values():
    data = build.table_profile("mAB", "Lab", version=4)
    lab = noise(500, 3, dtype=float) * (100, 200, 200) - (0, 100, 100)
    assert xyz_difference(cm.convert(lab, data, "pcs"), lcms(lab, data, LCMS_XYZ)).max() < 0.05


def test_a_missing_table_falls_back_to_table_0_which_beats_the_matrix():
    table = cm.Profile.open(build.table_profile("mft2", "RGB", "XYZ")).tags["A2B0"]
    data = build.profile({**build.matrix_tags(), "A2B0": table}, version=2)
    values = device_samples(3)
    for intent in ("relative", "saturation"):
        ours = cm.convert(values, data, SRGB, intent=intent)
        errors = device_difference(ours, lcms(values, data, SRGB, intent), SRGB)
        assert errors.mean() <= 0.05 and errors.max() <= 0.5


@pytest.mark.parametrize("intent", INTENTS)
def test_identical_profiles_change_nothing(intent):
    renamed = PRINTER.replace("test".encode("utf-16-be"), "copy".encode("utf-16-be"))
    inks = np.vstack([noise(100, 4), [[0, 0, 0, 255]]]).astype(np.uint8)
    assert np.array_equal(cm.convert(inks, PRINTER, renamed, intent=intent, bpc=True), inks)


@pytest.mark.parametrize(
    ("intent", "shown"), [("perceptual", "relative"), ("absolute", "absolute")]
)
def test_a_proof_shows_the_print(intent, shown):
    values = device_samples(3)
    expected = lcms(lcms(values, SRGB, PRINTER, intent), PRINTER, SRGB, shown)
    proof = cm.convert(values, SRGB, SRGB, proof=PRINTER, intent=intent)
    assert device_difference(proof, expected, SRGB).max() < 0.1


def test_a_proof_through_a_matrix_space_clips():
    assert (
        worst(cm.convert([1, 0, 0], "p3", "p3", proof="srgb"), cm.convert([1, 0, 0], "srgb", "p3"))
        < 1e-9
    )


@pytest.mark.parametrize("intent", ["relative", "perceptual"])
def test_cmyk_coated_is_near_swop(intent, corpus):
    swop = (corpus / "profiles/US_Web_Coated_SWOP_CMYK.icc").read_bytes()
    inks = device_samples(4)
    ours = cm.convert(inks, "cmyk-coated", SRGB, intent=intent)
    assert device_difference(ours, lcms(inks, swop, SRGB, intent), SRGB).mean() <= 2


def test_cmyk_coated_is_a_source_only():
    assert cm.convert(np.zeros(4, np.uint8), "cmyk-coated", "srgb").tolist() == [255, 255, 255]
    with pytest.raises(cm.ColorError, match="printer's ICC profile"):
        cm.Transform("srgb", "cmyk-coated")


def test_a_device_holds_its_own_values():
    assert cm.in_gamut(noise(200, 4), PRINTER, PRINTER).all()
    assert not cm.in_gamut([1.2, 0, 0, 0], PRINTER, PRINTER)


@pytest.mark.parametrize("proof", ["hsl", "ycbcr-709"])
def test_a_proof_through_a_bounded_space_clips_as_its_base_does(proof):
    got, base = (cm.convert([1, 0, 0], "p3", "p3", proof=space) for space in (proof, "srgb"))
    assert worst(got, base) < 1e-9


def test_the_perceptual_black_of_n_inks_is_zero():
    printer, inks = build.table_profile("mft2", "3CLR"), noise(200, 3, dtype=float)
    got = cm.convert(inks, printer, "pcs", intent="perceptual")
    assert worst(got, evaluate(cm.get_space(printer).to_pcs("perceptual"), inks)) < 1e-9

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


def ink_on_white(printer, intent):
    """The delta E of the ink that Little CMS's float path puts on white, which we take away."""
    white = lcms([[1, 1, 1]], SRGB, printer, intent)
    return 0 if intent == "absolute" else device_difference(white, white.round(), printer)[0]


def beside_white(values):
    """Which sRGB colors share a cell of a made-up printer's coarse table with white's nodes."""
    return lcms(values, SRGB, LCMS_XYZ)[:, 1] > 0.45


def assert_agrees_with_lcms(data, made_up=False):
    for case, errors in table_errors(data, SRGB).items():
        if made_up and case[0] == "from sRGB":
            errors -= 1.2 * ink_on_white(data, case[1]) * beside_white(device_samples(3))
            errors = errors.clip(0)
        assert errors.mean() <= 0.05 and errors.max() <= 0.5, case


@pytest.mark.parametrize(
    ("layout", "space", "pcs", "version"),
    [
        *itertools.product(["mft1", "mft2", "mAB"], ["GRAY", "RGB", "CMYK"], ["Lab"], [2, 4]),
        *itertools.product(["mft2", "mAB"], ["RGB", "CMYK"], ["XYZ"], [4]),
    ],
)
def test_built_tables(layout, space, pcs, version):
    assert_agrees_with_lcms(build.table_profile(layout, space, pcs, version), made_up=True)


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
    values = values if intent == "absolute" else values[~beside_white(values)]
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


def test_no_ink_is_white():
    assert cm.convert(np.zeros(4, np.uint8), "cmyk-coated", "srgb").tolist() == [255, 255, 255]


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


@pytest.mark.parametrize("intent", ["perceptual", "relative"])
def test_a_tinted_darkest_value_gives_a_neutral_black_point(intent):
    tags = build.matrix_tags() | {"bTRC": build.curv([0.1, 0.4, 1])}
    scanner = build.profile(tags, kind="scnr", version=2)
    darkest = cm.convert([0, 0, 0], scanner, "pcs")
    # Adobe's method: scale toward D50, so that the gray of the darkest value's Y becomes zero.
    expected = (darkest - darkest[1] * cm.pcs.D50) / (1 - darkest[1])
    assert worst(cm.convert([0, 0, 0], scanner, "pcs", intent=intent, bpc=True), expected) < 1e-9


def assert_white_is_bare_paper(printer):
    space = cm.get_space(printer)
    paper = float(space.channels[0].name in ("R", "gray"))
    dull = build.profile(build.matrix_tags() | {"gXYZ": build.xyz(0.384, 0.715, 0.097)})
    sources = {"srgb": 1, SRGB: 1, icc("gray", 2): 1, dull: 1, "cmyk-coated": 0, PRINTER: 0}
    for (source, full), intent, bpc in itertools.product(sources.items(), INTENTS[:3], (0, 1)):
        transform = cm.Transform(source, printer, intent=intent, bpc=bpc)
        white = np.full(len(transform.source.channels), float(full))
        assert (transform(white) == paper).all()
        assert (transform(white.astype(np.float32)) == paper).all()
        assert (transform((white * 255).astype(np.uint8), dtype=np.uint16) == paper * 65535).all()
        assert (transform((white * 255).astype(np.uint8)) == paper * 255).all()
    assert (cm.convert([100, 0, 0], "lab", printer) == paper).all()
    grays = np.outer(np.arange(230, 256), np.ones(3)) / 255
    inks = cm.convert(grays, "srgb", printer, intent="perceptual")
    plain = evaluate(space.from_pcs("perceptual"), cm.convert(grays, "srgb", "pcs"))
    ours, own = (cm.convert(each, printer, "lab") for each in (inks, plain))
    steps = cm.delta_e(ours[1:], ours[:-1]) - cm.delta_e(own[1:], own[:-1])
    assert steps.max() < 0.25  # beyond the table's own: a quarter of what can just be seen


@pytest.mark.parametrize(
    "kind", [("mft1", "CMYK"), ("mft2", "6CLR"), ("mAB", "CMYK", "XYZ", 4), ("mft2", "RGB")]
)
def test_white_is_bare_paper(kind):
    assert_white_is_bare_paper(build.table_profile(*kind))


@pytest.mark.parametrize("path", corpus_files("profiles/*CMYK.icc"))
def test_white_is_bare_paper_on_real_presses(path):
    assert_white_is_bare_paper(path)


def test_the_absolute_intent_prints_what_the_table_says():
    lighter = cm.convert([0.9, 0.9, 0.9], SRGB, PRINTER, intent="absolute")
    assert worst(lighter, lcms([0.9, 0.9, 0.9], SRGB, PRINTER, "absolute")) < 1e-3

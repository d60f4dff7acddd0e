"""The generic press, and the table profiles that we write, as other programs read them."""

import io

import numpy as np
import pytest

import colormgmt as cm
from colormgmt.icc.container import assemble
from image_builder import converted, gradient, png, tagged
from oracles import BLUES, INTENTS, LCMS_XYZ, hue_turns, lcms, round_trip_errors, xyz_difference
from support import icc, noise, tool, worst

ROOTS = cm.DerivedSpace(
    "roots",
    base=cm.get_space("srgb-linear"),
    channels=[(name, (0, 1)) for name in "rgb"],
    to_base=lambda x: x * abs(x),
    from_base=lambda x: np.sign(x) * abs(x) ** 0.5,
)
COLORS = cm.convert(noise(2000, 3, dtype=float) * 0.6 + 0.2, "srgb", "pcs")


@pytest.mark.parametrize("version", [2, 4])
@pytest.mark.parametrize("space", ["cmyk", "lab", "xyz-d50", ROOTS], ids=str)
def test_little_cms_reads_them(space, version, tmp_path):
    data, values = icc(space, version), cm.convert(COLORS, "pcs", space)
    exact = cm.convert(values, space, "pcs")
    assert xyz_difference(lcms(values, data, LCMS_XYZ), exact).mean() <= 0.3
    assert (
        xyz_difference(cm.convert(lcms(COLORS, LCMS_XYZ, data), space, "pcs"), exact).mean() <= 0.3
    )
    (path := tmp_path / "a.icc").write_bytes(data)
    assert cm.validate_profile(path) == ([], [])
    assert "Warning" not in tool("exiftool", "-validate", "-warning", "-a", path)
    assert version == 4 or "rror" not in tool("iccdump", "-v2", path)


@pytest.mark.parametrize("space", ["cmyk", "lab", ROOTS], ids=str)
def test_black_is_the_same_under_the_perceptual_intent(space):
    dark = cm.convert(np.outer([0, 0.05, 0.2], [1, 1, 1]), "srgb", space, intent="perceptual")
    exact = cm.convert(dark, space, "pcs", intent="perceptual")
    got = cm.convert(lcms(dark, icc(space), icc("srgb"), "perceptual"), "srgb", "pcs")
    assert xyz_difference(got, exact).max() <= 0.3


def test_a_plugins_space_tags_and_receives_images():
    image = cm.read_image(tagged(png(gradient()), ROOTS))
    labs = (cm.convert(gradient(), space, "lab") for space in (image.space, ROOTS))
    assert cm.delta_e(*labs).mean() < 0.1
    data = converted(png(gradient()), ROOTS)
    assert worst(cm.read_image(data).pixels, cm.convert(gradient(), "srgb", ROOTS)) == 0
    assert cm.convert_file(data, io.BytesIO(), ROOTS).retagged


def test_the_press_keeps_its_ink_limit_and_is_smooth():
    rgb = noise(20_000, 3, dtype=float)
    inks = cm.convert(rgb, "srgb", "cmyk")
    assert inks.min() >= 0 and inks.sum(axis=1).max() <= 3 + 1e-6
    assert np.percentile(abs(cm.convert(rgb + 0.002, "srgb", "cmyk") - inks), 99.9) < 0.03
    printed = cm.convert(inks, "cmyk", "lab")
    again = cm.convert(cm.convert(printed, "lab", "cmyk"), "cmyk", "lab")
    assert cm.delta_e(printed, again).mean() < 0.5
    assert cm.in_gamut([[0.5, 0.4, 0.3], [0, 1, 0]], "srgb", "cmyk").tolist() == [True, False]


def test_a_gray_ramp_stays_neutral_and_black_grows():
    ramp = np.outer(np.linspace(0, 1, 256), [1, 1, 1])
    inks = cm.convert(ramp, "srgb", "cmyk", intent="perceptual")
    assert not inks[-1].any() and inks[0, 3] > 0.9 and (np.diff(inks[:, 3]) <= 1e-4).all()
    back = cm.convert(inks, "cmyk", "lab", intent="perceptual")
    assert cm.delta_e(back, cm.convert(ramp, "srgb", "lab")).max() < 0.5


def test_an_image_for_the_press_says_that_it_is_generic():
    record = cm.convert_file(png(gradient()), out := io.BytesIO(), "cmyk", format="tiff")
    assert "generic press" in record.notes[0]
    assert cm.detect(out.getvalue()).space.to_bytes() == icc("cmyk")
    assert cm.convert_file(out.getvalue(), io.BytesIO(), "cmyk").retagged


@pytest.mark.parametrize("source", ["srgb", "display-p3"])
@pytest.mark.parametrize("intent", INTENTS)
def test_blues_stay_blue(source, intent):
    ours = cm.convert(BLUES, source, "cmyk", intent=intent)
    theirs = [lcms(BLUES, icc(source), icc("cmyk", version), intent) for version in (2, 4)]
    for inks in (ours, *theirs):
        printed = lcms(inks, icc("cmyk"), LCMS_XYZ)
        assert hue_turns(printed, lcms(BLUES, icc(source), LCMS_XYZ)).max() < 10


@pytest.mark.parametrize("primary", np.eye(3), ids=list("RGB"))
def test_the_perceptual_intent_keeps_vivid_colors_apart(primary):
    ramp = 0.5 + np.outer(np.linspace(0, 1, 11), primary - 0.5)
    for inks in (
        cm.convert(ramp, "srgb", "cmyk", intent="perceptual"),
        lcms(ramp, icc("srgb"), icc("cmyk"), "perceptual"),
    ):
        printed = lcms(inks, icc("cmyk"), LCMS_XYZ)
        assert xyz_difference(printed[1:], printed[:-1]).min() > 0.3


def test_little_cms_keeps_the_ink_limit_and_leaves_paper_bare():
    colors = np.vstack([np.ones(3), noise(20_000, 3, dtype=float) ** 2])
    for intent in ("relative", "perceptual"):
        inks = lcms(colors, icc("srgb"), icc("cmyk"), intent)
        assert not inks[0].any() and inks.sum(axis=1).max() <= 3


def test_the_profile_of_the_press_is_known_whatever_its_separations():
    """Files keep the profile of the release that wrote them, and their pure K must stay pure."""
    tags = dict(cm.get_profile("cmyk").tags)
    older = assemble((4, 4), "CMYK", tags | {"B2A0": tags["B2A1"]}, "prtr", "Lab")
    assert cm.convert([0, 0, 0, 0.5], older, "cmyk").tolist() == [0, 0, 0, 0.5]


def test_a_table_for_a_device_with_imaginary_colors_has_a_way_back():
    rgb = noise(2000, 3, dtype=float)
    xyz = lcms(rgb[:100], icc("prophoto-rgb"), LCMS_XYZ)
    data = cm.fit_profile(rgb[:100], xyz, kind="table").to_bytes()
    assert round_trip_errors(rgb, data).mean() < 0.3

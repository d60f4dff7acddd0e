"""Gamut warnings by intent, total ink, the plot's one white, and the heat map's legend."""

import json
import sys

import numpy as np
import pytest

import colormgmt as cm
import icc_builder
from image_builder import decoded, gradient, iccp, png
from oracles import D50, LCMS_XYZ, colour, lcms, xyz_difference
from support import icc, noise, worst

PRESSES = ["US_Web_Coated_SWOP_CMYK", "Coated_FOGRA39_CMYK"]
PRINTER = icc_builder.table_profile()
MAGENTA, CYAN, YELLOW = (255, 0, 255), (0, 255, 255), (255, 255, 0)


@pytest.fixture(params=PRESSES)
def press(request, corpus):
    return corpus / f"profiles/{request.param}.icc"


def misprint(colors, profile, intent, bpc):
    """How far Little CMS prints sRGB colors from their aim, which compensation lifts."""
    aim = lcms(colors, icc("srgb"), LCMS_XYZ)
    if bpc:
        darkest = lcms([[0, 0, 0]], LCMS_XYZ, profile, "perceptual")
        black = lcms(darkest, profile, LCMS_XYZ)[0, 1]
        aim = aim * (1 - black) + D50 * black
    inks = lcms(colors, icc("srgb"), profile, intent, bpc)
    return xyz_difference(aim, lcms(inks, profile, LCMS_XYZ, intent))


@pytest.mark.parametrize(
    ("intent", "bpc"), [("relative", False), ("relative", True), ("absolute", False)]
)
def test_outside_is_what_little_cms_prints_wrong(press, intent, bpc):
    colors = noise(3000, 3, dtype=float) ** 2
    errors = misprint(colors, press.read_bytes(), intent, bpc)
    inside = cm.in_gamut(colors, "srgb", press, intent=intent, bpc=bpc)
    assert errors[inside].max() < 2.1 and errors[~inside].min() > 1.8


@pytest.mark.parametrize("intent", ["perceptual", "saturation"])
def test_a_pictorial_table_holds_shadows_but_not_vivid_colors(press, intent):
    colors = [[0.05] * 3, [0.5] * 3, [1, 1, 1], [0, 0, 1], [0, 1, 0]]
    assert cm.in_gamut(colors, "srgb", press, intent=intent).tolist() == [True] * 3 + [False] * 2


def test_paper_is_not_white_to_the_absolute_intent(press):
    assert cm.in_gamut([1, 1, 1], "srgb", press)
    assert not cm.in_gamut([1, 1, 1], "srgb", press, intent="absolute")
    assert not cm.in_gamut([0, 0, 0], "srgb", press, intent="absolute", bpc=True)


@pytest.mark.parametrize("intent", ["perceptual", "saturation", "absolute"])
def test_intents_agree_between_displays(intent):
    colors = noise(500, 3)
    expected = cm.in_gamut(colors, "p3", "srgb")
    assert (cm.in_gamut(colors, "p3", "srgb", intent=intent, bpc=True) == expected).all()
    assert cm.in_gamut(noise(50, 4), PRINTER, PRINTER, intent=intent, bpc=True).all()


def test_an_unknown_intent_is_named():
    with pytest.raises(cm.ColorError, match="relative"):
        cm.in_gamut([0, 0, 0], "srgb", "p3", intent="relativ")


def test_gamut_marks_ink_apart_from_color(cli, press, tmp_path):
    pixels = np.array([[(128, 128, 128), (0, 255, 0), (8, 8, 8), (0, 0, 40)]], np.uint8)
    (tmp_path / "a.png").write_bytes(png(pixels))
    line = ("gamut", "a.png", "--against", press, "--json")
    assert json.loads(cli(*line).stdout)[0]["outside"] == 0.75
    (got,) = json.loads(cli(*line, "--bpc", "--ink-limit", "240", "--mark", "m.png").stdout)
    totals = 100 * lcms(pixels / 255, icc("srgb"), press.read_bytes(), bpc=True).sum(axis=-1)
    assert worst([got["ink"]["max"], got["ink"]["mean"]], [totals.max(), totals.mean()]) < 0.1
    assert got["outside"] == got["ink"]["over_limit"] == 0.5 and got["ink"]["converted"]
    marks = decoded((tmp_path / "m.png").read_bytes())
    assert list(map(tuple, marks[0])) == [(128, 128, 128), MAGENTA, CYAN, YELLOW]


def test_a_separated_image_has_its_own_ink(cli, tmp_path):
    # The second is 300% with each ink rounded up, and the last cannot be seen.
    inks = [(0, 0, 0, 255, 255), (192, 192, 192, 191, 255), (255, 255, 255, 51, 255)]
    pixels = np.array([[*inks, (255, 255, 255, 255, 0)]], np.uint8)
    cm.write_image(tmp_path / "a.tif", pixels, PRINTER)
    (tmp_path / "press.icc").write_bytes(PRINTER)
    assert "320.0% at most, and 240.3% on average" in cli("gamut", "a.tif").stdout
    for against in ([], ["--against", "press.icc"], ["--against", "rec2020"]):
        said = cli("gamut", "a.tif", "--ink-limit", "300%", *against).stdout
        assert (
            "33.33% of the pixels exceed the ink limit of 300%" in said and "converted" not in said
        )
    cli("gamut", "a.tif", "--ink-limit", "300", "--mark", "m.png")
    marks = decoded((tmp_path / "m.png").read_bytes())[0, :, :3]
    assert (marks == CYAN).all(axis=1).tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gamut a.png", "--against"),
        ("gamut a.png --against srgb --ink-limit 300", "CMYK profile"),
        ("gamut a.png --against cmyk --ink-limit 3", "write 300"),
        ("gamut a.png --against cmyk --ink-limit nan", "write 300"),
        ("gamut cmyk -o plot.png --ink-limit 300", "give an image"),
        ("color red --ink-limit 300", "CMYK profile"),
        ("diff a.png a.png --legend", "-o IMAGE"),
    ],
)
def test_flags_that_cannot_apply_are_refused(cli, tmp_path, line, message):
    (tmp_path / "a.png").write_bytes(png(gradient()))
    assert message in cli(*line.split(), status=2).stderr


@pytest.mark.parametrize("way", ["--to", "--proof"])
@pytest.mark.parametrize("edit", [(), ("--exposure", "0.1")])
def test_color_judges_by_its_intent(cli, press, way, edit):
    line = ("color", "#080808", way, press, *edit)
    assert "out of gamut" in cli(*line, "--intent", "relative").stderr
    assert "out of gamut" not in cli(*line, "--intent", "relative", "--bpc").stderr
    assert "out of gamut" not in cli(*line).stderr


@pytest.mark.parametrize("way", ["--to", "--proof"])
def test_color_reports_ink(cli, press, way):
    total = 100 * lcms([[0.2, 0.2, 0.2]], icc("srgb"), press.read_bytes(), "perceptual").sum()
    ink = json.loads(cli("color", "#333", way, press, "--ink-limit", 200, "--json").stdout)["ink"]
    assert ink == {"total": pytest.approx(total, abs=0.1), "limit": 200, "over_limit": True}
    assert "warning: total ink" in cli("color", "#333", way, press, "--ink-limit", 200).stderr
    assert "note: total ink" in cli("color", "#333", way, press, "--ink-limit", 300).stderr


def test_a_picture_and_a_press_are_drawn_under_one_white():
    cyan = lcms([[1, 0, 0, 0]], PRINTER, LCMS_XYZ)
    d65 = colour.xy_to_XYZ((0.3127, 0.3290))
    expected = colour.XYZ_to_xy(
        colour.chromatic_adaptation(cyan, D50, d65, method="Von Kries", transform="Bradford")
    )
    picture = cm.ImageData(lcms(cyan, LCMS_XYZ, icc("rec2020"))[None], "rec2020", "given", 1)
    (axes,) = cm.plot_gamut(cm.Profile.open(PRINTER), ("cyan", picture)).axes
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    assert worst(lines["test CMYK"][0], expected[0]) < 1e-3
    assert worst(np.asarray(axes.collections[0].get_offsets()), expected) < 1e-3
    assert worst(lines["white point"], [(0.3127, 0.3290)]) < 1e-4 and "D65" in axes.get_title()


def test_gamuts_that_share_a_white_keep_their_published_primaries():
    (axes,) = cm.plot_gamut("prophoto").axes
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    assert worst(lines[cm.get_space("prophoto").name][0], (0.7347, 0.2653)) < 1e-4


@pytest.mark.parametrize("size", [(1, 1), (40, 900)])
def test_the_legend_leaves_the_heat_map_in_place(cli, tmp_path, monkeypatch, size):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    (tmp_path / "a.png").write_bytes(png(noise(*size, 3)))
    (tmp_path / "b.png").write_bytes(png(noise(*size, 3), iccp(icc("p3"))))
    assert "--legend" in cli("diff", "a.png", "b.png", "-o", "bare.png").stderr
    cli("diff", "a.png", "b.png", "-o", "full.png", "--legend")
    bare, full = (decoded((tmp_path / name).read_bytes()) for name in ("bare.png", "full.png"))
    assert bare.shape[:2] == size and (full[: size[0], : size[1]] == bare).all()
    legend = full[size[0] :].reshape(-1, 3).astype(int)
    for tone in [(0, 0, 0), (60, 20, 140), (220, 50, 50), (255, 190, 0), (255, 255, 255)]:
        assert abs(legend - tone).max(axis=1).min() <= 4

"""Colors as CSS and design tools write them."""

import json
import os
import random
import subprocess
import sys

import pytest
from coloraide import Color
from coloraide.css.color_names import name2val_map

import colormgmt as cm
import icc_builder
from support import worst

# Each channel's usual range, and what 100% is; None for a hue.
FUNCTIONS = {
    "rgb": [(2, 255, 255)] * 3,
    "hsl": [None, (2, 100, 100), (2, 100, 100)],
    "hwb": [None, (2, 70, 100), (2, 70, 100)],
    "lab": [(0, 100, 100), (-90, 90, 125), (-90, 90, 125)],
    "lch": [(0, 100, 100), (0, 90, 150), None],
    "oklab": [(0, 1, 1), (-0.3, 0.3, 0.4), (-0.3, 0.3, 0.4)],
    "oklch": [(0, 1, 1), (0, 0.3, 0.4), None],
}
PREDEFINED = [
    "srgb",
    "srgb-linear",
    "display-p3",
    "a98-rgb",
    "prophoto-rgb",
    "rec2020",
    "xyz",
    "xyz-d50",
    "xyz-d65",
]


def generated(chance):
    def number(value):
        return chance.choice([f"{value:.4f}", f"{value:+.3f}", f"{value:.4e}"])

    def word(channel):
        if channel is None:
            unit, turn = chance.choice(
                [("", 360), ("deg", 360), ("grad", 400), ("rad", 6.28), ("turn", 1)]
            )
            return number(chance.uniform(-1, 2) * turn) + unit
        value = chance.uniform(*channel[:2])
        return chance.choice([number(value), number(100 * value / channel[2]) + "%"])

    name = chance.choice([*FUNCTIONS, *PREDEFINED])
    words = [word(each) for each in FUNCTIONS.get(name, [(-0.1, 1.1, 1)] * 3)]
    words = [each if chance.random() > 0.1 else "none" for each in words]
    words += chance.choice([[], ["/", word((-0.2, 1.2, 1))], ["/none"]])
    head = f"{name}(" if name in FUNCTIONS else f"color({name} "
    text = head + chance.choice([" ", "  ", "\t"]).join(words) + chance.choice([")", " )"])
    return text.upper() if chance.random() < 0.2 else text


def agrees(text, theirs):
    ours = cm.parse_color(text)
    xyz = cm.convert(ours.values, ours.space, "xyz-d65")
    # CSS takes D50 from its chromaticity, which is 2e-4 from the ICC's.
    bound = 6e-4 if theirs.space() in ("lab", "lch", "prophoto-rgb", "xyz-d50") else 1e-6
    is_near = worst(xyz, theirs.convert("xyz-d65").coords(nans=False)) < bound
    return is_near and (1 if ours.alpha is None else ours.alpha) == pytest.approx(
        theirs.alpha(nans=False)
    )


def test_generated_css_against_coloraide():
    chance = random.Random(0)
    legacy = ["rgba(1, 20, 30, .5)", "rgb(10%,20%,30%)", "hsla(1rad, 50%, 20%, 30%)", "#1a2b3c4d"]
    for text in [*name2val_map, *legacy, *(generated(chance) for _ in range(1500))]:
        assert agrees(text, Color(text)), text


@pytest.mark.parametrize(
    "text, space, values",
    [
        ("cmyk(0%, 100%, 100%, 0%)", "cmyk-coated", (0, 1, 1, 0)),
        ("cmyk(0, 100, 50, 1)", "cmyk-coated", (0, 1, 0.5, 0.01)),
        ("device-cmyk(0 81% 0.5 0)", "cmyk-coated", (0, 0.81, 0.5, 0)),
        ("C=0 M=100 Y=100 K=0", "cmyk-coated", (0, 1, 1, 0)),
        ("C0 M0 Y1 K1", "cmyk-coated", (0, 0, 0.01, 0.01)),
        ("R:255 G:51 B:0", "srgb", (1, 0.2, 0)),
        ("B = 0, G = 51, R = 255", "srgb", (1, 0.2, 0)),
        ("L*=50,5 a*=\u221220 b*=30", "lab", (50.5, -20, 30)),
        ("H: 30° S: 50% B: 100%", "hsv", (30, 0.5, 1)),
        ("srgb(255,51,0)", "srgb", (1, 0.2, 0)),
        ("color(xyz 30% 30% 30%)", "xyz-d65", (0.3, 0.3, 0.3)),
        ("color: Dark Orange; /* brand */", "srgb", (1, 140 / 255, 0)),
        ("rgb(300 -5 0)", "srgb", (1, 0, 0)),
        ("lch(120 -3 40)", "lch", (100, 0, 40)),
        ("acescg(4 2 1)", "acescg", (4, 2, 1)),
    ],
)
def test_what_people_write(text, space, values):
    color = cm.parse_color(text)
    assert color.space.name == space and worst(color.values, values) < 1e-12


@pytest.mark.parametrize(
    "text, message",
    [
        ("p3(255 128 0)", "ambiguous"),
        ("hwb(30 0.2 0.3)", "ambiguous"),
        ("cmyk(0, 255, 255, 0)", "inks run"),
        ("R=1 G=2 X=3", "labels"),
        ("ornage", "orange"),
        ("currentcolor", "CSS color"),
        ("rgb(calc(1) 2 3)", "calc"),
        ("rgb(1 2 / 0.5)", "takes 3"),
        ("color()", "unknown"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(cm.ColorError, match=message):
        cm.parse_color(text)


def test_css_rec2020_has_gamma_2_4(cli):
    assert "#7a795a" in cli("color", "color(rec2020 .5 .5 .4)").stdout


@pytest.mark.parametrize("space", [*list(FUNCTIONS)[1:], *PREDEFINED])
def test_css_is_printed(space, cli):
    for text in ("rgb(200 128 10 / 0.5)", "oklch(0.6 0.1 200)"):
        printed = Color(cli("color", text, "--to", space, "--css").stdout.strip())
        assert printed.delta_e(text) < 0.05 and printed.alpha() == Color(text).alpha()


def test_a_list_names_its_bad_line(cli):
    listed = "red\r\n\r\n#00ff0\r\nR:0 G:0 B:255\r\n".encode("utf-16")
    done = cli("color", "-", "--css", input=listed, status=1)
    assert done.stdout.splitlines() == ["rgb(255 0 0)", "rgb(0 0 255)"] and "line 3" in done.stderr
    records = json.loads(cli("color", "-", "--json", input=b"red\nblue").stdout)
    assert [record["hex"] for record in records] == ["#ff0000", "#0000ff"]
    assert "#ff0000" in cli("color", "-", input=b"1\n0\n0\n").stdout


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_a_swatch(no_color):
    ours, theirs = pytest.importorskip("pty").openpty()
    line = [sys.executable, "-m", "colormgmt", "color", "orange"]
    subprocess.run(line, stdout=theirs, env=os.environ | {"NO_COLOR": no_color}, check=True)
    assert (b"48;2;255;165;0m" in os.read(ours, 1000)) == (not no_color)
    os.close(ours), os.close(theirs)


def test_named_color_profiles(cli, tmp_path):
    (path := tmp_path / "palette.icc").write_bytes(
        icc_builder.palette({"185": (50, 70, 40), "Sky": (70, -20, -30)})
    )
    assert cm.inspect(path)["named_colors"] == ["Ink 185 C", "Ink Sky C"]
    assert not cm.validate_profile(path).problems
    for name in ("Ink 185 C", "ink185c", "185"):
        assert cli("color", name, "--from", path, "--to", "lab").stdout == "50 70 40\n"
    assert "Ink Sky C" in cli("color", "Ink Ski C", "--from", path, status=1).stderr

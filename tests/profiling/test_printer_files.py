"""Reading a printer's measurements, and the command's choices for them."""

import json
from pathlib import Path

import numpy as np
import pytest
from charts import cgats, csv

import colormgmt as cm
from colormgmt.profiling import patches
from oracles import LCMS_XYZ, lab, lcms
from support import noise, worst

INKS = np.vstack([np.indices([2] * 4).reshape(4, -1).T, noise(64, 4, dtype=float)])
# Each ink passes this much of X, Y and Z.
FILTERS = np.array([[0.2, 0.28, 0.7], [0.42, 0.22, 0.22], [0.8, 0.85, 0.1], [0.05, 0.05, 0.05]])
XYZ = np.array([0.84, 0.87, 0.74]) * (0.01 + 0.99 * np.exp(INKS @ np.log(FILTERS)))
RGB = 1 - INKS[:, :3]
COLORS = "XYZ_X XYZ_Y XYZ_Z"


def press(head="CTI3"):
    return cgats(head, f"CMYK_C CMYK_M CMYK_Y CMYK_K {COLORS}", INKS * 100, XYZ * 100)


def rgb_chart(head):
    return cgats(head, f"RGB_R RGB_G RGB_B {COLORS}", RGB * 100, XYZ * 100)


@pytest.mark.parametrize(
    "data",
    [
        press(),
        press("ECI2002"),
        csv("C,M,Y,K,X,Y,Z", INKS, XYZ),
        csv("X,Y,Z,C,M,Y,K", XYZ, INKS * 255),
        csv("K,Y,M,C,X,Y,Z", INKS[:, ::-1] * 100, XYZ),
        csv("Cyan,Magenta,Yellow,Black,L*,a*,b*,C*", INKS * 100, lab(XYZ), XYZ[:, 0]),
        csv("C (%),M (%),Y (%),K (%),L,a,b,C,h", INKS * 100, lab(XYZ), XYZ[:, :2]),
        csv("b,a,L,K,Y,M,C", lab(XYZ)[:, ::-1], INKS[:, ::-1]),
    ],
    ids=range(8),
)
def test_cmyk_columns(data):
    found = patches.read(data)
    assert found.is_printer and worst(found.device, INKS) < 1e-9 and worst(found.xyz, XYZ) < 1e-4


@pytest.mark.parametrize("name", ["FOGRA39L", "TR002"])
def test_published_presses(name):
    if not (path := Path(f"/usr/share/color/icc/{name}.ti3")).exists():
        pytest.skip("icc-profiles-free is not installed")
    found = patches.read(path)
    assert found.is_printer and found.device.max() == 1 and not found.notes


@pytest.mark.parametrize(
    "kind, options, expected",
    [
        ("OUTPUT", {}, True),
        ("INPUT", {}, False),
        ("INPUT", {"printer": True}, True),
        ("OUTPUT", {"printer": False}, False),
        ("OUTPUT", {"display": True}, False),
    ],
)
def test_an_rgb_file_says_whether_it_is_a_printers(kind, options, expected):
    data = rgb_chart(f'CTI3\nDEVICE_CLASS "{kind}"')
    assert patches.read(data, **options).is_printer == expected


def test_a_printers_whole_percents_need_no_range():
    data = csv("R,G,B,X,Y,Z", (RGB * 100).round(), XYZ)
    assert worst(patches.read(data, printer=True).device, RGB) < 0.006


def test_a_file_that_looks_like_a_printers_gets_a_hint():
    assert "--kind printer" in patches.read(csv("R,G,B,X,Y,Z", RGB, XYZ)).notes[-1]


def test_the_files_ink_limit():
    assert patches.read(press('CTI3\nTOTAL_INK_LIMIT "260.0"')).ink_limit == 2.6
    assert patches.read(rgb_chart('CTI3\nTOTAL_INK_LIMIT "260.0"')).ink_limit is None
    with pytest.warns(cm.ColorWarning, match="TOTAL_INK_LIMIT is 'high'"):
        assert patches.read(press('CTI3\nTOTAL_INK_LIMIT "high"')).ink_limit is None


@pytest.mark.parametrize(
    "data, words, status, message",
    [
        (press(), "--kind table", 1, "only --kind printer"),
        (press(), "--display", 1, "both a display's and a printer's"),
        (press(), "--ink-limit 3", 2, "write 300 for 300%"),
        (press(), "--ink-limit nan", 2, "write 300 for 300%"),
        (press(), "--kind matrix --black heavy", 2, "not for --kind matrix"),
        (rgb_chart("CTI3"), "--black medium", 2, "these patches are RGB"),
        (rgb_chart("CTI3"), "--kind printer --ink-limit 250", 2, "these patches are RGB"),
        (press(), "a --reference b", 2, "two references"),
        (press(), "-", 2, "only one of the two files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flags_that_do_not_suit(data, words, status, message, cli):
    refusal = cli("fit", "-", "-o", "a.icc", *words.split(), input=data, status=status)
    assert message in refusal.stderr


def test_the_command_makes_a_printers_profile_within_the_files_limit(cli, tmp_path):
    data = press('CTI3\nTOTAL_INK_LIMIT "240"')
    done = cli("fit", "-", "-o", "a.icc", "--black", "heavy", "--json", input=data)
    report, profile = json.loads(done.stdout), (tmp_path / "a.icc").read_bytes()
    assert (report["kind"], report["ink_limit"], report["black"]) == ("printer", 240, "heavy")
    assert profile[12:20] == b"prtrCMYK"
    assert 2 < lcms(XYZ, LCMS_XYZ, profile).sum(axis=1).max() < 2.41

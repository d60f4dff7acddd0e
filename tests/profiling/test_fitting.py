"""Profiles from patches that were simulated through known profiles."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import colormgmt as cm
from colormgmt.cli import main
from colormgmt.profiling import patches
from oracles import LCMS_XYZ, lcms, xyz_difference
from support import corpus_files, icc, noise, tool, worst

RGB, FRESH = noise(288, 3, dtype=float), noise(2000, 3, dtype=float, seed=1)
FEW = np.vstack([np.ones(3), (RGB[:39] * 255).round() / 255])
XYZ = cm.convert(FEW, "adobe-rgb", "pcs")


def miss(data, kind):
    grain = 1 + np.random.default_rng(2).normal(0, 0.002, RGB.shape)
    profile = cm.fit_profile(RGB, lcms(RGB, data, LCMS_XYZ) * grain, kind=kind)
    assert not cm.validate_profile(profile).problems
    return xyz_difference(
        *(lcms(FRESH, each, LCMS_XYZ) for each in (profile.to_bytes(), data))
    ).mean()


@pytest.mark.parametrize("space", ["srgb", "prophoto-rgb", "acescg"])
def test_a_matrix(space):
    assert miss(icc(space), "matrix") < 0.5


@pytest.mark.parametrize("path", corpus_files("profiles/Apple_*.icc"))
def test_real_devices(path):
    kind, bound = ("table", 1.5) if "Wide" in path.name else ("matrix", 0.5)
    assert miss(path.read_bytes(), kind) < bound


def test_a_table_follows_what_a_matrix_cannot_and_is_a_destination(tmp_path):
    def device(rgb):
        return cm.convert(0.1 + 0.7 * rgb + 0.15 * rgb * np.roll(rgb, 1, axis=1), "srgb", "pcs")

    matrix, table = (cm.fit_profile(RGB, device(RGB), kind=kind) for kind in ("matrix", "table"))
    assert xyz_difference(lcms(FRESH, table.to_bytes(), LCMS_XYZ), device(FRESH)).mean() < 0.5
    assert table.held_out.mean < matrix.held_out.mean / 3
    assert np.abs(cm.convert(device(FRESH), "pcs", table) - FRESH).mean() < 0.01
    table.save(tmp_path / "a.icc")
    assert "rror" not in tool("iccdump", "-v2", tmp_path / "a.icc")


@pytest.mark.parametrize("white", [0.9, 0.5, 0.25])
def test_a_table_keeps_light_above_the_charts_white(white, tmp_path):
    def camera(rgb):
        return lcms(rgb, icc("rec2020-linear"), LCMS_XYZ) / white

    profile = cm.fit_profile(RGB * white * 0.9, camera(RGB * white * 0.9), kind="table")
    assert not cm.validate_profile(profile).problems
    grays = np.outer([0.01, 0.2, 0.65, 0.8, 1], np.ones(3))
    for got in (cm.convert(grays, profile, "pcs"), lcms(grays, profile.to_bytes(), LCMS_XYZ)):
        assert got[:, 1] == pytest.approx(grays[:, 1] / white, rel=0.01)
    assert xyz_difference(lcms(FRESH, profile.to_bytes(), LCMS_XYZ), camera(FRESH)).mean() < 0.1
    assert np.abs(lcms(camera(FRESH), LCMS_XYZ, profile.to_bytes()) - FRESH).mean() < 0.01
    profile.save(tmp_path / "a.icc")
    assert "rror" not in tool("iccdump", "-v2", tmp_path / "a.icc")


@pytest.mark.parametrize(
    "device, xyz, message",
    [
        (FEW[:, [0, 1, 2, 2]], XYZ, "CMYK"),
        (FEW, XYZ * 0, "not been measured"),
        (FEW[:8], XYZ[:8], "too few"),
        (FEW[:, [0, 0, 0]], XYZ, "degenerate"),
        (FEW, XYZ * 0 + 0.5, "degenerate"),
        (FEW * 255, XYZ, "0 to 1"),
        (FEW, XYZ * 100, "Y = 1"),
        (FEW, XYZ[1:], "patches, 3"),
        (FEW, XYZ * np.nan, "NaN"),
    ],
)
def test_bad_patches(device, xyz, message):
    with pytest.raises(cm.ColorError, match=message):
        cm.fit_profile(device, xyz)


def table(device, colors, delimiter):
    rows = enumerate(np.hstack([device, colors]))
    return "".join(delimiter.join([f"P{i}", *(f"{v:.6f}" for v in row)]) + "\n" for i, row in rows)


def cgats(first, fields, device, colors):
    head = f"{first}\nBEGIN_DATA_FORMAT\nSAMPLE_ID RGB_R RGB_G RGB_B\n{fields}\nEND_DATA_FORMAT\n"
    return f"{head}NUMBER_OF_SETS 40\nBEGIN_DATA\n# note\n{table(device, colors, ' ')}END_DATA\n"


LAB = cm.convert(XYZ, "pcs", "lab")
CSV = "Name,R,G,B,X,Y,Z\n" + table(FEW * 255, XYZ * 100, ",")
FILES = {
    "ti3": cgats("CTI3", "XYZ_X XYZ_Y XYZ_Z", FEW * 100, XYZ * 100).encode(),
    "display": cgats(
        'CTI3\nDEVICE_CLASS "DISPLAY"',
        "XYZ_X XYZ_Y XYZ_Z",
        FEW * 100,
        cm.convert(XYZ, "pcs", "xyz-d65") * 120,
    ).encode(),
    "IT8": cgats("IT8.7/2", "LAB_L LAB_A LAB_B", FEW * 255, LAB).replace("\n", "\r").encode(),
    "CSV": CSV.encode("utf-8-sig"),
    "German": ("sep=;\nMeßwerte\n\n" + CSV.replace(",", ";").replace(".", ",") + ";;;\n").encode(
        "cp1252"
    ),
    "Lab": ("patch\tRed\tGreen\tBlue\tL\tA\tB\r\n" + table(FEW, LAB, "\t")).encode("utf-16"),
}


@pytest.mark.parametrize("name", FILES)
def test_files_as_people_save_them(name):
    found = patches.read(FILES[name])
    assert (
        worst(found.device, FEW) < 1e-5 and worst(found.xyz, XYZ) < 1e-5 and found.names[7] == "P7"
    )


@pytest.mark.parametrize(
    "data, message",
    [
        (FILES["ti3"][:-99], "truncated"),
        (FILES["ti3"].replace(b"RGB_R", b"STDEV"), "needs RGB"),
        (CSV.replace("P3,", "P3,x").encode(), "line 5: R"),
        (CSV.replace(".", ",").encode(), "line 2 has 13 values"),
        (b"1,2,3,4,5,6", "names the columns"),
    ],
)
def test_bad_files(data, message):
    with pytest.raises(cm.ColorError, match=message):
        patches.read(data)


def sheet(header, device, colors):
    return (f"Name,{header}\n" + table(device, colors, ",")).encode()


GAPPED = XYZ * (np.arange(40) > 0)[:, None]


@pytest.mark.parametrize(
    "data, message",
    [
        (FILES["ti3"].replace(b"CTI3", b"CTI1"), r"unmeasured chart \(.ti1"),
        (FILES["ti3"].replace(b"CTI3", b"CTI2"), r"unmeasured chart \(.ti2"),
        (FILES["ti3"].replace(b"RGB_R RGB_G RGB_B", b"CMY_C CMY_M CMY_Y"), "are CMY,"),
        (FILES["ti3"].replace(b"RGB_", b"6CLR_"), "are inks"),
        (FILES["ti3"].replace(b"RGB_R RGB_G RGB_B", b""), "reference file"),
        (
            FILES["ti3"].replace(b"XYZ_X XYZ_Y XYZ_Z", b"SPEC_400 SPEC_410 SPEC_420"),
            "400 to 420 nm",
        ),
        (sheet("C,M,Y,K,O,G,L,a,b", np.hstack([FEW, FEW]), LAB), "more inks than CMYK"),
        (sheet("L*,a*,b*", FEW[:, :0], LAB), "reference file"),
        (sheet("R,G,B", FEW, XYZ[:, :0]), "no measurements"),
        (sheet("R,G,B,X,Y,Z", FEW, XYZ[:, :0]), "line 2 has no measurements"),
        (sheet("R,G,B,L,a,b", FEW, LAB * 0), "every measurement is zero"),
        (sheet("R,G,B,X,Y,Z", FEW, GAPPED), "line 2 is unmeasured"),
        (sheet("R,G,B,X,Y,Z", FEW * 0, XYZ), "every RGB value is zero"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_fitted_is_named_for_what_it_is(data, message):
    with pytest.raises(cm.ColorError, match=message):
        patches.read(data)


@pytest.mark.parametrize(
    "device, xyz",
    [
        ((FEW * 96).round(), XYZ * 0.9),  # a dark 8-bit scan
        ((FEW * 100).round(), XYZ * 0.9),
        (FEW * 110, XYZ * 0.9),
        (FEW * 30000, XYZ * 0.9),  # 15 bits
        (FEW * 90, XYZ * 0.1),  # a chart with no light patches, in 8 bits
    ],
)
def test_a_doubtful_range_is_not_guessed(device, xyz):
    data = sheet("R,G,B,X,Y,Z", device, xyz)
    with pytest.raises(cm.ColorError, match="--rgb-max"):
        patches.read(data)
    assert worst(patches.read(data, rgb_max=255).device, device / 255) < 1e-6


@pytest.mark.parametrize(
    "device, xyz, top",
    [
        ((FEW * 100).round(), XYZ, 100),
        (FEW * 93.5, XYZ * 0.9, 100),
        ((FEW * 200).round(), XYZ * 0.9, 255),
        (FEW**2.2 * 30000, XYZ * 0.9, 65535),  # a linear camera, with room for highlights
        (np.vstack([FEW, [0, 0, 0]]) * 255, np.vstack([XYZ, [0, 0, 0]]), 255),
    ],
)
def test_a_plausible_range_is_guessed(device, xyz, top):
    assert worst(patches.read(sheet("R,G,B,X,Y,Z", device, xyz)).device, device / top) < 1e-6


def test_the_command_names_the_worst_patch(tmp_path):
    wrong = XYZ.copy()
    wrong[17] *= 0.7
    (tmp_path / "a.csv").write_text("Name,R,G,B,X,Y,Z\n" + table(FEW, wrong, ","))
    line = ["fit", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.icc"), "--json"]
    assert json.loads(CliRunner().invoke(main, line).stdout)["worst_patch"] == "P17"
    assert (
        xyz_difference(
            cm.convert(FRESH, tmp_path / "a.icc", "pcs"), cm.convert(FRESH, "adobe-rgb", "pcs")
        ).mean()
        < 0.5
    )

"""Device values and a reference, joined by name."""

import json

import numpy as np
import pytest
from charts import cgats, csv

import colormgmt as cm
from colormgmt.profiling import patches
from oracles import LCMS_XYZ, lab, lcms, xyz_difference
from support import icc, noise, worst

RGB = np.vstack([np.ones(3), noise(29, 3, dtype=float)]) * 0.95
XYZ = lcms(RGB, icc("adobe-rgb"), LCMS_XYZ)
NAMES = np.array([f"{row}{number}" for row in ("A", "B", "GS") for number in range(10)])
ORDER = np.random.default_rng(0).permutation(30)
COUNT = np.arange(1, 31)
DEVICE, COLORS = "RGB_R RGB_G RGB_B", "XYZ_X XYZ_Y XYZ_Z"
SCAN = csv("Name,R,G,B", NAMES, RGB * 255)


def reference(names=NAMES, head="IT8.7/2", rows=ORDER):
    fields = "SAMPLE_ID LAB_L LAB_A LAB_B LAB_C"
    return cgats(head, fields, np.array(names)[rows], lab(XYZ[rows]), np.zeros(len(rows)))


def is_right(found, rows=slice(None)):
    return worst(found.device, RGB[rows]) < 1e-6 and worst(found.xyz, XYZ[rows]) < 1e-4


@pytest.mark.parametrize("form", ["{}{}", "{}0{}", '"{}{}"', '"{} {}"', "{}-00{}"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_names_match_however_they_are_written(form, case):
    names = [case(form.format(name[:-1], name[-1])) for name in NAMES]
    found = patches.read(SCAN, reference(names))
    assert is_right(found) and found.names == list(NAMES)


@pytest.mark.parametrize("heading", ["SAMPLE_LOC", "SampleName", "Patch ID", "Feld", ""])
def test_the_column_of_names_and_either_order_of_files(heading):
    scan = csv(f"{heading},R,G,B", NAMES, RGB * 255)
    assert is_right(patches.read(scan, reference()))
    assert is_right(patches.read(reference(), scan))


def test_names_with_spaces_between_tabs():
    data = reference().replace(b" ", b"\t").replace(b"\nGS", b"\ngray ")
    assert is_right(patches.read(SCAN.replace(b"GS", b"Gray_"), data))


def test_numbers_that_only_count_rows_lose_to_names():
    chart = cgats("CTI2", f"SAMPLE_ID SAMPLE_LOC {DEVICE} {COLORS}", COUNT, NAMES, RGB * 100, RGB)
    rows = ORDER[ORDER != 29]
    measured = cgats(
        "CGATS.17", f"SampleID SAMPLE_NAME {COLORS}", COUNT[1:] - 1, NAMES[rows], XYZ[rows]
    )
    with pytest.warns(cm.ColorWarning, match="GS9"):
        found = patches.read(chart, measured)
    assert is_right(found, slice(29)) and found.is_printer


def test_a_target_is_joined_by_number_and_checked_against_the_measured_files_values():
    chart = cgats("CTI1", f"SAMPLE_ID {DEVICE} {COLORS}", COUNT, RGB * 100, RGB)
    head, fields = 'CGATS.17\nDEVICE_CLASS "OUTPUT"', f"SAMPLE_ID {DEVICE} {COLORS}"
    values = (RGB[ORDER] * 255).round(), XYZ[ORDER]
    found = patches.read(chart, cgats(head, fields, COUNT[ORDER], *values))
    assert is_right(found) and found.is_printer
    with pytest.raises(cm.ColorError, match="has other device values"):
        patches.read(chart, cgats(head, fields, COUNT, *values))


def test_a_scan_of_a_printed_chart_is_not_a_printers():
    head = 'CTI3\nDEVICE_CLASS "OUTPUT"'
    printed = cgats(head, f"SAMPLE_LOC {DEVICE} {COLORS}", NAMES, RGB**2 * 100, XYZ * 100)
    for data in (printed, reference(head=head)):
        found = patches.read(SCAN, data)
        assert is_right(found) and not found.is_printer


def test_patches_without_a_partner_are_named():
    with pytest.warns(cm.ColorWarning) as heard:
        found = patches.read(SCAN, reference([*NAMES[:-1], "Dmax"]))
    assert [str(each.message).split(": ")[-1] for each in heard] == ["GS9", "Dmax"]
    assert is_right(found, slice(29))


@pytest.mark.parametrize(
    "scan, measured, message",
    [
        (SCAN.replace(b"A2,", b"a01,"), reference(), "patches: .*A1 on line 3, a01 on line 4"),
        (SCAN, reference(rows=[*ORDER, 11]), "reference: names are repeated: B1 on line"),
        (SCAN, reference(COUNT), "only 0 patches .* has A0, A1"),
        (csv("R,G,B", RGB), reference(), "never joined by their order"),
        (csv(",R,G,B", COUNT - 1, RGB), reference(COUNT), "never joined by their order"),
        (SCAN, SCAN, "reference: .* no measurements"),
        (reference(), reference(), "needs RGB or CMYK"),
        (SCAN, reference(head="CTI2"), "unmeasured chart"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_cannot_be_joined(scan, measured, message):
    with pytest.raises(cm.ColorError, match=message):
        patches.read(scan, measured)


@pytest.mark.parametrize("words", [["ref.cie"], ["--reference", "ref.cie"]])
def test_the_command(words, cli, tmp_path):
    (tmp_path / "scan.csv").write_bytes(SCAN)
    (tmp_path / "ref.cie").write_bytes(reference())
    report = json.loads(cli("fit", "scan.csv", *words, "-o", "a.icc", "--json").stdout)
    assert (report["kind"], report["patches"]) == ("matrix", 30)
    assert xyz_difference(lcms(RGB, (tmp_path / "a.icc").read_bytes(), LCMS_XYZ), XYZ).mean() < 0.5
    refusal = cli("fit", "scan.csv", *words, "-o", "ref.cie", "--overwrite", status=2)
    assert "also an input" in refusal.stderr

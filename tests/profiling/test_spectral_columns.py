"""Spectra in measurement files, against colour-science and Argyll."""

import numpy as np
import pytest
from charts import cgats, csv

import colormgmt as cm
from colormgmt.profiling import patches
from oracles import colour, lab, xyz_difference
from support import noise, run

NM = np.arange(380, 731, 10)
RGB = np.vstack([np.ones(3), noise(23, 3, dtype=float)]).round(4)
DEVICE = "RGB_R RGB_G RGB_B"
OBSERVER = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
FINE = OBSERVER.wavelengths


def dyes(nm):
    """The reflectance of three dyes on paper."""
    bands = np.exp(-(((np.clip(nm, 380, 730) - [[620], [535], [440]]) / 45) ** 2))
    return 0.9 * 10 ** (-1.6 * (1 - RGB) @ bands)


def lights(nm):
    return 40 * RGB**2.2 @ np.exp(-(((nm - np.array([[620], [535], [455]])) / 25) ** 2))


def summed(illuminant):
    power = colour.SDS_ILLUMINANTS[illuminant]
    weights = OBSERVER.values * np.interp(FINE, power.wavelengths, power.values)[:, None]
    return dyes(FINE) @ weights / weights[:, 1].sum()


XYZ = summed("D50")


def headings(form="SPEC_{}", nm=NM, between=" "):
    return between.join(form.format(each) for each in nm)


def miss(data, expected=XYZ, **options):
    return xyz_difference(patches.read(data, **options).xyz, expected).max()


@pytest.mark.parametrize("full", [1, 100])
@pytest.mark.parametrize(
    "form", ["SPEC_{}", "SPECTRAL_NM{}", "SPECTRAL_NM_{}", "SPECTRAL_{}", "nm{}", "NM_{}", "R_{}"]
)
def test_each_programs_headings(form, full):
    assert miss(cgats("CGATS.17", f"{DEVICE} {headings(form)}", RGB, dyes(NM) * full)) < 0.05


@pytest.mark.parametrize("form", ["{}", "{}.0", "{:e}", "{} nm", "R{}", "R ({}nm)", "X{}"])
@pytest.mark.parametrize("nm", [NM, NM[::-1], np.arange(400, 701, 5)])
def test_a_spreadsheets_headings(form, nm):
    assert miss(csv(f"R,G,B,{headings(form, nm, ',')}", RGB, dyes(nm))) < 0.1


def test_steps_finer_than_a_nanometer():
    nm = np.arange(380, 730, 0.5)
    assert miss(csv(f"R,G,B,{headings('{}', nm, ',')}", RGB, dyes(nm))) < 0.05


@pytest.mark.parametrize("field, full", [("SPECTRAL_PCT", 100), ("SPECTRAL_DEC", 1)])
def test_pairs_even_if_rows_are_wrapped(field, full):
    pairs = np.stack(np.broadcast_arrays(NM, dyes(NM) * full), axis=-1)
    data = cgats("IT8.7/2", DEVICE + f" SPECTRAL_NM {field}" * len(NM), RGB, pairs)
    assert miss(data) < 0.05
    assert miss(data.replace(b" 550.0 ", b"\n550.0 ")) < 0.05


@pytest.mark.parametrize("norm, full", [(255, 255), (100, 100), (1, 100), (100, 1)])
def test_a_stated_norm_counts_where_it_suits_the_values(norm, full):
    head = f'CGATS.17\nSPECTRAL_NORM "{norm}"'
    assert miss(cgats(head, f"{DEVICE} {headings()}", RGB, dyes(NM) * full)) < 0.05


def argyll(kind, spectra, bands):
    nm = np.linspace(380, 730, bands)
    head = (
        f'CTI3\nDEVICE_CLASS "{kind}"\nCOLOR_REP "RGB_XYZ"\nSPECTRAL_BANDS "{bands}"\n'
        'SPECTRAL_START_NM "380.0"\nSPECTRAL_END_NM "730.0"\nSPECTRAL_NORM "100.0"'
    )
    fields = f"SAMPLE_ID {DEVICE} {headings('SPEC_{:.0f}', nm)}"
    return cgats(head, fields, range(1, 25), RGB * 100, (spectra(nm) * 100).round(6))


@pytest.mark.parametrize("bands", [36, 106])
def test_reflectance_as_argyll_sums_it(bands, tmp_path):
    (tmp_path / "a.ti3").write_bytes(data := argyll("OUTPUT", dyes, bands))
    assert miss(data) < 0.05
    run("spec2cie", "-n", tmp_path / "a.ti3", tmp_path / "b.ti3")
    assert miss(data, patches.read(tmp_path / "b.ti3").xyz) < 0.1


@pytest.mark.parametrize("bands", [36, 106])
def test_a_displays_spectra_are_light(bands):
    xyz = lights(FINE) @ OBSERVER.values
    xyz /= xyz[0, 1]
    expected = colour.adaptation.chromatic_adaptation_VonKries(xyz, xyz[0], cm.pcs.D50, "Bradford")
    assert miss(argyll("DISPLAY", lights, bands), expected) < 0.05
    nm = np.linspace(380, 730, bands)
    data = csv(f"R,G,B,{headings('{:.2f}', nm, ',')}", RGB, lights(nm) * 1e-5)
    assert miss(data, expected, display=True) < 0.05


def both(head, xyz):
    return cgats(head, f"{DEVICE} XYZ_X XYZ_Y XYZ_Z {headings()}", RGB, xyz * 100, dyes(NM))


def test_the_files_own_colors_win_but_not_in_silence_if_they_differ():
    assert miss(both("CGATS.17", XYZ * 1.01), XYZ * 1.01) < 1e-6
    with pytest.warns(cm.ColorWarning, match="differ from its spectra"):
        assert miss(both("CGATS.17", XYZ * 0.8), XYZ * 0.8) < 1e-6


@pytest.mark.parametrize(
    "head, xyz",
    [
        ("", XYZ * 0),
        ('ILLUMINATION_NAME "D65"', summed("D65")),
        (
            'WEIGHTING_FUNCTION "ILLUMINANT, A"\nWEIGHTING_FUNCTION "OBSERVER, 2 degree"',
            summed("A"),
        ),
        ('OBSERVER_ANGLE "10"', XYZ * 0.98),
    ],
)
def test_spectra_win_over_colors_that_are_blank_or_for_other_conditions(head, xyz):
    assert miss(both(f"CGATS.17\n{head}", xyz)) < 0.05


def test_colors_under_d65_are_adapted_if_the_file_says_so():
    white, xyz = cm.whites.D65, summed("D65")
    expected = colour.adaptation.chromatic_adaptation_VonKries(xyz, white, cm.pcs.D50, "Bradford")
    fields = f"{DEVICE} XYZ_X XYZ_Y XYZ_Z"
    assert miss(cgats('IT8.7/2\nDESCRIPTOR "Chart (D65)"', fields, RGB, xyz), expected) < 0.01
    as_lab = lab(xyz / white * cm.pcs.D50)
    assert miss(cgats('IT8.7/2\nILLUMINANT "D65"', f"{DEVICE} L a b", RGB, as_lab), expected) < 0.01
    with pytest.warns(cm.ColorWarning, match="as blue as D65"):
        patches.read(cgats("IT8.7/2", fields, RGB, xyz))


@pytest.mark.parametrize(
    "nm, scale, message",
    [
        (NM[:20], 1, "from 380 to 570 nm"),
        (np.delete(NM, range(10, 15)), 1, "nothing between 470 and 530"),
        (np.sort([*NM, 500]), 1, "more than one column is 500 nm"),
        (NM, 4000, "--display"),
        (NM, 0, "every measurement is zero"),
    ],
)
def test_spectra_that_give_no_color(nm, scale, message):
    with pytest.raises(cm.ColorError, match=message):
        patches.read(csv(f"R,G,B,{headings('{}', nm, ',')}", RGB, dyes(nm) * scale))

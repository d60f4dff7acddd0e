"""Adaptation, color difference, luminance and spectra."""

import numpy as np
import pytest

import colormgmt as cm
from oracles import colour
from support import icc, noise, worst

METHODS = {
    "bradford": "Bradford",
    "sharp": "Sharp",
    "cmccat2000": "CMCCAT2000",
    "cat02": "CAT02",
    "cat16": "CAT16",
    "von-kries": "Von Kries",
    "xyz-scaling": "XYZ Scaling",
}


@pytest.mark.parametrize("method", METHODS)
def test_the_declared_method_decides_colorants_and_chad(method):
    expected = colour.adaptation.matrix_chromatic_adaptation_VonKries(
        cm.whites.D65, cm.pcs.D50, METHODS[method]
    )
    assert worst(cm.adaptation_matrix((0.3127, 0.3290), cm.pcs.D50, method), expected) < 1e-9
    cones = colour.CHROMATIC_ADAPTATION_TRANSFORMS[METHODS[method]]
    srgb = cm.get_space("srgb")
    for adaptation in (method, cones):
        space = cm.RGBSpace("own", matrix=srgb.matrix, trc=cm.curves.LINEAR, adaptation=adaptation)
        assert worst(cm.convert(np.eye(3), space, "pcs").T, expected @ srgb.matrix) < 1e-9
        chad = np.frombuffer(cm.get_profile(space).tags["chad"], ">i4", offset=8) / 65536
        assert worst(chad, expected.ravel()) < 1e-5


@pytest.mark.parametrize(
    ("ours", "theirs"), [("76", "CIE 1976"), ("94", "CIE 1994"), ("2000", "CIE 2000")]
)
def test_delta_e(ours, theirs):
    first, second = (
        noise(50, 40, 3, dtype=float, seed=s) * (100, 240, 240) - (0, 120, 120) for s in (1, 2)
    )
    first[0, :, 1:] = 0
    assert (
        worst(cm.delta_e(first, second, ours), colour.delta_E(first, second, method=theirs)) < 1e-9
    )
    assert cm.delta_e(first, [50, 0, 0], ours).shape == (50, 40)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [  # from Sharma, Wu and Dalal's test data, where the hue angle wraps
        ((50, 2.6772, -79.7751), (50, 0, -82.7485), 2.0425),
        ((50, 2.49, -0.001), (50, -2.49, 0.0009), 7.1792),
        ((50, 2.49, -0.001), (50, -2.49, 0.0010), 7.1792),
        ((50, 2.49, -0.001), (50, -2.49, 0.0011), 7.2195),
        ((50, -0.001, 2.49), (50, 0.0010, -2.49), 4.8045),
        ((50, -0.001, 2.49), (50, 0.0011, -2.49), 4.7461),
    ],
)
def test_delta_e_2000_at_its_edges(first, second, expected):
    assert cm.delta_e(first, second) == pytest.approx(expected, abs=1e-4)


def test_luminance_is_under_the_spaces_own_white():
    assert worst(cm.luminance(np.eye(3), "srgb"), [0.2126, 0.7152, 0.0722]) < 1e-4
    assert worst(cm.luminance(np.eye(3), icc("srgb", 2)), [0.2126, 0.7152, 0.0722]) < 1e-4
    assert cm.luminance(np.array([255, 0, 0, 9], np.uint8), "srgb") == pytest.approx(
        0.2126, abs=1e-4
    )
    assert cm.luminance([0, 1, 0.5], "hsl") == pytest.approx(0.2126, abs=1e-4)
    assert cm.luminance([53.2371, 80.0901, 67.2033], "lab-d65") == pytest.approx(0.2126, abs=1e-4)
    assert cm.luminance([0.3, 0.4, 0.5], "pcs") == pytest.approx(0.4)


@pytest.mark.parametrize("illuminant", ["D50", "D65", None])
def test_spectra_against_colour_science(illuminant):
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
    nm = observer.wavelengths
    spectra = noise(4, len(nm), dtype=float)
    light = colour.SDS_ILLUMINANTS[illuminant] if illuminant else colour.sd_ones()
    light = colour.SpectralDistribution(np.interp(nm, light.wavelengths, light.values), nm)
    expected = (
        colour.colorimetry.sd_to_XYZ_integration(spectra, observer, light, shape=observer.shape)
        / 100
    )
    expected /= 1 if illuminant else expected[:, 1:2]
    assert worst(cm.spectrum_to_xyz(nm, spectra, illuminant=illuminant), expected) < 1e-6


def test_spectra_sampled_as_instruments_do():
    nm = np.arange(400, 701, 10)
    assert (
        worst(cm.spectrum_to_xyz(nm, np.ones(31), illuminant="d65"), [0.95047, 1, 1.08883]) < 1e-4
    )
    assert worst(cm.spectrum_to_xyz(nm[::-1], nm[::-1]), cm.spectrum_to_xyz(nm, nm)) < 1e-12
    assert worst(cm.spectrum_to_xyz([555], [3.0]), [0.5120501, 1, 0.00575]) < 1e-6
    for wavelengths, message in (
        (nm / 1000, "nanometers"),
        (nm[1:], "one sample"),
        (nm * 0 + 500, "repeated"),
    ):
        with pytest.raises(cm.ColorError, match=message):
            cm.spectrum_to_xyz(wavelengths, np.ones(31))

"""PQ, HLG, exposure, tone maps and gamut maps, on arrays."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from coloraide import Color

import colormgmt as cm
import icc_builder as build
from oracles import LCMS_XYZ, colour, device_difference, lcms
from support import icc, noise, worst

TONE_MAPS = ["clamp", "reinhard", "aces", "agx", "bt2390"]
SIGNAL = noise(500, 3, dtype=float)


def tone(light, name, **options):
    grays = np.outer(light, np.ones(3))
    return cm.convert(grays, "srgb-linear", "srgb-linear", tone_map=name, **options)


@pytest.mark.parametrize("as_profile", [False, True])
@pytest.mark.parametrize(
    ("name", "eotf", "white"),
    [
        ("rec2100-pq", colour.models.eotf_ST2084, 0.5807),
        ("rec2100-hlg", colour.models.eotf_BT2100_HLG, 0.75),
    ],
)
def test_curves_against_colour_science(name, eotf, white, as_profile):
    space = icc(name) if as_profile else name
    light = eotf(SIGNAL) / 203
    assert worst(cm.convert(SIGNAL, space, "rec2020-linear"), light) < 1e-6
    assert worst(cm.convert(light, "rec2020-linear", space), SIGNAL) < 1e-6
    assert worst(cm.convert([1, 1, 1], "srgb", space), [white] * 3) < 2e-4


def test_cicp_wins_over_the_curves_with_any_standard_primaries():
    data = build.profile({**build.matrix_tags(), "cicp": b"cicp\0\0\0\0\x0c\x10\0\1"})
    assert (
        worst(
            cm.convert(SIGNAL, data, "display-p3-linear"), colour.models.eotf_ST2084(SIGNAL) / 203
        )
        < 1e-6
    )


@pytest.mark.parametrize("name", ["rec2100-pq", "rec2100-hlg"])
def test_readers_without_cicp_get_a_sensible_stand_in(name):
    light = np.array([0.01, 0.18, 0.45, 1, 4])
    shown = lcms(cm.convert(np.outer(light, np.ones(3)), "srgb-linear", name), icc(name), LCMS_XYZ)[
        :, 1
    ]
    assert worst(shown[:3], light[:3]) < 1e-3
    assert 0.7 < shown[3] < shown[4] < 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("clamp", [0.1, 0.5, 1, 1, 1]),
        ("reinhard", [0.0909, 0.3333, 0.5, 0.8, 0.9412]),
        ("aces", [0.1258, 0.6163, 0.8038, 0.9734, 1]),
    ],
)
def test_published_tone_values(name, expected):
    assert worst(tone([0.1, 0.5, 1, 4, 16], name)[:, 0], expected) < 1e-4


@pytest.mark.parametrize("name", TONE_MAPS)
def test_tone_maps_are_monotonic_and_keep_grays(name):
    result = tone(np.append(0, np.geomspace(1e-6, 1e6, 5000)), name)
    assert np.all(np.diff(result[:, 0]) >= -1e-12) and np.ptp(result, axis=1).max() < 1e-12
    assert result[0, 0] < 1e-9 and 0.999 < result[-1, 0] <= 1 + 1e-12


def test_bt2390_is_the_reports_spline():
    nits = np.geomspace(0.01, 1000, 200)
    top, target = colour.models.eotf_inverse_ST2084([1000, 203])
    signal, ceiling = colour.models.eotf_inverse_ST2084(nits) / top, target / top
    knee = 1.5 * ceiling - 0.5
    t = (signal - knee) / (1 - knee)
    spline = (
        (2 * t**3 - 3 * t**2 + 1) * knee
        + (t**3 - 2 * t**2 + t) * (1 - knee)
        + (3 * t**2 - 2 * t**3) * ceiling
    )
    expected = colour.models.eotf_ST2084(np.where(t < 0, signal, spline) * top) / 203
    assert worst(tone(nits / 203, "bt2390")[:, 0], expected) < 1e-9


def test_agx_follows_its_published_polynomial_fit():
    x = np.linspace(0.02, 0.98, 50)
    fit = np.polyval([15.5, -40.14, 31.96, -6.868, 0.4298, 0.1191, -0.00232], x)
    assert worst(tone(2 ** (x * 16.5 - 12.47393), "agx")[:, 0] ** (1 / 2.2), fit) < 0.01


def test_exposure_comes_first_and_nothing_is_mapped_unasked():
    assert worst(tone([0.25], "reinhard", exposure=2), [[0.5] * 3]) < 1e-12
    assert worst(cm.convert([1, 1, 1], "rec2100-pq", "srgb-linear"), [10000 / 203] * 3) < 1e-9


def test_tone_maps_act_in_the_destinations_rgb():
    light = cm.convert(SIGNAL * 5, "srgb-linear", "rec2020-linear")
    mapped = cm.convert(SIGNAL * 5, "srgb-linear", "rec2020-linear", tone_map="reinhard")
    assert worst(mapped, light / (1 + light)) < 1e-12


def test_in_gamut_for_matrix_destinations():
    expected = [Color("display-p3", list(rgb)).in_gamut("srgb", tolerance=0) for rgb in SIGNAL]
    for destination in ("srgb", "hsl", "srgb-linear"):
        assert cm.in_gamut(SIGNAL, "p3", destination).tolist() == expected
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    for destination in ("p3", "adobe-rgb", "oklab", "rec2100-pq", "rec2100-hlg", icc("srgb")):
        assert cm.in_gamut(corners, "srgb", destination).all()
    assert cm.in_gamut(
        [[0.5, 0.5, 0.5], [0.5, 0.4, 0.5], [np.nan] * 3], "srgb", "gray"
    ).tolist() == [True, False, False]


@pytest.mark.parametrize("name", ["US_Web_Coated_SWOP_CMYK", "Coated_FOGRA39_CMYK"])
def test_gamut_of_a_printer(name, corpus):
    printer = (corpus / f"profiles/{name}.icc").read_bytes()
    prints = lcms(noise(2000, 4, dtype=float) * (0.8, 0.8, 0.8, 0.4), printer, LCMS_XYZ)
    assert cm.in_gamut(prints, "pcs", printer).mean() > 0.99
    assert not cm.in_gamut([[0, 0, 1], [0, 1, 0], [1, 0, 1], [0, 0, 0]], "srgb", printer).any()
    inside = cm.in_gamut(SIGNAL, "srgb", printer)
    plain = cm.convert(SIGNAL, "srgb", printer)
    for method in ("clip", "desaturate", "oklch"):
        mapped = cm.convert(SIGNAL, "srgb", printer, gamut_map=method)
        assert worst(mapped[inside], plain[inside]) < 1e-9
        assert device_difference(mapped, plain, printer).mean() < 3


@pytest.mark.parametrize("method", ["clip", "desaturate", "oklch"])
def test_gamut_maps_bring_colors_in_and_leave_the_rest(method):
    values = np.vstack([SIGNAL, SIGNAL * 1.4 - 0.2])
    plain, mapped = (cm.convert(values, "rec2020", "srgb", gamut_map=m) for m in (None, method))
    inside = cm.in_gamut(values, "rec2020", "srgb")
    assert 0 < inside.sum() < len(values) and mapped.min() >= 0 and mapped.max() <= 1
    assert worst(mapped[inside], plain[inside]) < 1e-12
    if method == "clip":
        assert worst(mapped, np.clip(plain, 0, 1)) < 1e-9


def test_desaturate_keeps_luminance_and_stops_at_the_edge():
    outside = SIGNAL[~cm.in_gamut(SIGNAL, "rec2020", "srgb")]
    mapped = cm.convert(outside, "rec2020", "srgb", gamut_map="desaturate")
    assert worst(cm.luminance(mapped, "srgb"), cm.luminance(outside, "rec2020")) < 1e-9
    assert np.minimum(mapped, 1 - mapped).min(axis=1).max() < 1e-9


def test_oklch_against_coloraide():
    values = np.vstack([SIGNAL, np.eye(3), 1 - np.eye(3), [[1.2, 1.1, 1], [-0.1, -0.1, 0]]])
    expected = [
        Color("display-p3", list(rgb)).convert("srgb").fit(method="oklch-chroma").coords()
        for rgb in values
    ]
    assert worst(cm.convert(values, "p3", "srgb", gamut_map="oklch"), expected) < 1e-5


@pytest.mark.parametrize("version", [2, 4])
@pytest.mark.parametrize("options", [{"intent": "perceptual"}, {"bpc": True}])
@pytest.mark.parametrize("method", ["clip", "desaturate", "oklch"])
def test_a_gamut_map_leaves_a_printers_shadows_alone(method, options, version):
    black, span = 1 / 64, 1 / 2 - 1 / 64  # of white in a table's units, and on one of its nodes
    there = build.mft(2, build.grid(lambda rgb: (black + span * rgb) * cm.pcs.D50, [2] * 3), bend=0)
    back = build.mft(
        2, build.grid(lambda xyz: np.clip((xyz - black) / span, 0, 1), [65] * 3), bend=0
    ).replace(build.fixed(np.eye(3)), build.fixed(np.diag(1 / cm.pcs.D50)), 1)
    tags = {"A2B0": there, "A2B1": there, "B2A0": back, "B2A1": back}
    printer = build.profile(tags, "RGB", "XYZ", "prtr", version)
    grays = np.outer([0, 0.02, 0.08, 0.5], np.ones(3))
    plain = cm.convert(grays, "srgb", printer, **options)
    assert worst(cm.convert(grays, "srgb", printer, gamut_map=method, **options), plain) < 1e-9


@pytest.mark.parametrize("stops", [-1, 2])
def test_exposure_comes_before_the_destinations_black_is_added(stops):
    printer, light = build.table_profile(), np.outer([0, 0.01, 0.1], np.ones(3))
    got = cm.convert(light, "srgb-linear", printer, bpc=True, exposure=stops)
    assert worst(got, cm.convert(light * 2**stops, "srgb-linear", printer, bpc=True)) < 1e-9


def test_a_gamut_map_applies_after_a_proof_too():
    got = cm.convert([0, 1, 0], "rec2020", "srgb", proof="prophoto", gamut_map="oklch")
    assert (
        worst(got, Color("rec2020", [0, 1, 0]).convert("srgb").fit(method="oklch-chroma")[:3])
        < 1e-3
    )


def test_a_function_as_the_tone_map_is_given_the_peak():
    @dataclass
    class Scale:  # and so unhashable
        def __call__(self, rgb, peak):
            return rgb / peak

    assert worst(tone([1], Scale()), [[203 / 1000] * 3]) < 1e-12
    assert worst(tone([1], partial(Scale(), peak=4)), [[0.25] * 3]) < 1e-12

"""Every bundled space, against published values and two independent libraries."""

import itertools

import numpy as np
import pytest
from coloraide.everything import ColorAll

import colormgmt as cm
import icc_builder as build
from colormgmt.testing import check_space
from oracles import colour
from support import NAMES, noise, worst

CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
RGB = noise(200, 3, dtype=float)
THREE_CHANNELS = [name for name in NAMES if len(cm.get_space(name).channels) == 3]
D65 = np.array([0.3127, 0.3290])


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("srgb", (0.4123908, 0.3575843, 0.1804808)),
        ("srgb-iec", (0.4124, 0.3576, 0.1805)),
        ("display-p3", (0.4865709, 0.2656677, 0.1982173)),
        ("adobe-rgb", (0.5766690, 0.1855582, 0.1882286)),
        ("apple-rgb", (0.4496616, 0.3162561, 0.1845382)),
        ("pal", (0.4305538, 0.3415498, 0.1783523)),
        ("smpte-c", (0.3935209, 0.3652581, 0.1916769)),
        ("ntsc-1953", (0.6069371, 0.1735088, 0.2002625)),
        ("rec2020", (0.6369580, 0.1446169, 0.1688810)),
    ],
)
def test_published_matrices(name, row):
    assert worst(cm.get_space(name).matrix[0], row) < 1e-7


def test_other_published_values():
    assert (
        worst(np.linalg.inv(cm.get_space("prophoto").matrix)[0], (1.3460, -0.2556, -0.0511)) < 1e-4
    )
    assert (
        worst(
            cm.adaptation_matrix(cm.whites.D65, cm.pcs.D50)[0], (1.0478874, 0.0229197, -0.0502155)
        )
        < 1e-7
    )
    assert worst(cm.convert([1, 0, 0], "srgb", "ictcp"), (0.42788, -0.11570, 0.27873)) < 1e-5
    assert worst(cm.convert([1, 0, 0], "srgb", "gray-linear"), [0.2225]) < 1e-4
    assert worst(cm.convert([0, 0, 0], "srgb", "xyy"), [0.3127, 0.3290, 0]) < 1e-12
    assert worst(cm.convert([1, 1, 1], "srgb", "ictcp-hlg"), [0.75, 0, 0]) < 2e-4


@pytest.mark.parametrize(
    ("rgb", "lab", "uv"),
    [
        ((1, 0, 0), (53.24, 80.09, 67.20), (175.01, 37.75)),
        ((0, 1, 0), (87.74, -86.18, 83.18), (-83.08, 107.39)),
        ((0, 0, 1), (32.30, 79.19, -107.86), (-9.40, -130.34)),
        ((0.5, 0.5, 0.5), (53.39, 0, 0), (0, 0)),
        ((0.25, 0, 0), (9.66, 29.68, 15.24), (31.74, 6.85)),
    ],
)
def test_published_lab_and_luv(rgb, lab, uv):
    assert worst(cm.convert(rgb, "srgb", "lab-d65"), lab) < 0.03
    assert worst(cm.convert(rgb, "srgb", "luv")[1:], uv) < 0.03


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(
            (name, name)
            for name in ("srgb-linear", "display-p3", "xyz-d65", "lab-d65", "luv", "lchuv")
        ),
        *((name, name) for name in ("hsl", "hsv", "rec2020-linear", "rec2100-pq", "ictcp")),
        *(
            ("xyy", "xyy"),
            ("adobe-rgb", "a98-rgb"),
            ("acescg", "acescg"),
            ("aces2065-1", "aces2065-1"),
        ),
        ("oklab", "oklab"),
    ],
)
def test_against_coloraide(ours, theirs):
    expected = [ColorAll("srgb", list(rgb)).convert(theirs).coords() for rgb in RGB]
    assert worst(cm.convert(RGB, "srgb", ours), expected) < 1e-6


@pytest.mark.filterwarnings("ignore::RuntimeWarning:colour")
def test_against_colour_science():
    xyz, pcs = cm.convert(RGB, "srgb", "xyz-d65"), cm.convert(RGB, "srgb", "pcs")
    lab = colour.XYZ_to_Lab(pcs, colour.XYZ_to_xy(cm.pcs.D50))
    wide = cm.convert(RGB, "srgb", "rec2020-linear")
    full_range = {"out_legal": False, "in_legal": False}
    scene = colour.models.ootf_inverse_BT2100_HLG(wide * 203)
    expected = {
        "lab": lab,
        "lch": colour.models.Jab_to_JCh(lab),
        "lab-d65": colour.XYZ_to_Lab(xyz, D65),
        "luv": colour.XYZ_to_Luv(xyz, D65),
        "xyy": colour.XYZ_to_xyY(xyz),
        "hsv": colour.RGB_to_HSV(RGB) * (360, 1, 1),
        "ycbcr-709": colour.RGB_to_YCbCr(RGB, colour.WEIGHTS_YCBCR["ITU-R BT.709"], **full_range),
        "ycbcr-601": colour.RGB_to_YCbCr(RGB, colour.WEIGHTS_YCBCR["ITU-R BT.601"], **full_range),
        "ictcp": colour.RGB_to_ICtCp(wide * 203, method="ITU-R BT.2100-2 PQ"),
        "ictcp-hlg": colour.RGB_to_ICtCp(scene, method="ITU-R BT.2100-2 HLG"),
        "oklch": colour.models.Jab_to_JCh(cm.convert(RGB, "srgb", "oklab")),
    }
    for name, values in expected.items():
        assert worst(cm.convert(RGB, "srgb", name), values) < 1e-6, name


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("dci-p3", "DCI-P3"),
        ("prophoto-rgb", "ROMM RGB"),
        ("apple-rgb", "Apple RGB"),
        ("eci-rgb-v2", "ECI RGB v2"),
        ("wide-gamut-rgb", "Adobe Wide Gamut RGB"),
        ("colormatch-rgb", "ColorMatch RGB"),
    ],
)
def test_primaries_and_curves_against_colour_science(ours, theirs):
    space, other = cm.get_space(ours), colour.RGB_COLOURSPACES[theirs]
    assert worst(space.trc.decode(RGB), other.cctf_decoding(RGB)) < 1e-6
    # Their ECI primaries are read back from its profile, and ours are the standard's.
    assert worst(space.primaries, other.primaries) < (4e-4 if ours == "eci-rgb-v2" else 1e-12)


def test_every_pair_round_trips():
    # Colors inside every gamut here, and black and white.
    inner = np.vstack([0.3 + 0.4 * RGB, [[0, 0, 0], [1, 1, 1], [0.5, 0.5, 0.5]]])
    for first, second in itertools.permutations(THREE_CHANNELS, 2):
        values = cm.convert(inner, "srgb", first)
        assert worst(cm.convert(cm.convert(values, first, second), second, first), values) < 1e-6, (
            first,
            second,
        )


@pytest.mark.parametrize("name", THREE_CHANNELS)
def test_primaries_round_trip_through_a_pure_gamma(name):
    values = np.vstack([CORNERS, RGB])
    assert (
        worst(cm.convert(cm.convert(values, "adobe-rgb", name), name, "adobe-rgb"), values) < 1e-6
    )


@pytest.mark.parametrize("name", NAMES)
def test_no_nan_at_black_white_or_out_of_gamut(name):
    space = cm.get_space(name)
    low, high = np.array([channel[1:] for channel in space.channels]).T
    wild = noise(500, len(low), dtype=float) * 2 - 0.5
    own = np.vstack([low + (high - low) * wild, low, high, 0 * low])
    assert np.isfinite(cm.convert(own, name, "srgb")).all()
    if name != "cmyk-coated":
        rgb = np.vstack([CORNERS, CORNERS * 3 - 1, RGB * 4 - 2])
        assert np.isfinite(cm.convert(cm.convert(rgb, "rec2020", name), name, "srgb")).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("name", "hue"), [("lch", 2), ("lchuv", 2), ("oklch", 2), ("hsl", 0), ("hsv", 0)]
)
def test_rounding_gives_a_gray_no_hue(name, hue, dtype):
    grays = np.outer(np.linspace(0, 1, 101), np.ones(3))
    for source in ("srgb", "prophoto", "lab", "oklab", "xyz-d65", "ictcp", cm.get_profile("p3")):
        values = cm.convert(grays, "srgb", source).astype(dtype)
        assert not cm.convert(values, source, name)[:, hue].any(), source


@pytest.mark.parametrize("name", NAMES)
def test_every_space_passes_its_check_and_meets_a_profile(name):
    check_space(cm.get_space(name))
    printer = build.table_profile()
    if name != "cmyk-coated":
        middle = cm.convert([0.3, 0.3, 0.3, 0.3], printer, name)
        assert np.isfinite(cm.convert(middle, name, printer)).all()

"""The fast paths against the float64 reference, on whichever back end is in use."""

import numpy as np
import pytest

import colormgmt as cm
import icc_builder as build
from support import SDR_NAMES, noise, worst

PRINTER = build.table_profile()
FLAT_ENDS = build.profile(
    build.matrix_tags(build.curv(np.clip(np.linspace(-0.1, 1.1, 64), 0, 1) ** 2))
)
STEEP = cm.RGBSpace(
    "steep", primaries=cm.get_space("srgb").primaries, white=cm.whites.D65, trc=cm.curves.gamma(4)
)
PAIRS = {
    "p3-srgb": ("p3", "srgb"),
    "prophoto-adobe": ("prophoto", "adobe-rgb"),
    "srgb-dci": ("srgb", "dci-p3"),
    "srgb-linear": ("srgb", "rec2020-linear"),
    "pq-srgb": ("rec2100-pq", "srgb"),
    "srgb-pq": ("srgb", "rec2100-pq"),
    "hlg-pq": ("rec2100-hlg", "rec2100-pq"),
    "gray-rgb": ("gray-gamma22", "p3"),
    "rgb-gray": ("p3", "gray"),
    "table-curves": ("p3", FLAT_ENDS),
    "cmyk-srgb": (PRINTER, "srgb"),
    "srgb-cmyk": ("srgb", PRINTER),
    "coated-srgb": ("cmyk-coated", "srgb"),
}
# In these destinations one 16-bit code is more than 0.01, so a tie rounded the other way is too.
COARSE_CODES = ("srgb-linear", "srgb-pq", "hlg-pq")


@pytest.mark.parametrize(
    "pair", [("p3", "srgb"), ("srgb", "adobe-rgb"), ("rec2020", "dci-p3"), ("p3", STEEP)], ids=str
)
def test_all_8_bit_colors_are_within_one_code(pair):
    transform = cm.Transform(*pair)
    plane = np.indices((1, 256, 256), np.uint8).reshape(3, -1).T.copy()
    for red in range(256):
        plane[:, 0] = red
        assert worst(transform(plane), transform(plane / 255, dtype=np.uint8)) <= 1


@pytest.mark.parametrize("name", PAIRS)
def test_integer_and_float32_results(name):
    transform = cm.Transform(*PAIRS[name])
    to_lab = cm.Transform(transform.destination, "lab")
    shape = (100_000, len(transform.source.channels))

    codes = noise(*shape)
    assert worst(transform(codes), transform(codes / 255, dtype=np.uint8)) <= 1

    codes = noise(*shape, dtype=np.uint16)
    got, exact = transform(codes), transform(codes / 65535, dtype=np.uint16)
    assert np.mean(np.abs(got.astype(int) - exact) <= 1) >= 0.999
    if name in COARSE_CODES:
        assert worst(got, exact) <= 1
    else:
        assert cm.delta_e(to_lab(got / 65535), to_lab(exact / 65535)).max() <= 0.01

    reals = noise(*shape, dtype=np.float32)
    got, exact = transform(reals).astype(float), transform(reals.astype(float))
    assert cm.delta_e(to_lab(got), to_lab(exact)).max() <= 0.01


@pytest.mark.parametrize("destination", ["lab", "oklab", "ictcp"])
def test_float32_opponent_spaces(destination):
    values = noise(100_000, 3, dtype=np.float32) ** 3
    got = cm.convert(cm.convert(values, "srgb", destination).astype(float), destination, "lab")
    assert cm.delta_e(got, cm.convert(values.astype(float), "srgb", "lab")).max() <= 0.01


@pytest.mark.parametrize("destination", [name for name in SDR_NAMES if "gray" not in name])
def test_grays_stay_gray(destination):
    ramps = [np.arange(256, dtype=np.uint8), np.arange(65536, dtype=np.uint16)]
    for ramp in [*ramps, np.linspace(0, 1, 511, dtype=np.float32)]:
        for source in ("p3", cm.get_profile("adobe-rgb")):
            result = cm.convert(np.repeat(ramp[:, None], 3, axis=1), source, destination)
            assert np.ptp(result, axis=1).max() <= (1e-7 if ramp.dtype.kind == "f" else 0)
    assert np.ptp(cm.convert([0.5, 0.5, 0.5], "p3", destination, dtype=np.uint8)) == 0


def test_a_shared_primary_stays_pure():
    assert cm.convert(np.array([0, 0, 255], np.uint8), "srgb", "adobe-rgb").tolist() == [0, 0, 250]
    assert cm.convert([0, 0, 1], "srgb-iec", "adobe-rgb", dtype=np.uint8).tolist() == [3, 0, 250]

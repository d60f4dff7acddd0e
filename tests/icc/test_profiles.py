"""Reading and writing matrix and gray profiles."""

import hashlib

import numpy as np
import pytest

import colormgmt as cm
import icc_builder as build
from oracles import LCMS_XYZ, device_samples, lcms, shaper_errors, xyz_difference
from support import DEVICE_NAMES, ROOT, SDR_NAMES, corpus_files, icc, tool, worst

RAMP = np.linspace(0, 1, 1024)
CURVES = {
    "identity": build.curv(),
    "gamma": build.gamma(1.8),
    "table": build.curv(RAMP**2.2),
    "raised": build.curv(0.02 + 0.98 * RAMP[::33] ** 2),
    "para0": build.para(0, 2.4),
    "para1": build.para(1, 2.2, 1.1, -0.1),
    "para2": build.para(2, 2.2, 1.09, -0.1, 0.02),
    "para3": build.para(3, 2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045),
    "para4": build.para(4, 2.4, 0.94, 0.052, 0.077, 0.04, 0.01, 0.01),
}


def assert_agrees_with_lcms(data):
    there, back = shaper_errors(data)
    assert there <= 0.05 and back <= 0.1


@pytest.mark.parametrize("name", CURVES)
def test_each_curve_type(name):
    assert_agrees_with_lcms(build.profile(build.matrix_tags(CURVES[name])))


@pytest.mark.parametrize("pcs", ["XYZ", "Lab"])
def test_gray_with_either_pcs(pcs):
    assert_agrees_with_lcms(build.profile({"kTRC": build.gamma(1.4)}, "GRAY", pcs))


@pytest.mark.parametrize("path", corpus_files("profiles/*.icc"))
def test_real_profiles(path):
    data = path.read_bytes()
    profile = cm.Profile.open(path)
    assert profile.to_bytes() == data
    if not {"A2B0", "A2B1", "cicp"} & set(profile.tags):
        assert_agrees_with_lcms(data)


@pytest.mark.parametrize(
    "samples",
    [
        RAMP[::-1] ** 2,
        np.clip(RAMP * 1.4 - 0.2, 0, 1),
        [0, 0.3, 0.3, 0.3, 1],
        [0, 0.5, 0.2, 0.7, 1],
        [0.1, 0.05, 0.6, 0.9, 0.8],
    ],
    ids=["falling", "flat ends", "flat middle", "dip", "wavy"],
)
def test_awkward_tables_invert_exactly(samples):
    curve = cm.curves.table(samples)
    light = np.linspace(samples[0], samples[-1], 1001)
    encoded = curve.encode(light)
    assert worst(np.interp(encoded, np.linspace(0, 1, len(samples)), samples), light) < 2e-6
    assert encoded[0] == 0


def test_table_curves_that_cancel_still_clamp():
    data = build.profile(build.matrix_tags(CURVES["table"]))
    other = build.profile(build.matrix_tags(CURVES["table"]), kind="spac")
    assert worst(cm.convert([1.5, 0.5, -0.5], data, other), [1, 0.5, 0]) < 1e-12


@pytest.mark.parametrize("version", [2, 4])
@pytest.mark.parametrize("name", SDR_NAMES)
def test_lcms_agrees_with_what_we_write(name, version):
    data = icc(name, version)
    values = device_samples(len(cm.get_space(name).channels))
    assert data[8] == version
    assert (
        xyz_difference(lcms(values, data, LCMS_XYZ), cm.convert(values, name, "pcs")).max() <= 0.1
    )


@pytest.mark.parametrize("version", [2, 4])
@pytest.mark.parametrize("name", DEVICE_NAMES)
def test_written_profiles_are_sound(name, version, tmp_path):
    data = icc(name, version)
    cm.Profile.open(data, strict=True)
    white = lcms(np.ones((1, len(cm.get_space(name).channels))), data, LCMS_XYZ)[0]
    assert np.round(white * 65536).tolist() == [0xF6D6, 0x10000, 0xD32D]
    if version == 4:
        blank = data[:44] + bytes(4) + data[48:64] + bytes(4) + data[68:84] + bytes(16) + data[100:]
        assert data[84:100] == hashlib.md5(blank).digest()
        assert len(data) < 1000
    else:
        (tmp_path / "p.icc").write_bytes(data)
        dump = tool("iccdump", "-v3", tmp_path / "p.icc").lower()
        assert "header" in dump and "error" not in dump and "unable" not in dump


def test_exiftool_finds_nothing_wrong(tmp_path):
    for name in DEVICE_NAMES:
        for version in (2, 4):
            cm.get_profile(name, version=version).save(tmp_path / f"{name}-{version}.icc")
    verdicts = tool("exiftool", "-q", "-validate", "-warning", "-a", "-s3", tmp_path).split()
    assert verdicts == ["OK"] * 2 * len(DEVICE_NAMES)


def test_the_profiles_folder_is_in_step():
    stored = {path.stem: path.read_bytes() for path in (ROOT / "profiles").glob("*.icc")}
    assert stored == {name: icc(name) for name in DEVICE_NAMES}, "run: python docs/generate.py"


def test_unknown_tags_survive(tmp_path):
    data = build.profile({**build.matrix_tags(), "ZZZZ": b"priv\0\0\0\0secret"})
    cm.Profile.open(data + b"trailing junk").save(tmp_path / "copy.icc")
    assert cm.Profile.open(tmp_path / "copy.icc", strict=True).tags["ZZZZ"].endswith(b"secret")
    with pytest.raises(cm.ProfileError, match="already exists"):
        cm.Profile.open(data).save(tmp_path / "copy.icc")


@pytest.mark.parametrize(
    "tag",
    [
        build.mluc(deDE="falsch", enUS="Größe"),
        b"desc\0\0\0\0\0\0\0\x06Gr\xf6\xdfe\0" + bytes(78),
        b"text\0\0\0\0" + "Größe".encode() + b"\0",
    ],
)
def test_each_text_type(tag):
    assert cm.Profile.open(build.profile({"desc": tag})).description == "Größe"


def test_a_space_without_a_profile_says_so():
    with pytest.raises(cm.ProfileError, match="oklab has no ICC profile"):
        cm.get_profile("oklab")
    with pytest.raises(cm.ProfileError, match="2 or 4"):
        cm.get_profile("srgb", version=3)

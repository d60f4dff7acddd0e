"""One picture out of an OpenEXR file: its layer, its space and its EXIF."""

import io
import json

import numpy as np
import pytest

import colormgmt as cm
from exr_builder import AP1, LIGHT, attribute, by_hand, exr, headers_in, layer, multipart, rgb_in
from image_builder import converted
from support import tool, worst

TWO = exr(layer("Back.Combined.") | layer("Front.Combined.", light=2 * LIGHT))
CODES = LIGHT / 3


def test_one_of_two_layers_is_taken_and_the_other_named():
    with pytest.warns(cm.ColorWarning, match="not Front.Combined.*--layer"):
        assert worst(cm.read_image(TWO).pixels, LIGHT) == 0
    record = cm.convert_file(TWO, io.BytesIO(), format="tiff", dry_run=True)
    assert "the layer Front.Combined (--layer chooses which is taken)" in record.lost
    assert cm.inspect(TWO)["layers"] == ["Back.Combined", "Front.Combined"]


@pytest.mark.parametrize("name", ["Front.Combined", "front.combined", "Front", "Fr"])
def test_a_layer_is_chosen_by_its_name_or_a_prefix(name):
    assert worst(cm.read_image(TWO, layer=name).pixels, 2 * LIGHT) == 0


def test_a_prefix_means_the_main_layer_or_is_refused():
    data = exr(layer("A.Combined.", light=2 * LIGHT) | layer("A.Diffuse.") | layer("A.Direct."))
    assert worst(cm.read_image(data, layer="A").pixels, 2 * LIGHT) == 0
    with pytest.raises(cm.ImageError, match=r"Choose from: A\.Combined, A\.Diffuse, A\.Direct"):
        cm.read_image(data, layer="A.Di")


def test_parts_are_chosen_by_name():
    left, right = (layer("sky.", light=n * LIGHT) for n in (1, 2))
    data = multipart(depth=({}, {"Z": LIGHT[..., 0].copy()}), left=({}, left), right=({}, right))
    assert cm.inspect(data)["layers"] == ["left.sky", "right.sky"]
    assert worst(cm.read_image(data, layer="right").pixels, 2 * LIGHT) == 0


def test_color_comes_before_data_which_warns_if_it_is_chosen():
    data = exr(layer("N.") | layer("diffuse.", light=2 * LIGHT))
    assert worst(cm.read_image(data).pixels, 2 * LIGHT) == 0
    with pytest.warns(cm.ColorWarning, match="N holds data"):
        assert worst(cm.read_image(data, layer="N").pixels, LIGHT) == 0


@pytest.mark.parametrize(
    "name",
    [
        "lin_ap1_scene",
        "lin_ap0_scene",
        "lin_p3d65_scene",
        "lin_rec2020_scene",
        "lin_adobergb_scene",
        "lin_ciexyzd65_scene",
        "srgb_rec709_scene",
        "g24_rec709_scene",
        "g22_rec709_scene",
        "g18_rec709_scene",
        "srgb_ap1_scene",
        "g22_ap1_scene",
        "srgb_p3d65_scene",
        "g22_adobergb_scene",
        "srgb_rec709_display",
        "g24_rec709_display",
        "g22_rec709_display",
        "srgb_p3d65_display",
        "srgbe_p3d65_display",
        "g26_p3d65_display",
        "pq_p3d65_display",
        "pq_rec2020_display",
        "ocio:acescct_ap1_scene",
        "ocio:itu709_rec709_scene",
    ],
)
def test_interop_ids_mean_what_they_do_to_opencolorio(name):
    ocio = pytest.importorskip("PyOpenColorIO")
    config = ocio.Config.CreateFromBuiltinConfig("studio-config-latest")
    if not config.getColorSpace(name):
        pytest.skip("this OpenColorIO is too old")
    target = "lin_ciexyzd65_display" if name.endswith("display") else "lin_ciexyzd65_scene"
    target = config.getColorSpace(target) or config.getColorSpace(f"ocio:{target}")
    wanted = CODES.copy()
    config.getProcessor(name, target.getName()).getDefaultCPUProcessor().applyRGB(wanted)
    if name.startswith("pq"):
        wanted *= 100 / 203  # its unit is 100 cd/m2
    # The chromaticities have no curve, and must not win.
    data = exr(layer(light=CODES), colorInteropID=name, chromaticities=AP1)
    found = cm.convert(rgb_in(converted(data, "srgb-linear")), "srgb-linear", "xyz-d65")
    assert (np.abs(found - wanted).max(axis=2) <= 3e-4 * np.maximum(wanted.max(axis=2), 1)).all()


@pytest.mark.parametrize(
    "name, code, light",
    [
        ("srgb_rec709_scene", 0.5, 0.214041),
        ("g18_rec709_scene", 0.5, 0.5**1.8),
        ("g22_ap1_scene", 0.5, 0.5**2.2),
        ("pq_rec2020_display", 0.580689, 1),  # reference white in ITU-R BT.2408
        ("hlg_rec2020_display", 0.749877, 1),
        ("g26_xyzd65_display", 3960 / 4095, 1),  # white's Y in SMPTE RP 431-2
        ("pq_xyzd65_display", 0.580689, 1),
    ],
)
@pytest.mark.parametrize("keys", ["Y", "RGB"])
def test_a_curve_is_honored_in_gray_too(name, code, light, keys):
    data = exr({key: np.full((1, 1), code, "f4") for key in keys}, colorInteropID=name)
    image = cm.read_image(data)
    assert abs(cm.convert(image.pixels, image.space, "xyz-d65")[0, 0, 1] - light) < 1e-3


def test_a_lone_color_channel_is_shown_as_gray():
    with pytest.warns(cm.ColorWarning, match="holds data"):
        assert worst(cm.read_image(exr({"G": LIGHT[..., 1]})).pixels, LIGHT[..., 1:2]) == 0


def test_encoded_sdr_keeps_its_codes():
    data = exr(layer(light=CODES), colorInteropID="srgb_rec709_display")
    assert worst(cm.read_image(converted(data, format="png", depth=8)).pixels, CODES * 255) < 0.6


@pytest.mark.parametrize("planes", [layer(), {"Y": LIGHT[..., 0]}])
def test_an_unknown_curve_warns_even_beside_chromaticities(planes):
    with pytest.warns(cm.ColorWarning, match="colorInteropID was ignored.*log_mine"):
        cm.read_image(exr(planes, colorInteropID="log_mine", chromaticities=AP1))
    cm.read_image(exr(planes, colorInteropID="studio:lin_mine", chromaticities=AP1))


CAMERA = {
    "owner": "Jürgen",
    "comments": "山田",
    "expTime": 0.008,
    "aperture": 2.8,
    "isoSpeed": 400.0,
    "lensModel": "50 mm",
}


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize("attributes", [CAMERA, {"owner": "Jürgen"}, {"expTime": 2}])
def test_exif_from_attributes_is_valid(suffix, attributes, tmp_path):
    cm.convert_file(exr(**attributes), path := tmp_path / f"a.{suffix}", depth=8, strict=True)
    assert tool("exiftool", "-validate", "-warning", "-a", "-s3", path).strip() == "OK"


def test_exif_has_the_values_and_gives_them_back(tmp_path):
    cm.convert_file(exr(**CAMERA), path := tmp_path / "a.png", depth=8)
    (tags,) = json.loads(tool("exiftool", "-json", path))
    names = ("Copyright", "ImageDescription", "ExposureTime", "FNumber", "ISO")
    assert [tags[name] for name in names] == ["Jürgen", "山田", "1/125", 2.8, 400]
    (before,), (after,) = (
        headers_in(data)[0] for data in (exr(**CAMERA), converted(path, format="exr"))
    )
    assert all(after[name.encode()] == before[name.encode()] for name in CAMERA)


def test_latin_1_text_becomes_utf_8():
    data = by_hand(attribute(b"owner", b"string", "Jürgen".encode("latin-1")))
    assert "Jürgen".encode() in converted(data, format="png", depth=8)

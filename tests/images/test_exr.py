"""OpenEXR."""

import io

import numpy as np
import OpenEXR
import pytest

import colormgmt as cm
from image_builder import camera_exif, converted, gradient, saved
from support import corpus_files, noise, worst

LIGHT = noise(12, 16, 3, dtype=np.float32) * 3
AP1 = (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767)


def exr(channels=None, **attributes):
    planes = channels or dict(zip("RGB", LIGHT.transpose(2, 0, 1), strict=True))
    planes = {name: np.ascontiguousarray(plane) for name, plane in planes.items()}
    OpenEXR.File(attributes, planes).write(file := io.BytesIO())
    return file.getvalue()


def unpacked(data):
    file = OpenEXR.File(io.BytesIO(data))
    return dict(file.header()), next(iter(file.channels().values())).pixels


@pytest.mark.parametrize(
    "attributes, name",
    [
        ({}, "srgb-linear"),
        ({"chromaticities": AP1}, "acescg"),
        ({"colorInteropID": "lin_rec2020_scene"}, "rec2020-linear"),
        ({"acesImageContainerFlag": 1, "chromaticities": AP1}, "aces2065-1"),
    ],
)
def test_exr_says_its_space(attributes, name):
    image = cm.read_image(exr(**attributes))
    assert image.space.name == name and worst(image.pixels, LIGHT) == 0


def test_exr_of_an_unknown_space_warns():
    with pytest.warns(cm.ColorWarning, match="lin_mystery"):
        assert cm.read_image(exr(colorInteropID="lin_mystery")).space.name == "srgb-linear"
    assert cm.read_image(exr(), assume="acescg").space.name == "acescg"


def test_exr_holds_the_primaries_without_the_curve():
    record = cm.convert_file(exr(owner="Me"), out := io.BytesIO(), "display-p3")
    header, pixels = unpacked(out.getvalue())
    assert "without the curve" in record.notes[0] and header["owner"] == "Me"
    assert header["colorInteropID"] == "lin_p3d65_scene" and pixels.dtype == np.float32
    assert (
        worst(header["chromaticities"], (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)) < 1e-6
    )
    assert worst(pixels, cm.convert(LIGHT, "srgb-linear", "display-p3-linear")) < 1e-5


def test_exr_is_premultiplied_and_upright():
    pixels = gradient(channels=4)
    _, stored = unpacked(
        converted(saved(pixels, "PNG", exif=camera_exif(1, "R98", 6)), format="exr")
    )
    straight = np.rot90(cm.convert(pixels / 255, "srgb", "srgb-linear"), -1)
    assert stored.dtype == np.float16
    assert worst(stored[..., :3], straight[..., :3] * straight[..., 3:]) < 1e-3


def test_scene_light_is_tone_mapped_with_a_note():
    record = cm.convert_file(exr(), out := io.BytesIO(), format="png", depth=8)
    wanted = cm.convert(LIGHT, "srgb-linear", "srgb", tone_map="bt2390", dtype="u1")
    assert (
        "tone-mapped" in record.notes[0]
        and worst(cm.read_image(out.getvalue()).pixels, wanted) <= 1
    )


def test_exr_shows_its_display_window():
    def window(*corners):
        return tuple(np.array(corners, "i4").reshape(2, 2))

    data = exr(dataWindow=window(-2, 3, 13, 14), displayWindow=window(0, 0, 19, 9))
    wanted = np.zeros((10, 20, 3))
    wanted[3:, :14] = LIGHT[:7, 2:]
    assert worst(cm.read_image(data).pixels, wanted) == 0


def test_exr_layers_and_faults(capfd):
    planes = {f"View.Combined.{name}": LIGHT[..., i] for i, name in enumerate("RGB")}
    with pytest.warns(cm.ColorWarning, match="channels Z"):
        assert worst(unpacked(converted(exr(planes | {"Z": LIGHT[..., 0]})))[1], LIGHT) == 0
    with pytest.raises(cm.ImageError, match="R, G and B"):
        cm.read_image(exr({"Z": LIGHT[..., 0]}))
    with pytest.raises(cm.ImageError, match="corrupt"):
        cm.read_image(exr()[:-200])
    with pytest.raises(cm.ImageError, match="limit"):
        cm.read_image(exr(), max_pixels=100)
    assert not capfd.readouterr().out


@pytest.mark.parametrize("path", corpus_files("exr/XYZ.exr") + corpus_files("exr/*_YC.exr"))
def test_one_picture_in_other_spaces(path):
    assert cm.compare_images(path, path.with_name("Rec709.exr")).mean < (
        1 if "YC" in path.name else 0.1
    )

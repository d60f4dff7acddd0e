"""JPEG XL."""

import imagecodecs
import numpy as np
import pytest

import colormgmt as cm
from image_builder import camera_exif, converted, gradient, saved
from support import corpus_files, icc, noise, run, tool, worst


@pytest.mark.parametrize("space", ["display-p3", "adobe-rgb", "rec2100-pq", "gray"])
@pytest.mark.parametrize("distance", [0, 1])
def test_jxl_from_cjxl(space, distance, tmp_path):
    pixels = cm.convert(gradient(64, 64), "srgb", space, dtype="u2")
    cm.write_image(tmp_path / "a.png", pixels, space)
    hints = ["-x", "color_space=RGB_D65_202_Rel_PeQ"] * (space == "rec2100-pq")
    name = "a.ppm" if hints else "a.png"
    (tmp_path / "a.ppm").write_bytes(b"P6 64 64 65535\n" + pixels.astype(">u2").tobytes())
    run("cjxl", tmp_path / name, tmp_path / "a.jxl", "-d", distance, *hints)
    assert cm.read_image(tmp_path / "a.jxl").pixels.dtype == np.uint16
    assert cm.compare_images(tmp_path / "a.jxl", tmp_path / "a.png").mean < 0.05 + distance


@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_jxl_is_written_where_djxl_sees_its_space(channels, dtype, tmp_path):
    pixels, space = noise(9, 8, channels, dtype=dtype), "gray" if channels == 1 else "srgb"
    cm.write_image(tmp_path / "a.jxl", pixels, space)
    assert worst(cm.read_image(tmp_path / "a.jxl").pixels, pixels) == 0
    assert "sRGB transfer" in tool("jxlinfo", tmp_path / "a.jxl")
    run("djxl", tmp_path / "a.jxl", tmp_path / "a.png")
    assert worst(cm.read_image(tmp_path / "a.png").pixels, pixels) == 0


def test_what_jxl_refuses():
    with pytest.raises(cm.ImageError, match="only in srgb or gray"):
        converted(saved(gradient(), "PNG"), "p3", "jxl")
    with pytest.raises(cm.ImageError, match="animated"):
        cm.read_image(bytes(imagecodecs.jpegxl_encode(noise(2, 8, 8, 3))))


def test_jxl_keeps_exif_and_states_it_upright():
    source = saved(gradient(), "PNG", exif=camera_exif(orientation=6), icc_profile=icc("srgb"))
    facts = cm.inspect(converted(source, format="jxl"))
    assert (facts["width"], facts["orientation"], facts["metadata"]) == (24, 1, ["EXIF"])


@pytest.mark.parametrize("path", corpus_files("jxl/[bg]*.jxl"))
def test_real_jxl(path, tmp_path):
    run("djxl", path, tmp_path / "a.png")
    assert cm.compare_images(path, tmp_path / "a.png").mean < 0.5


@pytest.mark.parametrize("path", corpus_files("jxl/sunset_logo.jxl"))
def test_layers_are_blended_and_turned(path):  # which djxl 0.7 gets wrong
    wanted = imagecodecs.jpegxl_decode(path.read_bytes()) / 1023
    assert worst(cm.read_image(path).pixels / 65535, wanted) < 1e-3

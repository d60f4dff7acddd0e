"""What the commands and calls tell of a job, and the sizes that they take."""

import json
import os

import pytest
from PIL import Image

import colormgmt as cm
from image_builder import gradient


@pytest.fixture(autouse=True)
def photos(cli):
    os.mkdir("photos")
    Image.new("RGB", (40, 20)).save("photos/bare.png")
    cm.write_image("photos/tagged.png", gradient(), "p3", depth=16)


@pytest.mark.parametrize(
    ("typed", "box", "size"),
    [("10x", (10, None), (10, 5)), ("x10", (None, 10), (20, 10)), ("x30", (None, 30), (40, 20))],
)
def test_one_side_can_be_limited(cli, typed, box, size):
    cli("convert", "photos/bare.png", "-o", "a.png", "--resize", typed)
    assert cm.read_image("a.png").pixels.shape[1::-1] == size
    assert cm.read_image("photos/bare.png", resize=box).pixels.shape[1::-1] == size


@pytest.mark.parametrize("typed", ["x", "0x", "x0", "10x0", "px", ""])
def test_a_size_needs_a_side(cli, typed):
    cli("convert", "photos/bare.png", "-o", "a.png", "--resize", typed, status=2)


def test_untagged_files_are_told_of(cli):
    assert "2 converted; 1 untagged, taken as srgb" in cli("convert", "photos", "-o", "web").stdout
    assert "untagged" in cli("inspect", "photos/bare.png").stdout
    assert "untagged" not in cli("inspect", "photos/tagged.png").stdout
    assert json.loads(cli("inspect", "photos/bare.png", "--json").stdout)[0]["origin"] == "default"


def test_inspect_says_what_to_do_with_a_folder_or_a_space(cli):
    assert os.path.join("photos", "*") in cli("inspect", "photos", status=1).stderr
    assert "colormgmt profile srgb -o" in cli("inspect", "srgb", status=1).stderr
    cli("profile", "srgb", "-o", "FILE.icc")


def test_a_dry_run_keeps_its_losses_apart(cli):
    line = "convert photos/tagged.png -o a.png --to gray --resize 4 --dry-run"
    assert "the full size; the color" in cli(*line.split()).stdout


def test_a_proof_names_its_press(cli):
    said = cli("convert", "photos/bare.png", "-o", "a.png", "--proof", "cmyk").stdout
    assert "-> cmyk (proof) -> srgb" in said


def test_a_format_that_cannot_hold_a_gain_map_is_named():
    pytest.importorskip("pillow_heif")
    cm.write_image("a.jpg", gradient(), "rec2100-pq", gain_map="make")
    with pytest.warns(cm.ColorWarning, match="WebP cannot hold it: .*JPEG, AVIF or HEIF"):
        assert cm.convert_file("a.jpg", "a.webp").lost == ["the HDR gain map"]


def test_an_output_that_is_named_like_a_space_gets_a_warning():
    with pytest.raises(cm.ImageError, match="names a color space"):
        cm.convert_file("photos/bare.png", "p3", strict=True)
    with pytest.warns(cm.ColorWarning, match=r"convert_file\(path, output, 'p3'\)"):
        assert cm.convert_file("photos/bare.png", "p3").warnings
    assert not cm.convert_file("photos/bare.png", "result").warnings

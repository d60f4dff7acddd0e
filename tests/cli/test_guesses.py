"""What a newcomer guesses is answered with what to type instead."""

import numpy as np
import pytest
from PIL import Image

import colormgmt as cm


class IfInEncode(cm.curves.Curve):
    def encode(self, linear):
        return linear if linear > 0 else 0

    def decode(self, encoded):
        return encoded


class IfInDecode(IfInEncode):
    decode = IfInEncode.encode


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("tag a.png --to p3", "Use --space for"),
        ("tag a.png --from p3", "Use --space for"),
        ("convert a.png --space p3", "Use --to for the color space to convert to, or --from for"),
        ("convert a.png --profile=p3.icc", "Use --to for the color space to convert to, or --from"),
        ("convert a.png --output-profile p3.icc", "Use --to for the color space to convert to."),
        ("convert a.png --input-profile p3.icc", "Use --from for"),
        ("convert a.png -profile p3.icc", "'-profile'. Use --to for"),
        ("convert a.png -to p3", "two dashes: --to"),
        ("convert --input a.png", "no flag before it"),
        ("convert a.png p3 -o b.png", "p3 was taken for an input. Use --to for"),
        ("convert a.png --overwrit", "--overwrite"),
        ("convert a.png --width 1600", "Use --resize 1600x for"),
        ("convert a.png --height 1600", "Use --resize x1600 for"),
        ("convert a.png --no-gps", "Use --strip location for"),
        ("convert a.png --ink-limit 300", "'colormgmt fit --ink-limit'"),
        ("gamut a.png --to srgb", "Use --against for"),
        ("color red --space=lab", "Use --to for"),
        ("info a.png", "Did you mean 'inspect'?"),
    ],
)
def test_a_guess_is_answered_with_the_real_name(cli, typed, hint):
    assert hint in cli(*typed.split(), status=2).stderr


def test_no_flag_is_offered_that_the_command_lacks(cli):
    assert "Use --" not in cli("inspect", "a.png", "--to", "p3", status=2).stderr


@pytest.mark.parametrize(
    ("mistake", "hint"),
    [
        (lambda: cm.convert("#f80", "srgb", "lab"), "parse_color"),
        (lambda: cm.read_image(Image.new("RGB", (1, 1))), "convert_image"),
        (lambda: cm.Profile("printer.icc"), "Profile.open"),
        (lambda: cm.convert("p3", "srgb", np.zeros(3)), r"convert\(values, source, destination"),
        (lambda: cm.write_image(np.zeros((1, 1, 3)), "a.png", "p3"), r"\(path, pixels, space"),
        (lambda: cm.register(cm.get_space("srgb")), "def colormgmt_spaces"),
        (lambda: cm.GraySpace("a", trc=IfInDecode), r"write IfInDecode\(\)"),
        (lambda: cm.GraySpace("a", trc=cm.curves.SRGB, white="D50"), r"cm\.whites\.D50"),
        (lambda: cm.GraySpace("a", trc=IfInDecode()), r"np\.where"),
        (lambda: cm.convert(np.eye(3), "srgb", cm.GraySpace("a", trc=IfInEncode())), r"np\.where"),
    ],
)
def test_a_value_of_the_wrong_kind_is_sent_to_its_call(mistake, hint):
    with pytest.raises(cm.ColorError, match=hint):
        mistake()


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp"])
def test_a_damaged_file_gets_one_remedy(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    Image.new("RGB", (8, 8)).save(path)
    path.write_bytes(path.read_bytes()[:14])
    with pytest.raises(cm.ImageError) as caught:
        cm.read_image(path)
    assert type(caught.value) is cm.ImageError
    assert str(caught.value).count("; get a ") == 1


def test_a_guessed_keyword_is_answered_with_the_real_one():
    with pytest.raises(TypeError, match=r"'destination'\. Use space= for"):
        cm.tag_file("a.png", "b.png", destination="p3")
    with pytest.raises(TypeError, match=r"'to'\. Use destination= for"):
        cm.convert_file("a.png", "b.png", to="p3")
    with pytest.raises(TypeError, match=r"'src'\. Use source= for"):
        cm.Transform(src="srgb", dst="p3")

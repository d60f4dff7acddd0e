"""Programs written against a release keep working, and what it stored opens with the same colors.

This uses the public interface alone, so it never has to change. record.py wrote the folders.
"""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from record import command, flags, lookup, parameters

import colormgmt as cm

RELEASES = {
    folder: json.loads((folder / "facts.json").read_text())
    for folder in sorted(Path(__file__).parent.glob("version-*"))
}
STORED = next(iter(RELEASES))

PLUGIN = """
import sys, numpy as np, colormgmt as cm
from colormgmt.testing import check_space

RGB = cm.RGBSpace("old-rgb", primaries=cm.get_space("p3").primaries, white=cm.whites.D65,
                  trc=cm.curves.SRGB, aliases=["older"], description="Old")
BGR = cm.DerivedSpace("old-bgr", base=RGB, channels=[(c, (0, 1)) for c in "BGR"], bounded=True,
                      to_base=lambda v: v[:, ::-1], from_base=lambda v: v[:, ::-1])

@cm.hookimpl
def colormgmt_spaces():
    return [RGB, BGR]

@cm.hookimpl
def colormgmt_tone_maps():
    return {"old-tone": lambda rgb, peak: rgb * 0 + peak / 1000 * 203}

cm.register(sys.modules[__name__])
check_space("older"), check_space("old-bgr")
assert np.allclose(cm.convert([0.1, 0.2, 0.3], "p3", "old-bgr"), [0.3, 0.2, 0.1])
assert np.allclose(cm.convert([0.1, 0.2, 0.3], "older", "srgb", tone_map="old-tone"), 1)
"""

FORMAT_PLUGIN = """
import io, struct, sys, numpy as np, colormgmt as cm

class Old(cm.ImageFormat):
    name, suffixes = "old", (".old",)
    models, depths, holds = ("RGB",), (16,), ("alpha", "EXIF", "XMP", "upright")

    def recognizes(self, head):
        return head.startswith(b"OLD!")

    def read_header(self, file):
        width, height = struct.unpack(">4xII", file.read(12))
        return self.Header(width, height, "RGB", 16, True, "display-p3", losses=("its soul",))

    def read_pixels(self, file, header):
        assert header.threads >= 1 and callable(header.warn)
        yield np.frombuffer(file.read()[12:], ">u2").reshape(-1, header.width, 4)

    def write(self, file, header, bands):
        assert (header.space.name, header.alpha, header.quality) == ("display-p3", True, 70)
        file.write(struct.pack(">4sII", b"OLD!", *header[:2]))
        file.writelines(band.astype(">u2").tobytes() for band in bands)

@cm.hookimpl
def colormgmt_formats():
    return [Old()]

cm.register(sys.modules[__name__])
pixels = np.random.default_rng(0).integers(0, 65535, (5, 7, 4), np.uint16)
cm.write_image(old := io.BytesIO(), pixels, "p3", format="old", quality=70)
image = cm.read_image(old.getvalue())
assert (image.pixels == pixels).all() and image.space.name == "display-p3"
try:
    cm.convert_file(old.getvalue(), io.BytesIO(), format="png", strict=True)
except cm.ImageError as error:
    assert "its soul" in str(error)
else:
    raise AssertionError("the loss was not named")
"""


def each(kind):
    """Every release's folder, with each name and fact of this kind."""
    cases = [
        pytest.param(folder, name, was, id=f"{folder.name}-{name}")
        for folder, facts in RELEASES.items()
        for name, was in facts.get(kind, {}).items()
    ]
    return pytest.mark.parametrize("folder, name, was", cases)


each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


@each("names")
def test_names_and_parameters(folder, name, was):
    old, new = was, parameters(lookup(name))
    if old is None:
        return
    positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional
    assert all(each in new for each in old)
    added = [each for each in new if each not in old]
    assert all(default != "?" or kind.startswith("VAR") for _, kind, default in added)


@each("commands")
def test_commands_and_flags(folder, name, was):
    assert set(was) <= set(flags(name))


@each_release
def test_space_names_keep_their_meaning(folder):
    for name, xyz in RELEASES[folder]["spaces"].items():
        got = cm.convert([0.3] * len(cm.get_space(name).channels), name, "pcs")
        np.testing.assert_allclose(got, xyz, atol=1e-9, err_msg=name)


def test_attributes():
    image, profile = cm.read_image(STORED / "a.jpg"), cm.get_profile("p3")
    promised = [
        (image, "pixels space origin orientation"),
        (cm.detect(Image.open(STORED / "a.jpg")), "space origin"),
        (profile, "description name version device_class color_space pcs tags"),
        (cm.get_space("p3"), "name aliases description white primaries matrix trc adaptation"),
        (cm.get_space("lab").channels[0], "name low high"),
        (cm.Transform("p3", "srgb"), "source destination"),
        (cm.curves.SRGB, "decode encode"),
        (cm.parse_color("red"), "values space alpha"),
        (cm.validate_profile(profile), "problems notes"),
        (cm.compare_images(STORED / "a.jpg", STORED / "a.tif"), "mean p99 worst differences"),
    ]
    for value, names in promised:
        assert all(hasattr(value, name) for name in names.split()), value
    for kind in (cm.ImageError, cm.PluginError, cm.ProfileError):
        assert issubclass(kind, cm.ColorError)


def test_the_record_of_a_file(tmp_path):
    (record,) = json.loads(command("convert", STORED / "a.jpg", "-o", tmp_path / "a.png", "--json"))
    keys = "input output status error source origin destination retagged warnings notes"
    assert set(keys.split()) <= set(record) and record["status"] == "converted"


@pytest.mark.parametrize("code", [PLUGIN, FORMAT_PLUGIN], ids=["spaces", "format"])
def test_a_plugin(code):
    done = subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@each("profiles")
def test_profiles(folder, name, was):
    profile, (values, lab) = cm.Profile.open(folder / name, strict=True), was
    assert profile.to_bytes() == (folder / name).read_bytes()
    np.testing.assert_allclose(cm.convert(values, profile, "lab"), lab, atol=1e-6)


@each("links")
def test_links(folder, name, was):
    values, results = was
    got = cm.convert(values, "p3", "srgb", link=folder / name)
    np.testing.assert_allclose(got, results, atol=1e-9)


@each("gain maps")
def test_gain_maps(folder, name, was):
    image = cm.read_image(folder / name, gain_map="apply")
    np.testing.assert_allclose(cm.convert(image.pixels[8, 8], image.space, "pcs"), was, rtol=1e-4)


@each("images")
def test_images(folder, name, was, tmp_path):
    image = cm.read_image(folder / name)
    assert (image.space.name, image.origin) == (was["space"], was["origin"])
    assert image.pixels.shape[:2] == (16, 16)
    cm.convert_file(folder / name, tmp_path / "lab.tif", "lab", depth=32, intent="relative")
    for read in (image, cm.read_image(tmp_path / "lab.tif")):
        assert cm.delta_e(cm.convert(read.pixels[8, 8], read.space, "lab"), was["lab"]) < 0.01


@each_release
def test_tables_are_written_as_they_were(folder):
    text = command("lut", "--from", "p3", "--to", "srgb", "--size", 3, "-o", "-")
    assert text == (folder / "p3-srgb.cube").read_text()


@each_release
@pytest.mark.parametrize("name", ["transforms", "with-code"])
def test_pickled_transforms(folder, name):
    stored = (folder / f"{name}.pickle").read_bytes()
    if b"CodeType" in stored and list(sys.version_info[:2]) != RELEASES[folder]["python"]:
        pytest.skip("pickled bytecode belongs to one version of Python")
    for transform, values, results in pickle.loads(stored):
        for loaded in (transform, pickle.loads(pickle.dumps(transform))):
            assert isinstance(loaded, cm.Transform)
            np.testing.assert_allclose(loaded(values), results, atol=1e-7, err_msg=repr(loaded))

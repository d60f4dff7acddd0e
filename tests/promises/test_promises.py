"""Programs written against a release keep working, and what it stored opens with the same colors.

This uses the public interface alone, so it never has to change. record.py wrote the folder.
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

STORED = Path(__file__).parent / "version-1"
FACTS = json.loads((STORED / "facts.json").read_text())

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


@pytest.mark.parametrize("name", FACTS["names"])
def test_names_and_parameters(name):
    old, new = FACTS["names"][name], parameters(lookup(name))
    if old is None:
        return
    positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional
    assert all(each in new for each in old)
    added = [each for each in new if each not in old]
    assert all(default != "?" or kind.startswith("VAR") for _, kind, default in added)


@pytest.mark.parametrize("name", FACTS["commands"])
def test_commands_and_flags(name):
    assert set(FACTS["commands"][name]) <= set(flags(name))


def test_space_names_keep_their_meaning():
    for name, xyz in FACTS["spaces"].items():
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
    ]
    for value, names in promised:
        assert all(hasattr(value, name) for name in names.split()), value
    for kind in (cm.ImageError, cm.PluginError, cm.ProfileError):
        assert issubclass(kind, cm.ColorError)


def test_the_record_of_a_file(tmp_path):
    (record,) = json.loads(command("convert", STORED / "a.jpg", "-o", tmp_path / "a.png", "--json"))
    keys = "input output status error source origin destination retagged warnings notes"
    assert set(keys.split()) <= set(record) and record["status"] == "converted"


def test_a_plugin():
    done = subprocess.run([sys.executable, "-W", "error", "-c", PLUGIN], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("name", FACTS["profiles"])
def test_profiles(name):
    profile, (values, lab) = cm.Profile.open(STORED / name, strict=True), FACTS["profiles"][name]
    assert profile.to_bytes() == (STORED / name).read_bytes()
    np.testing.assert_allclose(cm.convert(values, profile, "lab"), lab, atol=1e-6)


@pytest.mark.parametrize("name", FACTS["images"])
def test_images(name, tmp_path):
    image, was = cm.read_image(STORED / name), FACTS["images"][name]
    assert (image.space.name, image.origin) == (was["space"], was["origin"])
    assert image.pixels.shape[:2] == (16, 16)
    cm.convert_file(STORED / name, tmp_path / "lab.tif", "lab", depth=32, intent="relative")
    for each in (image, cm.read_image(tmp_path / "lab.tif")):
        assert cm.delta_e(cm.convert(each.pixels[8, 8], each.space, "lab"), was["lab"]) < 0.01


def test_tables_are_written_as_they_were():
    text = command("lut", "--from", "p3", "--to", "srgb", "--size", 3, "-o", "-")
    assert text == (STORED / "p3-srgb.cube").read_text()


@pytest.mark.parametrize("name", ["transforms", "with-code"])
def test_pickled_transforms(name):
    if name == "with-code" and list(sys.version_info[:2]) != FACTS["python"]:
        pytest.skip("pickled bytecode belongs to one version of Python")
    for transform, values, results in pickle.loads((STORED / f"{name}.pickle").read_bytes()):
        for each in (transform, pickle.loads(pickle.dumps(transform))):
            assert isinstance(each, cm.Transform)
            np.testing.assert_allclose(each(values), results, atol=1e-7, err_msg=repr(each))

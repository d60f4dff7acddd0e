"""Each option is declared once, and type checkers, signatures and flags all follow from that."""

import inspect
import pydoc
import re
import subprocess
import sys
from typing import get_args

import pytest

import colormgmt as cm
from colormgmt.icc.conversion import INTENTS
from colormgmt.system import keywords
from colormgmt.transform.black import MODES
from colormgmt.transform.gamut_maps import GAMUT_MAPS
from colormgmt.transform.options import ColorOptions, Options
from image_builder import gradient, opened, png
from support import ROOT, python

PROGRAM = """
import colormgmt as cm
from PIL import Image

record: cm.Record = cm.convert_file("a", "b", intent="relative", bpc=True, tone_map="a-plugins")
records: list[cm.Record] = cm.convert_files("a", None, jobs=2, depth=16, dry_run=True, timeout=1.5)
image: cm.ImageData = cm.read_image("a", gain_map="apply")
found: cm.Detection = cm.detect("a")
errors: cm.Differences = cm.compare_images("a", "b")
checked: cm.Validation = cm.validate_profile("a")
color: cm.TypedColor = cm.parse_color("red")
fitted: cm.FittedProfile = cm.fit_profile([], [])
channel: cm.Channel = cm.get_space("srgb").channels[0]
cm.Transform("a", "b", tone_map=lambda rgb: rgb, gamut_map="oklch", link=b"")
cm.convert([0], "a", "b", intnet="relative")  # wrong
cm.convert([0], "a", "b", bpc="no")  # wrong
cm.Transform("a", "b", intent="perceptive")  # wrong
cm.convert_file("a", "b", intnet="relative")  # wrong
cm.convert_file("a", "b", bpc="no")  # wrong
cm.convert_file("a", "b", depth=12)  # wrong
cm.convert_files("a", "b", gain_map="keep")  # wrong
cm.convert_image(Image.new("L", (1, 1)), quality=5)  # wrong
cm.tag_files("a", "b", "srgb", exposure=1)  # wrong
cm.read_image("a", overwrite=True)  # wrong
"""


def test_mypy_rejects_wrong_options_and_only_those(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    line = [sys.executable, "-m", "mypy", "--follow-imports=silent", program]
    said = subprocess.run(line, cwd=ROOT, capture_output=True, text=True).stdout
    wrong = {n for n, text in enumerate(PROGRAM.splitlines(), 1) if text.endswith("# wrong")}
    assert set(map(int, re.findall(r"program\.py:(\d+): error", said))) == wrong, said


@pytest.mark.parametrize(
    "call, arguments",
    [
        (cm.Transform, ("p3", "srgb")),
        (cm.convert, ([0, 0, 0], "p3", "srgb")),
        (cm.convert_image, (opened(png(gradient())),)),
        (cm.convert_file, ("a", "b")),
        (cm.convert_files, ("a", "b")),
        (cm.tag_file, ("a", "b", "p3")),
        (cm.tag_files, ("a", "b", "p3")),
        (cm.read_image, ("a",)),
        (cm.write_image, ("a", [], "p3")),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_misspelled_option_is_a_type_error_with_the_nearest_name(call, arguments):
    name = list(inspect.signature(call).parameters)[-2]
    with pytest.raises(TypeError, match=f"Did you mean '{name}'"):
        call(*arguments, **{name + "x": 1})


def test_the_declared_choices_and_defaults_are_those_that_are_run():
    declared = keywords.declared_in(ColorOptions)
    assert {name: each.option.default for name, each in declared.items()} == Options()._asdict()
    assert get_args(declared["intent"].type) == INTENTS
    for name, choices in (("gamut_map", (*GAMUT_MAPS, "compress")), ("preserve_black", MODES)):
        assert get_args(get_args(declared[name].type)[0]) == choices


@pytest.mark.parametrize("command, call", [("convert", cm.convert_files), ("tag", cm.tag_files)])
def test_each_keyword_has_its_flag(command, call, cli):
    parameters = inspect.signature(call).parameters.values()
    names = {each.name for each in parameters if each.kind is each.KEYWORD_ONLY}
    flags = {f"--{name.replace('_', '-')} " for name in names - {"threads", "progress", "source"}}
    text = cli(command, "--help").stdout
    assert [flag for flag in flags if flag not in text] == []


def test_help_opens_with_a_short_signature_and_describes_each_option():
    text = pydoc.render_doc(cm.convert, renderer=pydoc.plaintext)
    assert len(str(inspect.signature(cm.convert))) < 250
    for name, (_, option) in keywords.declared_in(ColorOptions).items():
        assert f"\n    {name} : {option.kind}, " in text
        assert " ".join(option.meaning.split()) in " ".join(text.split())


def test_options_work_where_python_drops_docstrings():
    code = """
import colormgmt as cm
calls = [getattr(cm, name) for name in cm.__all__]
print(cm.convert.__doc__, cm.convert([0.25], "gray-linear", "gray-linear", exposure=1).round(6))
"""
    done = subprocess.run([sys.executable, "-OO", "-c", code], capture_output=True, text=True)
    assert done.stdout == "None [0.5]\n", done.stderr


def test_tifffile_is_not_needed():
    code = """
import io, sys
sys.modules["tifffile"] = None
import colormgmt as cm
from PIL import Image
Image.new("RGB", (2, 2)).save(file := io.BytesIO(), "TIFF", tiffinfo={42112: "<x/>", 65001: "a"})
print(cm.convert_file(file.getvalue(), io.BytesIO(), format="png", dry_run=True).lost)
"""
    assert python(code).stdout == "['TIFF tag 42112 (GDAL_METADATA)', 'TIFF tag 65001']\n"

"""Formats and spaces from strangers, and pluggy's conventions."""

import io
import math
from dataclasses import dataclass

import numpy as np
import pytest

import colormgmt as cm
from colormgmt.testing import check_space
from image_builder import converted, decoded, gradient, png
from support import ROOT, python

EXAMPLE = f"""
import sys, io, warnings, numpy as np, colormgmt as cm
sys.path.insert(0, {str(ROOT / "plugins/example")!r})
import colormgmt_example
cm.register(colormgmt_example)
"""


def test_a_plugins_format_serves_every_call(tmp_path):
    (tmp_path / "in").mkdir()
    for name in "ab":
        (tmp_path / f"in/{name}.png").write_bytes(png(gradient(200, 30, dtype=np.uint16)))
    code = """
there = cm.convert_files("in", "out", "p3", format="tiny", jobs=2)
back = cm.convert_files("out", "back", format="png", jobs=2)
assert [record.status for record in there + back] == ["converted"] * 4, there + back
assert cm.inspect("out/a.tiny")["space"] == "display-p3"
assert cm.compare_images("in/a.png", "back/a.png").worst < 0.05
for call in (lambda: cm.read_image("out/a.tiny", max_pixels=5999),
             lambda: cm.read_image(open("out/a.tiny", "rb").read()[:-180]),
             lambda: cm.write_image("g.tiny", np.zeros((2, 2)), "gray")):
    try:
        call()
    except cm.ImageError as error:
        print(error)
"""
    over, short, gray = python(EXAMPLE + code, cwd=tmp_path).stdout.splitlines()
    assert "over the limit" in over and "not 30x200" in short and "cannot hold gray" in gray


def test_pluggys_conventions():
    code = """
import colormgmt as cm
gray = lambda name: [cm.GraySpace(name, trc=cm.curves.LINEAR)]
class Plugin:
    @cm.hookimpl
    def colormgmt_spaces(self): return gray("one")
    @cm.hookimpl(specname="colormgmt_spaces")
    def colormgmt_more(self): return gray("two")
    @cm.hookimpl(specname="colormgmt_spaces", wrapper=True)
    def colormgmt_around(self): return [*(yield), gray("three")]
    @cm.hookimpl(optionalhook=True)
    def colormgmt_of_the_future(self, argument): raise SystemExit
cm.register(Plugin())
[cm.get_space(name) for name in ("one", "two", "three")]
"""
    assert not python(code).stderr


@dataclass(frozen=True)
class AcesCct(cm.curves.Curve):
    def decode(self, encoded):
        toe = (encoded - 0.0729055341958355) / 10.5402377416545
        return np.where(encoded <= 0.155251141552511, toe, 2 ** (encoded * 17.52 - 9.72))

    def encode(self, linear):
        log = (np.log2(np.maximum(linear, 1e-9)) + 9.72) / 17.52
        return np.where(linear <= 0.0078125, 10.5402377416545 * linear + 0.0729055341958355, log)


def test_a_scene_referred_curve_passes_and_is_tone_mapped():
    space = cm.RGBSpace("log", matrix=cm.get_space("acescg").matrix, trc=AcesCct())
    check_space(space)
    assert math.isclose(space.hdr_peak, 203 * 2**7.8, rel_tol=1e-6)
    lights = AcesCct().encode(np.array([1.5, 3.0]))[None, :, None].repeat(3, 2)
    output = io.BytesIO()
    record = cm.convert_file(png((lights * 65535).astype("u2")), output, source=space)
    assert "tone-mapped" in record.notes[0] and np.diff(decoded(output.getvalue())[0, :, 0]) > 500


def test_a_subclass_may_have_a_profile():
    class Twin(cm.DerivedSpace):
        def icc_profile(self, version=4):
            return cm.get_profile("p3", version=version)

    space = Twin("twin", base=(p3 := cm.get_space("p3")), channels=p3.channels, to_base=[])
    assert converted(png(gradient()), space) == converted(png(gradient()), "p3")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_from_an_unguarded_script(jobs, tmp_path):
    for name, data in (("a", png(gradient())), ("b", png(gradient())), ("c", b"junk")):
        (tmp_path / f"{name}.png").write_bytes(data)
    (tmp_path / "script.py").write_text(
        "import colormgmt as cm\nseen = []\n"
        f"records = cm.convert_files('.', 'out', 'p3', jobs={jobs}, progress=seen.append)\n"
        "print(len(seen), *(record.status for record in records))"
    )
    done = python("import runpy; runpy.run_path('script.py', run_name='__main__')", cwd=tmp_path)
    assert done.stdout == "4 converted converted failed ignored\n"


def test_python_still_tells_which_module_is_being_imported(tmp_path):
    (tmp_path / "slow.py").write_text("during = __spec__._initializing")
    python("import slow; assert slow.during and not slow.__spec__._initializing", cwd=tmp_path)

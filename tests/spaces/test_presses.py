"""The generic press's stored tables, against those that are solved at run time."""

import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import colormgmt as cm
import colormgmt_spaces
from colormgmt.icc import table_archive
from colormgmt.icc.table_archive import Piece
from colormgmt.spaces import presses
from oracles import LCMS_XYZ, lcms, xyz_difference
from support import icc, noise

CMYK = cm.get_space("cmyk")
FILE = Path(colormgmt_spaces.__file__).with_name("cmyk_coated.tables")
COLORS = noise(20_000, 3, dtype=float)
# In delta E 2000. Another CPU may round a search otherwise, and so move a few nodes.
MEAN, WORST = 0.01, 0.5


def declared(name=CMYK.name, **changes):
    parts = {"to_base": CMYK.to_pcs(), "ink_limit": 3, "description": CMYK.description} | changes
    return cm.DerivedSpace(name, base=None, channels=CMYK.channels, **parts)


FRESH = declared("fresh")  # only the bundled name has a file


def assert_print_alike(inks, others):
    differences = xyz_difference(*(cm.convert(each, CMYK, "pcs") for each in (inks, others)))
    assert differences.mean() < MEAN and differences.max() < WORST, "run docs/generate.py"
    assert abs(inks - others).mean() < 1e-3, "run docs/generate.py"


@pytest.mark.parametrize("intent", ["relative", "perceptual"])
def test_the_tables_agree_with_a_fresh_solution(intent):
    stored, fresh = (cm.convert(COLORS, "rec2020", it, intent=intent) for it in (CMYK, FRESH))
    assert_print_alike(stored, fresh)
    nodes = CMYK.from_pcs(intent)[-1].table
    assert nodes.sum(axis=-1).max() <= 3 + 1e-12 and (nodes.min(), nodes.max()) == (0, 1)


@pytest.mark.parametrize("intent", ["relative", "perceptual"])
def test_the_profile_agrees_with_a_fresh_one(intent):
    profiles = icc(CMYK), icc(FRESH)
    assert_print_alike(*(lcms(COLORS, icc("rec2020"), each, intent) for each in profiles))
    inks = noise(2000, 4, dtype=float)
    assert xyz_difference(*(lcms(inks, each, LCMS_XYZ, intent) for each in profiles)).max() < MEAN


@pytest.mark.parametrize("version", [2, 4])
def test_a_profile_that_was_solved_at_run_time_is_still_known(version):
    assert cm.convert([0, 0, 0, 0.5], icc(FRESH, version), CMYK).tolist() == [0, 0, 0, 0.5]


def test_nothing_is_solved_for_the_press_or_its_pickle():
    code = """
import io, pickle, sys, numpy as np, colormgmt as cm
from colormgmt.spaces import presses
del presses.separation, presses.perceptual, presses.write_printer
for press in ("cmyk", pickle.loads(sys.stdin.buffer.read())):
    cm.convert([1, 0.5, 0], "srgb", press, intent="perceptual")
    inks = cm.convert(np.zeros((2, 2, 3), np.uint8), "srgb", press)
    cm.write_image(out := io.BytesIO(), inks, press, format="tiff")
    assert cm.convert_file(out.getvalue(), io.BytesIO(), press).retagged
"""
    stored = pickle.dumps(CMYK)
    assert len(stored) < 10_000
    subprocess.run([sys.executable, "-c", code], input=stored, check=True)


def test_a_namesake_is_solved_for_its_own_limit():
    inks = cm.convert(COLORS**2, "srgb", declared(ink_limit=2.4))
    assert 2.3 < inks.sum(axis=1).max() <= 2.4 + 1e-6


def test_a_namesake_is_solved_for_its_own_model():
    gaining = declared(to_base=[cm.stages.Curves([cm.curves.gamma(0.7)] * 4), *CMYK.to_pcs()])
    printed = cm.convert(cm.convert([60, 10, 10], "lab", gaining), gaining, "lab")
    assert cm.delta_e(printed, [60, 10, 10]) < 0.5


def test_without_its_file_the_press_is_solved(monkeypatch):
    monkeypatch.setitem(presses.FILES, CMYK.name, ("colormgmt_spaces", "absent.tables"))
    assert_print_alike(*(cm.convert(COLORS, "srgb", each) for each in (declared(), CMYK)))


@pytest.mark.parametrize("kept", [0, 30, 5000])
def test_a_damaged_file_is_named(kept, tmp_path, monkeypatch):
    (tmp_path / "a_press.py").touch()
    (tmp_path / "cut.tables").write_bytes(FILE.read_bytes()[:kept])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(presses.FILES, CMYK.name, ("a_press", "cut.tables"))
    with pytest.raises(cm.PluginError, match=r"cut\.tables.*install colormgmt again"):
        cm.convert([1, 0, 0], "srgb", declared())


def test_a_new_file_holds_the_profile_byte_for_byte():
    archive = presses.solved(FRESH, 3.0)
    assert table_archive.read(io.BytesIO(archive), "profile") == icc(FRESH)
    assert max(len(archive), FILE.stat().st_size) < 800_000


def test_an_archive_keeps_any_bytes():
    data = np.random.default_rng(0).bytes(1001)
    pieces = [Piece(data[:3], 1), Piece(data[3:500], 3), Piece(data[500:], 4)]
    archive = table_archive.write({"first": [Piece(b"\n\n", 1)], "second": pieces})
    assert table_archive.read(io.BytesIO(archive), "second") == data

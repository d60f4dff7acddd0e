"""The manual's examples run, and what it lists is true."""

import inspect
import io
import re
import runpy
import shlex
import shutil

import numpy as np
import pytest

import colormgmt as cm
import icc_builder
from image_builder import gradient, saved, tiff
from support import ROOT, icc, noise, python

RESULTS = ("Channel", "Detection", "Differences", "FittedProfile", "TypedColor", "Validation")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


@pytest.fixture
def samples(tmp_path):
    """The files that examples speak of."""
    for folder in ("docs", "photos"):
        (tmp_path / folder).mkdir()
        shutil.copy(ROOT / "docs/sample.png", tmp_path / folder)
    (tmp_path / "photo.jpg").write_bytes(saved(gradient(), "JPEG", icc_profile=icc("p3")))
    (tmp_path / "printer.icc").write_bytes(icc_builder.table_profile())
    (tmp_path / "scanner.icc").write_bytes(icc_builder.table_profile(space="RGB", both_ways=False))
    scan = gradient(32, 32)
    (tmp_path / "scan.tif").write_bytes(tiff(scan, photometric="rgb"))
    slide = tiff(scan, photometric="rgb", tile=(16, 16), iccprofile=icc("p3"))
    (tmp_path / "slide.svs").write_bytes(slide)
    cm.write_image(hdr := io.BytesIO(), scan, "rec2100-pq", format="png", depth=16)
    cm.convert_file(hdr.getvalue(), tmp_path / "phone.jpg", gain_map="make")
    rgb = noise(40, 3)
    patches = np.hstack([rgb, cm.convert(rgb, "adobe-rgb", "lab")])
    np.savetxt(tmp_path / "chart.csv", patches, delimiter=",", header="R,G,B,L*,a*,b*")


@pytest.mark.usefixtures("samples")
def test_every_public_call_has_an_example_that_runs(tmp_path):
    calls = [name for name in cm.__all__ if callable(getattr(cm, name)) and name != "hookimpl"]
    calls = [name for name in calls if not name.endswith(("Error", "Warning")) and name != "Space"]
    calls = [name for name in calls if name not in RESULTS]  # which the calls' own examples give
    assert [name for name in calls if ">>>" not in getattr(cm, name).__doc__] == []
    code = f"""
import doctest, io, numpy as np, colormgmt as cm
from pathlib import Path
from PIL import Image
for call in (*(getattr(cm, name) for name in {calls}), cm.Transform.save):
    doctest.run_docstring_examples(call, dict(globals()))
"""
    assert python(code, cwd=tmp_path).stdout == ""


def test_only_public_modules_lie_loose():
    loose = {path.stem for path in (ROOT / "colormgmt").glob("[!_]*.py")}
    assert loose == {"curves", "errors", "pcs", "stages", "testing", "whites"}


@pytest.mark.usefixtures("samples")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path):
    if code := "\n".join(blocks(page, "python")):
        assert not python(code, cwd=tmp_path).stderr
    for line in "".join(blocks(page, "sh")).splitlines():
        if command := re.search(r"(?:^|/bin/)colormgmt (.*)", line):
            cli(*shlex.split(command[1]))
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^)]*)\)", text_of(page)):
        assert (page.parent / target).exists(), target
        assert (
            not anchor or f"# {anchor.replace('-', ' ')}\n" in text_of(page.parent / target).lower()
        )


def test_the_tutorial_makes_a_working_plugin(tmp_path):
    (tmp_path / "photo.jpg").write_bytes(saved(gradient(), "JPEG"))
    (tmp_path / "my_spaces.py").write_text("\n".join(blocks(ROOT / "docs/plugins.md", "python")))
    use = "cm.register(my_spaces); print(cm.convert([1]*3, 'best-rgb', 'cmy', tone_map='soft')[0])"
    # tanh(1) is 0.76159, which sRGB encodes as 0.88683.
    printed = python(f"import my_spaces, colormgmt as cm; {use}", cwd=tmp_path).stdout
    assert float(printed) == pytest.approx(1 - 0.88683, abs=1e-4)


def test_generated_pages_are_in_step():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert text_of(path) == text, "run: python docs/generate.py"


def test_the_reference_lists_every_public_name_and_parameter():
    reference = text_of(ROOT / "docs/api.md")
    options = re.findall(r"\n\| `(\w+)` \|", reference)
    for name in cm.__all__:
        assert f"cm.{name}" in reference
        value = getattr(cm, name)
        if inspect.isfunction(value) or (name.endswith("Space") and name != "Space"):
            documented = re.search(rf"\n\| `cm\.{name}\((.*?)\)`", reference)[1]
            given = set(inspect.signature(value).parameters) - {"aliases", "description"}
            listed = re.findall(r"\w+", documented) + (options if "**options" in documented else [])
            assert given <= set(listed), name
        for inner in getattr(value, "__all__", ()):
            assert re.search(rf"\b{inner}\b", reference)


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in text_of(PAGES[0]).splitlines() if line.endswith("/tox")]
    assert command in text_of(ROOT / ".ci/run")

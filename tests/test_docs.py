"""The manual's examples run, and what it lists is true."""

import inspect
import io
import re
import runpy
import shlex
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import colormgmt as cm
import icc_builder
from image_builder import gradient, saved, tiff
from support import ROOT, icc, noise, python

REFERENCE = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/reference.py")))
CALLS = [name for name in REFERENCE.NAMES if inspect.isroutine(REFERENCE.lookup(name))]
CLASSES = [name for name in REFERENCE.NAMES if inspect.isclass(REFERENCE.lookup(name))]
# The classes that users call. The others are results, errors and base classes.
MADE = ["Transform", "RGBSpace", "GraySpace", "DerivedSpace"]
MADE += [f"stages.{name}" for name in cm.stages.__all__]
NEVER_FAIL = {
    "list_spaces",
    "validate_profile",
    "Profile.to_bytes",
    "ImageFormat.keeps_part",
    "Space.black_point",
    "Space.limiting_device",
    "Space.media_white",
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def prose_of(page):
    return re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)


def anchors(page):
    """Of each heading, as GitHub and MyST make them."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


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
    # A format's methods are for overriding, which the example of their class shows.
    names = [name for name in CALLS + CLASSES if not re.search(r"Error|Warning|Format\.", name)]
    assert [name for name in names if not REFERENCE.docstring_of(name).examples] == []
    code = f"""
import doctest, io, pkgutil, numpy as np, colormgmt as cm
from pathlib import Path
from PIL import Image
for name in {names}:
    doctest.run_docstring_examples(pkgutil.resolve_name("colormgmt." + name), dict(globals()))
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
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_the_tutorial_makes_a_working_plugin(tmp_path):
    (tmp_path / "photo.jpg").write_bytes(saved(gradient(), "JPEG"))
    (tmp_path / "my_spaces.py").write_text("\n".join(blocks(ROOT / "docs/plugins.md", "python")))
    use = "cm.register(my_spaces); print(cm.convert([1]*3, 'best-rgb', 'cmy', tone_map='soft')[0])"
    # tanh(1) is 0.76159, which sRGB encodes as 0.88683.
    printed = python(f"import my_spaces, colormgmt as cm; {use}", cwd=tmp_path).stdout
    assert float(printed) == pytest.approx(1 - 0.88683, abs=1e-4)


def test_the_reference_shows_each_calls_own_parameters():
    reference = text_of(ROOT / "docs/api.md")
    assert "cm.convert(values, source, destination, *, dtype=None," in reference
    assert "<class" not in reference


def test_generated_pages_are_in_step():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert text_of(path) == text, "run: python docs/generate.py"


def test_the_reference_lists_every_public_name():
    assert set(cm.__all__) <= set(REFERENCE.NAMES)
    for module in ("curves", "formats", "pcs", "stages", "testing", "whites"):
        for name in REFERENCE.lookup(module).__all__:
            has_heading = f"{module}.{name}" in REFERENCE.NAMES
            assert has_heading or f"`{name}`" in REFERENCE.section(module), name


@pytest.mark.parametrize("name", CALLS + MADE)
def test_each_parameter_is_documented_with_its_default(name):
    subject = REFERENCE.lookup(name)
    signature = inspect.signature(subject)
    assert not re.search(r"Annotated|Union|numpy\.|typing\.", str(signature))
    parameters = [p for p in signature.parameters.values() if p.name not in ("self", "options")]
    entries = REFERENCE.docstring_of(name).sections.get("Parameters", [])
    assert [entry.name.lstrip("*") for entry in entries] == [each.name for each in parameters]
    for entry, each in zip(entries, parameters, strict=True):
        assert entry.kind and entry.meaning.strip().endswith("."), entry
        if each.default is each.empty:
            assert not re.search("optional|default", entry.kind)
        else:
            usual = "optional" if each.default is None else REFERENCE.as_code(each.default)
            assert entry.kind.endswith(usual), entry
        assert re.search(rf"`\*?{each.name}`", REFERENCE.section(name))


@pytest.mark.parametrize("name", CALLS + MADE)
def test_results_errors_and_warnings_are_documented(name):
    subject, sections = REFERENCE.lookup(name), REFERENCE.docstring_of(name).sections
    function = subject.__init__ if name in MADE else subject
    assert ("Returns" in sections) == (function.__annotations__["return"] not in (None, "None"))
    assert ("Raises" in sections) == (name not in NEVER_FAIL)
    code = inspect.getsource(function)
    documented = tuple(getattr(cm, entry.name) for entry in sections.get("Raises", []))
    if "with declaring(" in code:  # which turns every error into this one
        assert documented == (cm.PluginError,)
    else:
        for error in re.findall(r"raise (\w+Error)", code):
            assert issubclass(getattr(cm, error), documented), error
    assert "Warns" in sections or not re.search(r"warn\(|issue_warnings|warns=True", code)


@pytest.mark.parametrize("name", [name for name in CLASSES if name not in MADE])
def test_each_attribute_of_a_result_is_documented(name):
    fields = {each for each in inspect.get_annotations(getattr(cm, name)) if each[0] != "_"}
    entries = REFERENCE.docstring_of(name).sections.get("Attributes", [])
    assert fields - {"caveat"} <= {entry.name for entry in entries}  # a caveat is internal


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in text_of(PAGES[0]).splitlines() if line.endswith("/tox")]
    assert command in text_of(ROOT / ".ci/run")

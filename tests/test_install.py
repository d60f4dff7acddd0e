"""Install the project as users do, outside the checkout, and convert a photograph."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import numpy as np
import pytest

from image_builder import decoded, gradient, opened, saved
from oracles import lcms_codes
from support import ROOT, icc

pytestmark = pytest.mark.skipif(os.name != "posix", reason="POSIX only")

PHOTO = saved(gradient(240, 320), "JPEG", quality=95, icc_profile=icc("adobe-rgb"))
HAS_COMPILER = shutil.which("cc") and Path(sysconfig.get_path("include"), "Python.h").exists()
BUILD_PRODUCTS = shutil.ignore_patterns(".*", "*.so", "*.egg-info", "__pycache__", "build", "dist")


def run(*command, cwd=None, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "COLORMGMT"))}
    done = subprocess.run(
        command, cwd=cwd, env=inherited | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A clean copy of the tree."""
    return shutil.copytree(
        ROOT, tmp_path_factory.mktemp("source") / "project", ignore=BUILD_PRODUCTS
    )


@pytest.fixture(scope="module")
def dist(project, tmp_path_factory):
    """The sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, project)
    return folder


def installed(folder, *requirements, **environment):
    """The command in a new environment that has these, and no more than they ask for."""
    run(sys.executable, "-m", "venv", folder / "env")
    run(folder / "env/bin/pip", "install", "--no-compile", *requirements, **environment)
    return folder / "env/bin/colormgmt"


def assert_converts(command, folder, space="display-p3"):
    (folder / "photo.jpg").write_bytes(PHOTO)
    run(command, "convert", "photo.jpg", "-o", "out.jpg", "--to", space, cwd=folder)
    result = (folder / "out.jpg").read_bytes()
    expected = lcms_codes(decoded(PHOTO), icc("adobe-rgb"), opened(result).info["icc_profile"])
    assert np.abs(decoded(result) - expected).mean() < 1 < np.abs(decoded(PHOTO) - expected).mean()


def test_from_the_wheel_with_the_example_plugin(dist, project, tmp_path):
    (wheel,) = dist.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        "colormgmt",
        "colormgmt_formats",
        "colormgmt_spaces",
    }
    assert {"colormgmt/py.typed", "colormgmt_spaces/cmyk_coated.tables"} <= set(names)
    assert {"colormgmt_formats/exr/reader.py", "colormgmt_formats/jxl/reader.py"} <= set(names)
    command = installed(tmp_path, wheel, project / "plugins/example")
    assert ("C kernel" if HAS_COMPILER else "NumPy") in run(command, "--version")
    assert_converts(command, tmp_path, "beta-rgb")
    assert "Beta RGB" in run(command, "inspect", "out.jpg", cwd=tmp_path)
    assert run(command, "color", "#f00", "--to", "ycocg").split() == ["0.25", "0.5", "-0.25"]
    checks = "import colormgmt.testing as t; t.check_space('beta-rgb'); t.check_space('ycocg')"
    run(command.with_name("python"), "-c", checks, cwd=tmp_path)
    assert "tiny" in run(command, "plugins") and "tiny" in run(command, "convert", "--help")
    run(command, "convert", "photo.jpg", "-o", "a.tiny", "--to", "bright-rgb", cwd=tmp_path)
    report = run(command, "convert", "a.tiny", "-o", "back.png", "--json", cwd=tmp_path)
    assert "bright-rgb" in report and "tone-mapped" in report


@pytest.mark.parametrize("compiler", [True, False])
def test_from_the_sdist(compiler, dist, tmp_path):
    (sdist,) = dist.glob("*.tar.gz")
    # A file of its own, as pip would reuse the wheel that it built from the same one.
    own = shutil.copy(sdist, tmp_path)
    command = installed(tmp_path, own, **({} if compiler else {"CC": "/no/such/compiler"}))
    assert ("C kernel" if compiler and HAS_COMPILER else "NumPy") in run(command, "--version")
    assert_converts(command, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_from_a_git_url(tmp_path):
    clone = shutil.copytree(ROOT, tmp_path / "clone", ignore=BUILD_PRODUCTS)
    git = ("git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *step)
    assert_converts(installed(tmp_path, f"git+{clone.as_uri()}"), tmp_path)

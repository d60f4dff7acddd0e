"""Small things that many tests need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import colormgmt as cm

ROOT = Path(__file__).parent.parent

NAMES = [space.name for space in cm.list_spaces()]
LOG_NAMES = [
    "acescc",
    "acescct",
    "apple-log",
    "arri-logc3",
    "arri-logc4",
    "slog3-sgamut3-cine",
    "vlog",
]
_SHAPED = (s.name for s in cm.list_spaces() if isinstance(s, cm.RGBSpace | cm.GraySpace))
DEVICE_NAMES = [name for name in _SHAPED if name not in LOG_NAMES]
SDR_NAMES = [name for name in DEVICE_NAMES if not cm.get_space(name).hdr_peak]


def icc(space, version=4):
    return cm.get_profile(space, version=version).to_bytes()


def corpus_files(pattern):
    """Parameters for each matching file of the corpus, or one that skips."""
    folder = os.environ.get("COLORMGMT_CORPUS")
    paths = sorted(Path(folder).glob(pattern)) if folder else []
    absent = pytest.param(None, marks=pytest.mark.skip(reason="COLORMGMT_CORPUS is not set"))
    return [pytest.param(path, id=path.name) for path in paths] or [absent]


def tool(name, *arguments):
    """What an independent checker prints; skips the test if it is not installed."""
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    done = subprocess.run([name, *map(str, arguments)], capture_output=True, errors="replace")
    return done.stdout + done.stderr


def run(name, *arguments):
    """The bytes that an independent encoder or decoder writes; skips if it is not installed."""
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    return subprocess.run([name, *map(str, arguments)], capture_output=True, check=True).stdout


def python(code, *, cwd=None, check=True, **environment):
    """Run code in a new interpreter."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        cwd=cwd,
        timeout=120,
        env={**os.environ, **environment},
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def noise(*shape, dtype=np.uint8, seed=0):
    random = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return random.random(shape).astype(dtype)
    return random.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def worst(first, second):
    """The largest difference between two arrays of one shape."""
    assert np.shape(first) == np.shape(second)
    return np.abs(np.asarray(first, float) - np.asarray(second, float)).max()

"""Compile the kernel for every system that has a wheel, and test it on ARM under qemu.

The ARM Python comes from Debian's packages, which are unpacked here and not installed.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = sorted((ROOT / "colormgmt/pipeline/c").glob("*.c"))
TARGETS = [
    f"{cpu}-{system}"
    for system in ("linux-gnu", "macos", "windows-gnu")
    for cpu in ("x86_64", "aarch64")
]
FLAGS = ["-O3", "-Wall", "-Werror", "-fno-math-errno", "-DPy_LIMITED_API=0x030B0000"]
# All that Python's stable headers need to know of a system.
CONFIGURATION = """
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG 8
#define SIZEOF_INT 4
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#define HAVE_SSIZE_T 1
#define HAVE_PTHREAD_H 1
"""


def call(*words, **options):
    subprocess.run(list(map(str, words)), check=True, **options)


def compile_for(target, headers, *arguments):
    zig = [sys.executable, "-m", "ziglang", "cc", "-target", target]
    call(*zig, *FLAGS, "-isystem", headers, *arguments)


def arm_python(folder):
    """The command that runs it."""
    for name in ("lists/partial", "archives/partial"):
        (folder / name).mkdir(parents=True)
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State::Lists": folder / "lists",
        "Dir::State::status": os.devnull,
        "Dir::Cache": folder,
        "Debug::NoLocking": 1,
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    call(*apt, "update")
    download = ["install", "-y", "--download-only", "--no-install-recommends"]
    call(*apt, *download, "python3", "libstdc++6")
    for package in (folder / "archives").glob("*.deb"):
        call("dpkg-deb", "-x", package, folder)
    if not (folder / "lib").exists():
        (folder / "lib").symlink_to("usr/lib")
    # The default CPU has SVE, which OpenBLAS would use and qemu is very slow at.
    return ["qemu-aarch64", "-cpu", "cortex-a72", "-L", folder, folder / "usr/bin/python3"]


def run_on_arm(folder, headers):
    python, site = arm_python(folder / "debian"), folder / "site"
    version = python[-1].resolve().name.removeprefix("python")
    platforms = [f"--platform=manylinux{tag}_aarch64" for tag in ("2014", "_2_27", "_2_28")]
    pip = [sys.executable, "-m", "pip", "install", "-q", "--target", site]
    call(*pip, "--no-deps", ROOT)
    needed = ("click", "cloudpickle", "numpy", "pluggy", "pytest")
    call(*pip, *platforms, "--python-version", version, "--only-binary=:all:", *needed)
    kernel = site / "colormgmt/pipeline/_kernel.abi3.so"
    compile_for("aarch64-linux-gnu", headers, "-shared", "-fPIC", *SOURCES, "-o", kernel)
    tests = [ROOT / "tests/pipeline" / name for name in ("test_kernel.py", "test_formulas.py")]
    environment = os.environ | {"PYTHONPATH": str(site), "COLORMGMT_BACKEND": "kernel"}
    call(*python, "-m", "colormgmt", "--version", cwd=folder, env=environment)
    # The test left out starts a new interpreter, which only qemu can run.
    options = ["-q", "-k", "not version_names", *sys.argv[1:]]
    call(*python, "-m", "pytest", *tests, *options, cwd=folder, env=environment)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        headers = shutil.copytree(sysconfig.get_path("include"), Path(name, "include"))
        (headers / "pyconfig.h").write_text(CONFIGURATION)
        for target in TARGETS:
            for source in SOURCES:
                compile_for(target, headers, "-c", source, "-o", Path(name, "kernel.o"))
            print(f"{target}: compiled", flush=True)
        if all(map(shutil.which, ("qemu-aarch64", "apt-get"))):
            run_on_arm(Path(name), headers)
        else:
            print("the tests on ARM need qemu-aarch64 and apt-get, and were not run")

"""Run the kernel's tests on a copy of the package whose kernel is built with ASan and UBSan."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
FLAGS = [
    *("-O2", "-g", "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-fno-trapping-math"),
    *("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"),
]

with tempfile.TemporaryDirectory() as folder:
    package = Path(folder, "colormgmt")
    shutil.copytree(ROOT / "colormgmt", package, ignore=shutil.ignore_patterns("*.so"))
    kernel, sources = package / "pipeline/_kernel.so", (package / "pipeline/c").glob("*.c")
    subprocess.run(
        ["gcc", *FLAGS, "-isystem", sysconfig.get_path("include"), *sources, "-o", kernel],
        check=True,
    )
    # The C++ runtime must be there from the start for ASan to let other libraries throw.
    libraries = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    environment = os.environ | {
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0",  # the interpreter's own would drown ours
        "PYTHONMALLOC": "malloc",
        "PYTHONPATH": folder,
    }
    check = f"import colormgmt.pipeline._kernel as k; assert k.__file__ == {str(kernel)!r}"
    subprocess.run([sys.executable, "-c", check], cwd=folder, env=environment, check=True)
    tests = [ROOT / "tests" / name for name in ("pipeline", "transform")]
    command = [sys.executable, "-m", "pytest", "-q", "--capture=sys", *tests, *sys.argv[1:]]
    sys.exit(subprocess.run(command, cwd=folder, env=environment).returncode)

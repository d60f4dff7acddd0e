"""Finds the packages, and builds the optional C kernel. Everything else is in pyproject.toml."""

import os
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, find_packages, setup

KERNEL = Path("colormgmt/pipeline/c")

# No -march: a wheel must run on any CPU, and the kernel picks its path at run time. The math
# flags only let comparisons vectorize; NaN and infinity keep their meaning.
GCC_FLAGS = ["-O3", "-fno-trapping-math", "-fno-math-errno", "-fvisibility=hidden"]

# One wheel serves every Python from 3.11, but free-threaded Python has no such stable interface.
IS_STABLE = not sysconfig.get_config_var("Py_GIL_DISABLED")

PLUGINS = find_packages("plugins", include=["colormgmt_*"])
PLUGIN_FOLDERS = {name: f"plugins/{name}" for name in PLUGINS if "." not in name}

setup(
    packages=[*find_packages(include=["colormgmt*"]), *PLUGINS],
    package_dir={"colormgmt": "colormgmt", **PLUGIN_FOLDERS},
    ext_modules=[
        Extension(
            "colormgmt.pipeline._kernel",
            sources=sorted(path.as_posix() for path in KERNEL.glob("*.c")),
            depends=sorted(path.as_posix() for path in KERNEL.glob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if IS_STABLE else [],
            extra_compile_args=["/std:c11"] if sys.platform == "win32" else GCC_FLAGS,
            py_limited_api=IS_STABLE,
            optional=not os.environ.get("CIBUILDWHEEL"),
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if IS_STABLE else {},
)

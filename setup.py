"""Builds the optional C kernel. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup

KERNEL = Path("colormgmt/pipeline/c")

# No -march: a wheel must run on any CPU, and the kernel picks AVX2 at run time. The math flags
# only let comparisons vectorize; NaN and infinity keep their meaning.
GCC_FLAGS = ["-O3", "-fno-trapping-math", "-fno-math-errno", "-fvisibility=hidden"]

setup(
    ext_modules=[
        Extension(
            "colormgmt.pipeline._kernel",
            sources=sorted(path.as_posix() for path in KERNEL.glob("*.c")),
            depends=sorted(path.as_posix() for path in KERNEL.glob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=["/std:c11"] if sys.platform == "win32" else GCC_FLAGS,
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

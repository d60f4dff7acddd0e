"""Run the benchmarks, and print their tables as Markdown.

python benchmarks/run.py [throughput] [formulas] [scaling] [processes] [files] [uploads]
    [thumbnails] [paths] [phones] [memory]
"""

import importlib
import os
import subprocess
import sys

_PARTS = (
    "throughput",
    "formulas",
    "paths",
    "scaling",
    "processes",
    "files",
    "uploads",
    "thumbnails",
    "phones",
    "memory",
)
_WHOLE_FILES = ("processes", "files", "uploads", "thumbnails", "phones", "memory")
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "VIPS_CONCURRENCY": "1"}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--part"]:
        importlib.import_module(sys.argv[2]).main()
    else:
        subprocess.run([sys.executable, "-P", "-m", "colormgmt", "--version"], check=True)
        for part in sys.argv[1:] or _PARTS:
            # Arrays are compared on one thread; whole processes may use what they like.
            environment = os.environ | ({} if part in _WHOLE_FILES else _ONE_THREAD)
            subprocess.run([sys.executable, __file__, "--part", part], env=environment, check=True)

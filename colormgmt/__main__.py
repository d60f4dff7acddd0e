"""The colormgmt program, which is also python -m colormgmt."""

import atexit
import gc
import os


def run() -> None:
    # Our matrices are tiny, and the threads that OpenBLAS would start only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the modules' objects for garbage, above all at exit, costs a tenth of a short run.
    gc.disable()
    from .cli import main

    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)
    main(prog_name="colormgmt")


if __name__ == "__main__":
    run()

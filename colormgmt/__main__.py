"""The colormgmt program, which is also python -m colormgmt."""

import atexit
import gc

from .cli import main


def run() -> None:
    # Searching the modules' objects for garbage, above all at exit, costs a tenth of a short run.
    gc.freeze()
    atexit.register(gc.freeze)
    main(prog_name="colormgmt")


if __name__ == "__main__":
    run()

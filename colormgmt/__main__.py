"""The colormgmt program, which is also python -m colormgmt."""

import atexit
import gc
import os
import signal
import sys


def run() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    # Our matrices are tiny, and the threads that OpenBLAS would start only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # While a module loads, an interrupt could come out as an error of any kind.
    usual = signal.signal(signal.SIGINT, lambda number, _: os._exit(128 + number))
    # Searching the modules' objects for garbage, above all at exit, costs a tenth of a short run.
    gc.disable()
    from .cli import main

    gc.freeze()
    # The command's own modules load later. Full searches still come about as often as by default.
    gc.set_threshold(20_000, 1, 1)
    gc.enable()
    atexit.register(gc.freeze)
    signal.signal(signal.SIGINT, usual)
    main(prog_name="colormgmt")


def _terminate(number: int, _: object) -> None:
    """End as an exception does, which stops any workers and leaves no scratch file."""
    sys.exit(128 + number)


if __name__ == "__main__":
    run()

"""Threads, large arrays, memory, and the cost of small work."""

import itertools
import statistics
import subprocess
import sys
import timeit
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import colormgmt as cm
from common import Array, corpus_file, interleaved, photograph, print_table
from peers import Work, colormgmt_kernel, colormgmt_numpy

_FIRST_USE = """
import sys, time, colormgmt as cm
cm.convert([1, 0.5, 0], "srgb", "display-p3")  # which imports all that a conversion needs
start = time.perf_counter()
cm.convert([1, 0.5, 0], "srgb", sys.argv[1], intent="perceptual")
print(time.perf_counter() - start)
"""


def main() -> None:
    photo = photograph()
    rows = [*_threads(photo), *_growth(photo), *_small_work(), _first_use_of_cmyk()]
    print_table("Threads, size and small work", ("Measure", "Result"), rows)


def _threads(photo: Array) -> Iterator[tuple[str, str]]:
    for dtype in (np.uint8, np.uint16, np.float32):
        pixels = cm.convert(photo, "srgb", "p3", dtype=dtype)
        calls = {str(n): partial(cm.Transform("p3", "srgb", threads=n), pixels) for n in (1, 2)}
        one, two = interleaved(calls, 15).values()
        yield f"Two threads against one, {pixels.dtype}", f"{one / two:.2f} times as fast"


def _growth(photo: Array) -> Iterator[tuple[str, str]]:
    large = np.tile(photo, (10, 1, 1))
    for name, make in (("kernel", colormgmt_kernel), ("NumPy", colormgmt_numpy)):
        calls = {str(len(a)): make(Work("p3", "srgb", a))[0] for a in (photo, large)}
        small_time, large_time = interleaved(calls, 5).values()
        yield f"120 Mpx against 12 Mpx, {name}", f"{large_time / small_time:.1f} times as long"
        tracemalloc.start()
        calls[str(len(large))]()
        extra = tracemalloc.get_traced_memory()[1] - large.nbytes
        tracemalloc.stop()
        yield f"Memory beyond input and output at 120 Mpx, {name}", f"{extra / 2**20:.1f} MiB"


def _small_work() -> Iterator[tuple[str, str]]:
    for destination in ("display-p3", "lab", "oklch"):
        call = partial(cm.convert, [1, 0.5, 0], "srgb", destination)
        seconds = statistics.median(timeit.repeat(call, number=1000, repeat=9)) / 1000
        yield (
            f"Repeated `cm.convert` of one color, sRGB to {destination}",
            f"{seconds * 1e6:.0f} µs",
        )

    gammas, pixel = itertools.count(2.0, 0.001), np.zeros(3, np.uint8)
    srgb = cm.get_space("srgb")

    def new_transform() -> None:  # a curve never seen before, so that no table is cached
        space = cm.RGBSpace("new", matrix=srgb.matrix, trc=cm.curves.gamma(next(gammas)))
        cm.Transform("display-p3", space)(pixel)

    seconds = statistics.median(timeit.repeat(new_transform, number=1, repeat=51))
    yield "A new matrix transform, with its first uint8 call", f"{seconds * 1e3:.1f} ms"


def _first_use_of_cmyk() -> tuple[str, str]:
    presses = ("cmyk", corpus_file("profiles/US_Web_Coated_SWOP_CMYK.icc"))
    commands = [[sys.executable, "-c", _FIRST_USE, press] for press in presses]
    turns = [[float(subprocess.check_output(each)) for each in commands] for _ in range(9)]
    generic, real = np.median(turns, axis=0) * 1e3
    return (
        "A process's first color to `cmyk`, and to a SWOP profile, perceptual",
        f"{generic:.1f} ms and {real:.1f} ms",
    )

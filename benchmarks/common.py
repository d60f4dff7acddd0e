"""Inputs, timing and printing for the benchmarks."""

import os
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from PIL import Image

Array: TypeAlias = np.typing.NDArray[Any]

HEIGHT, WIDTH = 3000, 4000
MEGAPIXELS = HEIGHT * WIDTH / 1e6


def corpus_file(name: str) -> Path:
    """A real photograph or profile."""
    path = Path(os.environ.get("COLORMGMT_CORPUS", ""), name)
    if not path.is_file():
        raise SystemExit(f"set COLORMGMT_CORPUS to a folder that holds {name}")
    return path


def photograph() -> Array:
    """A photograph, tiled to 12 megapixels."""
    tile = np.asarray(Image.open(corpus_file("images/libjxl/flower.png.im_q85_444.jpg")))
    return np.ascontiguousarray(np.tile(tile, (2, 2, 1))[:HEIGHT, :WIDTH])


def interleaved(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each call's median seconds. They take turns, so that a noisy spell hits them all."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)

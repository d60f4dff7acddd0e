"""The kernel's code paths on 12 megapixels, as on processors with and without wide vectors."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import colormgmt as cm
from colormgmt.pipeline import kernel_backend
from common import MEGAPIXELS, Array, corpus_file, interleaved, photograph, print_table


def main() -> None:
    photo, press = photograph(), corpus_file("profiles/US_Web_Coated_SWOP_CMYK.icc")
    hdr = cm.convert(photo, "srgb", "rec2100-pq", exposure=2, dtype=np.uint16)
    rows = [
        ("uint8", *_speeds(photo, "p3")),
        ("uint16", *_speeds(cm.convert(photo, "srgb", "p3", dtype=np.uint16), "p3")),
        ("float32", *_speeds(photo / np.float32(255), "p3")),
        ("uint8 SWOP to sRGB", *_speeds(cm.convert(photo, "srgb", press), press)),
        ("uint16 PQ to sRGB, bt2390", *_speeds(hdr, "rec2100-pq", tone_map="bt2390")),
    ]
    print_table("Code paths, Mpx/s", ("Work", "Memory copy", *kernel_backend.paths()), rows)


def _speeds(pixels: Array, source: Any, **options: Any) -> list[str]:
    calls = {"copy": pixels.copy}
    for path in kernel_backend.paths():
        transform = cm.Transform(source, "srgb", threads=1, **options)
        with mock.patch.object(kernel_backend, "chosen_path", return_value=path):
            transform(pixels[:1])  # it keeps the program that it has prepared
        calls[path] = partial(transform, pixels)
    return [f"{MEGAPIXELS / seconds:.0f}" for seconds in interleaved(calls, 7).values()]

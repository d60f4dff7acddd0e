"""What hard limits add to one upload, from bytes to bytes."""

import io
import time
from functools import partial

from PIL import Image

import colormgmt as cm
from common import interleaved, photograph, print_table

_LIMITS = {"timeout": 30, "max_memory": 1 << 30}


def main() -> None:
    photo, profile = Image.fromarray(photograph()), cm.get_profile("display-p3").to_bytes()
    rows, first = [], 0.0
    for size, rounds in (((320, 240), 201), ((4000, 3000), 15)):
        photo.resize(size).save(upload := io.BytesIO(), "JPEG", quality=90, icc_profile=profile)
        plain = partial(_convert, upload.getvalue())
        calls = {"plain": plain, "limited": partial(plain, **_LIMITS)}
        if not first:
            plain()
            start = time.perf_counter()
            calls["limited"]()
            first = time.perf_counter() - start
        seconds = interleaved(calls, rounds).values()
        rows.append(("{} by {}".format(*size), *(f"{1000 * each:.1f}" for each in seconds)))
    print_table("Hard limits", ("JPEG", "ms without", "ms with"), rows)
    print(f"\nThe first call with limits, which starts the worker, takes {first:.2f} s.")


def _convert(upload: bytes, **limits: float) -> None:
    cm.convert_file(upload, io.BytesIO(), **limits)

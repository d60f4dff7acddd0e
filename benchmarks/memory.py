"""Seconds and peak memory of a whole process, for one large file of each format."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import OpenEXR
from PIL import Image

from common import Array, print_table

_SIDE = 5000
_SMALL_SIDE = 64
# The program reports its own peak, as a child's usage counts its parent's before the exec.
_PROGRAM = """
import atexit
atexit.register(lambda: print(open("/proc/self/status").read()))
from colormgmt.__main__ import run
run()
"""


def smooth(side: int) -> Array:
    """A square of gradients, which is quick to make and to encode."""
    ramp = np.linspace(0, 255, side).astype(np.uint8)
    pixels = np.empty((side, side, 3), np.uint8)
    pixels[..., 0], pixels[..., 1] = ramp, ramp[:, None]
    pixels[..., 2] = ramp // 2 + ramp[::-1, None] // 2
    return pixels


def _with_pillow(path: Path, pixels: Array) -> None:
    Image.fromarray(pixels).save(path)


def _gif(path: Path, pixels: Array) -> None:
    image = Image.fromarray(pixels[..., 2])
    image.putpalette(smooth(256)[100].tobytes())
    image.save(path, optimize=False)


def _exr(path: Path, pixels: Array) -> None:
    light = (np.linspace(0, 1, 256) ** 2).astype(np.float16)
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header, {"RGB": light[pixels]}).write(str(path))


def _jxl(path: Path, pixels: Array, **options: Any) -> None:
    path.write_bytes(imagecodecs.jpegxl_encode(pixels, effort=3, numthreads=2, **options))


def _jp2(path: Path, pixels: Array, **options: Any) -> None:
    Image.fromarray(pixels).save(path, **options)


# Each case has a file's name, what makes it, and the suffixes that it is converted to.
CASES: dict[str, tuple[str, Callable[[Path, Array], None], tuple[str, ...]]] = {
    "BMP": ("in.bmp", _with_pillow, (".tif",)),
    "PPM": ("in.ppm", _with_pillow, (".tif",)),
    "GIF": ("in.gif", _gif, (".tif",)),
    "OpenEXR, half": ("in.exr", _exr, (".tif", ".exr")),
    "JPEG XL, lossless": ("exact.jxl", partial(_jxl, lossless=True), (".tif",)),
    "JPEG XL, lossy": ("lossy.jxl", partial(_jxl, distance=1), (".tif",)),
    "JPEG 2000, one tile": ("whole.jp2", _jp2, (".tif",)),
    "JPEG 2000, tiles of 1024": ("tiled.jp2", partial(_jp2, tile_size=(1024, 1024)), (".tif",)),
}


def main() -> None:
    large, small = smooth(_SIDE), smooth(_SMALL_SIDE)
    rows = []
    for title, (name, make, suffixes) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            make(source := Path(folder, name), large)
            make(tiny := source.with_stem("tiny"), small)
            for suffix in suffixes:
                seconds, peak = _measure(source, suffix)
                grown = (peak - _measure(tiny, suffix)[1]) / _SIDE**2
                figures = (f"{seconds:.2f}", f"{peak / 2**20:.0f}", f"{grown:.1f}")
                rows.append((title, suffix, *figures))
    header = ("From", "To", "Seconds", "Peak MiB", "Bytes a pixel, beyond a tiny file's peak")
    print_table(f"Memory at {_SIDE**2 / 1e6:.0f} Mpx", header, rows)


def _measure(source: Path, suffix: str) -> tuple[float, int]:
    """The seconds and peak bytes of a conversion to Display P3."""
    flags = ["-o", str(source.with_name("out" + suffix)), "--to", "display-p3", "--overwrite"]
    line = [sys.executable, "-P", "-c", _PROGRAM, "convert", str(source), *flags]
    start = time.perf_counter()
    status = subprocess.run(line, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - start, 1024 * int(status.split("VmHWM:")[1].split()[0])

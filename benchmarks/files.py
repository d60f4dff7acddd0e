"""One file of each kind and size, from Display P3 to sRGB, beside pyvips.

Each is timed as a whole process, and the smaller ones within a running program too.
"""

import io
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import imagecodecs
import numpy as np
import pyvips
import tifffile
from PIL import Image

import colormgmt as cm
from common import HEIGHT, WIDTH, Array, corpus_file, interleaved, photograph, print_table

_PROFILE = cm.get_profile("display-p3").to_bytes()
_TILE = 256
# Each program reports its own peak, as a child's usage counts its parent's before the exec.
_PEAK = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()))\n"
_OURS = _PEAK + "from colormgmt.__main__ import run; run()"
_PYVIPS = """
import sys, pyvips
image = pyvips.Image.new_from_file(sys.argv[1], access="sequential")
image = image.icc_transform("srgb", depth=16 if image.format == "ushort" else 8)
image.write_to_file(sys.argv[2] + sys.argv[3])
"""


def main() -> None:
    photo = photograph()
    deflate = f"[tile,tile-width={_TILE},tile-height={_TILE},compression=deflate]"
    pyramid = deflate.replace("deflate", "jpeg,Q=85,pyramid,bigtiff")
    jpeg = "[Q=90,subsample-mode=on]"
    cases: list[tuple[str, str, Callable[[Path], object], str, int]] = [
        ("JPEG, 12 Mpx", ".jpg", lambda p: _jpeg(p, photo), jpeg, 15),
        ("JPEG, 108 Mpx", ".jpg", lambda p: _jpeg(p, np.tile(photo, (3, 3, 1))), jpeg, 3),
        ("PNG, 12 Mpx", ".png", lambda p: _png(p, photo, 1), "", 7),
        ("16-bit tiled Deflate TIFF, 12 Mpx", ".tif", lambda p: _tiff(p, photo, 1), deflate, 5),
        ("PNG, 120 Mpx", ".png", lambda p: _png(p, photo, 10), "", 1),
        ("16-bit tiled Deflate TIFF, 120 Mpx", ".tif", lambda p: _tiff(p, photo, 10), deflate, 1),
        ("JPEG pyramid, 2016 Mpx and its levels", ".tif", lambda p: _pyramid(p, photo), pyramid, 1),
    ]
    rows, within = [], []
    for title, suffix, make, saving, rounds in cases:
        with tempfile.TemporaryDirectory() as folder:
            make(source := Path(folder, "in" + suffix))
            rows.append((title, *_compare(source, saving, rounds)))
            if rounds > 1:
                within.append((title, *_within_one_process(source, saving, rounds)))
    columns = [f"{who} {what}" for who in ("Our", "pyvips") for what in ("s", "MiB", "file MB")]
    print_table("One file, as a whole process", ("File", *columns), rows)
    print_table("One file, within a process", ("File", "Our s", "pyvips s"), within)
    print(f"\n{_gain_map_cost()}")
    print(f"\nlibpng's default makes {_libpng_size(photo) / 1e6:.2f} MB of the 12 Mpx result.")


def _gain_map_cost() -> str:
    source = corpus_file("gain-maps/pixel-6-pro.jpg").read_bytes()
    calls = {
        mode: lambda mode=mode: cm.convert_file(source, io.BytesIO(), gain_map=mode)
        for mode in ("auto", "drop")
    }
    kept, dropped = interleaved(calls, 9).values()
    return f"A 12 Mpx phone JPEG takes {kept / dropped:.2f} times as long with its gain map."


def _compare(source: Path, saving: str, rounds: int) -> Iterator[str]:
    out = source.with_stem("out")
    flags = ["-o", out, "--overwrite", "--max-pixels", 3 * 10**9]
    commands = [[_OURS, "convert", source, *flags], [_PEAK + _PYVIPS, source, out, saving]]
    runs = [[_measure(command, out) for command in commands] for _ in range(rounds)]
    for results in zip(*runs, strict=True):
        seconds, peak, size = map(statistics.median, zip(*results, strict=True))
        yield from (f"{seconds:.2f}", f"{peak / 1024:.0f}", f"{size / 1e6:.2f}")


def _within_one_process(source: Path, saving: str, rounds: int) -> Iterator[str]:
    out = source.with_stem("out")

    def by_pyvips() -> None:
        image = pyvips.Image.new_from_file(source, access="sequential")
        image = image.icc_transform("srgb", depth=16 if image.format == "ushort" else 8)
        image.write_to_file(f"{out}{saving}")

    pyvips.cache_set_max(0)  # or it would remember the work
    calls = {"ours": lambda: cm.convert_file(source, out, overwrite=True), "pyvips": by_pyvips}
    return (f"{seconds:.3f}" for seconds in interleaved(calls, rounds).values())


def _measure(command: list[object], out: Path) -> tuple[float, int, int]:
    start = time.perf_counter()
    line = [sys.executable, "-P", "-c", *map(str, command)]
    status = subprocess.run(line, check=True, capture_output=True, text=True).stdout
    seconds = time.perf_counter() - start
    return seconds, int(status.split("VmHWM:")[1].split()[0]), out.stat().st_size


def _tagged(photo: Array, across: int, down: int) -> pyvips.Image:
    image = pyvips.Image.new_from_array(photo, interpretation="srgb").replicate(across, down).copy()
    image.set_type(pyvips.GValue.blob_type, "icc-profile-data", _PROFILE)
    return image


def _jpeg(path: Path, photo: Array) -> None:
    Image.fromarray(photo).save(path, quality=90, icc_profile=_PROFILE)


def _png(path: Path, photo: Array, times: int) -> None:
    _tagged(photo, 1, times).pngsave(path, filter="all")


def _tiff(path: Path, photo: Array, times: int) -> None:
    grain = np.random.default_rng(0).integers(0, 256, photo.shape, np.uint16)
    deep = np.tile(photo.astype(np.uint16) * 256 + grain, (times, 1, 1))
    options = {"tile": (_TILE, _TILE), "compression": "zlib", "predictor": True}
    tifffile.imwrite(path, deep, iccprofile=_PROFILE, **options)


def _pyramid(path: Path, photo: Array) -> None:
    tiles = {"tile": True, "tile_width": _TILE, "tile_height": _TILE, "pyramid": True}
    image = _tagged(photo, 48_000 // WIDTH, 42_000 // HEIGHT)
    image.tiffsave(path, compression="jpeg", Q=85, bigtiff=True, **tiles)


def _libpng_size(photo: Array) -> int:
    return len(imagecodecs.png_encode(cm.convert(photo, _PROFILE, cm.get_profile("srgb"))))

"""Whole processes: one 12 megapixel JPEG, and a folder of 100, from Display P3 to sRGB."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from PIL import Image

import colormgmt as cm
from common import photograph, print_table

_QUALITY = 90

# Each script converts the files that it is given into the folder "out".
_IMAGE_CMS = f"""
import io, os, sys
from PIL import Image, ImageCms
srgb = ImageCms.createProfile("sRGB")
for path in sys.argv[1:]:
    image = Image.open(path)
    image = ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), srgb)
    profile = image.info["icc_profile"]
    image.save("out/" + os.path.basename(path), quality={_QUALITY}, icc_profile=profile)
"""
_PYVIPS = f"""
import os, sys, pyvips
for path in sys.argv[1:]:
    image = pyvips.Image.new_from_file(path, access="sequential").icc_transform("srgb")
    image.jpegsave("out/" + os.path.basename(path), Q={_QUALITY}, subsample_mode="on")
"""
_COMMANDS = {
    "colormgmt": [sys.executable, "-m", "colormgmt", "convert", "-o", "out/"],
    "ImageCms script": [sys.executable, "-c", _IMAGE_CMS],
    "pyvips script": [sys.executable, "-c", _PYVIPS],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        profile = cm.get_profile("display-p3").to_bytes()
        Image.fromarray(photograph()).save(folder / "0.jpg", quality=_QUALITY, icc_profile=profile)
        for number in range(1, 100):
            shutil.copy(folder / "0.jpg", folder / f"{number}.jpg")
        rows = [
            row
            for count, rounds in ((1, 25), (10, 3), (100, 1))
            for row in _compare(folder, count, rounds)
        ]
    header = ("Files", "Program", "Seconds", "Times the ImageCms script", "Peak MiB")
    print_table("Whole processes", header, rows)


def _compare(folder: Path, count: int, rounds: int) -> list[tuple[object, ...]]:
    files = [f"{number}.jpg" for number in range(count)]
    times: dict[str, list[float]] = {name: [] for name in _COMMANDS}
    for _ in range(rounds):
        for name, command in _COMMANDS.items():
            start = time.perf_counter()
            assert _start([*command, *files], folder).wait() == 0
            times[name].append(time.perf_counter() - start)
    seconds = {name: statistics.median(each) for name, each in times.items()}
    return [
        (
            count,
            name,
            f"{seconds[name]:.2f}",
            f"{seconds['ImageCms script'] / seconds[name]:.1f}",
            f"{_peak_memory([*command, *files], folder) / 1024:.0f}",
        )
        for name, command in _COMMANDS.items()
    ]


def _start(command: list[str], folder: Path) -> psutil.Popen:
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "out").mkdir()
    return psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def _peak_memory(command: list[str], folder: Path) -> int:
    """The sum of each process's peak resident KiB. It has its own run, as watching takes time."""
    process, peaks = _start(command, folder), {}
    while process.poll() is None:
        try:
            for member in (process, *process.children(recursive=True)):
                status = Path(f"/proc/{member.pid}/status").read_text()
                peaks[member.pid] = int(status.split("VmHWM:")[1].split()[0])
        except (OSError, IndexError, psutil.Error):  # it has just ended
            pass
        time.sleep(0.001)
    return sum(peaks.values())

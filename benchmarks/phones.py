"""Whole processes: a phone's HEIC to an sRGB JPEG, beside a script, and to an sRGB HEIC."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import colormgmt as cm
from common import corpus_file, interleaved, print_table

_PHOTOS = {"iPhone, 12 Mpx": "iphone_13_pro_max.HEIC", "Samsung, 7 Mpx": "samsung.heic"}
_ROUNDS = 5

# It drops the gain map. Its quality is ours, and so is its chroma if that is 4:4:4.
_SCRIPT = """
import io, sys, pillow_heif
from PIL import Image, ImageCms
pillow_heif.register_heif_opener()
image, srgb = Image.open(sys.argv[1]), ImageCms.createProfile("sRGB")
ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), srgb, inPlace=True)
image.save(sys.argv[2], quality=95, subsampling=sys.argv[3], icc_profile=image.info["icc_profile"])
"""
_HEADER = (
    "HEIC",
    "To JPEG, with its map",
    "Script, no map",
    "Script, no map, 4:2:0",
    "To HEIC",
    "Its size, to the source's",
    "Its mean ΔE2000",
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            (title, *_row(corpus_file(f"gain-maps/{name}"), Path(folder)))
            for title, name in _PHOTOS.items()
        ]
    print_table("Seconds for a phone's photograph, as a whole process", _HEADER, rows)


def _row(source: Path, folder: Path) -> list[str]:
    jpeg, heic = folder / "out.jpg", folder / "out.heic"
    ours = partial(_python, "-m", "colormgmt", "convert", source, "--overwrite", "-o")
    calls = {"colormgmt": partial(ours, jpeg)}
    for chroma in "4:4:4", "4:2:0":
        calls[chroma] = partial(_python, "-c", _SCRIPT, source, jpeg, chroma)
    seconds = interleaved(calls, _ROUNDS) | interleaved({"HEIC": partial(ours, heic)}, 1)
    growth = heic.stat().st_size / source.stat().st_size
    return [f"{figure:.2f}" for figure in (*seconds.values(), growth, _error(source, heic))]


def _python(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def _error(source: Path, result: Path) -> float:
    """What the encoder adds to the conversion, on a ninth of the pixels."""
    before, after = cm.read_image(source), cm.read_image(result)
    exact = cm.convert(before.pixels[::3, ::3], before.space, "srgb")
    labs = (cm.convert(each, "srgb", "lab", dtype="f4") for each in (exact, after.pixels[::3, ::3]))
    return float(cm.delta_e(*labs).mean())

"""A 12-megapixel JPEG to one of 1024 pixels, from bytes to bytes, beside pyvips and Pillow."""

import io
import warnings
from functools import partial

import pyvips
from PIL import Image

import colormgmt as cm
from common import corpus_file, interleaved, photograph, print_table

_BOX, _QUALITY, _ROUNDS = 1024, 90, 11


def main() -> None:
    warnings.simplefilter("ignore", cm.ColorWarning)
    pyvips.cache_set_max(0)
    photo, phone = Image.fromarray(photograph()), corpus_file("gain-maps/pixel-6-pro.jpg")
    uploads = {
        "Untagged": (_saved(photo), _BOX),
        "Display P3": (_saved(photo, cm.get_profile("display-p3").to_bytes()), _BOX),
        "Gain map": (phone.read_bytes(), _BOX),
        "Gain map, to 512, which needs a new map": (phone.read_bytes(), _BOX // 2),
    }
    tools = {
        "colormgmt": _by_colormgmt,
        "colormgmt, one thread": partial(_by_colormgmt, threads=1),
        "pyvips, linear": partial(_by_pyvips, linear=True),
        "pyvips, default": partial(_by_pyvips, linear=False),
        "Pillow, not linear": _by_pillow,
    }
    rows = []
    for title, (upload, box) in uploads.items():
        calls = {name: partial(tool, upload, box) for name, tool in tools.items()}
        seconds = interleaved(calls, _ROUNDS).values()
        rows.append((title, *(f"{1000 * each:.0f}" for each in seconds)))
    print_table(f"Milliseconds from 12 megapixels to {_BOX} pixels", ("JPEG", *tools), rows)


def _saved(image: Image.Image, profile: bytes | None = None) -> bytes:
    image.save(file := io.BytesIO(), "JPEG", quality=_QUALITY, icc_profile=profile)
    return file.getvalue()


def _by_colormgmt(upload: bytes, box: int, threads: int | None = None) -> None:
    cm.convert_file(upload, io.BytesIO(), resize=box, quality=_QUALITY, threads=threads)


def _by_pyvips(upload: bytes, box: int, *, linear: bool) -> None:
    pyvips.Image.thumbnail_buffer(upload, box, linear=linear).jpegsave_buffer(Q=_QUALITY)


def _by_pillow(upload: bytes, box: int) -> None:
    image = Image.open(io.BytesIO(upload))
    image.thumbnail((box, box), Image.Resampling.LANCZOS)
    _saved(image, image.info.get("icc_profile"))

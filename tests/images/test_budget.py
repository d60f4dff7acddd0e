"""Small files that ask for much are refused by name, before the work is done."""

import io
import struct
import subprocess
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile

import colormgmt as cm
import icc_builder
from colormgmt.system import caching
from image_builder import chunk, converted, gradient, iccp, png, saved, segment, tiff, with_segments

UPLOAD = 50_000_000
SMALL = gradient(8, 8)
JPEG = saved(SMALL, "JPEG")


def sized(data, **sizes):
    """A TIFF whose first page claims other sizes."""
    file = io.BytesIO(data)
    for name, value in sizes.items():
        file.seek(0)
        tifffile.TiffFile(file).pages[0].tags[name].overwrite(value)
    return file.getvalue()


def many_scans():
    data = saved(SMALL, "JPEG", progressive=True)
    at, last = data.index(b"\xff\xc2") + 5, data.rindex(b"\xff\xda")
    return (
        data[:at]
        + struct.pack(">HH", 7000, 7000)
        + data[at + 4 : -2]
        + data[last:-2] * 99
        + data[-2:]
    )


def cropped_avif():
    data = imagecodecs.avif_encode(np.zeros((2900, 2900), np.uint8), 1, speed=10)
    at = data.index(b"ispe") + 8
    return data[:at] + struct.pack(">II", 16, 16) + data[at + 8 :]


def big_tile():
    data = tiff(SMALL, tile=(16, 16), compression="jpeg")
    at = data.index(b"\xff\xc0") + 5
    return data[:at] + struct.pack(">HH", 30000, 30000) + data[at + 4 :]


def big_profile():
    table = icc_builder.mft(1, np.zeros((2, 2, 2, 3)))
    table = table[:10] + bytes([160]) + table[11:] + bytes(160**3 * 3)
    return png(SMALL, iccp(icc_builder.profile({"A2B0": table}, "RGB", "Lab")))


COSTLY = {
    "samples": lambda: sized(
        tiff(np.zeros((1, 1, 64), "u1"), planarconfig="contig"), ImageWidth=7000, ImageLength=7000
    ),
    "coded pixels": lambda: sized(tiff(SMALL, tile=(16, 16)), TileWidth=8192, TileLength=8192),
    "strips or tiles": lambda: sized(tiff(SMALL, tile=(16, 16)), ImageWidth=7000, ImageLength=7000),
    "larger than its place": big_tile,
    "JPEG scans": many_scans,
    "frames or pages": lambda: saved(SMALL, "GIF")[:-1] + b",\0\0\0\0\1\0\1\0\0\2\2D\1\0" * 2000,
    "inflated text": lambda: png(
        SMALL, *[chunk(b"zTXt", b"Comment\0\0" + zlib.compress(bytes(30 << 20)))] * 2
    ),
    "chunks": lambda: png(SMALL, chunk(b"tEXt", b"Comment\0x") * 70_000),
    "segments": lambda: with_segments(JPEG, segment(0xFE, b"x") * 70_000),
    "XMP": lambda: png(SMALL, chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + b"<a>" * 500_000)),
    "tables": big_profile,
}


@pytest.mark.parametrize("name", COSTLY)
def test_each_cost_is_refused_by_name(name):
    with pytest.raises(cm.ImageError, match=name):
        converted(COSTLY[name](), "p3", max_pixels=UPLOAD)


def test_the_coded_size_counts_whatever_the_container_says():
    with pytest.raises(cm.ImageError, match="coded pixels"):
        converted(cropped_avif(), max_pixels=1000)


def test_a_small_limit_refuses_no_honest_file():
    for data in (tiff(SMALL, tile=(512, 512)), saved(SMALL, "JPEG", progressive=True)):
        assert converted(data, "p3", max_pixels=64)


def test_a_slide_scanners_profile_is_within_the_budget():
    table = icc_builder.mft(2, icc_builder.grid(lambda rgb: rgb, [129] * 3))
    profile = icc_builder.profile({"A2B0": table}, "RGB", "XYZ", "scnr")
    assert len(profile) > 12e6
    assert converted(tiff(SMALL, iccprofile=profile), strict=True, max_pixels=UPLOAD)


def test_only_a_path_that_ends_in_eps_starts_ghostscript(monkeypatch, tmp_path):
    started = []

    def refuse(command, *_, **__):
        started.append(command)
        raise OSError

    monkeypatch.setattr(subprocess, "Popen", refuse)
    program = b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n%%EndComments\n{} loop\n"
    for name in ("a.png", "a.eps"):
        (tmp_path / name).write_bytes(program)
    with open(tmp_path / "a.eps", "rb") as file:
        for source in (program, tmp_path / "a.png", file):
            with pytest.raises(cm.ImageError, match="PostScript"):
                cm.read_image(source)
    assert cm.convert_files(tmp_path, tmp_path / "out")[0].status == "ignored" and not started
    assert cm.inspect(tmp_path / "a.eps")["format"] == "EPS"


def test_caches_are_bounded_in_bytes():
    built = []
    build = caching.recent(64, lambda _: caching.MOST_BYTES // 2)(built.append)
    for key in "abacab":
        build(key)
    assert built == list("abcb")

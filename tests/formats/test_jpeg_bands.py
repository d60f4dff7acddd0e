"""JPEG in bands gives just the pixels that whole pictures give."""

import io
import itertools
import os
import subprocess
import sys
import threading

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import colormgmt as cm
from colormgmt.formats.jpeg import coding, decoding, streaming
from colormgmt.system import threads
from image_builder import converted, gradient, opened, tiff
from support import icc, noise, tool

PHOTO = gradient(203, 157) // 2 + noise(203, 157, 3) // 2


@pytest.fixture(autouse=True)
def small_bands(monkeypatch):
    monkeypatch.setattr(coding, "_BAND_PIXELS", (1, 1))
    monkeypatch.setattr(decoding, "_MOST_AT_ONCE", 0)
    monkeypatch.setattr(streaming, "_FASTER_PIECE", 300)


def jpeg(pixels=PHOTO, mode="RGB", **options):
    Image.fromarray(pixels).convert(mode).save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()


def by_pillow(data):
    return np.atleast_3d(opened(data))


def with_thumbnail(data):
    pyvips = pytest.importorskip("pyvips")
    image = pyvips.Image.new_from_buffer(data, "").copy()
    image.set_type(pyvips.GValue.blob_type, "jpeg-thumbnail-data", jpeg(PHOTO[:8, :8]))
    return image.jpegsave_buffer()


SOURCES = {
    "4:2:0": lambda: jpeg(),
    "4:2:2": lambda: jpeg(subsampling="4:2:2"),
    "4:4:4": lambda: jpeg(subsampling="4:4:4"),
    "4:1:1": lambda: imagecodecs.jpeg8_encode(PHOTO, subsampling="411"),
    "4:4:0": lambda: imagecodecs.jpeg8_encode(PHOTO, subsampling="440"),
    "restarts": lambda: jpeg(restart_marker_blocks=3),
    "optimized": lambda: jpeg(optimize=True),
    "progressive": lambda: jpeg(progressive=True),
    "RGB": lambda: jpeg(keep_rgb=True),
    "gray": lambda: jpeg(mode="L"),
    "CMYK": lambda: jpeg(mode="CMYK"),
    "YCCK": lambda: imagecodecs.jpeg8_encode(
        noise(99, 75, 4), colorspace="CMYK", outcolorspace="YCCK"
    ),
    "black rows": lambda: jpeg(PHOTO * (np.arange(203) % 90 > 50)[:, None, None], "L"),
    "one column": lambda: jpeg(PHOTO[:, :1], "L"),
    "widest": lambda: jpeg(np.tile(PHOTO[:17, :1], (1, 65500, 1))),
}


@pytest.mark.filterwarnings("ignore:.*CMYK pixels have no profile")
@pytest.mark.parametrize("name", SOURCES)
def test_bands_decode_as_the_whole_does(name):
    data = bytes(SOURCES[name]())
    assert np.array_equal(cm.read_image(data).pixels, by_pillow(data))


def in_bands_and_whole(**options):
    data = jpeg(**options)
    expected = cm.convert(by_pillow(data), "srgb", icc("p3"))
    return converted(data, "p3"), jpeg(expected, **options)


@pytest.mark.parametrize("subsampling", ["4:2:0", "4:2:2", "4:4:4"])
def test_bands_encode_as_the_whole_does(subsampling, tmp_path):
    files = in_bands_and_whole(subsampling=subsampling)
    assert b"\xff\xdd\0\4" in files[0]
    assert np.array_equal(*map(by_pillow, files))
    for number, data in enumerate(files):
        (path := tmp_path / f"{number}.jpg").write_bytes(data)
        assert not tool("ffmpeg", "-v", "warning", "-i", path, path.with_suffix(".yuv"))
    assert (tmp_path / "0.yuv").read_bytes() == (tmp_path / "1.yuv").read_bytes()


@pytest.mark.parametrize("mode, space", [("L", "gray"), ("CMYK", "cmyk")])
def test_other_models_encode_as_the_whole_does(mode, space):
    pixels = np.asarray(Image.fromarray(PHOTO).convert(mode))
    cm.write_image(ours := io.BytesIO(), np.atleast_3d(pixels), space, format="jpeg")
    whole = jpeg(mode=mode, quality=95)
    assert np.array_equal(by_pillow(ours.getvalue()), by_pillow(whole))


def test_bytes_depend_on_neither_threads_nor_descriptors(monkeypatch):
    data = with_thumbnail(jpeg())
    results = {converted(data, "p3", threads=count) for count in (1, 2, 7)}
    monkeypatch.delattr(os, "memfd_create", raising=False)
    assert results == {converted(data, "p3")}


def test_a_thumbnail_needs_no_second_decoding(monkeypatch):
    data, calls, real = with_thumbnail(jpeg()), [], streaming.bands_of
    monkeypatch.setattr(streaming, "bands_of", lambda *given: calls.append(1) or real(*given))
    streamed = converted(data, "p3")
    monkeypatch.setattr(decoding, "_MOST_AT_ONCE", PHOTO.size)
    assert streamed == converted(data, "p3") and len(calls) == 1


def test_tiles_make_the_same_jpeg_as_strips():
    tiled, plain = tiff(PHOTO, tile=(48, 64)), tiff(PHOTO)
    assert converted(tiled, "p3", "jpeg") == converted(plain, "p3", "jpeg")


def outcome(data, **options):
    out = io.BytesIO()
    try:
        return cm.convert_file(data, out, "p3", **options).warnings, out.getvalue()
    except cm.ImageError as error:
        assert not out.getvalue()
        return str(error)


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("restarts", [0, 5])
def test_damage_is_judged_as_in_the_whole(restarts, monkeypatch):
    data = jpeg(restart_marker_blocks=restarts)
    files = [data[:cut] for cut in (-2, -3, -30, 3000, 700)]
    files += [
        data[:3000] + odd + data[3100:] for odd in (b"", b"\xff\xd8", b"\xff\xd3", bytes(900))
    ]
    cases = list(itertools.product(files, (False, True)))
    streamed = [outcome(each, allow_truncated=allows) for each, allows in cases]
    monkeypatch.setattr(decoding, "_MOST_AT_ONCE", PHOTO.size)
    assert streamed == [outcome(each, allow_truncated=allows) for each, allows in cases]
    assert "pixels are missing" in streamed[cases.index((data[:3000], False))]


GROWTH = """
import re, sys, colormgmt as cm
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
cm.convert_file(sys.argv[1], sys.argv[3], "p3")
before = peak()
cm.convert_file(sys.argv[2], sys.argv[3], "p3", threads=2, overwrite=True)
print((peak() - before) * 1024)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it asks Linux for the peak")
def test_a_large_jpeg_is_not_held_whole(tmp_path):
    paths = [tmp_path / name for name in ("small.jpg", "large.jpg", "out.jpg")]
    paths[0].write_bytes(jpeg())
    paths[1].write_bytes(with_thumbnail(jpeg(np.tile(PHOTO, (32, 40, 1)))))  # 163 MB, decoded
    growth = subprocess.check_output([sys.executable, "-c", GROWTH, *paths])
    assert int(growth) < 90e6


def test_the_caller_is_one_of_the_threads_and_faults_come_in_turn():
    both, seen = threading.Barrier(2, timeout=10), set()

    def work(number):
        seen.add(threading.get_ident())
        if number < 2:
            both.wait()
        return 1 // (number - 1)

    with threads.limited_to(2):
        results = threads.in_order(work, range(9))
        assert next(results) == -1
        with pytest.raises(ZeroDivisionError):
            next(results)
    assert len(seen) == 2 and threading.get_ident() in seen

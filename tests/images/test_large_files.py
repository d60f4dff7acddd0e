"""Bands, the structure of slides, and threads."""

import io
import threading
import tracemalloc

import imagecodecs
import numpy as np
import openslide
import pytest
import tifffile

import colormgmt as cm
from image_builder import converted, decoded, gradient, opened, png, saved, tiff, tiff_page
from oracles import lcms_codes
from support import icc, noise, tool, worst

ADOBE, SRGB = icc("adobe-rgb"), icc("srgb")
PHOTO = gradient(900, 1300) // 2 + noise(900, 1300, 3) // 16


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


WRITERS = {
    "png": lambda pixels: imagecodecs.png_encode(pixels, 1),
    "one strip": lambda pixels: tiff(pixels, rowsperstrip=len(pixels)),
    "one Deflate strip": lambda pixels: tiff(
        pixels, rowsperstrip=len(pixels), compression="zlib", predictor=True
    ),
    "tiles": lambda pixels: tiff(pixels, tile=(256, 256), compression="zstd"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_memory_does_not_grow_with_the_picture(name, tmp_path):
    pixels = np.tile(gradient(100, 3000), (90, 1, 1))  # 81 MB
    (path := tmp_path / "in").write_bytes(WRITERS[name](pixels))
    output = tmp_path / ("out.png" if name == "png" else "out.tif")
    assert peak_of(lambda: cm.convert_file(path, output, "p3", threads=2)) < 45e6
    assert (
        worst(decoded(output.read_bytes())[-100:], lcms_codes(pixels[:100], SRGB, icc("p3"))) <= 1
    )


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
def test_tag_and_inspect_do_not_load_the_file(format, tmp_path):
    tail = b"\0\0\0\x10ftypmp42\0\0\0\0" + (40 << 20).to_bytes(4) + b"mpvd" + bytes((40 << 20) - 8)
    tail = tail[16:] if format == "AVIF" else tail
    (path := tmp_path / "in").write_bytes(saved(gradient(), format) + tail)
    assert peak_of(lambda: (cm.inspect(path), cm.tag_file(path, tmp_path / "out", "p3"))) < 10e6
    assert (tmp_path / "out").stat().st_size > len(tail)


@pytest.mark.parametrize(
    "pixels",
    [PHOTO, gradient(900, 1300, 4, np.uint16), noise(30, 40, 1).repeat(50, 0).repeat(50, 1)],
    ids=["photo", "deep", "flat"],
)
def test_png_is_exact_and_as_small_as_libpngs(pixels, tmp_path):
    cm.write_image(path := tmp_path / "a.png", pixels, "gray" if pixels.shape[2] == 1 else "srgb")
    assert np.array_equal(decoded(path.read_bytes()), pixels)
    assert path.stat().st_size < 1.03 * len(imagecodecs.png_encode(pixels)) + 1000
    assert tool("pngcheck", path).startswith("OK")


def slide(**options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file, bigtiff=options.pop("bigtiff", False)) as writer:
        for level, step in enumerate((1, 2, 4)):
            first = {"iccprofile": ADOBE, "description": "A slide"} if not level else {}
            pixels = gradient(600, 800)[::step, ::step]
            writer.write(
                pixels,
                tile=(128, 256),
                subfiletype=min(level, 1),
                metadata=None,
                **first,
                **options,
            )
    return file.getvalue()


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "zlib", "bigtiff": True},
        {"compression": "jpeg", "compressionargs": {"level": 83}},
        {
            "compression": "jpeg",
            "compressionargs": {"level": 70, "outcolorspace": "rgb"},
            "subsampling": (1, 1),
        },
    ],
    ids=["BigTIFF", "JPEG", "RGB JPEG"],
)
def test_a_pyramid_keeps_its_structure_and_opens_in_openslide(options, tmp_path):
    data = slide(**options)
    cm.convert_file(data, path := tmp_path / "out.tif", strict=True)
    before, after = (tifffile.TiffFile(each) for each in (io.BytesIO(data), path))
    assert before.is_bigtiff == after.is_bigtiff
    for old, new in zip(before.pages, after.pages, strict=True):
        kept = ("shape", "chunks", "compression", "photometric", "subfiletype", "description")
        assert [getattr(new, name) for name in kept] == [getattr(old, name) for name in kept]
    if "compressionargs" in options:
        tile = data[before.pages[0].dataoffsets[0] :][:2000]
        assert tile[tile.index(b"\xff\xdb") :][:69] in after.pages[0].jpegtables
    opened_slide = openslide.OpenSlide(path)
    assert opened_slide.level_dimensions == ((800, 600), (400, 300), (200, 150))
    region = np.asarray(opened_slide.read_region((0, 0), 1, (400, 300)))[..., :3]
    assert (
        np.abs(region - lcms_codes(gradient(600, 800)[::2, ::2], ADOBE, SRGB).astype(int)).mean()
        < 1.5
    )
    assert "arning" not in tool("tiffinfo", "-D", path)


@pytest.mark.parametrize("compression", [None, "lzw", "packbits", "zlib", "zstd", "lzma"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("tile", [None, (32, 48)])
def test_planes_stay_planes(compression, dtype, tile):
    pixels = gradient(70, 100, 4, dtype)
    layout = {"planarconfig": "separate", "photometric": "rgb", "tile": tile}
    result = converted(tiff(np.moveaxis(pixels, 2, 0), compression=compression, **layout), "p3")
    page, expected = tiff_page(result), cm.convert(pixels, "srgb", icc("p3"))
    assert page.planarconfig == 2 and page.is_tiled == bool(tile)
    assert np.array_equal(np.moveaxis(page.asarray(), 0, 2), expected)
    assert np.array_equal(imagecodecs.tiff_decode(result), page.asarray())  # by libtiff


@pytest.mark.parametrize("format", ["png", "tiff", "jpeg"])
def test_threads_change_nothing_and_one_means_one(format, monkeypatch):
    data = tiff(PHOTO, tile=(256, 256))
    results = [converted(data, "p3", format, threads=count) for count in (2, 5)]
    monkeypatch.setattr(threading.Thread, "start", None)
    assert results == [converted(data, "p3", format, threads=1)] * 2
    assert opened(results[0]).size == (1300, 900)


def test_a_fault_in_the_last_band_leaves_nothing(tmp_path):
    with pytest.raises(cm.ImageError, match="missing"):
        cm.convert_file(png(PHOTO)[:-9000], stream := io.BytesIO(), "p3")
    with pytest.raises(cm.ImageError, match="strict"):
        cm.convert_file(
            png(PHOTO)[:-9000], tmp_path / "a.png", "p3", allow_truncated=True, strict=True
        )
    assert not stream.getvalue() and not list(tmp_path.iterdir())

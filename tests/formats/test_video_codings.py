"""AVIF and HEIF in every range and matrix, against the pixels that went in and against ffmpeg."""

import io

import numpy as np
import pillow_heif
import pytest
from PIL import Image

import colormgmt as cm
from image_builder import tagged
from support import run, worst

COLORS = np.array([(240, 220, 20), (0, 0, 0), (255, 255, 255), (10, 20, 250), (250, 5, 5)], "u1")
BARS = COLORS[None].repeat(64, 0).repeat(32, 1)


def middles(data):
    pixels = cm.read_image(data).pixels
    return pixels[16, 16::32] * (255 / np.iinfo(pixels.dtype).max)


def without_code_points(data):
    return data.replace(b"colrnclx", b"freenclx")


@pytest.fixture
def bars(tmp_path):
    Image.fromarray(BARS).save(tmp_path / "bars.png")
    return tmp_path / "bars.png"


@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize("chroma", [444, 420])
@pytest.mark.parametrize("matrix", [1, 6, 9, 12])
@pytest.mark.parametrize("range_", ["limited", "full"])
def test_avif(bars, depth, chroma, matrix, range_):
    coding = ["-d", depth, "-y", chroma, "-r", range_, "--cicp", f"1/13/{matrix}"]
    run(
        "avifenc",
        "-s",
        10,
        "--min",
        0,
        "--max",
        0,
        *coding,
        bars,
        path := bars.with_suffix(".avif"),
    )
    data = path.read_bytes()
    assert worst(middles(data), COLORS) <= 2
    assert worst(middles(without_code_points(data)), COLORS) <= 2
    if matrix != 12:
        assert worst(middles(tagged(without_code_points(data), "p3")), COLORS) <= 2


def test_a_narrow_animation_is_read_as_ffmpeg_reads_it(bars):
    coding = ["-r", "limited", "--cicp", "1/13/1", "--min", 0, "--max", 0]
    run("avifenc", "-s", 10, *coding, bars, bars, path := bars.with_suffix(".avif"))
    frame = run("ffmpeg", "-i", path, "-frames:v", 1, "-pix_fmt", "rgb24", "-f", "rawvideo", "-")
    assert (
        worst(middles(path)[:, :3], np.frombuffer(frame, "u1").reshape(BARS.shape)[16, 16::32]) <= 2
    )


def heif(mode, pixels, **options):
    file = io.BytesIO()
    codes = {
        "color_primaries": 1,
        "transfer_characteristics": 13,
        "matrix_coefficients": 6,
    } | options
    size = pixels.shape[1::-1]
    pillow_heif.encode(mode, size, pixels.tobytes(), file, save_nclx_profile=True, **codes)
    return file.getvalue()


@pytest.mark.parametrize("mode", ["L", "LA", "I;10", "LA;10"])
def test_narrow_gray_heif(mode):
    step = 4 if "10" in mode else 1
    codes = (np.array([16, 235, 126]) * step).astype("u2" if step > 1 else "u1")
    gray = codes[None, :, None].repeat(64, 0).repeat(32, 1)
    pixels = np.dstack([gray, gray]) if "A" in mode else gray
    data = heif(mode, pixels, quality=-1, full_range_flag=0)
    assert worst(middles(data)[:, 0], [0, 255, 128.1]) <= 0.5


@pytest.mark.parametrize("matrix", [1, 6, 9])
@pytest.mark.parametrize("is_full", [0, 1])
def test_heif(matrix, is_full):
    data = heif("RGB", BARS, quality=100, matrix_coefficients=matrix, full_range_flag=is_full)
    assert worst(middles(data), COLORS) <= 2
    assert worst(middles(without_code_points(data)), COLORS) <= 2


def test_code_points_in_the_stream_alone():
    data = heif("RGB", BARS, color_primaries=9, transfer_characteristics=16)
    found = cm.detect(without_code_points(data))
    assert (found.space.name, found.origin) == ("rec2100-pq", "coded stream")


def test_a_grid_that_lacks_a_tile(tmp_path):
    Image.fromarray(np.vstack([BARS, ~BARS])).save(source := tmp_path / "a.png")
    run("avifenc", "-s", 10, "--grid", "1x2", source, path := tmp_path / "a.avif")
    with pytest.raises(cm.ImageError, match="10,240 of its 20,480 pixels"):
        cm.read_image(cut := path.read_bytes()[:-5])
    with pytest.warns(cm.ColorWarning, match="missing"):
        pixels = cm.read_image(cut, allow_truncated=True).pixels
    assert np.array_equal(pixels[:64], cm.read_image(path).pixels[:64]) and not pixels[64:].any()

"""Corrupt inputs, limits, and writes that are whole or absent."""

import errno
import io
import os
import stat
import struct
import sys

import numpy as np
import pytest

import colormgmt as cm
from image_builder import chunk, converted, decoded, gradient, png, saved, tagged, tiff
from oracles import lcms_codes
from support import corpus_files, icc, noise, python, worst

PHOTO = noise(64, 64, 3)
JPEG = saved(PHOTO, "JPEG")
posix_only = pytest.mark.skipif(os.name != "posix", reason="POSIX only")


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF", "GIF", "BMP"])
@pytest.mark.parametrize("destination", ["srgb", "p3"])
def test_a_truncated_file_is_an_error_and_leaves_nothing(format, destination, cli, tmp_path):
    data = saved(PHOTO, format)
    for size in (0, 10, 40, len(data) // 2, len(data) * 9 // 10):
        (tmp_path / "cut").write_bytes(data[:size])
        assert cli("convert", "cut", "-o", "out/", "--to", destination, status=1).stderr.startswith(
            "error: cut"
        )
        cli("tag", "cut", "--space", "p3", "--in-place", status=1)
        assert [path.read_bytes() for path in tmp_path.iterdir()] == [data[:size]]


def test_a_jpeg_that_ends_early_is_not_painted_gray():
    for damaged in (JPEG[:-500] + b"\xff\xd9", JPEG[:1200] + JPEG[1900:]):
        with pytest.raises(cm.ImageError, match="truncated or corrupt"):
            cm.read_image(damaged)
    assert np.array_equal(cm.read_image(JPEG[:-2]).pixels, decoded(JPEG))


def test_the_size_limit_comes_from_the_header():
    bombs = [
        png(PHOTO)[:8] + chunk(b"IHDR", struct.pack(">IIBB3x", 30000, 30000, 8, 2)),
        JPEG.replace(b"\x08\0\x40\0\x40", b"\x08\xff\0\xff\0"),
        tiff(PHOTO).replace(b"\4\0\1\0\0\0\x40\0\0\0", b"\4\0\1\0\0\0\0\0\1\0"),
    ]
    for data in bombs:
        with pytest.raises(cm.ImageError, match=r"limit of 500,000,000.*--max-pixels"):
            converted(data)
    animation = saved([PHOTO, PHOTO[::-1].copy()], "WEBP")
    converted(animation, max_pixels=2 * 64 * 64)
    with pytest.raises(cm.ImageError, match="limit"):
        converted(animation, max_pixels=2 * 64 * 64 - 1)


def test_200_megapixels_work_and_pillows_settings_stay(tmp_path):
    done = python(
        "from PIL import Image, ImageFile, PngImagePlugin\n"
        "settings = lambda: (Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES,\n"
        "    ImageFile.MAXBLOCK, PngImagePlugin.MAX_TEXT_CHUNK, 'HEIF' in Image.OPEN)\n"
        "before = settings()\n"
        "import colormgmt as cm\n"
        "Image.new('RGB', (16384, 12288), (200, 100, 50)).save('big.jpg')\n"
        "cm.convert_file('big.jpg', 'out.jpg', source='p3')\n"
        "cm.write_image('small.heic', [[[0.5] * 3] * 8] * 8, 'srgb', depth=8)\n"
        "assert settings() == before\n"
        "print(*cm.read_image('out.jpg').pixels[-1, -1])",
        cwd=tmp_path,
    )
    expected = lcms_codes(np.array([[200, 100, 50]], np.uint8), icc("p3"), icc("srgb"))[0]
    assert worst(list(map(int, done.stdout.split())), expected) <= 3 and not done.stderr


@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
def test_a_failed_write_leaves_the_original(failure, tmp_path, monkeypatch):
    def fail(descriptor):
        raise failure

    path = tmp_path / "photo.jpg"
    path.write_bytes(JPEG)
    monkeypatch.setattr(os, "fsync", fail)
    for output in (path, tmp_path / "new.jpg"):
        with pytest.raises((cm.ImageError, KeyboardInterrupt)):
            cm.convert_file(path, output, "p3", overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == JPEG


@posix_only
def test_a_kill_leaves_the_original_and_the_next_run_tidies_up(cli, tmp_path):
    (tmp_path / "photo.jpg").write_bytes(JPEG)
    code = (
        "import os, colormgmt as cm\n"
        "os.fsync = lambda descriptor: os.kill(os.getpid(), 9)\n"
        "cm.tag_file('photo.jpg', 'photo.jpg', 'p3', overwrite=True)"
    )
    assert python(code, cwd=tmp_path, check=False).returncode == -9
    assert (tmp_path / "photo.jpg").read_bytes() == JPEG
    cli("tag", ".", "--space", "p3", "--in-place")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [tagged(JPEG, "p3")]


def test_nothing_is_overwritten_unless_asked(tmp_path):
    path = tmp_path / "out.jpg"
    path.write_bytes(b"mine")
    calls = [
        lambda **k: cm.convert_file(JPEG, path, **k),
        lambda **k: cm.tag_file(JPEG, path, "p3", **k),
        lambda **k: cm.write_image(path, PHOTO, "p3", **k),
    ]
    for call in calls:
        with pytest.raises(cm.ImageError, match="--overwrite"):
            call()
        assert path.read_bytes() == b"mine"
    for call in calls:
        call(overwrite=True)
        assert decoded(path.read_bytes()).shape == PHOTO.shape


@posix_only
def test_permissions_and_links_are_kept(tmp_path):
    path, link, copy = tmp_path / "photo.jpg", tmp_path / "link.jpg", tmp_path / "copy.jpg"
    path.write_bytes(JPEG)
    path.chmod(0o640)
    link.symlink_to(path)
    cm.tag_file(link, link, "p3", overwrite=True)
    cm.convert_file(path, copy)
    assert link.is_symlink() and path.read_bytes() == tagged(JPEG, "p3")
    assert stat.S_IMODE(path.stat().st_mode) == 0o640 and not copy.stat().st_mode & 0o007


def test_inputs_are_recognized_by_content_in_paths_bytes_and_files(tmp_path):
    path = tmp_path / "really a png.jpg"
    path.write_bytes(data := png(gradient()))
    with path.open("rb") as file:
        for source in (path, str(path), data, bytearray(data), io.BytesIO(data), file):
            assert np.array_equal(cm.read_image(source).pixels, gradient())
    with path.open() as text, pytest.raises(cm.ImageError, match="binary"):
        cm.read_image(text)
    for source, message in (
        (tmp_path / "no.png", "No such file"),
        (tmp_path, "cannot read"),
        (icc("p3"), "ICC profile"),
    ):
        with pytest.raises(cm.ImageError, match=message):
            cm.read_image(source)
    with pytest.raises(cm.ImageError, match="folder does not exist"):
        cm.convert_file(data, tmp_path / "no" / "out.png")


def test_heif_without_its_extra(monkeypatch):
    data = converted(JPEG, format="heif")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(cm.ImageError, match=r"colormgmt\[heif\]"):
        cm.read_image(data)


@pytest.mark.parametrize("path", corpus_files("images/*/*"))
@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
def test_real_images(path, capfd):
    """Little CMS's conversion of the pixels that libvips decodes."""
    pyvips = pytest.importorskip("pyvips")
    # ultrahdr.jpg ends right after its headers.
    if path.name == "ultrahdr.jpg" or (
        path.parent.name == "pngsuite" and path.name.startswith("x")
    ):
        with pytest.raises(cm.ImageError, match="corrupt"):
            converted(path, "p3", "tiff")
        return
    lossless = "png" if "jpeg" in path.name and path.suffix == ".tif" else "tiff"
    image, got = cm.read_image(path), decoded(converted(path, "p3", lossless))
    assert not capfd.readouterr().err
    if path.suffix in (".heif", ".avif") or "Lab" in path.name or "RGBa" in path.name:
        # libvips lacks HEVC, turns AVIF, and has its own ways with Lab and premultiplied alpha.
        assert got.shape == image.pixels.shape
        assert (
            worst(
                cm.read_image(converted(path, "p3", "tiff")).pixels / got.max(),
                cm.convert(image.pixels, image.space, icc("p3"), dtype=got.dtype) / got.max(),
            )
            < 0.005
        )
        return
    pixels = pyvips.Image.new_from_file(str(path)).numpy().reshape(*got.shape[:2], -1)
    count = len(cm.get_space(image.space).channels)
    assert worst(image.pixels[..., :count], pixels[..., :count]) <= 1
    if image.space.name != "cmyk-coated":
        expected = lcms_codes(
            image.pixels[..., :count], cm.get_profile(image.space).to_bytes(), icc("p3")
        )
        assert (
            worst(got[..., :3] / np.iinfo(got.dtype).max, expected / np.iinfo(got.dtype).max)
            <= 1 / 255
        )


def test_a_jpeg_that_lacks_scans_or_restart_intervals():
    pixels = noise(64, 64, 3)
    progressive = saved(pixels, "JPEG", progressive=True)
    restarts = saved(pixels, "JPEG", restart_marker_blocks=1)
    gap = restarts[: restarts.index(b"\xff\xd1")] + restarts[restarts.index(b"\xff\xd3") :]
    for data in (progressive[: len(progressive) // 2] + b"\xff\xd9", progressive[:-40], gap):
        with pytest.raises(cm.ImageError, match=r"truncated|corrupt"):
            cm.read_image(data)
    for data in (progressive, restarts):  # the end marker alone holds nothing
        assert np.array_equal(cm.read_image(data[:-2]).pixels, decoded(data))


def test_a_replaced_file_keeps_its_extended_attributes(tmp_path):
    (path := tmp_path / "a.png").write_bytes(saved(gradient(), "PNG"))
    try:
        os.setxattr(path, "user.rating", b"5")
    except (AttributeError, OSError):
        pytest.skip("this disk has no extended attributes")
    cm.tag_file(path, path, "p3", overwrite=True)
    assert os.getxattr(path, "user.rating") == b"5"

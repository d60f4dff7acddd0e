"""Files that bend the rules convert; files that lack pixels say how many; warnings are true."""

import re
import zlib

import numpy as np
import pytest
from PIL import Image, ImageSequence

import colormgmt as cm
from image_builder import camera_exif, chunk, converted, decoded, opened, png, saved, tagged, tiff
from support import noise, worst

PHOTO = noise(64, 64, 3)
PNG, JPEG = png(PHOTO), saved(PHOTO, "JPEG")
VIDEO = b"\0\0\0\x10ftypmp42\0\0\0\0\0\0\x0b\xc0mdat" + noise(3000).tobytes()


def warnings_of(data, *arguments, **options):
    with pytest.warns(cm.ColorWarning) as caught:
        converted(data, "p3", *arguments, **options)
    return [str(each.message) for each in caught]


def with_stream(change):
    size = int.from_bytes(PNG[33:37])
    return PNG[:33] + chunk(b"IDAT", change(PNG[41 : 41 + size])) + PNG[45 + size :]


WHOLE = {
    "no IEND": PNG[:-12],
    "half an IEND": PNG[:-6],
    "a wrong IEND": PNG[:-1] + b"?",
    "no last checksum": PNG[:-18],
    "no Adler sum": with_stream(lambda stream: stream[:-4]),
    "surplus rows": with_stream(lambda stream: zlib.compress(zlib.decompress(stream) * 2)),
    "a JPEG with no end": JPEG[:-2],
    "a JPEG with junk": JPEG.replace(b"\xff\xdb", b"junk\xff\xdb", 1),
    "a GIF with no end": saved(PHOTO, "GIF")[:-1],
}


@pytest.mark.parametrize("name", WHOLE)
def test_if_every_pixel_is_there_it_converts(name):
    sound = {"J": JPEG, "G": saved(PHOTO, "GIF")}.get(name[2], PNG)
    expected = opened(sound).convert("RGB")
    assert np.array_equal(cm.read_image(WHOLE[name]).pixels, expected)
    assert np.array_equal(decoded(converted(WHOLE[name], format="tiff", strict=True)), expected)
    if "GIF" not in name:
        assert np.array_equal(cm.read_image(tagged(WHOLE[name], "p3")).pixels, expected)


CUT = {
    "PNG": PNG,
    "JPEG": JPEG,
    "progressive": saved(PHOTO, "JPEG", progressive=True),
    "TIFF": tiff(PHOTO),
    "Deflate": tiff(PHOTO, compression="zlib", rowsperstrip=8),
    "tiles": tiff(PHOTO, compression="lzw", tile=(16, 16)),
    **{name: saved(PHOTO, name) for name in ("GIF", "BMP", "PPM", "TGA", "JPEG2000")},
}


@pytest.mark.parametrize("name", CUT)
def test_missing_pixels_are_counted_and_may_be_allowed(name):
    whole, cut = CUT[name], CUT[name][: len(CUT[name]) * 3 // 4]
    with pytest.raises(cm.ImageError, match=r"of its 4,096 pixels.*--allow-truncated") as error:
        converted(cut)
    missing = int(re.search(r"([\d,]+) of its", str(error.value))[1].replace(",", ""))
    with pytest.warns(cm.ColorWarning, match="missing"):
        pixels = cm.read_image(cut, allow_truncated=True).pixels
    wrong = (pixels != opened(whole).convert("RGB")).any(axis=2).sum()
    assert 0.5 * missing <= wrong <= missing
    with pytest.warns(cm.ColorWarning, match="missing"):
        cm.read_image(converted(cut, allow_truncated=True))  # and the result is whole


def test_a_progressive_jpeg_that_stops_on_purpose():
    data = CUT["progressive"]
    coarse = data[: data.rindex(b"\xff\xc4")] + b"\xff\xd9"
    with pytest.warns(cm.ColorWarning, match="finest detail"):
        assert np.array_equal(cm.read_image(coarse).pixels, opened(coarse))


def test_metadata_with_bytes_after_its_declared_length():
    exif = camera_exif()[6:]
    text = b'\nExif\n%08d\n%s\n$"\x1d\x1a' % (len(exif), exif.hex().encode())
    data = png(PHOTO, chunk(b"zTXt", b"Raw profile type exif\0\0" + zlib.compress(text)))
    assert opened(converted(data, "p3", strict=True)).getexif()[315] == "An Artist"


@pytest.mark.parametrize("image", [JPEG, JPEG[:-2], PNG], ids=["JPEG", "no end", "PNG"])
def test_what_follows_the_image_is_named_only_if_it_is_recognized(image):
    (message,) = warnings_of(image + VIDEO, "tiff")
    assert "video" in message and "unrecognized" not in message
    assert tagged(image + VIDEO, "p3").endswith(VIDEO)
    if image != JPEG[:-2]:
        (message,) = warnings_of(image + b"x" * 67, "tiff")
        assert "67 unrecognized bytes" in message and "video" not in message
        converted(image + bytes(500), "p3", strict=True)


def test_each_thing_is_said_once():
    pages = tiff(np.zeros((3, 4, 4, 4), np.uint8), photometric="separated")
    assert len(warnings_of(pages)) == 1


def test_the_real_untidy_files(corpus, cli, tmp_path):
    folder = corpus / "untidy"
    cli("convert", folder, "-o", "out/", "--format", "tiff", "--strict")
    assert (cm.read_image(folder / "testfax4.tiff").pixels == 0).sum() == 859_786
    assert {271, 700} <= set(Image.open(tmp_path / "out/paris_icc_exif_xmp.tif").tag_v2)
    for name in (
        "tiff_wrong_bits_per_sample.tiff",
        "color_grid_alpha_nogrid.avif",
        "test_extents.gif",
    ):
        results = ImageSequence.Iterator(Image.open(next(tmp_path.glob(f"out/{name[:10]}*"))))
        theirs = [
            each.convert("RGBA") for each in ImageSequence.Iterator(Image.open(folder / name))
        ]
        for ours, expected in zip(results, theirs, strict=True):
            assert worst(ours.convert("RGBA"), expected) <= 1

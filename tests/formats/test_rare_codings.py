"""Rare but sound ways to code a picture, and what their writers must keep of them."""

import hashlib
import io
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

import colormgmt as cm
from image_builder import (
    chunk,
    converted,
    decoded,
    gradient,
    lossless_jpeg,
    one_strip,
    opened,
    png,
    saved,
    segment,
    tagged,
    tiff,
    tiff_page,
    unmarked,
    with_segments,
)
from support import noise, run, tool, worst

PHOTO = noise(48, 64, 3)


def pixels_of(data, **options):
    return np.atleast_3d(cm.read_image(data, **options).pixels)


@pytest.mark.parametrize("junk", [b"\0\0", b"junk" * 100, b"\xff\0a", b"\xff\xd8"])
def test_a_jpeg_with_junk_after_its_first_marker(junk):
    sound = saved(PHOTO, "JPEG")
    data = sound[:2] + junk + sound[2:]
    assert np.array_equal(pixels_of(data), opened(sound))
    assert np.array_equal(pixels_of(tagged(data, "p3")), opened(sound))


def test_a_lossless_jpeg_with_no_marker_is_rgb():
    assert np.array_equal(pixels_of(unmarked(lossless_jpeg(PHOTO))), PHOTO)
    deep = noise(8, 8, 3, dtype=np.uint16)
    assert np.array_equal(pixels_of(unmarked(lossless_jpeg(deep, bitspersample=16))), deep)


def test_a_lossless_jpeg_with_jfif_is_ycbcr():
    data = unmarked(lossless_jpeg(PHOTO))
    data = data[:2] + segment(0xE0, b"JFIF\0\1\1\0\0\1\0\1\0\0") + data[2:]
    expected = Image.frombytes("YCbCr", (64, 48), PHOTO.tobytes()).convert("RGB")
    assert worst(pixels_of(data), expected) <= 1


def test_arithmetic_lossless_jpeg_is_refused_by_name():
    with pytest.raises(cm.ImageError, match="arithmetic coding is not supported"):
        pixels_of(lossless_jpeg(PHOTO).replace(b"\xff\xc3", b"\xff\xcb", 1))


@pytest.mark.parametrize("destination", ["p3", "gray", "cmyk-coated"])
def test_a_lossless_jpeg_stays_lossless(destination):
    data = lossless_jpeg(PHOTO)
    result = converted(data, destination, strict=True)
    assert np.array_equal(decoded(result), decoded(converted(data, destination, "tiff")))
    assert np.array_equal(pixels_of(result), decoded(result))
    assert opened(converted(data, destination, quality=80)).quantization


def test_a_lossless_jpeg_becomes_a_lossless_webp():
    assert b"VP8L" in converted(lossless_jpeg(PHOTO), "p3", "webp")


FAX = (noise(40, 16) > 127).repeat(4, axis=1)


def fax_strip(rows, coding):
    data = saved(rows, "TIFF", compression=coding)
    page = tiff_page(data)
    return data[page.dataoffsets[0] :][: page.databytecounts[0]]


@pytest.mark.parametrize("coding, number", [("tiff_ccitt", 2), ("group3", 3), ("group4", 4)])
@pytest.mark.parametrize("rows", [2, 25, 39])
def test_a_short_fax_keeps_the_rows_that_it_has(coding, number, rows):
    data = one_strip(fax_strip(FAX[:rows], coding), 64, 40, {259: number, 262: 1})
    with pytest.warns(cm.ColorWarning, match=f"{64 * (40 - rows):,} of its 2,560 pixels"):
        pixels = pixels_of(data, allow_truncated=True)
    assert np.array_equal(pixels[:rows, :, 0] > 0, FAX[:rows])


def test_group_3_with_no_ends_of_lines():
    codes = "1011" + "011"  # four white and four black, by T.4
    strip = np.packbits([int(digit) for digit in codes * 16]).tobytes()
    pixels = pixels_of(one_strip(strip, 8, 16, {259: 3, 262: 0}))
    assert pixels[..., 0].tolist() == [[255] * 4 + [0] * 4] * 16
    aligned = one_strip(fax_strip(FAX, "tiff_ccitt"), 64, 40, {259: 3, 262: 1})
    assert np.array_equal(pixels_of(aligned)[..., 0] > 0, FAX)


@pytest.mark.parametrize("channels, photometric", [(1, 1), (3, 6), (3, 2)])
@pytest.mark.parametrize("pointer", [14, 10**6])
def test_old_style_jpeg_whose_strip_is_a_whole_jpeg(channels, photometric, pointer):
    strip = saved(gradient(32, 32, channels), "JPEG")
    tags = {258: 8, 259: 6, 262: photometric, 277: channels, 513: pointer, 514: len(strip)}
    assert np.array_equal(pixels_of(one_strip(strip, 32, 32, tags)), decoded(strip))


@pytest.mark.parametrize("suffix", ["j2k", "jp2"])
@pytest.mark.parametrize("tiles", [[], ["-t", "24,24"], ["-t", "24,24", "-p", "RPCL"]])
@pytest.mark.parametrize("steps, repeats", [("2,2", 1), ("3,3", 1), ("2,1", 2)])
def test_jpeg_2000_with_all_components_subsampled(tmp_path, capfd, suffix, tiles, steps, repeats):
    Image.fromarray(PHOTO).save(source := tmp_path / "a.ppm")
    path = tmp_path / f"a.{suffix}"
    run("opj_compress", "-i", source, "-o", path, "-s", steps, "-n", 2, "-mct", 0, *tiles)
    run("opj_decompress", "-i", path, "-o", plain := tmp_path / "a.raw")
    planes = np.fromfile(plain, np.uint8)
    pixels = pixels_of(path)
    assert pixels.shape == (48, 64 * repeats, 3)
    assert np.array_equal(np.moveaxis(pixels[:, ::repeats], 2, 0).ravel(), planes)
    assert not any(capfd.readouterr())


@pytest.mark.parametrize("gamma", [0.4545, 2.2])
def test_a_bmps_gamma_may_be_stated_either_way(gamma):
    points = (0.64, 0.33, 0.03, 0.3, 0.6, 0.1, 0.15, 0.06, 0.79)
    color = struct.pack("<9i3I", *(round(n * 2**30) for n in points), *[round(gamma * 65536)] * 3)
    header = struct.pack("<IiiHH44x", 108, 1, 1, 1, 24) + color
    data = b"BM" + struct.pack("<I4xI", 126, 122) + header + b"\x80\x80\x80\0"
    expected = 255 * (1.055 * (128 / 255) ** (2.2 / 2.4) - 0.055)
    assert worst(decoded(converted(data, "srgb", "png")), [[[expected] * 3]]) <= 0.5


def gif(*frames):
    """A screen of three pixels with a red background. Each frame is its palette's first color."""
    data = b"GIF89a" + struct.pack("<HHBBx", 3, 1, 0x80, 1) + b"\0\0\xff\xff\0\0"
    for left, palette in frames:
        data += b"!\xf9\4\x08\1\0\0\0"  # restore to the background
        data += b"," + struct.pack("<4HB", left, 0, 1, 1, 0x80) + palette + b"\2\2\x44\1\0"
    return data + b";"


def test_a_gifs_background_is_the_global_background_color():
    red, white, palette = [255, 0, 0], [255] * 3, b"\xff\xff\xff\0\xff\0"
    result = opened(converted(gif((0, palette), (1, palette)), "srgb", "png"))
    assert np.asarray(result).tolist() == [[white, red, red]]
    result.seek(1)
    assert np.asarray(result).tolist() == [[red, white, red]]
    assert pixels_of(gif((0, b"\0\0\0\1\1\1"))).tolist() == [[[0, 0, 0], red, red]]


def test_a_whole_apng_that_counts_too_many_frames():
    data = saved([PHOTO, ~PHOTO], "PNG")
    data = data.replace(
        chunk(b"acTL", struct.pack(">II", 2, 0)), chunk(b"acTL", b"\0\0\0\3" + bytes(4))
    )
    with pytest.warns(cm.ColorWarning, match="lacks 1 of its frames"):
        assert opened(converted(data, "p3")).n_frames == 2


def test_unknown_png_chunks_stay_on_their_side_of_the_pixels():
    early, late = chunk(b"prVa", b"early"), chunk(b"prVb", b"late")
    result = converted(png(PHOTO, early, after=late), "p3", strict=True)
    assert result.index(early) < result.index(b"IDAT") and result[:-12].endswith(late)


def sparse(**options):
    """Two tiles with pixels, and two between them that are left out."""
    tile = np.full((32, 32, 3), (200, 120, 40), np.uint8)
    return tiff(iter([tile, None, None, tile]), shape=(64, 64, 3), dtype="u1", **options)


@pytest.mark.parametrize("options", [{}, {"compression": "jpeg"}])
def test_missing_tiles_stay_missing(tmp_path, options):
    data = sparse(tile=(32, 32), **options)
    (path := tmp_path / "a.tif").write_bytes(result := converted(data, "p3", strict=True))
    page = tiff_page(result)
    assert page.dataoffsets[1:3] == page.databytecounts[1:3] == (0, 0)
    with pytest.warns(cm.ColorWarning, match="read as zeros"):
        assert worst(decoded(converted(data, "p3", "png")), page.asarray()) <= (2 if options else 0)
    slide = pytest.importorskip("openslide").OpenSlide(path)
    opacity = np.asarray(slide.read_region((0, 0), 0, (64, 64)))[::32, ::32, 3]
    assert opacity.tolist() == [[255, 0], [0, 255]]


def test_missing_strips_stay_missing():
    pixels = gradient(128, 32)
    pixels[32:96] = 0
    data = tiff(pixels, rowsperstrip=32)
    with tifffile.TiffFile(file := io.BytesIO(data), mode="r+") as opened_file:
        for tag in (273, 279):
            entry = opened_file.pages[0].tags[tag]
            entry.overwrite((entry.value[0], 0, 0, entry.value[3]))
    result = converted(file.getvalue(), "p3")
    assert [bool(size) for size in tiff_page(result).databytecounts] == [True, False, False, True]


def test_tiff_drops_the_old_codecs_tags():
    data = tiff(PHOTO, compression="lerc", extratags=[(403, "I", 1, 2), (52554, "I", 1, 7)])
    assert 50674 in tiff_page(data).tags
    tags = tiff_page(converted(data, "p3", strict=True)).tags
    assert not {403, 50674, 52554} & set(tags.keys())


@pytest.mark.parametrize("keyword", [b"a", b"ab", b"abc", b"abcd"])
@pytest.mark.parametrize("order", "<>")
def test_tiff_keeps_iptc_to_the_byte(tmp_path, keyword, order):
    iptc = b"\x1c\2\0\0\2\0\4\x1c\2\x19" + len(keyword).to_bytes(2) + keyword
    digest = b"8BIM\4\x25\0\0\0\0\0\x10" + hashlib.md5(iptc).digest()
    record = b"8BIM\4\4\0\0" + len(iptc).to_bytes(4) + iptc + bytes(len(iptc) % 2)
    tags = [(33723, 7, len(iptc), iptc), (34377, 1, len(digest), digest)]
    sources = [
        with_segments(saved(PHOTO, "JPEG"), segment(0xED, b"Photoshop 3.0\0" + record + digest)),
        tiff(PHOTO, byteorder=order, extratags=tags),
    ]
    for data in sources:
        (path := tmp_path / "a.tif").write_bytes(converted(data, "p3", "tiff", strict=True))
        stated = tool("exiftool", "-s3", "-IPTCDigest", "-CurrentIPTCDigest", path).split()
        assert stated == [hashlib.md5(iptc).hexdigest()] * 2

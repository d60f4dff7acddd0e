"""Metadata is kept and stays true; nothing is lost needlessly, or without a warning."""

import struct

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps, IptcImagePlugin, JpegImagePlugin

import colormgmt as cm
import icc_builder
from image_builder import (
    camera_exif,
    chunk,
    converted,
    decoded,
    gradient,
    iccp,
    opened,
    png,
    png_chunks,
    saved,
    segment,
    tagged,
    tiff,
    tiff_page,
    with_segments,
)
from oracles import lcms_codes
from support import icc, noise, tool, worst

pillow_heif.register_heif_opener()

RGB = gradient(64, 96)
FORMATS = ["jpeg", "png", "tiff", "webp", "avif", "heif"]
XMP = b"""<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/"
 xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/"
 xmp:Label="kept" photoshop:ICCProfile="Old Space"/>
</rdf:RDF></x:xmpmeta><?xpacket end="w"?>"""
IPTC_DATA = b"\x1c\2\0\0\2\0\4\x1c\2\x78\0\x0aA caption."
IPTC = segment(
    0xED, b"Photoshop 3.0\0" + b"8BIM\4\4\0\0" + struct.pack(">I", len(IPTC_DATA)) + IPTC_DATA
)
CAMERA = saved(RGB, "JPEG", exif=camera_exif(), xmp=XMP, dpi=(300, 300))


@pytest.mark.parametrize("first", FORMATS)
@pytest.mark.parametrize("second", FORMATS)
def test_exif_xmp_and_resolution_cross_any_two_formats(first, second):
    result = opened(converted(converted(CAMERA, "prophoto", first), "p3", second))
    exif = result.getexif()
    assert exif[315] == "An Artist" and exif.get_ifd(0x8825)[2] == (48, 51, 30)
    assert exif.get_ifd(0x8769)[0x9003] == "2020:01:02 03:04:05"
    assert exif.get_ifd(0x8769)[0xA001] == 0xFFFF and b"R03" not in result.info.get("exif", b"")
    assert result.info["xmp"] == XMP.replace(b"Old Space", b"Display P3")
    assert result.info.get("dpi", [exif.get(282)])[0] == pytest.approx(300, abs=0.01)
    assert result.info["icc_profile"] == icc("p3")


@pytest.mark.parametrize("via", ["jpeg", "png", "tiff"])
def test_iptc(via):
    result = converted(converted(with_segments(CAMERA, IPTC), "p3", via), "srgb", "jpeg")
    assert IptcImagePlugin.getiptcinfo(opened(result))[2, 120] == b"A caption."


@pytest.mark.parametrize(
    ("space", "code", "index"),
    [("srgb", 1, "R98"), ("adobe-rgb", 0xFFFF, "R03"), ("p3", 0xFFFF, None)],
)
@pytest.mark.parametrize("before", [camera_exif(), camera_exif(1, "R98")], ids=["R03", "R98"])
def test_exif_color_evidence_is_rewritten(space, code, index, before):
    data = saved(RGB, "JPEG", exif=before)
    for image in (
        opened(converted(data, space)),
        opened(tagged(data, space)),
        cm.convert_image(opened(data), space),
    ):
        camera = image.getexif().get_ifd(0x8769)
        assert camera[0xA001] == code
        assert (image.getexif().get_ifd(0xA005)[1] if 0xA005 in camera else None) == index


def test_png_keeps_its_text_and_loses_its_false_evidence():
    kept = {
        b"tEXt": b"Title\0A",
        b"iTXt": b"Note\0\0\0de\0Notiz\0\xc3\xa4",
        b"pHYs": struct.pack(">IIB", 2, 1, 0),
        b"prIv": b"mine",
    }
    false = {
        b"cICP": bytes([12, 13, 0, 1]),
        b"sRGB": b"\0",
        b"gAMA": bytes([0, 1, 0, 0]),
        b"cHRM": bytes(32),
    }
    data = png(RGB, *(chunk(*pair) for pair in (kept | false).items()))
    for result in (converted(data, "prophoto"), tagged(data, "prophoto")):
        chunks = png_chunks(result)
        assert kept.items() <= chunks.items() and not false.keys() & chunks.keys()


def test_tiff_keeps_unknown_tags_and_a_maker_note_keeps_its_offset():
    data = tiff(
        RGB, photometric="rgb", extratags=[(33550, "d", 3, (1.5, 2.5, 0), True)], byteorder=">"
    )
    assert tiff_page(converted(data, "p3")).tags[33550].value == (1.5, 2.5, 0)
    exif = Image.Exif()
    exif[0x8769] = {0x927C: b"offsets inside"}
    result = converted(saved(RGB, "JPEG", exif=exif), "p3", "tiff")
    assert result.index(b"offsets inside") == exif.tobytes().index(b"offsets inside") - 6


def test_the_exif_thumbnail_shows_the_result():
    old = saved(np.zeros((8, 8, 3), np.uint8), "JPEG")
    second = struct.pack("<H" + "HHII" * 2 + "I", 2, 513, 4, 1, 56, 514, 4, 1, len(old), 0)
    exif = b"Exif\0\0II*\0" + struct.pack("<IHHHIII", 8, 1, 274, 3, 1, 1, 26) + second + old
    result = opened(converted(saved(RGB, "JPEG", exif=exif, icc_profile=icc("prophoto"))))
    block, entries = result.info["exif"][6:], result.getexif().get_ifd(-1)
    preview = decoded(block[entries[513] :][: entries[514]])
    assert old not in block and np.abs(preview - np.asarray(result, float)).mean() < 3


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("via", FORMATS)
def test_orientation_is_applied_once(orientation, via):
    data = saved(RGB, "JPEG", quality=100, exif=camera_exif(1, None, orientation))
    shown = np.asarray(ImageOps.exif_transpose(opened(data)))
    middle = converted(data, "p3", via)
    for result in (middle, converted(middle, "srgb", "png")):
        image = ImageOps.exif_transpose(opened(result))
        assert np.abs(np.asarray(cm.convert_image(image), float) - shown).mean() < 3


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("space", ["srgb", "p3"])
def test_checkers_find_no_new_fault(format, space, tmp_path):
    source, result = tmp_path / "in.jpg", tmp_path / f"out.{format}"
    source.write_bytes(with_segments(CAMERA, IPTC) if format in FORMATS[:3] else CAMERA)
    cm.convert_file(source, result, space)
    before, after = (
        set(tool("exiftool", "-api", "validate", "-warning", "-a", "-s3", p).splitlines())
        for p in (source, result)
    )
    # In a TIFF alone, exiftool asks how a position was found. We do not make that up.
    allowed = {"Missing required TIFF GPS tag 0x001b GPSProcessingMethod"}
    # It wants IPTC as longs, whose padding would falsify Photoshop's digest.
    allowed.add("Non-standard format (undef) for IFD0 0x83bb IPTC-NAA")
    assert after - allowed <= before
    if format == "png":
        assert tool("pngcheck", result).startswith("OK")


@pytest.mark.parametrize("subsampling", [0, 1, 2])
@pytest.mark.parametrize("progressive", [False, True])
def test_jpeg_keeps_its_quantization_and_subsampling(subsampling, progressive):
    data = saved(
        RGB, "JPEG", quality=83, subsampling=subsampling, progressive=progressive, comment="hi"
    )
    source, result = opened(data), opened(converted(data, "p3"))
    assert (
        result.quantization == source.quantization
        and JpegImagePlugin.get_sampling(result) == subsampling
    )
    assert ("progressive" in result.info) == progressive and result.info["comment"] == b"hi"
    assert (
        np.abs(np.asarray(result) - lcms_codes(np.asarray(source), icc("srgb"), icc("p3"))).mean()
        < 1.5
    )
    assert (
        opened(converted(data, quality=40)).quantization
        == opened(saved(RGB, "JPEG", quality=40)).quantization
    )


def test_progressive_noise_at_top_quality(capfd, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("PIL.ImageFile.MAXBLOCK", 1 << 20)
        data = saved(noise(300, 300, 3), "JPEG", quality=100, subsampling=0, progressive=True)
    expected = lcms_codes(decoded(data), icc("srgb"), icc("p3"))
    assert np.abs(decoded(converted(data, "p3")) - expected).mean() < 1
    assert not capfd.readouterr().err


def test_webp_stays_lossless_or_lossy():
    assert b"VP8L" in converted(saved(RGB, "WEBP", lossless=True), "p3")
    assert b"VP8 " in converted(saved(RGB, "WEBP"), "p3")


def coded_pixels(data, format):
    if format == "PNG":
        return png_chunks(data)[b"IDAT"]
    if format == "TIFF":
        page = tiff_page(data)
        return data[page.dataoffsets[0] :][: page.databytecounts[0]]
    marker = {"JPEG": b"\xff\xda", "WEBP": b"VP8 "}.get(format, b"mdat")
    return data[data.index(marker) :]


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF", "AVIF", "HEIF"])
@pytest.mark.parametrize("old", [None, icc("srgb", 2)], ids=["untagged", "tagged"])
def test_tagging_and_needless_conversions_leave_the_pixels(format, old):
    data = saved(RGB, format, **({"icc_profile": old} if old else {}))
    for result, space in ((tagged(data, "p3"), "p3"), (converted(data), "srgb")):
        assert coded_pixels(result, format) == coded_pixels(data, format)
        assert opened(result).info["icc_profile"] == icc(space)
        assert np.array_equal(decoded(result), decoded(data))
    assert coded_pixels(converted(data, "gamma22-rgb"), format) != coded_pixels(data, format)
    with pytest.raises(cm.ImageError, match="pixels are RGB"):
        tagged(data, "gray")


def test_tagging_every_page_and_frame():
    frames = [RGB, RGB[::-1].copy(), RGB[:, ::-1].copy()]
    for format in ("TIFF", "WEBP", "PNG", "MPO"):
        data = saved(frames, format, icc_profile=icc("srgb", 2) if format == "MPO" else None)
        before, after = opened(data), opened(tagged(data, "p3"))
        assert after.info["icc_profile"] == icc("p3")
        for index in range(3):
            before.seek(index), after.seek(index)
            assert before.tobytes() == after.tobytes()
            assert format == "MPO" or after.info["icc_profile"] == icc("p3")


def test_an_mpos_index_stays_true_wherever_the_profile_was():
    data = saved([RGB, RGB[::-1].copy()], "MPO", icc_profile=icc("srgb", 2))
    for result in (tagged(data, "p3"), tagged(tagged(data, "p3"), icc("p3", 2))):
        first, second = opened(result).mpinfo[0xB002]
        start = result.index(b"MPF\0") + 4 + second["DataOffset"]
        assert result[start:] == data[-second["Size"] :]
        assert first["Size"] - start == opened(data).mpinfo[0xB002][0]["Size"] - (
            len(data) - second["Size"]
        )


TURNED_PAGE = tiff(np.stack([RGB, RGB]), extratags=[(274, "H", 1, 3, True)])
GAIN_MAP = saved([RGB, RGB], "MPO", xmp=XMP.replace(b'xmp:Label="kept"', b'hdrgm:Version="1.0"'))


@pytest.mark.parametrize(
    ("data", "format", "message"),
    [
        (png(gradient(channels=4)), "jpeg", "alpha"),
        (png(gradient(dtype=np.uint16)), "webp", "depth"),
        (tiff(gradient(dtype=np.float32), photometric="rgb"), "png", "depth"),
        (saved([RGB, RGB[::-1].copy()], "PNG"), "jpeg", "frames"),
        (saved([RGB, RGB[:9]], "TIFF"), "png", "different sizes"),
        (saved([RGB, RGB], "MPO"), "jpeg", "extra images"),
        (TURNED_PAGE, "png", "orientations"),
        (saved(RGB, "AVIF") + b"\0\0\0\x0cmpvdclip", "jpeg", "motion photo"),
        (GAIN_MAP, "jpeg", "gain map"),
        (CAMERA + b"\0\0\0\x18ftypmp42" + bytes(range(99)), "png", "after the image"),
        (with_segments(CAMERA, IPTC), "webp", "IPTC"),
        (png(RGB, chunk(b"tEXt", b"Author\0Me")), "jpeg", "Author"),
        (png(RGB, chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + b" " * 70000)), "jpeg", "XMP"),
        (
            tiff(gradient(channels=5), photometric="rgb", extrasamples=[2, 0]),
            "tiff",
            "extra channels",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_loss_warns_or_with_strict_fails(data, format, message, tmp_path):
    with pytest.warns(cm.ColorWarning, match=message):
        assert b"hdrgm" not in converted(data, "p3", format)
    with pytest.raises(cm.ImageError, match=message):
        cm.convert_file(data, tmp_path / f"out.{format}", "p3", strict=True)
    assert not list(tmp_path.iterdir())


def test_alpha_into_jpeg_lies_over_white():
    pixels = np.zeros((16, 16, 4), np.uint8)
    pixels[..., 3] = 51
    with pytest.warns(cm.ColorWarning, match="white"):
        assert worst(decoded(converted(png(pixels), format="jpeg")), np.full((16, 16, 3), 204)) <= 1
    pixels[..., 3] = 255
    assert decoded(converted(png(pixels, iccp(icc("p3"))), format="jpeg", strict=True)).max() == 0


@pytest.mark.parametrize(
    ("space", "format", "options", "message"),
    [
        (icc_builder.table_profile(), "png", {}, "PNG cannot hold CMYK; use JPEG or TIFF"),
        ("gray", "webp", {}, "WebP cannot hold gray; use JPEG or PNG"),
        ("lab", "jpeg", {}, "use TIFF"),
        ("oklab", "tiff", {}, "no ICC profile"),
        ("cmyk-coated", "webp", {}, "WebP cannot hold CMYK; use JPEG or TIFF"),
        ("srgb", "jpeg", {"depth": 16}, "use PNG or TIFF"),
        ("srgb", "gif", {}, "unknown output format"),
        ("srgb", "jpeg", {"quality": 0}, "1 to 100"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_format_cannot_hold_is_an_error(space, format, options, message):
    with pytest.raises(cm.ColorError, match=message):
        converted(png(RGB), space, format, **options)


def test_jfif_and_exif_may_disagree_about_resolution():
    data = saved(RGB, "JPEG", exif=camera_exif(), dpi=(72, 72))
    assert opened(converted(data, format="tiff")).info["dpi"] == (300, 300)
    again = opened(converted(data))
    assert again.info["jfif_density"] == (72, 72) and again.getexif()[282] == 300
    plain = saved(RGB, "JPEG")
    wide = opened(converted(plain[:13] + b"\0\0\2\0\1" + plain[18:], "p3")).info
    assert (wide["jfif_unit"], wide["jfif_density"]) == (0, (2, 1))


@pytest.mark.parametrize("comment", [b"Plain", "Caf\xe9".encode(), "Caf\xe9".encode("latin-1")])
def test_a_comment_survives_png(comment):
    there = converted(saved(RGB, "JPEG", comment=comment), "p3", "png")
    assert opened(converted(there, format="jpeg")).info["comment"] == comment

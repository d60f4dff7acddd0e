"""Which evidence decides an image's space, and HDR files."""

import io
import json
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image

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
    with_segments,
)
from oracles import colour, lcms_codes
from support import icc, noise, worst

RGB, GRAY = gradient(), gradient(channels=1)
CICP = chunk(b"cICP", bytes([12, 13, 0, 1]))
PQ = chunk(b"cICP", bytes([9, 16, 0, 1]))
SRGB_CHUNK = chunk(b"sRGB", b"\0")
GAMA = chunk(b"gAMA", struct.pack(">I", 100000))
CHRM = chunk(b"cHRM", struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000))


@pytest.mark.parametrize(
    ("data", "name", "origin"),
    [
        (png(RGB, CICP, iccp(icc("prophoto")), SRGB_CHUNK, GAMA), "display-p3", "cICP chunk"),
        (png(RGB, iccp(icc("prophoto")), SRGB_CHUNK, GAMA), "ProPhoto RGB", "ICC profile"),
        (png(RGB, SRGB_CHUNK, GAMA, CHRM), "srgb", "sRGB chunk"),
        (png(RGB, GAMA, CHRM), "display-p3-linear", "gAMA and cHRM chunks"),
        (png(RGB, GAMA), "srgb-linear", "gAMA chunk"),
        (png(RGB, chunk(b"gAMA", struct.pack(">I", 45455))), "gamma22-rgb", "gAMA chunk"),
        (png(RGB, CHRM), "display-p3", "cHRM chunk"),
        (png(GRAY, GAMA), "gray-linear", "gAMA chunk"),
        (png(GRAY, SRGB_CHUNK), "gray", "sRGB chunk"),
        (png(RGB), "srgb", "default"),
        (png(GRAY), "gray", "default"),
        *((saved(RGB, f, exif=camera_exif()), "adobe-rgb", "EXIF") for f in ("JPEG", "WEBP")),
        (saved(RGB, "JPEG", exif=camera_exif(1, "R98")), "srgb", "EXIF"),
        (saved(RGB, "JPEG", exif=camera_exif(index=None)), "srgb", "default"),
        (
            saved(RGB, "JPEG", exif=camera_exif(), icc_profile=icc("p3")),
            "Display P3",
            "ICC profile",
        ),
        (saved(RGB, "AVIF", icc_profile=icc("p3")), "Display P3", "ICC profile"),
        (imagecodecs.avif_encode(RGB, primaries=9, transfer=18), "rec2100-hlg", "nclx box"),
        (imagecodecs.avif_encode(RGB, primaries=2, transfer=2), "srgb", "default"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_strongest_evidence_decides(data, name, origin, cli):
    for subject in (data, opened(data)):
        found = cm.detect(subject)
        assert (found.space.name, found.origin) == (name, origin)
    assert json.loads(cli("inspect", "-", "--json", input=data).stdout)[0]["origin"] == origin


def test_exif_decides_in_a_tiff_too():
    data = saved(RGB, "TIFF", tiffinfo={0x8769: {0xA001: 1}})
    assert cm.detect(data).origin == "EXIF"


DAMAGED_TAG = icc_builder.profile({**icc_builder.matrix_tags(), "gTRC": b"curv"})


@pytest.mark.parametrize(
    ("evidence", "reason"),
    [
        (iccp(b"not a profile"), "not an ICC profile"),
        (iccp(DAMAGED_TAG), "gTRC"),
        (iccp(icc("gray")), "describes gray"),
        (iccp(icc_builder.table_profile()), "describes CMYK"),
        (chunk(b"iCCP", b"p\0\0not zlib"), "corrupt"),
        (iccp(icc("p3"))[:-1] + b"?", "corrupt"),
        (chunk(b"cICP", bytes([99, 13, 0, 1])), "code points"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_evidence_warns_and_the_next_is_used(evidence, reason):
    data = png(RGB, evidence, GAMA)
    with pytest.warns(cm.ColorWarning, match=reason):
        got = decoded(converted(data))
    assert worst(got, lcms_codes(RGB, icc("srgb-linear"), icc("srgb"))) <= 1
    assert np.array_equal(decoded(converted(data, source="srgb-linear")), got)
    with pytest.raises(cm.ImageError, match=reason):
        converted(data, strict=True)


def test_a_jpeg_profile_in_segments():
    big = icc_builder.profile({**icc_builder.matrix_tags(), "ZZZZ": noise(3_000_000).tobytes()})
    data = tagged(saved(RGB, "JPEG"), big)
    assert opened(data).info["icc_profile"] == big == cm.detect(data).space.to_bytes()
    assert cm.detect(converted(data, big, "png")).space.to_bytes() == big
    parts = [
        segment(0xE2, b"ICC_PROFILE\0" + bytes([n, 2]) + part)
        for n, part in ((2, icc("p3")[99:]), (1, icc("p3")[:99]))
    ]
    assert cm.detect(with_segments(saved(RGB, "JPEG"), *parts)).space.name == "Display P3"
    with pytest.warns(cm.ColorWarning, match="1 of its 2 segments"):
        cm.detect(with_segments(saved(RGB, "JPEG"), parts[1]))


def test_an_rgb_profile_on_gray_pixels():
    got = decoded(converted(png(GRAY, iccp(icc("prophoto")))))
    assert worst(got, lcms_codes(GRAY.repeat(3, axis=2), icc("prophoto"), icc("srgb"))) <= 1


def test_source_overrides_and_assume_only_fills_in():
    expected = decoded(converted(png(RGB, CICP)))
    assert np.array_equal(decoded(converted(png(RGB, GAMA), source="p3")), expected)
    assert np.array_equal(decoded(converted(png(RGB), assume="p3")), expected)
    assert np.array_equal(decoded(converted(png(RGB, CICP), assume="prophoto")), expected)
    with pytest.raises(cm.ImageError, match="pixels are RGB"):
        converted(png(RGB), source="gray")
    with pytest.warns(cm.ColorWarning, match="cmyk-coated"):
        assert cm.detect(saved(gradient(channels=4), "JPEG", "CMYK")).space.name == "cmyk-coated"


def test_narrow_range():
    levels = np.array([[[16] * 3, [235] * 3]], np.uint16) << 8
    assert decoded(converted(png(levels, chunk(b"cICP", bytes([1, 13, 0, 0]))))).tolist() == [
        [[0] * 3, [65535] * 3]
    ]


def pq_grays(*nits):
    return np.round(
        colour.models.eotf_inverse_ST2084(np.outer(nits, np.ones(3))[None]) * 65535
    ).astype(np.uint16)


def test_hdr_going_to_integers_is_tone_mapped_from_its_peak(cli, tmp_path):
    pixels = pq_grays(20.3, 500, 1000, 4000)
    plain = decoded(converted(png(pixels, PQ), "srgb-linear"))[0, :, 0] / 65535
    assert plain[0] == pytest.approx(0.1, abs=1e-4) and 0.9 < plain[1] < 0.999 < plain[2]
    bright = png(pixels, PQ, chunk(b"cLLI", struct.pack(">II", 4000_0000, 0)))
    result = converted(bright, "srgb-linear")
    assert decoded(result)[0, 2, 0] < 0.98 * 65535 < 65534 <= decoded(result)[0, 3, 0]
    assert not {b"cICP", b"cLLI"} & set(png_chunks(result))
    assert decoded(converted(bright, "srgb-linear", tone_map="clamp"))[0, 1, 0] == 65535
    assert decoded(converted(bright, "srgb-linear", "tiff", depth=32))[0, 3, 0] == pytest.approx(
        4000 / 203, rel=1e-3
    )
    (tmp_path / "hdr.png").write_bytes(bright)
    note = cli("convert", "hdr.png", "-o", "sdr.png", "--strict").stderr
    assert "bt2390" in note and "4000" in note


def test_hdr_from_nclx_with_other_primaries():
    pixels, file = np.tile(pq_grays(60), (64, 64, 1)), io.BytesIO()
    pixels[..., 2] //= 2
    codes = {
        "color_primaries": 12,
        "transfer_characteristics": 16,
        "matrix_coefficients": 0,
        "full_range_flag": 1,
    }
    pillow_heif.encode(
        "RGB;16",
        (64, 64),
        pixels.tobytes(),
        file,
        quality=-1,
        chroma=444,
        save_nclx_profile=True,
        **codes,
    )
    for data in (
        file.getvalue(),
        imagecodecs.avif_encode(pixels >> 6, 100, bitspersample=10, primaries=12, transfer=16),
    ):
        got = decoded(converted(data, "display-p3-linear", "tiff", depth=32))
        assert worst(got, colour.models.eotf_ST2084((pixels >> 6) / 1023) / 203) < 1e-4


@pytest.mark.parametrize(
    ("name", "code", "white"), [("rec2100-pq", 16, 0.5807), ("rec2100-hlg", 18, 0.75)]
)
def test_hdr_is_written_deep_with_its_code_points(name, code, white):
    source = png(np.full((8, 8, 3), 255, np.uint8))
    result = converted(source, name)
    assert png_chunks(result)[b"cICP"] == bytes([9, code, 0, 1]) and opened(result).info[
        "icc_profile"
    ] == icc(name)
    assert worst(decoded(result)[0, 0] / 65535, [white] * 3) < 2e-4
    avif = converted(source, name, "avif")
    assert (
        b"nclx\0\x09\0" + bytes([code]) in avif
        and worst(imagecodecs.avif_decode(avif)[0, 0], [white * 1023] * 3) < 2
    )
    with pytest.warns(cm.ColorWarning, match="depth"):
        converted(source, name, "jpeg")


def test_a_gifs_profile_and_xmp():
    def extension(name, body):
        return b"\x21\xff\x0b" + name + body + b"\0"

    profile, packet = icc("adobe-rgb"), b'<x:xmpmeta xmlns:x="adobe:ns:meta/"/>'
    parts = (profile[at : at + 255] for at in range(0, len(profile), 255))
    added = extension(b"ICCRGBG1012", b"".join(bytes([len(part)]) + part for part in parts))
    added += extension(b"XMP DataXMP", packet + b"\1" + bytes(range(255, -1, -1)))
    plain = saved([gradient(), gradient()[::-1].copy()], "GIF")
    at = 13 + (3 << (plain[10] & 7) + 1)  # past the palette
    data = plain[:at] + added + plain[at:]
    result, before = opened(converted(data, format="png")), opened(plain)
    assert result.info["xmp"] == packet
    for index in range(2):
        result.seek(index), before.seek(index)
        expected = lcms_codes(np.asarray(before.convert("RGB")), profile, icc("srgb"))
        assert worst(result.convert("RGB"), expected) <= 1
    assert cm.detect(opened(data)).space.to_bytes() == profile


@pytest.mark.parametrize("loaded", [False, True])
def test_a_pillow_tiff_has_its_exif_read_and_kept(loaded, tmp_path):
    exif = Image.Exif()
    exif.load(camera_exif(orientation=6))
    tags = {**exif, **{tag: exif.get_ifd(tag) for tag in (0x8769, 0x8825)}}
    tags[0x8769][0xA005] = {1: "R03"}
    (tmp_path / "a.tif").write_bytes(saved(gradient(), "TIFF", tiffinfo=tags))
    image = Image.open(tmp_path / "a.tif")
    if loaded:
        image.load()
    assert cm.detect(image).space.name == "adobe-rgb"
    for result in (cm.convert_image(image), cm.tag_image(image, "srgb")):
        exif = result.getexif()
        assert exif[315] == "An Artist" and exif.get_ifd(0x8825)[2] == (48, 51, 30)
        assert exif.get_ifd(0x8769)[0xA001] == 1
        assert result.size == (24, 32) and 274 not in exif  # Pillow has turned it


def test_a_pillow_avif_keeps_its_code_points_or_warns():
    data = bytes(imagecodecs.avif_encode(gradient(), primaries=12, transfer=13))
    image = opened(data)
    expected = lcms_codes(decoded(data), icc("p3"), icc("srgb"))
    for _ in range(2):
        assert worst(cm.convert_image(image), expected) <= 1
    (loaded := opened(data)).load()
    with pytest.warns(cm.ColorWarning, match="nclx.*convert_file"):
        cm.convert_image(loaded)


def test_an_avif_whose_matrix_follows_its_primaries_is_not_retagged():
    data = bytes(imagecodecs.avif_encode(gradient(), 95, primaries=9, transfer=13, matrix=12))
    with pytest.raises(cm.ImageError, match="encoding it anew"):
        tagged(data, "rec2020-srgb")
    assert worst(decoded(converted(data, "rec2020-srgb")), gradient()) <= 5


def test_a_profile_in_raw_png_text():
    profile = icc("adobe-rgb")
    text = b"Raw profile type icc\0\nicc\n%8d\n%s\n" % (len(profile), profile.hex().encode())
    result = decoded(converted(png(gradient(), chunk(b"tEXt", text))))
    assert worst(result, lcms_codes(gradient(), profile, icc("srgb"))) <= 1


def test_light_levels_are_kept_or_their_loss_is_told():
    levels = struct.pack(">II", 40_000_000, 4_000_000)
    display = struct.pack(
        ">8HII", 34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450, 4 * 10**7, 50
    )
    light = chunk(b"mDCV", display), chunk(b"cLLI", levels)
    pixels = gradient(dtype=np.uint16)
    data = png(pixels, chunk(b"cICP", bytes([12, 16, 0, 1])), *light)
    with pytest.warns(cm.ColorWarning, match="depth"):
        avif = converted(data, "rec2100-pq", "avif")
    assert b"mdcv" + display[4:12] + display[:4] + display[12:] in avif  # there, green is first
    back = png_chunks(converted(avif, "rec2100-pq", "png"))
    assert (back[b"cLLI"], back[b"mDCV"]) == (levels, display)
    with pytest.warns(cm.ColorWarning, match="light levels"):
        converted(data, "rec2100-pq", "tiff")
    with pytest.warns(cm.ColorWarning, match="above 1000"):
        assert b"cLLI" not in png_chunks(converted(data, "rec2100-hlg"))
    hlg = chunk(b"cICP", bytes([9, 18, 0, 1]))
    assert converted(png(pixels, hlg, *light)) == converted(png(pixels, hlg))


def test_alpha_in_hdr_lies_over_sdr_white():
    with pytest.warns(cm.ColorWarning):
        result = converted(png(np.zeros((8, 8, 4), np.uint8)), "rec2100-pq", "jpeg")
    assert worst(decoded(result)[0, 0], [0.5807 * 255] * 3) < 1


def test_code_points_are_read_through_any_file_object():
    class Upload:  # as web frameworks wrap files, with no io base class
        def __init__(self, file):
            self.read, self.seek, self.tell = file.read, file.seek, file.tell

    data = png(gradient(), chunk(b"cICP", bytes([12, 13, 0, 1])))
    image = Image.open(Upload(io.BytesIO(data)))
    assert cm.detect(image).space.name == "display-p3"
    image.close()
    assert cm.detect(image).space.name == "display-p3"


@pytest.mark.parametrize(
    ("colorants", "fault"),
    [
        ([(0.32, 0.33, 0.27)] * 3, "span no volume"),
        ([(0.4, 0.2, 0.0), (0.4, 0.6, 0.4), (0.2, 0.3001, 0.2)], "span no volume"),
        ([(0, 0, 0)] * 3, "absurd"),
        ([(-32768, 0, 0), (0, 0, 0), (0, 0, 0)], "absurd"),
        ([(43.6, 22.2, 1.4), (38.5, 71.7, 9.7), (14.3, 6.1, 71.4)], "absurd"),  # in percent
        ([(-0.44, -0.22, -0.01), (-0.39, -0.72, -0.1), (-0.14, -0.06, -0.71)], "absurd"),
    ],
)
def test_a_profile_whose_colorants_no_device_could_have_is_ignored(colorants, fault):
    tags = icc_builder.matrix_tags()
    for name, colorant in zip(("rXYZ", "gXYZ", "bXYZ"), colorants, strict=True):
        tags[name] = icc_builder.xyz(*colorant)
    source = png(np.full((2, 2, 3), (40, 90, 160), np.uint8), iccp(icc_builder.profile(tags)))
    with pytest.warns(cm.ColorWarning, match=f"ICC profile was ignored: its colorants.*{fault}"):
        result = converted(source)
    assert decoded(result)[0, 0].tolist() == [40, 90, 160]

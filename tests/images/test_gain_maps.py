"""Gain maps, against the standard's formula and Google's decoder."""

import io
import re
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import colormgmt as cm
from colormgmt.metadata import gains
from image_builder import camera_exif, converted, saved, segment, tagged, with_segments
from support import corpus_files, icc, tool, worst

Y, X = np.mgrid[0:1:96j, 0:1:128j]
BASE = (np.dstack([0.3 + 0.5 * X, 0.4 + 0.4 * Y, 0.7 - 0.3 * X]) * 255).round().astype(np.uint8)
MAPS = {
    "gray": (X * 255).astype(np.uint8),
    "RGB": (np.dstack([X, Y, X * Y]) * 255).astype(np.uint8),
}
ISO = b"urn:iso:std:iso:ts:21496:-1\0"
VIDEO = b"\0\0\0\x10ftypmp42\0\0\0\0" + b"\0\0\0\x6cmdat" + bytes(range(100))
WAYS = ("apply", "auto", "drop")


def packet(attributes, elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-'
        'syntax-ns#"><rdf:Description xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/" '
        'xmlns:C="http://ns.google.com/photos/1.0/camera/" xmlns:xmp="http://ns.adobe.com/xap/1.0/"'
        f' g:Version="1.0" {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>'
    ).encode()


def jpeg(pixels, **options):
    return saved(pixels, "JPEG", quality=100, subsampling=0, **options)


def stored(pixels):
    return np.asarray(Image.open(io.BytesIO(jpeg(pixels)))) / 255


def iso(flags=0x40, numbers=(0, 2, 0, 2, 1, 0, 0), denominator=1):
    body = b"".join(struct.pack(">iI", number, denominator) for number in numbers)
    return segment(0xE2, ISO + bytes(4) + bytes([flags]) + body)


def photo(
    kind="gray", said='g:GainMapMax="2" g:HDRCapacityMax="2"', elements="", own="", **options
):
    """Two stops of gain, with offsets of 1/64."""
    base = jpeg(BASE, icc_profile=icc("p3"), xmp=packet(f'xmp:Label="kept" {own}'), **options)
    return base + jpeg(MAPS[kind], xmp=packet(said, elements), icc_profile=icc("p3"))


def truth(kind="gray"):
    gain = 2 ** (2 * np.atleast_3d(stored(MAPS[kind])))
    light = (cm.curves.SRGB.decode(stored(BASE)) + 1 / 64) * gain - 1 / 64
    return cm.convert(light, "display-p3-linear", "xyz-d65")


def applied(data):
    image = cm.read_image(data, gain_map="apply")
    assert image.pixels.dtype == np.float32
    return cm.convert(image.pixels[..., :3], image.space, "xyz-d65")


def by_google(data, primaries):
    light = imagecodecs.ultrahdr_decode(data)[..., :3].astype(float)
    return cm.convert(light, f"{primaries}-linear", "xyz-d65")


def error(got, wanted, percentile=50):
    return np.percentile(abs(got - wanted) / (wanted + 0.01), percentile)


@pytest.mark.parametrize("kind", MAPS)
def test_applying_follows_the_formula(kind):
    assert error(applied(photo(kind)), truth(kind), 99) < 0.02
    assert worst(cm.read_image(photo(kind)).pixels / 255, stored(BASE)) == 0
    facts = cm.inspect(photo(kind))["gain_map"]
    assert facts == {"kind": "Ultra HDR or Adobe", "headroom": 2, "base": "SDR"}


def test_lists_gamma_and_a_small_map():
    items = "".join(f"<rdf:li>{stops}</rdf:li>" for stops in (1, 2, 3))
    said = packet(
        'g:Gamma="2" g:OffsetSDR="0" g:OffsetHDR="0" g:HDRCapacityMax="3"',
        f"<g:GainMapMax><rdf:Seq>{items}</rdf:Seq></g:GainMapMax>",
    )
    data = jpeg(BASE) + jpeg(np.full((5, 7), 64, np.uint8), xmp=said)
    light = cm.curves.SRGB.decode(stored(BASE)) * 2 ** (np.array([1, 2, 3]) * (64 / 255) ** 0.5)
    wanted = cm.convert(light, "srgb-linear", "xyz-d65")
    assert error(applied(data), wanted, 99) < 0.02
    assert error(applied(converted(data, "p3")), wanted, 90) < 0.04


def test_iso_outranks_xmp_and_may_name_other_primaries():
    image = jpeg(MAPS["RGB"], xmp=packet('g:GainMapMax="5"'), icc_profile=icc("rec2020"))
    data = jpeg(BASE) + with_segments(image, iso(flags=0))
    light = cm.convert(stored(BASE), "srgb", "rec2020-linear") * 2 ** (2 * stored(MAPS["RGB"]))
    wanted = cm.convert(light, "rec2020-linear", "xyz-d65")
    assert error(applied(data), wanted, 99) < 0.02
    assert error(applied(converted(data, "rec2020")), wanted, 90) < 0.03
    assert icc("rec2020") in tagged(data, "p3")


def test_one_denominator():
    short = gains.from_iso(bytes(4) + b"\x48" + struct.pack(">8i", 4, 0, 8, -2, 8, 4, 1, 1))
    assert short == gains.Gains(((-0.5, 2, 1, 0.25, 0.25),), 0, 2)


def test_apple():
    said = packet(
        'xmlns:apdi="http://ns.apple.com/pixeldatainfo/1.0/" apdi:AuxiliaryImageType='
        '"urn:com:apple:photo:2020:aux:hdrgainmap"'
    )
    note = b"Apple iOS\0\0\1MM" + struct.pack(">H HHII HHII", 2, 33, 10, 1, 44, 48, 10, 1, 52)
    (camera := Image.Exif())[0x8769] = {0x927C: note + struct.pack(">4x4i", 3, 2, 1, 100)}
    data = jpeg(BASE, exif=camera.tobytes()) + jpeg(MAPS["gray"], xmp=said)
    gain = 1 + (2**2.3 - 1) * cm.curves.BT709.decode(stored(MAPS["gray"])[..., None])
    wanted = cm.convert(cm.curves.SRGB.decode(stored(BASE)) * gain, "srgb-linear", "xyz-d65")
    assert error(applied(data), wanted, 99) < 0.02
    assert error(by_google(converted(data), "srgb"), wanted) < 0.02


@pytest.mark.parametrize("kind", MAPS)
@pytest.mark.parametrize("space, stops", [("srgb", 0), ("display-p3", 0), ("rec2020", -0.5)])
def test_it_is_carried(kind, space, stops, tmp_path):
    data, wanted = converted(photo(kind), space, exposure=stops), truth(kind) * 2**stops
    assert error(applied(data), wanted, 80) < 0.03
    if space != "rec2020":  # whose curve Google takes for sRGB's
        assert error(by_google(data, space), wanted) < 0.02
    assert data.count(ISO) == 2 and b'Label="kept"' in data
    (tmp_path / "a.jpg").write_bytes(data)
    tags = ("-MPImageStart", "-MPImageLength", "-DirectoryItemLength")
    start, length, listed = map(int, tool("exiftool", "-s3", *tags, tmp_path / "a.jpg").split())
    assert (
        data[start : start + 2] == b"\xff\xd8" and start + length == len(data) and listed == length
    )
    is_kept = data.endswith(photo(kind)[-200:])
    assert is_kept == (not stops and (kind == "gray" or space == "display-p3"))


@pytest.mark.parametrize("kind", MAPS)
def test_through_avif_and_turned(kind):
    avif = converted(photo(kind, exif=camera_exif(orientation=6)), format="avif")
    assert b"tmap" in avif[:40] and imagecodecs.avif_decode(avif).shape == BASE.shape
    assert error(applied(avif), truth(kind), 80) < 0.03
    assert error(by_google(converted(avif, format="jpeg"), "srgb"), truth(kind)) < 0.02
    assert b"nclx\0\x0c\0\x10" in tagged(avif, "p3") and b"nclx\0\x01\0\x10" in avif


def test_an_avifs_map_counts_only_if_it_is_announced():
    avif = converted(photo(), format="avif")
    at = avif.index(b"altr") + 16
    swapped = avif[:at] + avif[at + 4 : at + 8] + avif[at : at + 4] + avif[at + 8 :]
    for data in avif.replace(b"tmap", b"miaf", 1), swapped, avif.replace(b"altr", b"pymd"):
        assert error(applied(data), applied(converted(photo(), gain_map="drop")), 80) < 0.03
        with pytest.warns(cm.ColorWarning, match="cannot be converted: .*gain map"):
            assert b"tmap" not in converted(data, "p3")


@pytest.mark.parametrize(
    "space, format, depth",
    [("rec2100-pq", "png", 16), ("rec2100-hlg", "tiff", 16), ("p3", "exr", 16)],
)
@pytest.mark.filterwarnings("ignore:.*XMP")
def test_hdr_outputs_get_it_applied(space, format, depth):
    data = converted(photo(), space, format)
    assert cm.inspect(data)["depth"] == depth and error(applied(data), truth(), 99) < 0.02


@pytest.mark.parametrize("format", ["jpeg", "avif"])
@pytest.mark.parametrize("tone_map", [None, "agx"])
def test_make(format, tone_map):
    cm.write_image(
        hdr := io.BytesIO(),
        cm.convert(truth(), "xyz-d65", "rec2100-pq", dtype="u2"),
        "rec2100-pq",
        format="png",
    )
    data = converted(hdr.getvalue(), "p3", format, gain_map="make", tone_map=tone_map)
    plain = converted(hdr.getvalue(), "p3", "png", depth=8, tone_map=tone_map or "adaptive")
    base = cm.convert(cm.read_image(data).pixels, "p3", "p3", dtype="u1")
    assert np.abs(base.astype(int) - cm.read_image(plain).pixels).mean() < 1.5
    assert error(applied(data), truth(), 90) < 0.03
    assert format == "avif" or error(by_google(data, "display-p3"), truth()) < 0.02


def test_make_needs_hdr_and_a_place_for_the_map():
    with pytest.raises(cm.ImageError, match="JPEG or AVIF"):
        converted(photo(), format="png", gain_map="make")
    with pytest.warns(cm.ColorWarning, match="not HDR"):
        converted(jpeg(BASE), gain_map="make")
    with pytest.raises(cm.ColorError, match="apply"):
        converted(photo(), gain_map="aply")


def test_an_hdr_base_gives_its_sdr_rendition():
    signal = np.full((16, 16, 3), 166, np.uint8)
    white = np.full((4, 4), 255, np.uint8)
    data = jpeg(signal, icc_profile=icc("rec2100-pq"))
    data += with_segments(jpeg(white), iso(numbers=(2, 0, 0, 2, 1, 0, 0)))
    light = cm.convert(signal / 255, "rec2100-pq", "srgb-linear")
    sdr = cm.read_image(converted(data, format="png")).pixels
    assert worst(sdr, cm.curves.SRGB.encode(light / 4) * 255) <= 1
    assert error(by_google(converted(data), "srgb")[..., 1], light[..., 1]) < 0.02


@pytest.mark.parametrize("space", ["srgb", "p3"])
def test_drop_leaves_no_claim(space):
    data = converted(photo(), space, gain_map="drop")
    assert not re.search(b"gain-map|21496|MPF", data) and b'Label="kept"' in data


@pytest.mark.parametrize("space, format", [("srgb", "png"), ("gray", "jpeg")])
def test_a_loss_warns(space, format):
    with pytest.warns(cm.ColorWarning, match="lost.*gain map"):
        assert b"gain-map" not in converted(photo(), space, format)


@pytest.mark.parametrize(
    "data",
    [
        photo(said='g:GainMapMax="2" g:Gamma="0"'),
        photo(said='g:GainMapMax="1" g:GainMapMin="2"'),
        photo(said='g:GainMapMax="two"'),
        photo(said='g:GainMapMax="nan"'),
        photo("RGB")[:-900],
        jpeg(BASE, icc_profile=icc("p3")) + with_segments(jpeg(BASE), iso(denominator=0)),
        photo().replace(b"\x08\0\x60\0\x80\x01", b"\x08\xf0\0\xf0\0\x01"),
    ],
    ids=["gamma", "order", "word", "nan", "cut", "zero", "huge"],
)
def test_a_damaged_map_leaves_the_base(data):
    with pytest.warns(cm.ColorWarning, match="gain map cannot be used"):
        result = converted(data, allow_truncated=True)
    assert cm.inspect(result)["gain_map"] is None
    plain = converted(jpeg(BASE, icc_profile=icc("p3")))
    assert worst(cm.read_image(result).pixels, cm.read_image(plain).pixels) == 0


@pytest.mark.parametrize("space", ["display-p3", "srgb"])
def test_a_maps_own_metadata_stay_with_it(space):
    own = jpeg(MAPS["gray"], xmp=packet('g:GainMapMax="2" xmp:Label="of the map"'))
    data = converted(
        photo()[: photo().rindex(b"\xff\xd8")] + with_segments(own, segment(0xE7, b"unknown")),
        space,
    )
    assert b'xmp:Label="of the map"' in data and segment(0xE7, b"unknown") in data
    assert error(applied(data), truth(), 80) < 0.03


@pytest.mark.parametrize(
    "extra",
    [b"junk that no marker leads to", segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0<second/>")],
    ids=["junk", "XMP"],
)
def test_what_a_new_wrapping_would_drop_is_kept_by_a_tag(extra):
    data = photo().replace(b"\xff\xdb", extra + b"\xff\xdb", 1)
    assert extra in converted(data, "display-p3", strict=True)


def test_a_second_map_is_named():
    with pytest.warns(cm.ColorWarning, match="extra images"):
        converted(photo() + jpeg(MAPS["RGB"], xmp=packet('g:GainMapMax="3"')))


def test_tag_leaves_no_stale_profile():
    data = tagged(photo("RGB"), "srgb")
    assert icc("p3") not in data and data.endswith(photo("RGB")[-2000:])
    assert error(applied(data), truth("RGB")) < 0.1


@pytest.mark.parametrize("mode", WAYS)
@pytest.mark.parametrize("tail", [b"", b"\0\0\x30\x0aMotionPhoto_DataSEFH" + bytes(20) + b"SEFT"])
def test_a_motion_photos_video_survives(mode, tail):
    stated = 'C:MotionPhoto="1" C:MicroVideoOffset="9"'
    data = converted(photo(own=stated) + tail[:20] + VIDEO + tail[20:], gain_map=mode)
    assert data.endswith(tail[:20] + VIDEO + tail[20:]) and b'GCamera:MotionPhoto="1"' in data
    for pattern in (rb'MicroVideoOffset="(\d+)"', rb'video/mp4" Item:Length="(\d+)"'):
        assert data[-int(re.search(pattern, data)[1]) :].startswith(VIDEO)
    assert (cm.inspect(data)["gain_map"] is not None) == (mode == "auto")


@pytest.mark.parametrize(
    "path", corpus_files("gain-maps/[aips]*.*") + corpus_files("gain-maps/ch*")
)
def test_real_files(path):
    if path.name == "samsung.heic":
        with pytest.warns(cm.ColorWarning, match=r"converted: Samsung's trailer \(SEF\)"):
            data = converted(path.read_bytes(), "srgb", "jpeg")
    else:
        data = converted(path.read_bytes(), "srgb", "jpeg")
    wanted = applied(path.read_bytes())[::3, ::3, 1]
    assert error(by_google(data, "srgb")[::3, ::3, 1], wanted) < 0.04
    if path.name.startswith("seine_sdr"):  # whose master is beside it
        master = applied(path.with_name("seine_hdr_srgb.avif").read_bytes())[::3, ::3, 1]
        assert error(wanted, master) < 0.04

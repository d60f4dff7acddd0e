"""JPEG XL."""

import io
import itertools
import os
import pickle
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import colormgmt as cm
from colormgmt_formats.jxl import headers
from image_builder import camera_exif, converted, gradient, saved
from support import corpus_files, icc, noise, python, run, tool, worst

XMP = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>"
PLAIN = bytes(imagecodecs.jpegxl_encode(gradient()))
ODD_PQ = cm.RGBSpace("odd-pq", matrix=cm.get_space("adobe-rgb").matrix, trc=cm.curves.PQ)
GRAY_HLG = cm.GraySpace("gray-hlg", trc=cm.curves.HLG)


def box(kind, body):
    return struct.pack(">I4s", len(body) + 8, kind) + body


LOOSE = b"x" * 40
VIDEO = box(b"ftyp", b"mp42" + bytes(4)) + box(b"mdat", LOOSE)


def packed(kind, body):
    return box(b"brob", kind + imagecodecs.brotli_encode(body, level=2))


def container(*boxes, stream=PLAIN):
    start = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")
    return start + box(b"jxlc", stream) + b"".join(boxes)


def boxes_in(data):
    """Each box's kind and body."""
    found = []
    while data:
        size, kind = struct.unpack(">I4s", data[:8])
        found.append((kind, data[8:size]))
        data = data[size:]
    return found


def codestream(data):
    if data.startswith(b"\xff\x0a"):
        return data
    starts = {b"jxlc": 0, b"jxlp": 4}
    return b"".join(body[starts[kind] :] for kind, body in boxes_in(data) if kind in starts)


def fields(*pairs):
    """Numbers of so many bits each, lowest first, filled up to a byte."""
    text = "".join(f"{number:0{count}b}"[::-1] for number, count in pairs)
    return int(text[::-1], 2).to_bytes((len(text) + 7) // 8, "little")


YES, NO = (1, 1), (0, 1)
ONLY_ZEROS = [YES, (15, 4), NO]  # a prefix code of one symbol


def image_header(side=8, preview=False, profile_size=0):
    """Of a square, lossless 8-bit picture, as in ISO/IEC 18181-1."""
    size = [NO, (3, 2), (side - 1, 30), (1, 3)]
    display = [YES, (0, 3), NO, YES, NO, (0, 2), (7, 6), (1, 3), NO] if preview else [NO]
    samples = [NO, (0, 2), YES, (0, 2), NO]
    color = [NO, YES, (0, 2)] if profile_size else [YES]
    rest = [YES, (0, 2), YES] if preview else [(0, 2), YES]
    if profile_size:
        rest += [(3, 2), (0, 12), YES, (0, 8), YES, (profile_size >> 20, 8), NO]
        rest += [NO, YES, (0, 2), *ONLY_ZEROS]
    return fields((0x0AFF, 16), *size, NO, *display, *samples, *color, *rest)


def black_frame(is_last=True, side=None):
    crop = [YES, (0, 10), (0, 10), *[(3, 2), (side - 18688, 30)] * 2] if side else [NO]
    ending = [YES] if is_last else [NO, (0, 2), NO]
    coding = [NO, (0, 2), YES, (0, 2), NO, (0, 2), (3, 2), (0, 2)]
    head = fields(*coding, *crop, (0, 2), *ending, (0, 2), NO, NO, (0, 2), (0, 2), (0, 2), NO)
    data = fields(YES, YES, NO, YES, (0, 2), *ONLY_ZEROS, NO, *ONLY_ZEROS, YES, YES, (0, 2))
    groups = (-(-side // 1024)) ** 2 + (-(-side // 8192)) ** 2 + 1 if side else 0
    return head + fields((0, 2), (len(data), 10), *[(0, 12)] * groups) + data


def losses(data):
    return cm.inspect(data)["also_holds"]


def written(pixels, space, **options):
    cm.write_image(file := io.BytesIO(), pixels, space, format="jxl", **options)
    return file.getvalue()


def pnm(path, pixels, top):
    kind, (height, width) = "P5" if pixels.ndim == 2 else "P6", pixels.shape[:2]
    samples = pixels.astype(">u2" if top > 255 else "u1").tobytes()
    path.write_bytes(f"{kind} {width} {height} {top}\n".encode() + samples)
    return path


def cjxl(source, *options):
    run("cjxl", source, path := source.with_suffix(".jxl"), *options)
    return path


def djxl_codes(path):
    run("djxl", path, png := path.with_suffix(".png"))
    return np.atleast_3d(imagecodecs.png_decode(png.read_bytes()))


def difference(pixels, space, wanted, wanted_space):
    first, second = cm.convert(pixels, space, "lab"), cm.convert(wanted, wanted_space, "lab")
    return cm.delta_e(first[..., :3], second[..., :3]).mean()


@pytest.mark.parametrize("space", ["display-p3", "adobe-rgb", "eci-rgb-v2", "rec2100-pq", "gray"])
@pytest.mark.parametrize("distance", [0, 1])
def test_jxl_from_cjxl(space, distance, tmp_path):
    pixels = cm.convert(gradient(64, 64), "srgb", space, dtype="u2")
    cm.write_image(source := tmp_path / "a.png", pixels, space)
    hints = []
    if space == "rec2100-pq":
        source = pnm(tmp_path / "a.ppm", pixels, 65535)
        hints = ["-x", "color_space=RGB_D65_202_Rel_PeQ"]
    path = cjxl(source, "-d", distance, *hints)
    assert cm.read_image(path).pixels.dtype == np.uint16
    assert cm.compare_images(path, tmp_path / "a.png").mean < 0.05 + distance


@pytest.mark.parametrize("kind", ["curves", "version 2", "table", "text"])
@pytest.mark.parametrize("distance", [0, 1])
def test_a_profile_is_unpacked_to_the_byte(kind, distance, tmp_path):
    profile = icc("eci-rgb-v2", version=2 if kind == "version 2" else 4)
    if kind == "table":
        device = np.random.default_rng(1).random((60, 3))
        profile = cm.fit_profile(device, cm.convert(device, "p3", "pcs"), kind="table").to_bytes()
    elif kind == "text":
        space = cm.get_space("eci-rgb-v2")
        wordy = cm.RGBSpace("a", matrix=space.matrix, trc=space.trc, description="Rose is a " * 99)
        profile = icc(wordy)
    (source := tmp_path / "a.png").write_bytes(saved(gradient(), "PNG", icc_profile=profile))
    path = cjxl(source, "-d", distance)
    stream = codestream(path.read_bytes())
    assert headers.read_profile(stream, headers.read(stream))[0] == profile
    assert cm.compare_images(path, source).mean < 0.01 + 1.5 * distance


@pytest.mark.parametrize(
    "options",
    ["-p", "--progressive_dc=2", "--group_order=1", "-m 1", "--premultiply=1", "--container=1"],
)
def test_every_kind_of_lossy_frame_with_a_profile(options, tmp_path):
    pixels = np.dstack([gradient(270, 300), np.full((270, 300), 255, np.uint8)])
    cm.write_image(source := tmp_path / "a.png", pixels, "eci-rgb-v2")
    path = cjxl(source, "-d", 1, "-e", 3, *options.split())
    assert cm.compare_images(path, source).mean < 1
    assert cm.read_image(path).space.name == "ECI RGB v2" and not losses(path.read_bytes())


@pytest.mark.parametrize("bits", [1, 4, 10, 12])
def test_any_depth_fills_its_range(bits):
    top = 2**bits - 1
    codes = noise(9, 8, 4, dtype=np.uint8 if bits < 8 else np.uint16) & top
    pixels = cm.read_image(bytes(imagecodecs.jpegxl_encode(codes, bitspersample=bits))).pixels
    assert worst(pixels, codes / top * np.iinfo(pixels.dtype).max) <= 0.5


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_floats(dtype):
    pixels = 4 * noise(9, 8, 3, dtype=dtype)
    image = cm.read_image(bytes(imagecodecs.jpegxl_encode(pixels)))
    assert worst(image.pixels, pixels) == 0 and image.space.name == "srgb-linear"


def test_floats_of_24_bits():
    patterns = np.array([[[0x3F0000, 0xC08000, 0x3D0000], [0, 0x410000, 0x3E8000]]], np.uint32)
    stream = codestream(bytes(imagecodecs.jpegxl_encode(patterns.view(np.float32))))
    header = headers.read(stream)
    head = headers.restated(stream, header, depth=headers.Depth(24, 7), encoding=header.encoding)
    pixels = cm.read_image(head + stream[headers.read_profile(stream, header)[1] :]).pixels
    assert pixels.tolist() == [[[1, -3, 0.25], [0, 4, 0.75]]]


def test_lossy_gray_with_another_white_keeps_its_shadows(tmp_path):
    ramp = np.tile(np.arange(64).repeat(8), (16, 1))
    path = cjxl(pnm(tmp_path / "a.pgm", ramp, 255), "-d", 0.3, "-x", "color_space=Gra_EER_Rel_SRG")
    image = cm.read_image(path)
    assert worst(cm.convert(image.pixels, image.space, "gray")[..., 0], ramp) <= 1


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_packed_jpeg_comes_upright_and_names_its_loss(orientation, tmp_path):
    exif = camera_exif(color_space=1, index="R98", orientation=orientation)
    (source := tmp_path / "a.jpg").write_bytes(saved(gradient(), "JPEG", exif=exif, subsampling=0))
    path = cjxl(source)
    assert cm.compare_images(path, source).mean < 1
    assert cm.inspect(path)["metadata"] == ["EXIF"]
    assert losses(path.read_bytes()) == ["the data that restores the original JPEG"]


def test_a_packed_jpeg_whose_exif_says_adobe_rgb_warns_of_the_conflict(tmp_path):
    exif = camera_exif(color_space=0xFFFF, index="R03", orientation=1)
    (source := tmp_path / "a.jpg").write_bytes(saved(gradient(), "JPEG", exif=exif, subsampling=0))
    path = cjxl(source)
    with pytest.warns(cm.ColorWarning, match="Adobe RGB.*sRGB.*--from adobe-rgb"):
        assert cm.detect(path).space.name == "sRGB"
    assert cm.read_image(path, source="adobe-rgb").space.name == "adobe-rgb"  # with no warning


def test_what_only_the_restoring_data_holds_is_named(tmp_path):
    jpeg = saved(gradient(), "JPEG", comment="hello", xmp=XMP)
    (source := tmp_path / "a.jpg").write_bytes(jpeg[:2] + b"\xff\xe7\0\6mine" + jpeg[2:])
    run("exiftool", "-overwrite_original", "-IPTC:Keywords=boat", source)
    assert sorted(losses(cjxl(source).read_bytes())) == [
        "the data that restores the original JPEG",
        "the original JPEG's APP7 segment",
        "the original JPEG's IPTC and Photoshop resources",
        "the original JPEG's comment",
    ]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_jxl_is_written_where_djxl_sees_its_space(channels, dtype, tmp_path):
    pixels, space = noise(9, 8, channels, dtype=dtype), "gray" if channels < 3 else "srgb"
    cm.write_image(tmp_path / "a.jxl", pixels, space)
    assert worst(cm.read_image(tmp_path / "a.jxl").pixels, pixels) == 0
    assert "sRGB transfer" in tool("jxlinfo", tmp_path / "a.jxl")
    assert worst(djxl_codes(tmp_path / "a.jxl"), pixels) == 0


@pytest.mark.parametrize(
    "space, stated",
    [
        ("display-p3", "D65, P3 primaries, sRGB transfer"),
        ("adobe-rgb", "green(x=0.210000,y=0.710000)"),
        ("dci-p3", "P3, P3 primaries, gamma(0.384615)"),
        ("rec2100-pq", "Rec.2100 primaries, PQ transfer"),
        ("rec2100-hlg", "Rec.2100 primaries, HLG transfer"),
        (cm.get_profile("rec2100-pq"), "Rec.2100 primaries, PQ transfer"),
        (ODD_PQ, "PQ transfer"),
        (GRAY_HLG, "Grayscale, D65, HLG transfer"),
        ("gray-gamma22", "Grayscale, D65, gamma(0.45454"),
    ],
    ids=str,
)
@pytest.mark.parametrize("quality", [None, 90])
def test_spaces_that_the_header_can_state(space, stated, quality, tmp_path):
    space = pickle.loads(pickle.dumps(cm.get_space(space)))
    pixels = cm.convert(gradient(64, 64), "display-p3", space, dtype="u2")
    cm.write_image(path := tmp_path / "a.jxl", pixels, space, quality=quality)
    assert stated in tool("jxlinfo", path)
    image, allowed = cm.read_image(path), 1 if quality else 0.02
    assert difference(djxl_codes(path), space, pixels, space) < allowed
    assert difference(image.pixels, image.space, pixels, space) < allowed


@pytest.mark.parametrize("space", ["prophoto-rgb", "eci-rgb-v2", "aces2065-1"])
@pytest.mark.parametrize("quality", [None, 90])
def test_other_spaces_get_their_profile(space, quality, tmp_path):
    pixels = cm.convert(gradient(64, 64), "display-p3", space, dtype="u2")
    cm.write_image(path := tmp_path / "a.jxl", pixels, space, quality=quality)
    run("djxl", path, tmp_path / "a.png", f"--orig_icc_out={tmp_path / 'a.icc'}")
    assert (tmp_path / "a.icc").read_bytes() == icc(space)
    for image in map(cm.read_image, (path, tmp_path / "a.png")):
        assert difference(image.pixels, image.space, pixels, space) < (1 if quality else 0.02)


def test_a_profile_from_a_file_is_kept_as_it_is(tmp_path):
    (tmp_path / "a.icc").write_bytes(profile := icc("display-p3", version=2))
    cm.write_image(tmp_path / "a.jxl", gradient(), tmp_path / "a.icc")
    assert worst(djxl_codes(tmp_path / "a.jxl"), gradient()) == 0
    assert Image.open(tmp_path / "a.png").info["icc_profile"] == profile


@pytest.mark.parametrize("space, channels", [("srgb", 4), ("display-p3", 4), ("gray-gamma22", 2)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_lossy_files_keep_alpha_exactly(space, channels, dtype, tmp_path):
    pixels = noise(40, 300, channels, dtype=dtype)
    cm.write_image(tmp_path / "a.jxl", pixels, space, quality=60)
    assert worst(djxl_codes(tmp_path / "a.jxl")[..., -1], pixels[..., -1]) == 0


def test_no_shape_is_taken_for_frames_or_planes():
    for shape in itertools.product([1, 3, 4], [1, 2, 3], [1, 2, 3, 4]):
        pixels = noise(*shape)
        data = written(pixels, "gray" if shape[2] < 3 else "srgb")
        assert worst(cm.read_image(data).pixels, pixels) == 0


@pytest.mark.parametrize("signal, nits", [(0.5, 1000), (0.9, 3912), (1, 10000)])
def test_pq_states_a_bound_on_its_light(signal, nits, tmp_path):  # 0.9 is 3906 cd/m2 in ST 2084
    pixels = np.full((8, 8, 3), round(signal * 65535), np.uint16)
    cm.write_image(tmp_path / "a.jxl", pixels, "rec2100-pq")
    assert f"intensity_target: {nits}." in tool("jxlinfo", tmp_path / "a.jxl")


def test_hdr_that_needs_a_profile_is_written_only_without_loss():
    space = cm.RGBSpace("ap0-pq", matrix=cm.get_space("aces2065-1").matrix, trc=cm.curves.PQ)
    pixels = gradient(dtype=np.uint16)
    assert worst(cm.read_image(written(pixels, space)).pixels, pixels) == 0
    with pytest.raises(cm.ImageError, match="leave out the quality"):
        written(pixels, space, quality=90)
    with pytest.raises(cm.ImageError, match="leave out the quality"):
        cm.convert_file(PLAIN, io.BytesIO(), space, quality=90, dry_run=True)


def test_animations_are_refused():
    with pytest.raises(cm.ImageError, match="animated"):
        cm.read_image(bytes(imagecodecs.jpegxl_encode(noise(2, 8, 8, 3))))


def test_jxl_keeps_exif_and_states_it_upright():
    source = saved(gradient(), "PNG", exif=camera_exif(orientation=6), icc_profile=icc("srgb"))
    facts = cm.inspect(converted(source, format="jxl"))
    assert (facts["width"], facts["orientation"], facts["metadata"]) == (24, 1, ["EXIF"])


@pytest.mark.parametrize("wrap", [box, packed])
def test_xmp_is_carried(wrap, tmp_path):
    cm.convert_file(container(wrap(b"xml ", XMP)), tmp_path / "a.jxl", "p3", strict=True)
    assert b"xmpmeta" in run("exiftool", "-b", "-xmp", tmp_path / "a.jxl")


@pytest.mark.parametrize(
    "data, named",
    [
        (container(box(b"jhgm", b"map")), "gain map"),
        (container(packed(b"jumb", b"signed")), "content credentials"),
        (container(box(b"mine", b"notes")), "'mine'"),
        (container(packed(b"mine", b"notes")), "'mine'"),
        (container(box(b"xml ", XMP), packed(b"xml ", XMP)), "further XMP"),
        (container(box(b"brob", b"xml \xff\x13nonsense")), "damaged XMP"),
        (container(LOOSE), "40 unrecognized bytes after the image"),
        (PLAIN + LOOSE, "40 unrecognized bytes after the image"),
        (container(VIDEO), "the video after the image"),
        (PLAIN + VIDEO, "the video after the image"),
        (container(box(b"xml ", XMP), stream=PLAIN + LOOSE), "40 bytes that nothing"),
        (container(box(b"free", LOOSE), box(b"xml ", XMP)), "40 bytes that nothing"),
        (container(box(b"Exif", (40).to_bytes(4) + LOOSE)), "44 bytes of the EXIF box"),
        (bytes(imagecodecs.jpegxl_encode(noise(3, 8, 9), planar=True)), "extra channels"),
        (image_header(preview=True) + black_frame() * 2, "preview"),
        (image_header() + black_frame(is_last=False) + black_frame(), "layers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_carried_is_named(data, named):
    (loss,) = losses(data)
    assert named in loss
    with pytest.warns(cm.ColorWarning, match=named):
        cm.convert_file(data, io.BytesIO(), format="png")


def tagged(data, space):
    cm.tag_file(data, output := io.BytesIO(), space)
    return output.getvalue()


def test_unknown_boxes_go_from_jxl_to_jxl(tmp_path):
    mine = [box(b"mine", b"notes"), packed(b"mine", b"more notes")]
    cm.convert_file(container(*mine), path := tmp_path / "a.jxl", "p3", strict=True)
    assert b"".join(mine) in path.read_bytes()
    assert difference(djxl_codes(path), "p3", gradient(), "srgb") < 0.5


@pytest.mark.parametrize("kind", [b"jbrd", b"jhgm", b"jumb", b"jxlz", b"moov"])
def test_boxes_that_may_depend_on_the_pixels_do_not(kind):
    with pytest.warns(cm.ColorWarning, match="lost"):
        assert kind not in converted(container(box(kind, b"old")), "p3")


@pytest.mark.parametrize(
    "space, stated",
    [
        ("display-p3", "P3 primaries, sRGB transfer"),
        ("rec2100-pq", "intensity_target: 10000."),
        ("rec2100-hlg", "HLG transfer"),
        ("eci-rgb-v2", "ICC profile"),
    ],
)
@pytest.mark.parametrize("channels, dtype", [(3, np.uint8), (4, np.uint16)])
def test_a_tag_changes_the_space_and_no_sample(space, stated, channels, dtype, tmp_path):
    pixels = noise(9, 8, channels, dtype=dtype)
    (path := tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode(pixels))
    cm.tag_file(path, path, space, overwrite=True)
    assert stated in tool("jxlinfo", path) and worst(djxl_codes(path), pixels) == 0
    cm.tag_file(path, path, "srgb", overwrite=True)
    facts = tool("jxlinfo", path)
    assert "sRGB primaries, sRGB transfer" in facts and "intensity_target" not in facts
    assert worst(djxl_codes(path), pixels) == 0


def test_a_tag_keeps_the_other_boxes_and_what_follows_them(tmp_path):
    others = box(b"mine", b"notes") + packed(b"xml ", XMP) + box(b"jhgm", b"map")
    exif = camera_exif(color_space=1, index="R98").removeprefix(b"Exif\0\0")
    parts = [box(b"jxlp", bytes(4) + PLAIN[:3]), box(b"jxlp", b"\x80\0\0\1" + PLAIN[3:])]
    first = container()[:32] + box(b"jxli", bytes(9)) + parts[0] + packed(b"Exif", bytes(4) + exif)
    result = tagged(first + parts[1] + others + VIDEO, "p3")
    assert result.endswith(others + VIDEO) and b"jxli" not in result
    (path := tmp_path / "a.jxl").write_bytes(result.removesuffix(VIDEO))
    assert tool("exiftool", "-s3", "-exif:ColorSpace", path).strip() == "Uncalibrated"
    assert worst(djxl_codes(path), gradient()) == 0
    assert tagged(PLAIN + LOOSE, "p3").endswith(LOOSE)


def test_a_tag_keeps_previews_and_layers():
    frames = black_frame() + black_frame(is_last=False) + black_frame()
    result = tagged(image_header(preview=True) + frames, "eci-rgb-v2")
    assert result.endswith(frames) and not imagecodecs.jpegxl_decode(result).any()


def test_a_file_in_its_destination_is_only_tagged():
    record = cm.convert_file(container(box(b"jhgm", b"map")), io.BytesIO(), "srgb", strict=True)
    assert record.retagged


@pytest.mark.parametrize(
    "data",
    [bytes(imagecodecs.jpegxl_encode(gradient(), distance=1)), container(box(b"jbrd", b"old"))],
    ids=["XYB", "packed JPEG"],
)
def test_what_a_tag_would_harm_is_refused(data):
    with pytest.raises(cm.ImageError, match="cannot be tagged"):
        tagged(data, "p3")


def test_padding_and_indexes_are_no_loss():
    assert not losses(container(box(b"free", bytes(9)), box(b"jxli", bytes(9)), bytes(11)))
    assert not losses(PLAIN + bytes(5))


def test_a_codestream_in_parts():
    parts = box(b"jxlp", bytes(4) + PLAIN[:3]) + box(b"jxlp", b"\x80\0\0\1" + PLAIN[3:])
    assert worst(cm.read_image(container()[:32] + parts).pixels, gradient()) == 0


@pytest.mark.parametrize(
    "build, limit",
    [
        (lambda: container(packed(b"xml ", bytes(60 << 20))), "bytes of metadata"),
        (lambda: container(packed(b"Exif", bytes(60 << 20))), "bytes of metadata"),
        (lambda: container(box(b"free", b"") * 70_000), "boxes"),
        (lambda: image_header(profile_size=200 << 20), "bytes of metadata"),
        (lambda: image_header(profile_size=40 << 20), "ICC profile has 41,943,040 bytes"),
        (lambda: image_header() + black_frame(is_last=False) * 2000, "frames"),
        (lambda: image_header() + black_frame(side=30_000), "coded pixels"),
        (lambda: image_header(1024) + black_frame(False) * 99 + black_frame(), "coded pixels"),
    ],
)
def test_a_small_file_cannot_ask_for_much(build, limit):
    with pytest.raises(cm.ImageError, match=f"{limit}.* limit"):
        cm.read_image(build(), max_pixels=50_000_000)


def test_a_box_cannot_take_all_that_the_default_limit_allows():
    data = container(box(b"brob", b"xml " + imagecodecs.brotli_encode(bytes(60 << 20), level=5)))
    with pytest.raises(cm.ImageError, match="over 50,331,648 bytes of metadata"):
        cm.read_image(data)


def test_damage_is_an_error_and_prints_nothing(tmp_path):
    (tmp_path / "a.png").write_bytes(saved(gradient(), "PNG", icc_profile=icc("eci-rgb-v2")))
    cjxl(tmp_path / "a.png", "-d", 1)
    code = """if True:
        import warnings, colormgmt as cm
        warnings.simplefilter("ignore")
        data = open("a.jxl", "rb").read()
        for at in range(2, len(data), 3):
            for damaged in (data[:at], data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :]):
                try:
                    cm.read_image(damaged, max_pixels=10**6)
                    assert len(damaged) == len(data)
                except cm.ImageError:
                    pass
    """
    done = python(code, cwd=tmp_path)
    assert not done.stdout + done.stderr


RECODE = """
import io, os, signal, colormgmt as cm
from concurrent.futures import ThreadPoolExecutor

def recode(_=None):
    cm.convert_file("a.jxl", out := io.BytesIO(), "display-p3", threads=2)
    return out.getvalue()
"""


def test_jxl_to_jxl_on_many_threads(tmp_path):
    (tmp_path / "a.jxl").write_bytes(PLAIN)
    python(
        RECODE + "assert len(set(ThreadPoolExecutor(8).map(recode, range(32)))) == 1", cwd=tmp_path
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_before_and_after_its_parent(tmp_path):
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode(gradient(300, 300)))
    code = """
for _ in range(2):
    if not (child := os.fork()):
        signal.alarm(50)
        recode()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
    recode()
"""
    python(RECODE + code, cwd=tmp_path)


@pytest.mark.parametrize("path", corpus_files("jxl/[bg]*.jxl"))
def test_real_jxl(path, tmp_path):
    run("djxl", path, tmp_path / "a.png")
    assert cm.compare_images(path, tmp_path / "a.png").mean < 0.5


@pytest.mark.parametrize("path", corpus_files("jxl/sunset_logo.jxl"))
def test_layers_are_blended_and_turned(path):  # which djxl 0.7 gets wrong
    wanted = imagecodecs.jpegxl_decode(path.read_bytes()) / 1023
    assert worst(cm.read_image(path).pixels / 65535, wanted) < 1e-3


def stripped(data, destination="srgb", strip="all", **options):
    return converted(data, destination, strip=strip, strict=True, **options)


@pytest.mark.parametrize("strip", ["location", "all"])
@pytest.mark.parametrize("distance", [0, 2])
def test_stripping_keeps_the_frames_and_nothing_unknown(distance, strip):
    stream = bytes(imagecodecs.jpegxl_encode(gradient(), distance=distance, lossless=not distance))
    camera = packed(b"Exif", bytes(4) + camera_exif(1, "R98")[6:])
    data = container(camera, box(b"note", LOOSE), packed(b"note", LOOSE), stream=stream + LOOSE)
    result = stripped(data + VIDEO, strip=strip)
    assert np.array_equal(imagecodecs.jpegxl_decode(result), imagecodecs.jpegxl_decode(stream))
    assert codestream(result).endswith(codestream(stream)[-100:])
    assert not any(mark in result for mark in (LOOSE, b"brob", b"note", b"mp42"))
    assert (b"An Artist" in result) == (strip == "location")


def test_stripping_leaves_a_packed_jpegs_frames_without_its_other_data(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(saved(gradient(), "JPEG", comment="at home"))
    run("cjxl", path, packed_path := tmp_path / "a.jxl")
    data = packed_path.read_bytes()
    result = stripped(data)
    assert b"jbrd" in data and b"jbrd" not in result
    assert np.array_equal(imagecodecs.jpegxl_decode(result), imagecodecs.jpegxl_decode(data))


def test_stripping_drops_a_preview_and_a_frames_name():
    coding = [NO, (0, 2), YES, (0, 2), NO, (0, 2), (3, 2), (0, 2), NO, (0, 2), YES]
    rest = [NO, NO, (0, 2), (0, 2), (0, 2), NO]
    plain_head = fields(*coding, (0, 2), *rest)
    name = [(1, 2), (5, 4), (int.from_bytes(b"Paris", "little"), 40)]
    named = fields(*coding, *name, *rest) + black_frame().removeprefix(plain_head)
    data = image_header(preview=True) + black_frame() + named
    record = cm.convert_file(data, out := io.BytesIO(), "srgb", strip="all", strict=True)
    result = out.getvalue()
    header = headers.read(result)
    assert header.preview is None and "the preview" in record.lost
    assert result[headers.read_profile(result, header)[1] :] == black_frame()
    assert np.array_equal(imagecodecs.jpegxl_decode(result), imagecodecs.jpegxl_decode(data))


def test_stripping_does_not_pretend_to_relabel_lossy_frames():
    data = bytes(imagecodecs.jpegxl_encode(gradient(), distance=2, lossless=False))
    with pytest.raises(cm.ImageError, match="--quality"):
        stripped(data, "p3", source="p3")
    assert cm.detect(stripped(data, "p3", source="p3", quality=90)).space.name == "display-p3"


def test_upright_writes_a_turned_file_anew():
    data = converted(saved(gradient(), "PNG"), format="jxl")
    header = headers.read(data)
    turned = headers.restated(data, header, depth=header.depth, encoding=header.encoding, nits=255)
    at = header.spans.size.stop + 2
    turned = (int.from_bytes(turned, "little") | 5 << at).to_bytes(len(turned), "little")
    turned += data[headers.read_profile(data, header)[1] :]
    assert headers.read(stripped(turned)).orientation == 6
    result = converted(turned, upright=True)
    assert headers.read(result).orientation == 1
    assert np.array_equal(imagecodecs.jpegxl_decode(result), np.rot90(gradient(), -1))

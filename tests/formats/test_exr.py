"""OpenEXR."""

import io
import os
import random
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import OpenEXR
import pytest

import colormgmt as cm
from colormgmt_formats.exr import core, structure
from exr_builder import AP1, LIGHT, attribute, by_hand, exr, planes_in, ramp_file, window
from image_builder import camera_exif, converted, gradient, saved
from support import corpus_files, python, run, worst


def damaged(data, count):
    chance = random.Random(0)
    for _ in range(count):
        yield data[: chance.randrange(4, len(data))]
        for end in (800, len(data)):  # the header and table, and anywhere
            changed = bytearray(data)
            changed[chance.randrange(4, min(end, len(data)))] ^= 1 << chance.randrange(8)
            yield bytes(changed)


def is_read(data):
    try:
        cm.read_image(data, source="srgb-linear", max_pixels=100_000)
    except cm.ImageError:
        return False
    return True


def is_rewritten(data):
    try:
        cm.convert_file(data, io.BytesIO(), "acescg", exposure=1, max_pixels=100_000)
    except cm.ImageError as error:
        assert error.__cause__ is None  # it was foreseen
        return False
    return True


def warnings_of(data):
    return " ".join(cm.convert_file(data, io.BytesIO(), "srgb-linear", format="tiff").warnings)


def unpacked(data):
    file = OpenEXR.File(io.BytesIO(data))
    return dict(file.header()), next(iter(file.channels().values())).pixels


@pytest.mark.parametrize(
    "attributes, name",
    [
        ({}, "srgb-linear"),
        ({"chromaticities": AP1}, "acescg"),
        ({"colorInteropID": "lin_rec2020_scene"}, "rec2020-linear"),
        ({"acesImageContainerFlag": 1, "chromaticities": AP1}, "aces2065-1"),
    ],
)
def test_exr_says_its_space(attributes, name):
    image = cm.read_image(exr(**attributes))
    assert image.space.name == name and worst(image.pixels, LIGHT) == 0


def test_exr_of_an_unknown_space_warns():
    with pytest.warns(cm.ColorWarning, match="lin_mystery"):
        assert cm.read_image(exr(colorInteropID="lin_mystery")).space.name == "srgb-linear"
    assert cm.read_image(exr(), assume="acescg").space.name == "acescg"


def test_exr_holds_the_primaries_without_the_curve():
    record = cm.convert_file(exr(owner="Me"), out := io.BytesIO(), "display-p3")
    header, pixels = unpacked(out.getvalue())
    assert "without the curve" in record.notes[0] and header["owner"] == "Me"
    assert header["colorInteropID"] == "lin_p3d65_scene" and pixels.dtype == np.float32
    assert (
        worst(header["chromaticities"], (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)) < 1e-6
    )
    assert worst(pixels, cm.convert(LIGHT, "srgb-linear", "display-p3-linear")) < 1e-5


def test_exr_is_premultiplied_and_upright():
    pixels = gradient(channels=4)
    _, stored = unpacked(
        converted(saved(pixels, "PNG", exif=camera_exif(1, "R98", 6)), format="exr")
    )
    straight = np.rot90(cm.convert(pixels / 255, "srgb", "srgb-linear"), -1)
    assert stored.dtype == np.float16
    assert worst(stored[..., :3], straight[..., :3] * straight[..., 3:]) < 1e-3


def test_scene_light_is_tone_mapped_with_a_note():
    record = cm.convert_file(exr(), out := io.BytesIO(), format="png", depth=8)
    wanted = cm.convert(LIGHT, "srgb-linear", "srgb", tone_map="bt2390", dtype="u1")
    assert (
        "tone-mapped" in record.notes[0]
        and worst(cm.read_image(out.getvalue()).pixels, wanted) <= 1
    )


def test_exr_shows_its_display_window():
    data = exr(dataWindow=window(-2, 3, 13, 14), displayWindow=window(0, 0, 19, 9))
    wanted = np.zeros((10, 20, 3))
    wanted[3:, :14] = LIGHT[:7, 2:]
    assert worst(cm.read_image(data).pixels, wanted) == 0


def test_exr_layers_and_faults(capfd):
    planes = {f"View.Combined.{name}": LIGHT[..., i] for i, name in enumerate("RGB")}
    with pytest.warns(cm.ColorWarning, match="channels Z"):
        tiff = converted(exr(planes | {"Z": LIGHT[..., 0]}), "srgb-linear", format="tiff")
    assert cm.inspect(tiff)["depth"] == 32
    assert worst(cm.read_image(exr(planes | {"Z": LIGHT[..., 0]})).pixels, LIGHT) == 0
    with pytest.raises(cm.ImageError, match="R, G and B"):
        cm.read_image(exr({"Z": LIGHT[..., 0]}))
    with pytest.raises(cm.ImageError, match="corrupt"):
        cm.read_image(exr()[:-200])
    with pytest.raises(cm.ImageError, match="limit"):
        cm.read_image(exr(), max_pixels=100)
    assert not capfd.readouterr().out


@pytest.mark.parametrize("path", corpus_files("exr/XYZ.exr") + corpus_files("exr/*_YC.exr"))
def test_one_picture_in_other_spaces(path):
    assert cm.compare_images(path, path.with_name("Rec709.exr")).mean < (
        1 if "YC" in path.name else 0.1
    )


# OpenJPH, behind the other compressions, prints for itself when its data is damaged.
QUIET = ["NO", "RLE", "ZIPS", "ZIP", "PIZ", "PXR24", "B44", "B44A", "DWAA", "DWAB", "ZSTD"]
STORAGES = ["lines", "tiles", "parts"]


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("compression", [*QUIET, "HTJ2K32", "HTJ2K256", "LJ2K"])
def test_every_storage_is_read_as_the_library_reads_it(compression, storage):
    data = ramp_file(compression, storage)
    assert worst(cm.read_image(data).pixels, unpacked(data)[1]) == 0


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("compression", QUIET)
def test_damage_prints_nothing(compression, storage, capfd):
    if not core.load(OpenEXR.__file__):
        pytest.skip("this build of OpenEXR hides its core")
    files = list(damaged(ramp_file(compression, storage), 12))
    assert not all(list(map(is_read, files))) and not all(list(map(is_rewritten, files)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("compression", ["NO", "ZIPS", "ZIP", "PXR24"])
def test_deflated_damage_prints_nothing_without_the_core(compression, capfd, monkeypatch):
    monkeypatch.setattr(core, "load", lambda _: None)
    data = ramp_file(compression, "lines")
    stated = data[data.index(b"compression") :][:29]
    still_deflated = [each for each in damaged(data, 12) if stated in each]
    assert is_read(data) and not all(list(map(is_read, still_deflated)))
    assert capfd.readouterr() == ("", "")


def test_a_signaling_nan_raises_no_warning():
    nan = np.full((2, 2), 0x7F800001, "u4").view("f4")
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert converted(exr({"Y": np.ones((2, 2), "f4"), "A": nan}), format="tiff")


def test_threads_leave_the_host_alone():
    before, data = (sys.stdout, OpenEXR.global_thread_count()), ramp_file("PIZ", "lines")
    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(is_read, [data] * 200))
    assert (sys.stdout, OpenEXR.global_thread_count()) == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_reads(tmp_path):
    (tmp_path / "a.exr").write_bytes(ramp_file("DWAA", "tiles"))
    code = """
import os, signal, colormgmt as cm
wanted = cm.read_image("a.exr").pixels
if not os.fork():
    signal.alarm(60)
    os._exit(int((cm.read_image("a.exr").pixels != wanted).any()))
assert os.wait()[1] == 0
"""
    python(code, cwd=tmp_path)


def test_an_unfilled_offset_table_is_made_up_for():
    assert (cm.read_image(by_hand(table=False)).pixels == 0.5).all()


def test_attributes_are_kept_as_stored():
    extra = attribute(b"b\xff", b"studio", b"\0\1") + attribute(b"b\xff", b"string", b"again")
    (part,) = structure.read(io.BytesIO(by_hand(extra))).parts
    assert b"".join(each.serialize() for each in part.attributes[:2]) == extra


def many_attributes(count):
    return by_hand(b"".join(attribute(b"a%d" % n, b"int", bytes(4)) for n in range(count)))


def many_parts(count):
    header = by_hand(attribute(b"type", b"string", b"scanlineimage"), height=1)[8:-18]
    return b"v/1\1\2\x10\0\0" + header * count + b"\0"


COSTLY = {
    "tags": lambda: many_attributes(100_001),
    "channels": lambda: by_hand(channels=[(b"%d" % n, "<f2") for n in range(2001)]),
    "frames or pages": lambda: many_parts(1002),
    "strips or tiles": lambda: by_hand(height=50_001),
    "metadata": lambda: by_hand(attribute(b"note", b"string", bytes(49 << 20))),
}


@pytest.mark.parametrize("name", COSTLY)
def test_the_header_draws_on_the_budget(name):
    with pytest.raises(cm.ImageError, match=f"{name}.*over the limit"):
        cm.read_image(COSTLY[name](), max_pixels=50_000_000)


def test_the_header_is_paid_for_once():
    assert is_read(many_attributes(60_000))


def test_floats_are_never_taken_for_halves():
    # The half channel's name ends as the float one's does.
    data = by_hand(channels=[(b"XY", "<f2"), (b"Y", "<f4")])
    planes = planes_in(converted(data, "gray-linear", exposure=1))
    assert (planes["XY"].dtype, planes["Y"].dtype) == (np.float16, np.float32)


LOSSES = {
    "pixels outside the display window": lambda: exr(displayWindow=window(0, 0, 15, 10)),
    "display window's position": lambda: exr(displayWindow=window(-1, 0, 15, 11)),
    "attributes screenWindowWidth": lambda: exr(screenWindowWidth=2.0),
    "attributes screenWindowCenter": lambda: exr(screenWindowCenter=np.array([1, 0], "f4")),
    "attributes pixelAspectRatio": lambda: exr(pixelAspectRatio=2.0),
    "attributes name": lambda: exr(name="left eye"),
    "attributes isoSpeed": lambda: exr(isoSpeed=102400.0),
    "attributes comments": lambda: exr(comments="new", exifHex=camera_exif(1, "R98", 1).hex()),
    "attributes exifHex": lambda: exr(exifHex="not hex"),
    "attributes colorInteropID": lambda: exr(colorInteropID="mine", chromaticities=AP1),
    "attributes studioSecret": lambda: by_hand(attribute(b"studioSecret", b"blob", b"\1\2")),
    "attributes version": lambda: by_hand(attribute(b"version", b"string", b"take 3")),
    "attributes lineOrder": lambda: by_hand(
        attribute(b"lineOrder", b"lineOrder", b"\0") + attribute(b"lineOrder", b"lineOrder", b"\1")
    ),
    "attributes a\\x1b[2J": lambda: by_hand(attribute(b"a\x1b[2J", b"int", bytes(4))),
    "60 bytes that nothing in the file points to": lambda: by_hand(gap=b"x" * 30),
    "appended ZIP archive": lambda: exr() + b"PK\3\4\x14\0" + b"x" * 50,
    "layer name sky": lambda: exr({f"sky.{key}": LIGHT[..., 0] for key in "RGB"}),
    "other parts": lambda: ramp_file("ZIP", "parts"),
    "100 unrecognized bytes": lambda: exr() + b"x" * 100,
    "90 unrecognized bytes": lambda: ramp_file("PIZ", "parts") + b"x" * 90,
    "80 unrecognized bytes": lambda: by_hand(table=False) + b"x" * 80,
}


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("name", LOSSES)
def test_each_loss_is_named(name):
    assert name in warnings_of(LOSSES[name]())


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("rounding", [[], ["-u"]])
@pytest.mark.parametrize("flag, name", [("-m", "mip map"), ("-r", "rip map")])
def test_levels_are_named(flag, name, rounding, tmp_path):
    (tmp_path / "a.exr").write_bytes(ramp_file("ZIP", "lines"))
    run("exrmaketiled", flag, *rounding, "-t", 8, 8, tmp_path / "a.exr", tmp_path / "b.exr")
    data = (tmp_path / "b.exr").read_bytes()
    assert name in warnings_of(data) and "bytes" not in warnings_of(data)
    assert "50 unrecognized bytes" in warnings_of(data + b"x" * 50)
    assert worst(cm.read_image(data).pixels, cm.read_image(tmp_path / "a.exr").pixels) == 0


def test_storage_and_padding_are_no_loss():
    for data in (
        exr() + bytes(5000),
        by_hand(gap=bytes(100)),
        by_hand(table=False, height=40),
        exr(lineOrder=OpenEXR.DECREASING_Y, owner="Me", isoSpeed=100.0),
        exr(displayWindow=window(0, 0, 30, 30)),
        ramp_file("DWAB", "tiles"),
        converted(exr(owner="Me", expTime=0.5)),
    ):
        assert not warnings_of(data)


def test_the_chunks_of_other_parts_are_no_loose_bytes():
    data = ramp_file("ZIP", "parts")
    assert cm.inspect(data)["also_holds"] == [
        "the layer b (--layer chooses which is taken)",
        "the other parts",
        "the attributes name",
    ]


def test_other_parts_may_have_more_chunks_than_the_budget():
    header = {"compression": OpenEXR.NO_COMPRESSION}
    parts = [OpenEXR.Part(dict(header), {"Y": np.ones((20_000, 1), "f2")}, name) for name in "abc"]
    OpenEXR.File(parts).write(file := io.BytesIO())
    data = file.getvalue() + b"x" * 70
    record = cm.convert_file(
        data, io.BytesIO(), "gray-linear", format="tiff", max_pixels=10**6, dry_run=True
    )
    assert [name for name in record.lost if "bytes" in name] == [
        "70 unrecognized bytes after the image"
    ]


REFUSALS = {
    "chunks of pixels are missing": lambda: exr()[:-200],
    "within its offset table": lambda: by_hand(height=9)[:-100],
    "R, G and B": lambda: exr({"Z": LIGHT[..., 0]}),
    "hold integers": lambda: exr({"Y": np.ones((2, 2), "u4")}),
}


@pytest.mark.parametrize("reason", ["chunks of pixels are missing", "within its offset table"])
def test_a_dry_run_refuses_what_the_headers_tell(reason):
    with pytest.raises(cm.ImageError, match=reason):
        cm.convert_file(REFUSALS[reason](), io.BytesIO(), dry_run=True)


@pytest.mark.parametrize("reason", REFUSALS)
def test_sound_headers_are_described_though_the_pixels_are_refused(reason):
    data = REFUSALS[reason]()
    assert cm.inspect(data)["format"] == "OpenEXR" and "linear" in cm.detect(data).space.name
    with pytest.raises(cm.ImageError, match=reason):
        cm.read_image(data)


def test_a_dry_run_tells_that_the_package_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(cm.ImageError, match="'exr' extra"):
        cm.convert_file(saved(gradient(), "PNG"), io.BytesIO(), format="exr", dry_run=True)

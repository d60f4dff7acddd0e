"""Reading into an array as a conversion would, writing one like its source, and turning pixels."""

import dataclasses
import io
import pickle

import numpy as np
import pytest
from PIL import Image, ImageOps

import colormgmt as cm
from exr_builder import exr
from image_builder import camera_exif, chunk, converted, gradient, iccp, opened, png, saved
from support import icc, noise, tool, worst

PHOTO = noise(24, 32, 3)
LIGHT = np.linspace(0, 4, 24 * 32, dtype=np.float32).reshape(24, 32, 1) * np.float32([1, 0.8, 0.5])
PQ = png(cm.convert(LIGHT, "srgb-linear", "rec2100-pq", dtype="u2"), iccp(icc("rec2100-pq")))


def turned_png(code, pixels=PHOTO, space="p3"):
    return png(pixels, iccp(icc(space)), chunk(b"eXIf", camera_exif(1, None, code)[6:]))


def with_map(code=1):
    hdr = cm.convert(LIGHT, "srgb-linear", "rec2100-pq", dtype="u2")
    return converted(turned_png(code, hdr, "rec2100-pq"), "p3", "jpeg", gain_map="make")


def written(pixels, space, format, **options):
    cm.write_image(file := io.BytesIO(), pixels, space, format=format, **options)
    return file.getvalue()


SOURCES = {
    "p3": lambda: turned_png(6),
    "srgb": lambda: saved(PHOTO, "JPEG"),
    "gray": lambda: png(gradient(channels=1)),
    "alpha": lambda: png(gradient(channels=4, dtype="u2"), iccp(icc("prophoto"))),
    "inks": lambda: converted(png(PHOTO), "cmyk", "tiff"),
    "pq": lambda: PQ,
    "map": lambda: with_map(6),
    "render": exr,
}


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "destination, options",
    [
        ("srgb", {}),
        ("rec2100-pq", {}),
        ("gray", {"depth": 8}),
        ("adobe-rgb", {"resize": (9, 20), "upright": True}),
        ("srgb", {"tone_map": "agx", "exposure": 1, "gain_map": "apply"}),
    ],
)
def test_reading_gives_what_a_conversion_writes(source, destination, options):
    data = SOURCES[source]()
    image = cm.read_image(data, destination, **options)
    in_file = cm.read_image(converted(data, destination, "png", **options))
    assert image.pixels.dtype == in_file.pixels.dtype
    assert np.array_equal(image.pixels, in_file.pixels)
    assert (image.space.name, image.orientation) == (destination, in_file.orientation)


def test_a_loader_gets_hdr_tone_mapped_and_not_clipped():
    red = cm.read_image(PQ, destination="srgb").pixels[..., 0].ravel().astype(int)
    assert (np.diff(red) >= 0).all() and (red == 65535).mean() < 0.01


def test_an_array_needs_no_profile():
    lab = cm.read_image(png(np.full((2, 2, 3), (255, 0, 0), "u1")), "oklab").pixels
    assert np.allclose(lab, (0.62796, 0.22486, 0.12585), atol=1e-3)  # from CSS Color 4


def test_a_linear_destination_keeps_a_renders_floats():
    pixels = cm.read_image(written(LIGHT, "srgb-linear", "exr"), "srgb-linear").pixels
    assert np.array_equal(pixels, LIGHT)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"tone_map": "agx"}, "need a destination"),
        ({"depth": 8}, "need a destination"),
        ({"destination": "srgb", "depth": 12}, "8, 16 or 32"),
        *(
            ({"resize": box}, "such as 1024")
            for box in (0, -3, 2.5, "big", (1, 2, 3), (4, 0), True)
        ),
    ],
)
def test_reading_refuses_options_that_make_no_sense(options, message):
    with pytest.raises(cm.ColorError, match=message):
        cm.read_image(PQ, **options)


@pytest.mark.parametrize("code", range(1, 9))
@pytest.mark.parametrize("format", ["png", "tiff", "webp", "jxl"])
def test_upright_turns_the_pixels_as_pillow_does(code, format):
    data = turned_png(code)
    expected = np.asarray(ImageOps.exif_transpose(opened(data)))
    result = cm.read_image(converted(data, "p3", format, upright=True, strict=True))
    direct = cm.read_image(data, upright=True)
    for image in (result, direct):
        assert image.orientation == 1 and np.array_equal(image.pixels, expected)


@pytest.mark.parametrize("code", range(2, 9))
def test_upright_turns_the_gain_map_too(code):
    light = cm.read_image(converted(with_map(code), "p3", upright=True), gain_map="apply")
    (plane := Image.fromarray(LIGHT[..., 1])).getexif()[274] = code
    expected = np.asarray(ImageOps.exif_transpose(plane))
    green = cm.convert(light.pixels, light.space, "srgb-linear")[..., 1]
    assert np.median(abs(green - expected) / (expected + 0.01)) < 0.03


def test_a_picture_that_fits_and_is_upright_is_not_compressed_again():
    options = {"resize": 32, "upright": True}
    assert cm.convert_file(saved(PHOTO, "JPEG"), io.BytesIO(), **options).retagged


def test_the_box_is_for_the_picture_as_it_is_shown(cli):
    with open("a.png", "wb") as file:
        file.write(turned_png(6))
    cli("convert", "a.png", "-o", "b.png", "--resize", "12 \N{MULTIPLICATION SIGN} 100")
    assert ImageOps.exif_transpose(Image.open("b.png")).size == (12, 16)
    assert "1920x1080" in cli("convert", "a.png", "-o", "c.png", "--resize", "50%", status=2).stderr


def test_a_resized_file_keeps_its_original(tmp_path):
    (path := tmp_path / "a.png").write_bytes(data := png(PHOTO))
    (record,) = cm.convert_files(path, None, resize=8)
    assert record.lost == ["the full size"] and not record.warnings
    assert (tmp_path / "a.png_original").read_bytes() == data


@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "webp", "avif"])
def test_an_edit_can_sit_between_reading_and_writing(format, tmp_path):
    image = pickle.loads(pickle.dumps(cm.read_image(turned_png(6, gradient()))))
    edited = 255 - image.pixels
    (path := tmp_path / "a").write_bytes(written(edited, image.space, format, like=image))
    assert tool("exiftool", "-s3", "-Artist", "-Make", path).split("\n")[:2] == [
        "An Artist",
        "Maker",
    ]
    result = cm.read_image(path)
    assert (result.space.name, result.orientation) == ("Display P3", 6)
    assert worst(result.pixels, edited) <= (8 if format in ("jpeg", "avif") else 0)
    assert np.array_equal(edited, 255 - image.pixels)


def test_a_format_with_no_orientation_gets_the_edit_turned():
    image = cm.read_image(turned_png(6))
    assert cm.read_image(written(image.pixels, "p3", "exr", like=image)).pixels.shape[:2] == (
        32,
        24,
    )


def test_a_caller_who_turned_the_pixels_can_say_so():
    image = dataclasses.replace(cm.read_image(turned_png(6)), orientation=1)
    assert cm.read_image(written(np.rot90(PHOTO, -1), "p3", "png", like=image)).orientation == 1


def test_no_map_or_thumbnail_outlives_an_edit(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(with_map())
    (thumbnail := tmp_path / "t.jpg").write_bytes(saved(gradient(8, 8), "JPEG"))
    sizes = ["-ExifImageWidth=32", "-ExifImageHeight=24"]
    tool("exiftool", "-overwrite_original", f"-ThumbnailImage<={thumbnail}", *sizes, path)
    image = cm.read_image(path)
    path.write_bytes(result := written(image.pixels[:10, :20], image.space, "jpeg", like=image))
    assert not cm.inspect(result)["gain_map"] and result.count(b"\xff\xd8\xff") == 1
    assert b"hdrgm" not in result
    assert tool("exiftool", "-s3", "-ExifImageWidth", "-ExifImageHeight", path).split() == [
        "20",
        "10",
    ]


def test_what_the_new_format_cannot_hold_is_named():
    image = cm.read_image(png(PHOTO, chunk(b"prVt", b"mine")))
    assert b"prVt" in written(PHOTO, "srgb", "png", like=image)
    with pytest.warns(cm.ColorWarning, match="prVt"):
        written(PHOTO, "srgb", "jpeg", like=image)


@pytest.mark.parametrize("format", ["jpeg", "avif"])
@pytest.mark.parametrize("space", ["srgb-linear", "rec2020-linear", "rec2100-pq", "srgb"])
def test_hdr_pixels_are_written_as_a_base_and_a_map(format, space):
    result = written(cm.convert(LIGHT, "srgb-linear", space), space, format, gain_map="make")
    assert cm.inspect(result)["gain_map"]["base"] == "SDR"
    light = cm.read_image(result, gain_map="apply")
    back = cm.convert(light.pixels, light.space, "srgb-linear")
    assert np.median(abs(back - LIGHT) / (LIGHT + 0.01)) < 0.03


@pytest.mark.parametrize(
    "options, message",
    [
        ({"gain_map": "make"}, "only for a still"),
        ({"gain_map": "apply"}, "make"),
        ({"like": "a.jpg"}, "result of read_image"),
    ],
)
def test_writing_refuses_options_that_make_no_sense(options, message):
    with pytest.raises(cm.ColorError, match=message):
        written(LIGHT, "srgb-linear", "png", **options)


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
def test_a_turn_swaps_the_two_resolutions(format):
    (tags := Image.Exif())[274] = 6
    data = saved(PHOTO, format, dpi=(300, 150), exif=tags.tobytes())
    assert np.allclose(opened(converted(data, upright=True)).info["dpi"], (150, 300), atol=0.1)

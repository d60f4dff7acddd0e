"""Color evidence that Pillow hides is recovered from the image's file, or warned of."""

import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps, PngImagePlugin

import colormgmt as cm
from image_builder import camera_exif, chunk, gradient, opened, png, saved, tiff
from support import icc, noise, worst

PIXELS = gradient(96, 128)
PQ_AVIF = bytes(imagecodecs.avif_encode(PIXELS, 90, primaries=9, transfer=16, speed=10))
PQ_CHUNK = chunk(b"cICP", bytes([9, 16, 0, 1]))
PQ_PNG = png(PIXELS, PQ_CHUNK)
REMEDY = "give source=, or use convert_file"


def load(image):
    image.load()


def thumbnail(image):
    image.thumbnail((32, 32))


def draw(image):
    ImageDraw.Draw(image).rectangle((0, 0, 20, 20), "red")


def space_of(image):
    return cm.detect(image).space.name


def with_profile(gif):
    profile = icc("p3")
    blocks = (profile[at : at + 255] for at in range(0, len(profile), 255))
    extension = b"!\xff\x0bICCRGBG1012" + b"".join(bytes([len(b)]) + b for b in blocks) + b"\0"
    at = 13 + (3 << (gif[10] & 7) + 1)
    return b"GIF89a" + gif[6:at] + extension + gif[at:]


@pytest.mark.parametrize("step", [load, thumbnail, draw])
@pytest.mark.parametrize("data", [PQ_AVIF, PQ_PNG], ids=["avif", "png"])
def test_it_is_read_from_a_file_that_is_still_there(data, step, tmp_path):
    (path := tmp_path / "image").write_bytes(data)
    with Image.open(path) as image:
        step(image)
        assert space_of(image) == "rec2100-pq"
    expected = cm.convert_image(image, source="rec2100-pq")
    assert space_of(image) == "rec2100-pq" and worst(cm.convert_image(image), expected) == 0


def test_exif_does_not_outrank_an_avifs_code_points():
    image = opened(PQ_AVIF)
    image.info["exif"] = camera_exif(color_space=1, index="R98")
    assert space_of(image) == "rec2100-pq"


@pytest.mark.parametrize(
    "derive",
    [
        lambda image: image.thumbnail((32, 32)) or image,
        Image.Image.copy,
        lambda image: image.resize((8, 8)),
        lambda image: image.convert("RGBA"),
        ImageOps.exif_transpose,
    ],
)
def test_an_avif_whose_file_is_out_of_reach_warns_unless_the_source_is_given(derive):
    image = derive(opened(PQ_AVIF))
    image.info["exif"] = camera_exif(color_space=1, index="R98")
    for call in (cm.detect, cm.convert_image):
        with pytest.warns(cm.ColorWarning, match=f"nclx.*{REMEDY}"):
            call(image)
    assert cm.detect(cm.convert_image(image, source="rec2100-pq")).origin == "ICC profile"
    assert cm.detect(cm.tag_image(image, "p3")).origin == "ICC profile"


@pytest.mark.parametrize("fate", ["deleted", "saved over", "replaced"])
def test_an_avif_warns_if_its_name_leads_elsewhere(fate, tmp_path):
    (path := tmp_path / "image.avif").write_bytes(PQ_AVIF)
    image = Image.open(path)
    thumbnail(image)
    path.unlink()
    if fate == "saved over":
        image.save(path)
    elif fate == "replaced":
        path.write_bytes(saved(noise(96, 128, 3), "AVIF"))
    with pytest.warns(cm.ColorWarning, match=REMEDY):
        cm.convert_image(image)


def test_another_pictures_evidence_is_not_taken(tmp_path):
    (path := tmp_path / "image.png").write_bytes(png(PIXELS))
    with Image.open(path) as image:
        thumbnail(image)
    path.write_bytes(png(PIXELS[::-1, ::-1], PQ_CHUNK))
    assert cm.detect(image).origin == "default"


def test_a_gifs_profile_is_found_or_warned_of(tmp_path):
    (path := tmp_path / "image.gif").write_bytes(with_profile(saved(noise(96, 128, 3), "GIF")))
    with Image.open(path) as image:
        thumbnail(image)
    assert space_of(image) == "Display P3"
    with pytest.warns(cm.ColorWarning, match=f"ICC profile.*{REMEDY}"):
        cm.convert_image(image.convert("RGB"))


def test_a_tiffs_primaries_are_warned_of_once_its_stream_is_closed():
    primaries = [each for xy in (68, 32, 26, 69, 15, 6) for each in (xy, 100)]
    with io.BytesIO(tiff(PIXELS, extratags=[(319, "2I", 6, primaries)])) as file:
        thumbnail(image := Image.open(file))
    with pytest.warns(cm.ColorWarning, match=REMEDY):
        cm.detect(image)


def test_a_profile_in_imagemagicks_text_survives_a_copy():
    text = PngImagePlugin.PngInfo()
    text.add_text("Raw profile type icc", f"\nicc\n{len(icc('p3'))}\n{icc('p3').hex()}\n", zip=True)
    image = opened(saved(PIXELS, "PNG", pnginfo=text)).copy()
    assert space_of(image) == "Display P3"
    assert "Raw profile type icc" not in cm.convert_image(image).info


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF"])
@pytest.mark.parametrize("frames", [1, 2])
def test_ordinary_images_get_no_warning(format, frames):
    is_animated = frames > 1 and format not in ("JPEG", "BMP")
    with io.BytesIO(saved([PIXELS, np.flip(PIXELS)] if is_animated else PIXELS, format)) as file:
        thumbnail(image := Image.open(file))
    for each in (image, image.copy(), image.convert("RGB"), cm.convert_image(image)):
        cm.detect(each)
        cm.convert_image(each)


def test_an_avif_with_a_profile_hides_nothing():
    image = opened(saved(PIXELS, "AVIF", icc_profile=icc("p3"))).copy()
    assert space_of(image) == "Display P3"

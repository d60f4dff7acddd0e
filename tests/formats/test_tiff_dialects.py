"""Slides, pyramids, stacks and the rest of what TIFF has come to mean."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import colormgmt as cm
from image_builder import converted, decoded, gradient, saved, tagged, tiff, tiff_page
from oracles import lcms_codes
from support import icc, noise, run, worst

ADOBE, SRGB = icc("adobe-rgb"), icc("srgb")
APERIO = "Aperio Image Library v12\n128x128 -> {0}x{0}|AppMag = 20|ICC Profile = ScanScope v1"


def plain(side, color=(200, 120, 170)):
    return np.full((side, side, 3), color, np.uint8)


def pages(*options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for each in options:
            writer.write(**{"metadata": None, **each})
    return file.getvalue()


def all_pages(data):
    top = tifffile.TiffFile(io.BytesIO(data)).pages
    return [each for page in top for each in (page, *(page.pages or ()))]


def with_tag(data, tag, value):
    file = io.BytesIO(data)
    tifffile.TiffFile(file).pages[0].tags[tag].overwrite(value)
    return file.getvalue()


def test_a_slide_has_one_profile_for_every_page():
    slide = pages(
        {
            "data": plain(128),
            "tile": (64, 64),
            "iccprofile": ADOBE,
            "description": APERIO.format(128),
        },
        {"data": plain(16), "description": APERIO.format(16)},
        {"data": plain(64), "tile": (64, 64), "description": APERIO.format(64)},
        {"data": plain(24), "description": "Aperio Image Library v12\nlabel 24x24"},
    )
    result = all_pages(converted(slide))
    assert len(result) == 4 and "ScanScope" not in result[0].description
    for page in result:
        assert worst(page.asarray()[0, 0], (224, 121, 173)) <= 1 and page.iccprofile == SRGB
    with pytest.warns(cm.ColorWarning) as caught:
        converted(slide, format="jpeg")
    assert any("1 of 2 frames" in str(each.message) for each in caught)  # the label


@pytest.mark.parametrize("own", [ADOBE, None], ids=["stated", "implied"])
def test_the_levels_of_a_pyramid_follow_their_page(own):
    levels = [{"data": plain(side), "subfiletype": 1, "iccprofile": own} for side in (32, 16)]
    pyramid = pages({"data": plain(64), "subifds": 2, "iccprofile": ADOBE}, *levels)
    assert [page.iccprofile for page in all_pages(tagged(pyramid, "p3"))] == [icc("p3")] * 3
    result = converted(pyramid, strict=True)
    assert len(tiff_page(result).subifds) == 2
    for page in all_pages(result):
        assert worst(page.asarray()[0, 0], (224, 121, 173)) <= 1 and page.iccprofile == SRGB


@pytest.mark.parametrize("writer", ["ImageJ", "tifffile", "older tifffile"])
def test_no_slice_of_a_stack_with_one_directory_vanishes(writer):
    slices = noise(3, 15, 17, 3)
    stack = tiff(slices, photometric="rgb", truncate=True, imagej=writer == "ImageJ")
    if writer == "older tifffile":
        shape, truncated = b'"shape": [3, 15, 17, 3]', b'"truncated": true'
        stack = stack.replace(shape + b", " + truncated, truncated + b", " + shape)
    assert len(all_pages(stack)) == 1
    result = tifffile.imread(io.BytesIO(converted(stack, "p3", strict=True)))
    assert worst(result, lcms_codes(slices, SRGB, icc("p3"))) <= 1
    with pytest.raises(cm.ImageError, match="255 of its 765 pixels"):
        converted(stack[:-100], "p3")


def test_tifffiles_note_loses_only_its_shape():
    data = tiff(noise(8, 8, 3), photometric="rgb", metadata={"axes": "YXS", "stain": "H&E"})
    assert tiff_page(converted(data, "gray", strict=True)).description == '{"stain": "H&E"}'


@pytest.mark.parametrize("space, depth", [("srgb", 8), ("gray", 16), ("p3", 32)])
def test_an_ome_description_stays_true(space, depth):
    data = tiff(noise(2, 8, 8, 3, dtype=np.uint16), ome=True, photometric="rgb", iccprofile=ADOBE)
    file = tifffile.TiffFile(io.BytesIO(converted(data, space, depth=depth)))
    stated, page = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"], file.pages[0]
    assert stated["Type"] == page.dtype.name.replace("float32", "float")
    assert file.series[0].kind == "ome" and file.series[0].shape == (2, *page.shape)


def test_aperios_jpeg_2000_is_ycbcr_whatever_the_tags_say():
    coded = np.asarray(Image.fromarray(rgb := gradient(32, 32)).convert("YCbCr"))
    stream = imagecodecs.jpeg2k_encode(coded, codecformat="j2k", mct=False, reversible=True)
    options = {"shape": rgb.shape, "dtype": "u1", "tile": (32, 32), "photometric": "rgb"}
    data = tiff(iter([stream]), compression=33003, **options)
    assert worst(cm.read_image(data).pixels, rgb) <= 3


def test_premultiplied_light_survives_at_alpha_zero():
    glow = np.full((4, 4, 4), (0.5, 0.25, 0.1, 0), np.float32)
    data = tiff(glow, photometric="rgb", extrasamples=["assocalpha"], iccprofile=ADOBE)
    assert worst(decoded(converted(data))[0, 0], (0.571, 0.241, 0.057, 0)) < 1e-3
    with pytest.warns(cm.ColorWarning, match="light is lost"):
        converted(data, format="png", depth=16)


def test_lab_with_pillows_identity_profile():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("LAB")).tobytes()
    lab = np.full((4, 4, 3), (154, 36, -13 % 256), np.uint8)  # sRGB 200 120 170
    data = tiff(lab, photometric="cielab", iccprofile=profile)
    assert worst(decoded(converted(data, strict=True))[0, 0], (200, 120, 170)) <= 2


def rationals(tag, *numbers):
    return tag, 5, len(numbers), [n for x in numbers for n in (round(x * 10000), 10000)], True


def test_white_primaries_and_transfer_function_are_evidence():
    table = (np.linspace(0, 1, 256) ** (563 / 256) * 65535).round().astype(int).tolist()
    tags = [rationals(318, 0.3127, 0.329), rationals(319, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)]
    for more in ([], [(301, 3, 256, table, True)], [(301, 3, 768, table * 3, True)]):
        data = tiff(plain(4), extratags=tags + more)
        assert worst(decoded(converted(data))[0, 0], (224, 121, 173)) <= 1
        assert "TIFF" in cm.detect(Image.open(io.BytesIO(data))).origin
    assert cm.detect(tiff(plain(4), extratags=tags, iccprofile=SRGB)).origin == "ICC profile"


@pytest.mark.parametrize("layout", [["-r", "7"], ["-t", "-w", "16", "-l", "32"], ["-B"], ["-8"]])
@pytest.mark.parametrize(
    "mode, coding",
    [("1", each) for each in ("g3", "g3:2d", "g3:fill", "g4", "packbits")]
    + [(mode, each) for mode in ("L", "RGB", "CMYK") for each in ("lzw:2", "zip", "lzma", "zstd")]
    + [("RGB", "none"), ("RGBA", "packbits"), ("P", "lzw"), ("I;16", "zip:2")],
)
def test_every_coding_that_libtiff_writes(mode, coding, layout, tmp_path):
    image = Image.fromarray(noise(45, 37, 3) // 4 + gradient(45, 37) // 2)
    image = image.convert("L").convert(mode) if mode == "I;16" else image.convert(mode)
    image.save(tmp_path / "a.tif")
    expected = np.asarray(image.convert({"1": "L", "P": "RGB"}.get(mode, mode)))
    others = [["-f", "lsb2msb"]] + [["-p", "separate"]] * (mode == "RGB")
    for more in ([], *others):
        run("tiffcp", "-c", coding, *layout, *more, tmp_path / "a.tif", tmp_path / "b.tif")
        got = cm.read_image(tmp_path / "b.tif", assume="cmyk-coated" if mode == "CMYK" else None)
        assert np.array_equal(got.pixels.squeeze(), expected)


def test_a_wrong_byte_count_or_a_link_to_nowhere_is_no_loss():
    data = tiff(pixels := gradient())
    for count in (10**6, 0):
        assert np.array_equal(cm.read_image(with_tag(data, 279, count)).pixels, pixels)
    link = 10 + 12 * data[8]
    with pytest.warns(cm.ColorWarning, match="leads nowhere"):
        dangling = data[:link] + struct.pack("<I", 10**6) + data[link + 4 :]
        assert np.array_equal(cm.read_image(dangling).pixels, pixels)


def test_a_gray_preview_does_not_stop_tagging():
    data = pages({"data": plain(32)}, {"data": plain(8)[..., 0], "subfiletype": 1})
    assert [page.iccprofile for page in all_pages(tagged(data, "p3"))] == [icc("p3"), None]


def test_a_fax_with_long_runs():
    page = np.ones((40, 6000), bool)
    page[::3, 100:5900] = page[1::5, 2700:2701] = False
    data = saved(page[..., None], "TIFF", compression="group4")
    assert np.array_equal(cm.read_image(data).pixels[..., 0] > 0, page)

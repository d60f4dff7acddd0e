"""AVIF and HEIF that are more than one coded item: each is read right, or refused by name."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageSequence

import colormgmt as cm
from heif_builder import (
    Item,
    alpha,
    box,
    coded,
    heif,
    hevc_frames,
    ispe,
    mini,
    overlay,
    without_still,
)
from image_builder import camera_exif, converted, gradient, opened, saved, tagged
from support import icc, noise, run, worst

PHOTO, OTHER, MASK = noise(64, 64, 3), noise(64, 64, 3, seed=1), noise(64, 64, seed=2)
BRANDS = [b"avif", b"heic"]


def pixels_of(data):
    return cm.read_image(data).pixels


def lost(data, format="png"):
    return cm.convert_file(data, io.BytesIO(), "p3", format=format, dry_run=True).lost


MOVING = [np.roll(noise(128, 192, 3), 2 * step, axis=1) for step in range(3)]


@pytest.mark.parametrize("parameters", ["", ":slices=2:wpp=1", ":ctu=16:slices=3:wpp=1"])
@pytest.mark.parametrize(
    "references, frame",
    [
        ([(b"pred", 2, [1])], 2),
        ([(b"pred", 3, [1, 2])], 3),
        ([(b"pred", 3, [2]), (b"pred", 2, [1])], 3),
    ],
)
def test_an_image_that_is_predicted_from_others(tmp_path, parameters, references, frame):
    _, items = hevc_frames(MOVING, tmp_path, parameters)
    data = heif(b"heic", items, references, primary=frame)
    assert np.array_equal(pixels_of(data), MOVING[frame - 1])
    assert np.array_equal(pixels_of(tagged(data, "p3")), MOVING[frame - 1])
    assert lost(data) == ["the file's extra images"]


def test_a_prediction_that_cannot_be_followed_is_refused_by_name(tmp_path):
    _, items = hevc_frames(MOVING, tmp_path)
    av1 = [coded(PHOTO, b"avif")] * 2
    for data in heif(b"heic", items, primary=2), heif(b"avif", av1, [(b"pred", 1, [2])]):
        with pytest.raises(cm.ImageError, match=r"predicted from .* not supported"):
            pixels_of(data)


@pytest.mark.parametrize("brand", BRANDS)
@pytest.mark.parametrize("opacity", [255, 100])
def test_an_overlay_with_alpha_is_composed_as_pillow_composes(brand, opacity):
    fill = (10, 200, 90, opacity)
    canvas = overlay(fill, (100, 80), (-8, 4), (50, 30), (200, 0))
    items = [canvas, coded(PHOTO, brand), coded(OTHER, brand), alpha(MASK, brand)]
    data = heif(brand, items, [(b"dimg", 1, [2, 3, 2]), (b"auxl", 4, [3])])
    expected = Image.new("RGBA", (100, 80), fill)
    expected.paste(Image.fromarray(PHOTO), (-8, 4))
    expected.alpha_composite(Image.fromarray(np.dstack([OTHER, MASK])), (50, 30))
    channels = 3 if opacity == 255 else 4
    assert worst(pixels_of(data), np.asarray(expected)[..., :channels]) <= 1
    assert np.array_equal(pixels_of(tagged(data, "p3")), pixels_of(data))
    assert lost(data) == ["the overlay's separate images"]


@pytest.mark.parametrize("brand", BRANDS)
def test_an_overlay_may_have_its_own_alpha_and_gray_inputs(brand):
    items = [overlay((255, 0, 0, 255), (64, 64), (32, 0)), coded(MASK, brand), alpha(MASK, brand)]
    pixels = pixels_of(heif(brand, items, [(b"dimg", 1, [2]), (b"auxl", 3, [1])]))
    assert (pixels[:, :32, :3] == (255, 0, 0)).all()
    assert (pixels[:, 32:, :3] == MASK[:, :32, None]).all()
    assert np.array_equal(pixels[..., 3], MASK)


@pytest.mark.parametrize("brand", BRANDS)
def test_a_copy_obeys_the_turn_and_crop_of_its_input(brand):
    item = coded(PHOTO, brand)
    crop = box(b"clap", struct.pack(">8i", 32, 1, 64, 1, 16, 1, 0, 1))
    turned = item._replace(properties=(*item.properties, crop, box(b"irot", b"\1")))
    data = heif(brand, [Item(b"iden", b"", (ispe(64, 32),)), turned], [(b"dimg", 1, [2])])
    assert np.array_equal(pixels_of(data), np.rot90(PHOTO[:, 32:]))
    assert lost(data) == ["the pixels outside its crop"]


@pytest.mark.parametrize("brand", BRANDS)
def test_a_grid_may_repeat_a_tile_or_mix_kinds(brand):
    grid = Item(b"grid", struct.pack(">2x2B2H", 0, 2, 190, 64), (ispe(190, 64),))
    items = [grid, coded(PHOTO, brand), coded(OTHER, brand), coded(MASK, brand)]
    for last, tile in (2, PHOTO), (4, np.dstack([MASK] * 3)):
        data = heif(brand, items, [(b"dimg", 1, [2, 3, last])])
        assert np.array_equal(pixels_of(data), np.hstack([PHOTO, OTHER, tile])[:, :190])


def test_derivations_without_end_are_refused():
    copy = Item(b"iden", b"", (ispe(64, 64),))
    with pytest.raises(cm.ImageError, match="made of each other"):
        pixels_of(heif(b"avif", [copy, copy], [(b"dimg", 1, [2]), (b"dimg", 2, [1])]))
    items = [overlay((0,) * 4, (64, 64), *[(0, 0)] * 50)] * 6 + [coded(PHOTO, b"avif")]
    references = [(b"dimg", number, [number + 1] * 50) for number in range(1, 7)]
    with pytest.raises(cm.ImageError, match="over the limit"):
        cm.read_image(heif(b"avif", items, references), max_pixels=10**6)


def test_an_unknown_derivation_is_refused_by_name():
    items = [Item(b"sato", b"\0", (ispe(64, 64),)), coded(PHOTO, b"avif")]
    with pytest.raises(cm.ImageError, match="'sato' images is not supported"):
        pixels_of(heif(b"avif", items, [(b"dimg", 1, [2])]))


@pytest.mark.parametrize("brand", BRANDS)
def test_an_alpha_with_no_size(brand):
    item = alpha(MASK, brand)
    sizeless = item._replace(properties=item.properties[::2])
    data = heif(brand, [coded(PHOTO, brand), sizeless], [(b"auxl", 2, [1])])
    assert np.array_equal(pixels_of(data), np.dstack([PHOTO, MASK]))
    assert not lost(data)


@pytest.mark.parametrize("channels", [3, 4])
def test_an_avif_with_only_a_track(channels):
    frames = [gradient(channels=channels), gradient(channels=channels)[::-1].copy()]
    whole = saved(frames, "AVIF", duration=[40, 70], icc_profile=icc("p3"), exif=camera_exif())
    data = without_still(whole)
    assert cm.detect(data).origin == cm.detect(whole).origin
    result = opened(converted(data, "p3", "png", strict=True))
    assert result.getexif()[271] == "Maker"
    pairs = zip(ImageSequence.Iterator(result), ImageSequence.Iterator(opened(data)), strict=True)
    for ours, theirs in pairs:
        assert worst(ours, theirs) <= 1
        assert ours.info["duration"] == theirs.info["duration"]


def test_an_animation_whose_still_image_lacks_its_alpha():
    frames = [gradient(channels=4), gradient(channels=4)[::-1].copy()]
    whole = saved(frames, "AVIF")
    at = whole.index(b"auxl") + 8
    data = whole[:at] + bytes(2) + whole[at + 2 :]
    assert np.array_equal(pixels_of(data)[..., 3], np.asarray(opened(whole))[..., 3])


def test_a_heif_with_only_a_track(tmp_path):
    video, _ = hevc_frames(MOVING, tmp_path)
    data = video[:8] + b"msf1" + video[12:]
    assert np.array_equal(pixels_of(data), MOVING[0])
    assert lost(data) == ["the image sequence"]


@pytest.mark.parametrize("brand", BRANDS)
@pytest.mark.parametrize("deflates", [False, True])
def test_a_mini_box(brand, deflates):
    assert np.array_equal(pixels_of(mini(PHOTO, brand)), PHOTO)
    data = mini(
        PHOTO, brand, mask=MASK, profile=icc("p3"), camera=camera_exif()[6:], deflates=deflates
    )
    result = opened(converted(data, "p3", "png", strict=True))
    assert np.array_equal(result, np.dstack([PHOTO, MASK]))
    assert result.getexif()[271] == "Maker"
    assert np.array_equal(pixels_of(tagged(data, "srgb")), result)


@pytest.mark.parametrize("turn", range(1, 9))
def test_a_mini_box_is_read_as_libheif_reads_it(turn):
    data = mini(PHOTO, b"heic", mask=MASK, turn=turn)
    try:
        expected = np.array(pillow_heif.open_heif(data))
    except (ValueError, RuntimeError, EOFError):
        pytest.skip("this libheif reads no mini box")
    assert np.array_equal(pixels_of(data), expected)


def test_other_mini_boxes_are_refused_by_name():
    for data in (
        mini(PHOTO, b"avif", version=1),
        mini(PHOTO, b"avif")[:-9],
        mini(PHOTO, b"avif").replace(b"avif", b"vvi3"),
    ):
        with pytest.raises(cm.ImageError, match=r"a mini box .* is not supported"):
            pixels_of(data)


@pytest.mark.parametrize("tiles", [0, 1])
@pytest.mark.parametrize("quantizer", [0, 4])
@pytest.mark.parametrize("frames", [1, 2])
def test_a_gray_avif_is_lossless_if_its_source_was(tmp_path, tiles, quantizer, frames):
    Image.fromarray(noise(200, 300)).save(source := tmp_path / "a.png")
    coding = ["-y", 400, "--min", quantizer, "--max", quantizer, "--tilecolslog2", tiles]
    run("avifenc", "-s", 10, *coding, *[source] * frames, path := tmp_path / "a.avif")
    result = converted(path, "gray", exposure=0.5, strict=True)
    exact = opened(converted(path, "gray", "png", exposure=0.5)).convert("L")
    assert np.array_equal(opened(result).convert("L"), exact) == (quantizer == 0)


@pytest.mark.parametrize("depth", [8, 10])
def test_a_lossless_gray_avif_with_alpha_stays_lossless(depth):
    pixels = noise(40, 50, 2) if depth == 8 else noise(40, 50, 2, dtype=np.uint16) >> 6
    data = bytes(imagecodecs.avif_encode(pixels, 100, bitspersample=depth, speed=10))
    result = converted(data, "gray", exposure=1e-9, strict=True)
    assert np.array_equal(imagecodecs.avif_decode(result), pixels)


def test_a_lossless_animation_in_color_says_that_it_is_rounded():
    data = bytes(imagecodecs.avif_encode(np.stack([PHOTO, OTHER]), 100, speed=10))
    with pytest.warns(cm.ColorWarning, match="rounds its colors"):
        converted(data, "p3")

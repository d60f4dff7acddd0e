"""The gamut map "compress", on arrays and on files."""

import io
import pickle

import numpy as np
import pytest
from PIL import Image

import colormgmt as cm
from colormgmt.pipeline.stages import evaluate
from colormgmt.transform.core import stages_of
from gamut_scores import everyday, scores
from support import NAMES, noise, worst

GRAYS = np.linspace(0, 1, 256)[:, None].repeat(3, 1)
PRESSES = ("Coated_FOGRA39_CMYK.icc", "US_Web_Coated_SWOP_CMYK.icc")


def compress(source, destination="srgb", **options):
    return cm.Transform(source, destination, gamut_map="compress", **options)


def png(pixels, space):
    cm.write_image(file := io.BytesIO(), pixels, space, format="png")
    return file.getvalue()


def converted(data, destination="srgb", **options):
    cm.convert_file(data, out := io.BytesIO(), destination, **options)
    return cm.read_image(out.getvalue()).pixels


def reds(space="display-p3"):
    """A row from gray to the space's own red, in 16 bits."""
    ramp = np.linspace((0.6, 0.6, 0.6), (1, 0, 0), 200)[None]
    return cm.convert(ramp, space, space, dtype=np.uint16)


# Each bound is under what Argyll's `collink -qm -G -ip` scores.
@pytest.mark.parametrize(("source", "most_mean"), [("display-p3", 1.7), ("rec2020", 4.1)])
def test_it_keeps_detail_and_hue_at_less_cost_than_argyll(source, most_mean):
    found = scores(compress(source), source)
    assert found.flat < 0.015
    assert found.hue < 1
    assert found.mean < most_mean
    assert found.core < 1e-9


@pytest.mark.parametrize("source", ["adobe-rgb", "acescg", "wide-gamut-rgb", "ntsc-1953", "dci-p3"])
def test_other_sources_keep_detail_and_hue(source):
    found = scores(compress(source), source)
    assert found.flat < 0.015
    assert found.hue < 1
    assert found.core < 1e-9


def test_only_real_colors_set_the_range():
    found = scores(compress("prophoto"), "prophoto")
    assert found.flat < 0.05
    assert found.core < 1e-9
    # Both hold nearly every real color, and one of them far more that are not.
    colors = noise(500, 3, dtype=float)
    results = (
        compress(name)(cm.convert(colors, "p3", name)) for name in ("prophoto", "aces2065-1")
    )
    assert cm.delta_e(*(cm.convert(each, "srgb", "lab") for each in results)).mean() < 0.5


@pytest.mark.parametrize("destination", ["srgb", "adobe-rgb", "rec2100-pq", "rec2100-hlg"])
def test_grays_and_everyday_colors_are_untouched(destination):
    colors = np.vstack([GRAYS, everyday("prophoto")])
    plain = cm.convert(colors, "prophoto", destination)
    assert worst(compress("prophoto", destination)(colors), plain) < 1e-9


@pytest.mark.parametrize("source", ["srgb", "srgb-linear", "hsl", "gray"])
def test_a_source_that_fits_is_not_compressed(source):
    colors = cm.convert(noise(300, 3, dtype=float), "srgb", source)
    assert worst(compress(source, "p3")(colors), cm.convert(colors, source, "p3")) < 1e-9


@pytest.mark.parametrize("name", NAMES)
def test_every_space_is_a_source(name):
    colors = cm.convert(noise(200, 3, dtype=float), "rec2020", name)
    assert np.abs(compress(name)(colors) - 0.5).max() <= 0.5


@pytest.mark.parametrize("destination", ["lab", "gray"])
def test_a_destination_with_no_boundary_for_color_changes_nothing(destination):
    colors = noise(200, 3, dtype=float)
    plain = cm.convert(colors, "rec2020", destination)
    assert worst(compress("rec2020", destination)(colors), plain) < 1e-9


@pytest.mark.parametrize("source", ["display-p3", "rec2020"])
def test_gradients_along_the_boundary_do_not_tear(source):
    """Around the circle of hues, blue too, no step is much longer afterward than before."""
    hues = np.linspace(0, 360, 7201)
    for saturation, value in ((1, 1), (1, 0.5), (0.8, 0.9), (0.3, 1)):
        hsv = np.column_stack([hues, np.full_like(hues, saturation), np.full_like(hues, value)])
        colors = cm.convert(hsv, "hsv", "srgb")
        before = cm.convert(colors, source, "oklab")
        after = cm.convert(compress(source)(colors), "srgb", "oklab")
        old, new = (np.linalg.norm(np.diff(each, axis=0), axis=1) for each in (before, after))
        assert (new / old).max() < 4


@pytest.mark.parametrize("destination", ["srgb", "adobe-rgb"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_fast_paths_agree_with_the_reference(destination, dtype):
    transform, top = compress("rec2020", destination), np.iinfo(dtype).max
    codes = noise(20_000, 3, dtype=dtype)
    errors = np.abs(transform(codes) - np.rint(evaluate(stages_of(transform), codes / top) * top))
    assert np.quantile(errors, 1 if dtype == np.uint8 else 0.999) <= 1


def test_what_is_not_a_number_stays_in_its_own_pixel():
    result = compress("p3")(np.array([[np.nan, 0, 0], [np.inf, 0, 0], [0.5, 0.5, 0.5]]))
    assert np.isnan(result[0]).all()
    assert np.abs(result[1] - 0.5).max() <= 0.5
    assert worst(result[2], [0.5] * 3) < 1e-9


def test_it_pickles_and_bakes(tmp_path):
    transform, colors = compress("p3"), noise(100, 3)
    assert np.array_equal(pickle.loads(pickle.dumps(transform))(colors), transform(colors))
    assert transform.save(tmp_path / "p3.cube").mean < 0.3


@pytest.mark.parametrize("name", PRESSES)
@pytest.mark.parametrize("options", [{"bpc": True}, {}, {"intent": "perceptual"}])
def test_a_press_keeps_far_more_detail_than_by_its_table(corpus, name, options):
    press = corpus / "profiles" / name
    clipped = scores(cm.Transform("srgb", press, bpc=True), "srgb", press)
    found = scores(compress("srgb", press, **options), "srgb", press)
    assert found.flat < clipped.flat / 3
    assert found.hue < clipped.hue


def test_shadows_under_a_press_black_stay_apart():
    lightness = cm.convert(compress("srgb", "cmyk")(GRAYS[:50:7]), "cmyk", "lab")[:, 0]
    assert np.diff(lightness).min() > 0.3


def test_colors_that_no_light_can_give_keep_their_look():
    red, green, blue = compress("prophoto")([0, 0, 1])
    assert red < green < 0.7 * blue
    navies = [[1, 0.44, 0, black] for black in np.linspace(0.6, 1, 41)]
    lightness = cm.convert(compress("cmyk", bpc=True)(navies), "srgb", "lab")[:, 0]
    assert np.diff(lightness).max() < 0.1
    assert lightness[30] < 5


def test_faint_tints_print_as_light_as_they_are():
    tints = 1 - 0.02 * np.vstack([np.eye(3), 1 - np.eye(3)])
    printed = cm.convert(compress("srgb", "cmyk", bpc=True)(tints), "cmyk", "lab")
    assert np.abs(printed - cm.convert(tints, "srgb", "lab"))[:, 0].max() < 1


def test_a_screen_green_prints_vivid():
    green = cm.convert(compress("srgb", "cmyk", bpc=True)([0, 1, 0]), "cmyk", "lch")
    assert green[1] > 40


@pytest.mark.parametrize("space", ["prophoto", "rec2020", "display-p3"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_picture_that_fits_is_unchanged(space, dtype):
    on_the_boundary = noise(60, 60, 3, dtype=float).round() * noise(60, 60, 3, dtype=float, seed=1)
    data = png(cm.convert(on_the_boundary, "srgb", space, dtype=dtype), space)
    assert np.array_equal(converted(data, gamut_map="compress"), converted(data))


def test_a_picture_is_compressed_only_as_far_as_it_needs():
    mild = cm.convert(reds(), "display-p3", "rec2020")
    own = converted(png(mild, "rec2020"), gamut_map="compress")
    chroma = cm.convert(own, "srgb", "oklch")[0, :, 1]
    assert np.abs(np.diff(own[0].astype(int), axis=0)).max(axis=1).min() > 10
    assert chroma[-1] > cm.convert(compress("rec2020")(mild), "srgb", "oklch")[0, -1, 1] + 0.005
    from_p3 = converted(png(reds(), "display-p3"), gamut_map="compress")
    assert cm.delta_e(*(cm.convert(each, "srgb", "lab") for each in (own, from_p3))).max() < 0.5


def test_other_hues_are_left_alone_and_one_pixel_is_enough():
    green = cm.convert([0, 1, 0], "srgb", "p3", dtype=np.uint16)
    pixels = np.tile(green, (600, 600, 1))
    pixels[0, 0] = cm.convert([1, 0, 0], "srgb", "p3", dtype=np.uint16)
    pixels[333, 77] = (65535, 0, 0)
    data = png(pixels, "p3")
    plain, result = converted(data), converted(data, gamut_map="compress")
    assert worst(result[1], plain[1]) <= 1
    assert worst(result[0, 0], plain[0, 0]) > 1000


@pytest.mark.parametrize("destination", ["srgb", "adobe-rgb", "display-p3"])
def test_the_whole_boundary_stays_where_nothing_passes_it(destination):
    faces = noise(300, 300, 3, dtype=float)
    faces[..., 0], faces[:150, :, 2] = faces[..., 0].round(), faces[:150, :, 2].round()
    faces = np.vstack([np.roll(faces, turn, axis=-1) for turn in range(3)])
    pixels = cm.convert(faces, destination, "prophoto", dtype=np.uint16)
    pixels[0, 0] = cm.convert([1, 0, 0], "rec2020", "prophoto", dtype=np.uint16)
    data, (light, _, hue) = png(pixels, "prophoto"), cm.convert(pixels, "prophoto", "oklch").T
    plain, result = (converted(data, destination, gamut_map=it) for it in ("clip", "compress"))
    is_far = ((hue > 70) & (hue < 340) & (light > 0.1)).T  # rounding puts near-blacks outside
    assert worst(result[is_far], plain[is_far]) <= 1


def test_invisible_pixels_need_no_room():
    fits = cm.convert(reds("srgb"), "srgb", "p3")
    opaque = np.full((1, 200, 1), 65535, np.uint16)
    data = png(np.vstack([np.dstack([fits, opaque]), np.dstack([reds(), 0 * opaque])]), "p3")
    assert np.array_equal(converted(data, gamut_map="compress"), converted(data))


def test_frames_are_compressed_alike():
    frames = [Image.new("RGB", (8, 8), (230, 50, 40)) for _ in range(2)]
    frames[1].putpixel((7, 7), (255, 0, 0))
    frames[0].save(file := io.BytesIO(), "PNG", save_all=True, append_images=frames[1:])
    cm.convert_file(file.getvalue(), out := io.BytesIO(), source="p3", gamut_map="compress")
    with Image.open(out) as result:
        first = result.getpixel((0, 0))
        result.seek(1)
        assert result.getpixel((0, 0)) == first
    assert worst(first[:3], cm.convert(np.uint8([230, 50, 40]), "p3", "srgb")) > 2


def test_a_pillow_image_and_an_array_from_a_file_are_pictures_too():
    data = png((reds() >> 8).astype(np.uint8)[:, :180], "p3")
    wanted = converted(data, gamut_map="compress")
    assert np.array_equal(
        cm.convert_image(Image.open(io.BytesIO(data)), gamut_map="compress"), wanted
    )
    assert np.array_equal(
        cm.read_image(data, destination="srgb", gamut_map="compress").pixels, wanted
    )


def test_a_proof_shows_the_print_as_it_measures():
    colors = noise(200, 3, dtype=float)
    printed = compress("p3", "cmyk")(colors)
    shown = cm.convert(printed, "cmyk", "srgb", gamut_map="clip")
    assert worst(compress("p3", proof="cmyk")(colors), shown) < 1e-6

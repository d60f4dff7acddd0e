"""Resizing, against Pillow's filter on floats, Google's decoder, and arithmetic."""

import io
import tracemalloc

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence

import colormgmt as cm
from colormgmt.images.resizing import resized
from colormgmt.picture.model import Page
from colormgmt.pipeline import kernel_backend, resampling
from colormgmt.spaces import models
from image_builder import camera_exif, converted, decoded, iccp, opened, png, saved, tiff, tiff_page
from support import corpus_files, icc, noise

Y, X = np.mgrid[:48, :64]
CHECKER = ((X + Y) % 2 * 255).astype(np.uint8)[..., None]
INNER = np.s_[3:-3, 3:-3]  # at an edge, the filter sees more of one square than of the other


def worst(got, wanted):
    return np.abs(got.astype(float) - wanted).max()


def by_pillow(light, size):
    planes = (Image.fromarray(plane) for plane in np.moveaxis(light.astype("f4"), 2, 0))
    return np.dstack([plane.resize(size, Image.Resampling.LANCZOS) for plane in planes])


def to_light(values):
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def from_light(light):
    light = light.clip(0, 1)
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


def shrunk(pixels, space="srgb", size=(27, 20), **about):
    space = cm.get_space(space)
    height, width, channels = pixels.shape
    model = models.GRAY if channels < 3 else space.pixel_model
    page = Page(width, height, model, alpha=channels > model.channels, **about)
    return np.concatenate(list(resized(pixels, page, space, size)))


def flat(color, dtype):
    return np.full((48, 64, len(color)), color, dtype)


def spot(background, light, dtype="f4"):
    pixels = flat(background, dtype)
    pixels[20:27, 30:37] = light
    return pixels


@pytest.mark.parametrize("size", [(63, 47), (32, 24), (27, 20), (5, 3), (1, 1), (64, 9)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_it_is_lanczos_in_linear_light(size, dtype):
    pixels = noise(48, 64, 3, dtype=dtype)
    wanted = from_light(by_pillow(to_light(pixels / np.iinfo(dtype).max), size))
    assert worst(shrunk(pixels, size=size), wanted) < 2e-5


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "WEBP"])
@pytest.mark.parametrize("channels", [1, 3])
def test_a_checkerboard_is_half_of_the_light(format, channels):
    options = {"JPEG": {"quality": 100}, "WEBP": {"lossless": True}}.get(format, {})
    data = saved(CHECKER.repeat(channels, 2), format, **options)
    assert worst(decoded(converted(data, "srgb", "png", resize=16))[INNER], 187.5) == 0.5
    assert np.median(cm.read_image(data, resize=32).pixels) == 188


def test_gray_under_an_rgb_profile():
    result = shrunk(np.dstack([CHECKER, flat([255], "u1")]), "adobe-rgb", (32, 24))
    assert worst(result[INNER], [0.5 ** (256 / 563), 1]) < 1e-4


SPACES = ["srgb", "gray", "adobe-rgb", "prophoto-rgb", "rec2100-pq", "rec2100-hlg", "arri-logc4"]


def assert_flat_colors_stay(space, dtype):
    top, count = np.iinfo(dtype).max, len(cm.get_space(space).channels)
    ends = [[level] * count for level in (0, 1, 2, top - 1, top)]
    for color in [*ends, *noise(6, count, dtype=dtype).tolist()]:
        for alpha in ([], [top], [1]):
            result = shrunk(flat(color + alpha, dtype), space)
            assert (np.rint(result.astype(float) * top) == color + alpha).all(), (color, alpha)


@pytest.mark.parametrize("space", [*SPACES, "apple-log", "acescc", "cmyk-coated", "photo-ycc"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_flat_color_stays_itself(space, dtype):
    assert_flat_colors_stay(space, dtype)


@pytest.mark.parametrize("path", corpus_files("profiles/*.icc"))
def test_a_flat_color_stays_itself_under_real_profiles(path):
    if path.read_bytes()[8] < 5:  # iccMAX is refused
        assert_flat_colors_stay(cm.get_space(path), np.uint16)


@pytest.mark.parametrize("space", ["rec2100-pq", "rec2100-hlg", "vlog", "lab", "oklch", "hsv"])
def test_other_spaces_average_their_light(space):
    colors = np.array([[0.7, 0.2, 0.1], [0.05, 0.3, 0.6]])
    pixels = cm.convert(colors, "srgb-linear", space).astype("f4")[CHECKER[..., 0] // 255]
    result = cm.convert(shrunk(pixels, space, (32, 24)), space, "srgb-linear")
    assert worst(result[INNER], colors.mean(axis=0)) < 1e-4


def test_black_ink_stays_alone_and_averages_its_light():
    pixels = CHECKER * np.array([0, 0, 0, 1], np.uint8)
    result = shrunk(pixels, "cmyk-coated", (32, 24))
    assert not result[..., :3].any()
    paper, ink = cm.convert([[0, 0, 0, 0], [0, 0, 0, 1.0]], "cmyk-coated", "xyz-d50")
    assert worst(cm.convert(result[INNER], "cmyk-coated", "xyz-d50"), (paper + ink) / 2) < 0.01


def test_inks_to_rgb_and_to_themselves():
    data = tiff(CHECKER * np.array([1, 0, 0, 1], np.uint8), photometric="separated")
    full = decoded(converted(data, "srgb", "png", source="cmyk-coated"))
    small = decoded(converted(data, "srgb", "png", source="cmyk-coated", resize=32))
    assert worst(small[INNER], 255 * from_light(to_light(full / 255).mean(axis=(0, 1)))) < 2
    same = decoded(converted(data, "cmyk-coated", source="cmyk-coated", resize=32))
    assert same.shape == (24, 32, 4)
    assert not same[..., 1:3].any()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_hidden_color_does_not_bleed(dtype):
    top = 1 if dtype == np.float32 else np.iinfo(dtype).max
    result = shrunk(spot([0, top, 0, 0], [top, 0, 0, top], dtype))
    alpha = result[..., 3]
    assert (alpha.min(), alpha.max()) == (0, 1)
    assert worst(result[alpha > 0][:, :3], [1, 0, 0]) < 1e-6


def test_color_is_weighted_by_alpha():
    pixels = noise(48, 64, 4)
    alpha = pixels[..., 3:] / 255
    mixed = by_pillow(np.dstack([to_light(pixels[..., :3] / 255) * alpha, alpha]), (27, 20))
    wanted = np.dstack([from_light(mixed[..., :3] / mixed[..., 3:]), mixed[..., 3:]])
    assert worst(shrunk(pixels), wanted) < 1e-4


@pytest.mark.parametrize("space", ["srgb", "srgb-linear", "rec2100-hlg", "vlog"])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_premultiplied_color_stays_within_its_alpha(space, dtype):
    alpha = noise(48, 64, 1, seed=1) * (noise(48, 64, 1, seed=2) > 128)
    pixels = np.dstack([alpha * (noise(48, 64, 3) > 100), alpha])
    pixels[:4, :4] = (200, 100, 0, 0)  # a glow elsewhere is no excuse
    pixels = pixels if dtype == np.uint8 else (pixels / 255).astype(dtype)
    result = shrunk(pixels, space, (50, 37), premultiplied=True)[8:]
    assert (result[..., :3] <= result[..., 3:]).all()
    assert result.min() > -1e-6


@pytest.mark.parametrize("color", [(60, 40, 20, 128), (200, 100, 50, 64), (200, 100, 50, 0)])
def test_glows_survive(color):
    assert worst(shrunk(flat(color, "u1"), premultiplied=True), np.array(color) * 257) == 0
    floats = flat(color, "f4") / 100 * np.array([1, 1, 1, 0.25], "f4")
    for space in ("srgb", "srgb-linear"):
        assert worst(shrunk(floats, space, premultiplied=True), floats[0, 0]) < 1e-5
    data = tiff(flat(color, "u1"), photometric="rgb", extrasamples=["assocalpha"])
    assert (
        worst(decoded(converted(data, "p3", resize=20)), decoded(converted(data, "p3"))[0, 0]) < 2
    )


def test_highlights_have_no_halo():
    result = shrunk(spot([0.02] * 3, 500), "srgb-linear")
    assert (result.min(), result.max()) == (np.float32(0.02), 500)
    codes = shrunk(spot([9000] * 3, 49000, "u2"), "rec2100-pq") * 65535
    assert (round(codes.min()), round(codes.max())) == (9000, 49000)


def test_alpha_does_not_raise_the_peak():
    result = shrunk(noise(48, 64, 4).astype("f4") ** 4 / 255**4, "srgb-linear", (60, 45))
    assert 0 <= result.min() <= result.max() <= 1


def test_smooth_floats_are_lanczos_too():
    light = np.dstack([np.exp(X / 16), X - Y, 3 + np.sin(X / 30) + Y]).astype("f4")
    assert worst(shrunk(light, "srgb-linear"), by_pillow(light, (27, 20))) < 1e-4


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
@pytest.mark.parametrize("space", ["srgb", "srgb-linear"])
@pytest.mark.parametrize("color", [(0.5, -0.125, 2), (0.5, -0.125, 2, 0.5)])
def test_wide_colors_survive_and_what_is_no_number_does_not(bad, space, color):
    pixels = flat(color, "f4")
    pixels[0, 0] = pixels[20, 30] = bad
    assert worst(shrunk(pixels, space), color) < 1e-6


def test_tiles_give_what_the_whole_gives():
    pixels, space = noise(1100, 700, 3), cm.get_space("srgb")
    corners = [(top, left) for top in range(0, 1100, 48) for left in range(0, 700, 256)]
    tiles = (pixels[top : top + 48, left : left + 256] for top, left in corners)
    result = np.concatenate(list(resized(tiles, Page(700, 1100, models.RGB), space, (300, 471))))
    assert worst(result, from_light(by_pillow(to_light(pixels / 255), (300, 471)))) < 2e-5


@pytest.mark.parametrize("size", [(500, 20000), (2, 80)])
def test_memory_is_bounded(size):
    band, page = noise(100, 1000, 1), Page(1000, 40000, models.GRAY)
    tracemalloc.start()
    rows = sum(map(len, resized(iter([band] * 400), page, cm.get_space("gray"), size)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == size[1]
    assert peak < 16 << 20


def test_threads_change_nothing():
    data = png(noise(1200, 700, 4), iccp(icc("p3")))
    assert converted(data, resize=500, threads=1) == converted(data, resize=500, threads=3)


@pytest.mark.parametrize("format", ["png", "tiff", "webp", "jpeg", "avif", "heif", "jxl", "exr"])
def test_every_output(format):
    destination = "srgb-linear" if format == "exr" else "srgb"
    data = converted(png(CHECKER.repeat(3, 2)), destination, format, resize=32)
    image = cm.read_image(converted(data, destination, format, resize=16))
    light = cm.convert(image.pixels, image.space, "srgb-linear", dtype="f4")
    assert light.shape == (12, 16, 3)
    assert worst(light[INNER], 0.5) < 0.02


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_every_frame_and_page(format):
    frames = [CHECKER.repeat(3, 2), flat((9, 99, 199), "u1")]
    result = opened(converted(saved(frames, format), resize=32))
    first, second = (np.array(each.convert("RGB")) for each in ImageSequence.Iterator(result))
    assert np.median(first) == 188
    assert (second == np.full((24, 32, 3), (9, 99, 199))).all()


@pytest.mark.parametrize("levels", [0, 1])
def test_tiles_and_pyramids(levels):
    pixels = noise(1100, 700, 3)
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(pixels, tile=(64, 64), subifds=levels)
        if levels:
            writer.write(pixels[::2, ::2], tile=(64, 64), subfiletype=1)
    result = decoded(converted(file.getvalue(), resize=471))
    assert worst(result, 255 * from_light(by_pillow(to_light(pixels / 255), (300, 471)))) < 0.51


@pytest.mark.filterwarnings("ignore:.*read as zeros")
def test_missing_tiles_do_not_blank_others():
    tile = np.full((32, 32, 3), 200, np.uint8)
    data = tiff(iter([tile, None, *[tile] * 14]), shape=(128, 128, 3), dtype="u1", tile=(32, 32))
    result = tiff_page(converted(data, resize=64)).asarray()
    assert (result[:, 40:] == 200).all()
    assert not result[:8, 22:26].any()


def with_map(map_size, orientation=1):
    """A slanted ramp of gains over stripes, so that a wrong turn or shift shows."""
    down, across = np.mgrid[0:1:384j, 0:1:512j]
    base = 0.5 + 0.2 * np.dstack([np.sin(40 * across), np.sin(25 * down), across - down])
    gains = Image.fromarray((255 * (0.7 * across + 0.3 * down)).astype(np.uint8)).resize(map_size)
    said = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-'
        'syntax-ns#"><rdf:Description xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/" '
        'g:Version="1.0" g:GainMapMax="2" g:HDRCapacityMax="2"/></rdf:RDF></x:xmpmeta>'
    )
    codes, exif = (255 * base).round().astype(np.uint8), camera_exif(1, "R98", orientation)
    first = saved(codes, "JPEG", quality=100, subsampling=0, icc_profile=icc("srgb"), exif=exif)
    stops = 2 * (0.7 * across + 0.3 * down)[..., None]
    light = (to_light(codes / 255) + 1 / 64) * 2**stops - 1 / 64
    return first + saved(np.asarray(gains), "JPEG", quality=100, xmp=said.encode()), light


def as_shown(light, orientation):
    planes = [Image.fromarray(plane) for plane in np.moveaxis(light, 2, 0)]
    for plane in planes:
        plane.getexif()[0x112] = orientation
    return np.dstack([ImageOps.exif_transpose(plane) for plane in planes])


def assert_map_gives(data, wanted, percentile, tolerance):
    height, width, _ = wanted.shape
    gains = opened(data[data.rindex(b"\xff\xd8\xff") :])
    assert opened(data).size == (width, height)
    assert gains.width <= width
    assert gains.height <= height
    light = imagecodecs.ultrahdr_decode(data)[..., :3].astype(float)
    assert np.percentile(abs(light - wanted) / (abs(wanted) + 0.02), percentile) < tolerance


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("map_size", [(64, 48), (160, 120), (512, 384)])
def test_a_gain_map_gives_the_resized_light(map_size, orientation):
    data, light = with_map(map_size, orientation)
    result = converted(data, resize=128, upright=True, quality=100)
    assert_map_gives(result, as_shown(by_pillow(light, (128, 96)), orientation), 95, 0.04)


@pytest.mark.parametrize("box", [1024, 400])
@pytest.mark.parametrize("path", corpus_files("gain-maps/pixel-6-pro.jpg"))
@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
def test_a_phones_gain_map(path, box):
    data = path.read_bytes()
    result = converted(data, cm.read_image(data).space, resize=box, quality=100)
    wanted = by_pillow(imagecodecs.ultrahdr_decode(data)[..., :3], opened(result).size)
    assert_map_gives(result, wanted, 50, 0.02)


@pytest.mark.parametrize("path", kernel_backend.paths())
@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "f4"])
@pytest.mark.parametrize("is_limited", [False, True])
@pytest.mark.parametrize("axis", [0, 1])
def test_the_kernel_agrees_with_numpy(monkeypatch, path, dtype, is_limited, axis):
    whole = noise(70, 150, 5).astype(dtype)
    tables = np.random.default_rng(0).random((5, 256**whole.itemsize if dtype != "f4" else 1), "f4")
    for pixels in (whole, whole[::-1, ::2, :3], whole[:1, :, :1]):
        filter = resampling.lanczos(pixels.shape[axis], -(-pixels.shape[axis] * 3 // 7))
        own = None if dtype == "f4" else tables[: pixels.shape[2]]
        results = []
        for chosen in (path, None):
            monkeypatch.setattr(kernel_backend, "chosen_path", lambda chosen=chosen: chosen)
            results.append(
                resampling.resampled(pixels, axis, filter, is_limited=is_limited, tables=own)
            )
        assert worst(*results) < 1e-6 * results[0].max()


@pytest.mark.parametrize("path", kernel_backend.paths())
@pytest.mark.parametrize(
    "wrong",
    [
        {"source": np.zeros((2, 7, 3), "u1")},
        {"source": np.zeros((2, 8, 3), "u2")},
        {"source": np.zeros((2, 8, 3), "f4")},
        {"source": np.zeros((2, 8), "u1")},
        {"tables": np.zeros((2, 256), "f4")},
        {"windows": np.array([[-1, 0, 0]], "i4")},
        {"windows": np.array([[1, 0, 0]], "i4")},
        {"windows": np.array([[0, 3, 2]], "i4")},
        {"windows": np.array([[0, 0, 8]], "i4")},
        {"windows": np.zeros((2, 3), "i4")},
        {"weights": np.zeros((1, 9), "f4")},
        {"out": np.zeros((1, 1, 3), "f4")},
        {"out": np.zeros((2, 0, 3), "f4")},
        {"out": np.zeros((2, 1, 3), "u1")},
    ],
)
def test_the_kernel_checks_its_arguments(path, wrong):
    sound = resampling.lanczos(8, 1)._asdict() | {
        "source": np.zeros((2, 8, 3), "u1"),
        "tables": np.zeros((1, 256), "f4"),
        "out": np.zeros((2, 1, 3), "f4"),
    }
    kernel_backend.resample(path, **sound, is_limited=True)
    with pytest.raises(ValueError, match=r"window|table|lines"):
        kernel_backend.resample(path, **sound | wrong, is_limited=True)


def test_an_infinite_sun_stays_very_bright():
    light = np.full((32, 32, 3), 0.1, np.float32)
    light[8:24, 8:24] = (np.inf, np.inf, 30000)
    cm.write_image(file := io.BytesIO(), light, "srgb-linear", format="tiff")
    small = cm.read_image(file.getvalue(), resize=8).pixels
    assert np.isfinite(small).all() and small[4, 4].min() > 20000 and small.min() > 0.09

"""The tone map that chooses its curve from the picture, on arrays and on files."""

import io
import pickle

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import colormgmt as cm
from colormgmt.images.adapting import adapted
from colormgmt.images.image_data import InMemory
from colormgmt.images.plan import Method, Plan, Step
from colormgmt.picture.model import Page, Picture
from colormgmt.spaces import models
from exr_builder import exr, layer, rewritten, rgb_in
from image_builder import converted, gradient, tiff
from support import icc, python, worst

LINEAR = "srgb-linear"
ADAPTIVE = cm.Transform(LINEAR, LINEAR, tone_map="adaptive")
TO_SRGB = cm.Transform(LINEAR, "srgb", tone_map="adaptive")
PHOTOGRAPHS = {  # and the most mean delta E 2000 from each one's own base
    "gain-maps/apple_gainmap_new.jpg": 1,
    "gain-maps/iphone_13_pro_max.HEIC": 2,
    "gain-maps/paris_exif_xmp_gainmap_littleendian.jpg": 3.5,
    "gain-maps/pixel-6-pro-iso-thumbnail.jpg": 2.5,
    "gain-maps/seine_sdr_gainmap_srgb.jpg": 3,
    "images/pillow/frame_size.mpo": 2,
}


def scene(peak=6.0, height=48, width=64):
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : 1 : width * 1j]
    return (peak * np.dstack([x * y, x * y * 0.8, x * y * y]) ** 2).astype(np.float32)


def in_float_tiff(light, **options):
    return tiff(light, photometric="rgb", iccprofile=icc(LINEAR), **options)


@pytest.mark.parametrize("peak", [1.01, 1.5, 6, 100, 60000])
def test_it_is_monotonic_and_keeps_black_and_hue(peak):
    ramp = np.append(0, np.geomspace(1e-4, peak, 5000))[:, None] * [1, 0.5, 0.1]
    result = ADAPTIVE(ramp)
    assert not result[0].any() and result.max() == pytest.approx(1)
    assert (np.diff(result[:, 0]) > -1e-12).all() and (np.diff(result[:-30, 0]) > 0).all()
    assert np.allclose(result[1:] / result[1:, :1], [1, 0.5, 0.1])
    assert np.allclose(result[ramp[:, 0] < 0.05], ramp[ramp[:, 0] < 0.05])


@pytest.mark.parametrize("light", [scene(1), scene(0), scene(1)[-1, -1], scene()[:0]])
def test_a_picture_with_no_light_above_white_stays(light):
    assert np.allclose(ADAPTIVE(light), light, atol=1e-6)


def test_a_brighter_picture_gets_a_lower_curve():
    def at_white(peak):
        return ADAPTIVE(np.vstack([[1, 1, 1], scene(peak).reshape(-1, 3)]))[0, 0]

    assert 1 > at_white(1.3) > at_white(3) > at_white(10) > 0.2


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf, 1e30, 5000.0])
def test_a_few_odd_pixels_change_no_others(odd):
    light = scene(1)
    light[0, :8] = odd
    assert np.allclose(ADAPTIVE(light)[1:], light[1:], atol=1e-6)
    assert TO_SRGB(np.full((2, 2, 3), odd), dtype="u1").shape == (2, 2, 3)


def test_what_is_hidden_does_not_count():
    light, wanted = np.vstack([scene(), scene(500)]), ADAPTIVE(scene())
    is_hidden = np.broadcast_to(np.arange(96)[:, None, None] >= 48, light.shape)
    assert worst(ADAPTIVE(np.ma.MaskedArray(light, is_hidden))[:48], wanted) < 1e-6
    assert worst(ADAPTIVE(np.dstack([light, ~is_hidden[..., 0]]))[:48, :, :3], wanted) < 1e-6


def test_every_way_to_give_an_array_agrees():
    light = scene(height=400, width=500)
    wanted = ADAPTIVE(light)
    assert worst(pickle.loads(pickle.dumps(ADAPTIVE))(light), wanted) == 0
    assert worst(ADAPTIVE(light.transpose(2, 0, 1), channel_axis=0).transpose(1, 2, 0), wanted) == 0
    exposed = cm.convert(light / 4, LINEAR, LINEAR, tone_map="adaptive", exposure=2, threads=1)
    assert worst(exposed, wanted) < 1e-5
    assert worst(ADAPTIVE(light, out=light), wanted) == 0


@pytest.mark.parametrize("options", [{"destination": "cmyk"}, {"proof": "cmyk"}, {"bpc": True}])
def test_other_ways_through_the_pcs(options):
    options = {"destination": "gray"} | options
    dim, bright = (
        cm.convert(scene(peak), LINEAR, tone_map="adaptive", **options) for peak in (1, 9)
    )
    assert worst(dim, cm.convert(scene(1), LINEAR, **options)) < 0.02
    assert worst(bright, cm.convert(scene(9), LINEAR, tone_map="clamp", **options)) > 0.1


@pytest.mark.parametrize("layout", [{}, {"rowsperstrip": 7}, {"tile": (64, 48)}])
@pytest.mark.parametrize("threads", [1, 3])
def test_files_agree_with_arrays_however_they_are_cut(layout, threads):
    light = scene(height=400, width=500)
    data = in_float_tiff(light, **layout)
    result = converted(data, format="png", depth=16, tone_map="adaptive", threads=threads)
    wanted = cm.convert(light, cm.detect(data).space, "srgb", tone_map="adaptive", dtype="u2")
    assert worst(cm.read_image(result).pixels, wanted) <= 1


def test_read_image_and_pillow_images():
    read = cm.read_image(exr(layer(light=scene())), destination="srgb", tone_map="adaptive")
    assert worst(read.pixels, TO_SRGB(scene(), dtype="u2")) <= 1
    options = {"tone_map": "adaptive", "exposure": 2}
    image = cm.convert_image(Image.fromarray(gradient()), **options)
    assert worst(np.asarray(image), cm.convert(gradient(), "srgb", "srgb", **options)) <= 1


def test_frames_share_a_curve():
    frames = np.stack([gradient() // 2, gradient()])
    options = {"tone_map": "adaptive", "exposure": 3}
    result = imagecodecs.apng_decode(converted(imagecodecs.apng_encode(frames), **options))
    assert worst(result, cm.convert(frames, "srgb", "srgb", **options)) <= 1


def test_pages_have_their_own_curves_and_levels_their_page_s():
    pages = [scene(9), scene(9)[:24, :32], scene(2)]
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for page, kind in zip(pages, (0, 1, 0), strict=True):
            writer.write(page, photometric="rgb", subfiletype=kind, metadata=None)
    result = converted(file.getvalue(), LINEAR, source=LINEAR, tone_map="adaptive")
    full, level, other = (tifffile.imread(io.BytesIO(result), key=key) for key in range(3))
    assert worst(level, full[:24, :32]) < 1e-6
    assert worst(full, ADAPTIVE(pages[0])) < 2e-3 and worst(other, ADAPTIVE(pages[2])) < 2e-3


def test_layers_have_their_own_curves():
    data = exr(layer(light=scene(9)) | layer("dim.", light=scene(2)))
    result = rewritten(data, LINEAR, tone_map="adaptive")
    assert worst(rgb_in(result), ADAPTIVE(scene(9))) < 1e-4
    assert worst(rgb_in(result, "dim."), ADAPTIVE(scene(2))) < 1e-4


def test_each_layer_s_mip_levels_share_its_curve():
    sides = [5, 5, 5, 2, 2, 1, 1, 2]  # a plain part, two layers with levels, and a plain part
    pages = [Page(side, side, models.RGB, depth=32, is_layer=True) for side in sides]
    pixels = [np.full((side, side, 3), 2 + index, "f4") for index, side in enumerate(sides)]
    steps = [Step(index, page, page, ADAPTIVE, (1, 1), 1) for index, page in enumerate(pages)]
    plan = Plan(None, None, InMemory(), Method.ENCODE, None, steps=tuple(steps))
    settled = adapted(plan, Picture(pages, lambda: iter(pixels), accounted=[]))
    transforms = [step.transform for step in settled.steps]
    assert list(map(transforms.index, transforms)) == [0, 1, 2, 1, 2, 1, 2, 7]


@pytest.mark.parametrize("options", [{}, {"timeout": 100}, {"max_pixels": 48 * 64}, {"resize": 32}])
def test_make_uses_it(options, tmp_path):
    (source := tmp_path / "a.exr").write_bytes(exr(layer(light=scene())))
    output = tmp_path / "a.jpg"
    plan = cm.convert_file(source, output, gain_map="make", dry_run=True, **options)
    record = cm.convert_file(source, output, gain_map="make", quality=100, **options)
    assert plan.notes == record.notes and "adaptive" in " ".join(record.notes)
    assert abs(cm.read_image(output).pixels.mean() - TO_SRGB(scene(), dtype="u1").mean()) < 1


def test_write_image_makes_its_base_with_it():
    cm.write_image(file := io.BytesIO(), scene(), LINEAR, format="jpeg", gain_map="make")
    base = cm.read_image(file.getvalue()).pixels
    assert np.abs(base - TO_SRGB(scene()) * 255).mean() < 1.5


def test_a_batch_measures_each_file(cli, tmp_path):
    for peak in (2, 9):
        (tmp_path / f"{peak}.exr").write_bytes(exr(layer(light=scene(peak))))
    line = "convert 2.exr 9.exr -o out/ --format png --depth 8 --tone-map adaptive --jobs 2"
    cli(*line.split())
    for peak in (2, 9):
        assert worst(cm.read_image(f"out/{peak}.png").pixels, TO_SRGB(scene(peak), dtype="u1")) <= 1


def test_damage_is_told_once():
    whole = imagecodecs.png_encode(np.random.default_rng(0).integers(0, 256, (64, 64, 3), "u1"))
    options = {"format": "png", "tone_map": "adaptive", "allow_truncated": True}
    with pytest.warns(cm.ColorWarning) as heard:
        cm.convert_file(whole[:6000], io.BytesIO(), **options)
    assert sum("missing" in str(each.message) for each in heard) == 1


def test_what_has_no_picture_is_refused(cli):
    with pytest.raises(cm.ColorError, match=r"whole picture.*bt2390"):
        TO_SRGB.save("a.cube")
    for line in ("lut --from srgb --to p3 -o a.cube", "color red"):
        assert "whole picture" in cli(*line.split(), "--tone-map", "adaptive", status=1).stderr
    with pytest.raises(cm.ColorError, match="compute the array first"):
        TO_SRGB(pytest.importorskip("dask.array").from_array(scene()))


def test_a_plugin_keeps_the_name_and_make_does_not_use_it():
    code = """
import io, warnings, numpy as np, colormgmt as cm
warnings.simplefilter("error")
class Plugin:
    @cm.hookimpl
    def colormgmt_tone_maps(self):
        return {"adaptive": lambda rgb: rgb / 8}
def mapped():
    return cm.convert([4.0] * 3, "srgb-linear", "srgb-linear", tone_map="adaptive")
assert np.allclose(mapped(), 1)
cm.register(Plugin())
assert np.allclose(mapped(), 0.5)
cm.Transform("srgb", "p3", tone_map="adaptive").save(io.BytesIO(), size=2)
cm.write_image(pq := io.BytesIO(), np.full((8, 8, 3), 45000, "u2"), "rec2100-pq", format="png")
cm.convert_file(pq.getvalue(), made := io.BytesIO(), format="jpeg", gain_map="make")
assert cm.read_image(made.getvalue()).pixels.min() > 250
"""
    python(code)


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_a_new_base_is_near_the_photograph_s_own(name, corpus):
    own, light = cm.read_image(corpus / name), cm.read_image(corpus / name, gain_map="apply")
    step = max(1, len(own.pixels) // 400)
    hdr = cm.convert(light.pixels[::step, ::step], light.space, "rec2100-pq", dtype="u2")
    cm.write_image(file := io.BytesIO(), hdr, "rec2100-pq", format="tiff")
    made = cm.read_image(converted(file.getvalue(), own.space, "jpeg", gain_map="make", quality=98))
    wanted = cm.convert(own.pixels[::step, ::step], own.space, "lab")
    assert cm.delta_e(cm.convert(made.pixels, made.space, "lab"), wanted).mean() < PHOTOGRAPHS[name]

"""Files at the edges of what an output holds: glows, HDR as codes, logs, and links into light."""

import io

import numpy as np
import OpenEXR
import pytest
import tifffile

import colormgmt as cm
from image_builder import converted, decoded, iccp, png, png_chunks, tagged
from oracles import colour
from support import icc

GLOW = np.array([0.8, 0.4, 0.1])
ALPHAS = np.array([0, 0.01, 0.1, 0.5, 1])


def exr(pixels):
    planes = np.moveaxis(np.asarray(pixels, np.float32), 2, 0).copy()
    OpenEXR.File({}, dict(zip("RGBA", planes, strict=False))).write(file := io.BytesIO())
    return file.getvalue()


def light_of(data):
    (channels,) = OpenEXR.File(io.BytesIO(data)).channels().values()
    return channels.pixels.astype(float)


def glow():
    return exr([[(*GLOW, alpha) for alpha in ALPHAS]])


@pytest.mark.parametrize("exposure", [0, -1, 0.25])
@pytest.mark.parametrize(("depth", "top"), [(16, 65535), (32, 1)])
def test_a_glow_has_the_same_light_at_every_alpha(depth, top, exposure):
    options = {"depth": depth, "tone_map": "clamp", "exposure": exposure}
    result = tifffile.imread(io.BytesIO(converted(glow(), "srgb-linear", "tiff", **options))) / top
    assert np.abs(result[0, :, :3] - GLOW * 2**exposure).max() < 1e-3
    assert np.abs(result[0, :, 3] - ALPHAS).max() < 1e-4


def test_a_glow_that_only_the_destinations_primaries_take_past_its_alpha_survives():
    source = exr([[(0.4, 0.2, 0.05, 0.45), (0.4, 0.2, 0.05, 1)]])
    result = converted(source, "srgb-linear", "tiff", source="acescg", depth=16, tone_map="clamp")
    thin, opaque = tifffile.imread(io.BytesIO(result))[0, :, :3] / 65535
    assert opaque[0] > 0.5
    assert np.abs(thin - opaque).max() < 1e-3


@pytest.fixture
def same_cube(tmp_path):
    corners = [f"{r} {g} {b}" for b in (0, 1) for g in (0, 1) for r in (0, 1)]
    (link := tmp_path / "same.cube").write_text("\n".join(["LUT_3D_SIZE 2", *corners]))
    return link


@pytest.mark.parametrize("option", ["tone_map", "gamut_map", "proof", "link"])
def test_a_glow_survives_whatever_limits_light_into_openexr(option, same_cube):
    limits = {"tone_map": "clamp", "gamut_map": "oklch", "proof": "p3", "link": same_cube}
    result = light_of(converted(glow(), "srgb-linear", **{option: limits[option]}))
    assert np.abs(result[0, :, :3] - GLOW).max() < 1e-3


@pytest.mark.parametrize("options", [{"tone_map": "aces"}, {"format": "tiff", "depth": 8}])
def test_a_glow_has_no_seam_where_its_alpha_ends(options):
    result = converted(exr([[(*GLOW, 0), (*GLOW, 1e-6)]]), **options)
    clear, faint = (
        tifffile.imread(io.BytesIO(result)) if "depth" in options else light_of(result)
    )[0]
    assert np.allclose(clear, faint, atol=1e-4)


def test_light_that_a_link_cuts_off_is_named(same_cube):
    with pytest.warns(cm.ColorWarning, match="input ends at 1"):
        converted(exr([[(4, 2, 1)]]), "acescg", link=same_cube)


def test_a_device_link_that_cuts_its_results_says_so(tmp_path):
    with pytest.warns(cm.ColorWarning, match="light above 1 is cut off"):
        cm.Transform("acescct", "acescg").save(tmp_path / "a.icc", size=5)


def test_an_interop_id_that_is_our_own_name_is_no_loss():
    planes = {name: np.full((1, 1), 0.5, np.float32) for name in "RGB"}
    OpenEXR.File({"colorInteropID": "acescg"}, planes).write(file := io.BytesIO())
    record = cm.convert_file(file.getvalue(), io.BytesIO(), format="tiff", strict=True)
    assert record.source == "acescg"


@pytest.mark.parametrize(
    ("space", "tone_map", "limit"),
    [
        ("srgb", "clamp", 2e-3),
        ("prophoto-rgb", "clamp", 2e-3),
        ("rec2100-pq", None, 5e-3),  # at alpha 0.01, half a code of PQ is 0.6% of the light
    ],
)
def test_a_glow_comes_back_from_codes_with_a_curve(space, tone_map, limit):
    codes = converted(glow(), space, "tiff", depth=16, tone_map=tone_map)
    light = light_of(converted(codes, "srgb-linear", "exr"))
    assert np.abs(light[0, :, :3] - GLOW).max() < limit


def test_an_infinity_that_is_fully_transparent_adds_nothing(tmp_path):
    pixels = np.array([[(np.inf, np.inf, np.inf, 0), (0.5, 0.5, 0.5, 1)]], np.float32)
    cm.write_image(tmp_path / "a.exr", pixels, "srgb-linear")
    assert light_of((tmp_path / "a.exr").read_bytes())[0, 0].tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(("suffix", "depth"), [("jpg", 8), ("png", 16), ("tif", 16), ("avif", 8)])
def test_writing_hdr_as_codes_warns_of_the_share_that_is_clipped(tmp_path, suffix, depth):
    pixels = np.full((8, 8, 3), 0.5, np.float32)
    pixels[:2, :, 1] = 3
    with pytest.warns(cm.ColorWarning, match="clipped in 25% of the pixels.*tone_map"):
        cm.write_image(tmp_path / f"a.{suffix}", pixels, "srgb-linear", depth=depth)


def test_writing_hdr_as_floats_or_a_rounded_white_as_codes_is_quiet(tmp_path):
    cm.write_image(tmp_path / "a.tif", np.full((2, 2, 3), 3, np.float32), "srgb-linear")
    assert (tifffile.imread(tmp_path / "a.tif") == 3).all()
    cm.write_image(tmp_path / "a.png", np.full((2, 2, 3), 1.0001), "srgb", depth=8)
    assert (decoded((tmp_path / "a.png").read_bytes()) == 255).all()


@pytest.mark.parametrize("destination", ["srgb", icc("srgb")], ids=["declared", "profile"])
def test_a_link_into_openexr_stores_the_light_of_its_values(same_cube, destination):
    source = png(np.full((1, 1, 3), 128, np.uint8))
    result = light_of(converted(source, destination, "exr", link=same_cube))
    assert np.abs(result - 0.2159).max() < 3e-4


@pytest.mark.parametrize("format", ["tiff", "png"])
def test_a_log_is_written_with_no_label_and_a_warning(format):
    source = png(np.full((2, 2, 3), 11796, np.uint16), iccp(icc("srgb-linear")))  # 18% gray
    with pytest.warns(cm.ColorWarning, match="no profile states acescct.*--from acescct"):
        result = converted(source, "acescct", format)
    assert cm.detect(result).origin == "default"
    codes = cm.read_image(result, source="acescct").pixels / 65535
    assert np.abs(codes - colour.models.log_encoding_ACEScct(0.18)).max() < 1e-4
    if format == "png":
        assert b"iCCP" not in dict(png_chunks(result))


def test_a_log_is_written_from_an_array(tmp_path):
    pixels = np.full((2, 2, 3), 27000, np.uint16)
    with pytest.warns(cm.ColorWarning, match="no profile states vlog"):
        cm.write_image(tmp_path / "a.tif", pixels, "vlog")
    assert (tifffile.imread(tmp_path / "a.tif") == pixels).all()


def test_a_log_is_refused_where_it_would_pass_for_a_picture():
    source = png(np.zeros((2, 2, 3), np.uint8))
    with pytest.raises(cm.ImageError, match=r"no profile can state acescct.*PNG or TIFF"):
        converted(source, "acescct", "jpeg")
    with pytest.raises(cm.ImageError, match=r"no profile can state acescct.*--from acescct"):
        tagged(source, "acescct")

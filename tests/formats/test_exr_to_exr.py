"""From OpenEXR to OpenEXR, color is converted and all else is kept."""

import io
import struct

import numpy as np
import OpenEXR
import pytest

import colormgmt as cm
from exr_builder import (
    AP1,
    LIGHT,
    TO_2020,
    attribute,
    bits,
    by_hand,
    exr,
    headers_in,
    layer,
    multipart,
    offsets_in,
    planes_in,
    rewritten,
    rgb_in,
    tiles_in,
    window,
)
from support import noise, run, tool, worst

WANTED = LIGHT @ TO_2020.T
BT2020 = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, 0.3127, 0.3290)
ANY_BITS = np.random.default_rng(0).integers(0, 2**32, (12, 16), "u4")
DATA = {"Z": ANY_BITS.view("f4"), "id": ANY_BITS, "mask": ANY_BITS.astype("u2").view("f2")}
LOSSLESS = ["NO", "RLE", "ZIPS", "ZIP", "PIZ", "HTJ2K32", "HTJ2K256", "ZSTD"]
LOSSY = ["PXR24", "B44", "B44A", "DWAA", "DWAB", "LJ2K"]


def compression(name):
    return getattr(OpenEXR, f"{name}_COMPRESSION")


def header(data, part=0):
    return headers_in(data)[0][part]


def but_color(attributes):
    return {k: v for k, v in attributes.items() if k not in (b"chromaticities", b"colorInteropID")}


def test_both_windows_are_kept():
    data = exr(dataWindow=window(-2, -3, 13, 8), displayWindow=window(1, 1, 9, 5))
    result = rewritten(data)
    assert but_color(header(result)) == header(data) and worst(rgb_in(result), WANTED) < 1e-5


def test_each_channel_keeps_its_type_and_data_its_bits():
    planes = layer() | layer("diffuse.", "f2") | DATA | {"A": noise(12, 16, dtype=np.float32)}
    planes["G"] = planes["G"].astype("f2")
    result = rewritten(exr(planes))
    found = planes_in(result)
    assert {k: v.dtype for k, v in found.items()} == {k: v.dtype for k, v in planes.items()}
    assert all(found[name].tobytes() == planes[name].tobytes() for name in (*DATA, "A"))
    assert worst(rgb_in(result), WANTED) < 2e-3 and worst(rgb_in(result, "diffuse."), WANTED) < 2e-3


@pytest.mark.parametrize("destination", ["srgb-linear", "rec2020-linear"])
@pytest.mark.parametrize("depth, dtype", [(16, "f2"), (32, "f4")])
def test_a_depth_is_for_color_alone(depth, dtype, destination):
    planes = layer() | layer("sky.", "f2") | DATA | {"A": np.ones((12, 16), "f4")}
    found = planes_in(rewritten(exr(planes), destination, depth=depth))
    assert bits({name: found.pop(name) for name in DATA}) == bits(DATA)
    assert {plane.dtype for plane in found.values()} == {np.dtype(dtype)}


@pytest.mark.parametrize(
    "name",
    [
        "N",
        "P",
        "MultiMatteElement",
        "matteA",
        "dPdtime",
        "Pref",
        "N_world",
        "Nworld",
        "normals",
        "ViewLayer.Normal",
        "worldPositions",
        "bumpNormals",
        "motionvector",
        "MotionVectors",
        "velocity",
        "zDepth",
        "ObjectID",
        "objectIDs",
        "renderID",
        "uv",
        "char_mask",
        "PuzzleMatte",
        "id_trees",
        "ViewLayer.CryptoObject00",
        "crypto_material",
        "N.left",
        "declared01",
    ],
)
def test_data_in_rgb_channels_is_copied(name):
    planes = layer(f"{name}.")
    data = exr(planes | layer(), **{"cryptomatte/1a2b3c4/name": "declared"})
    assert bits(planes).items() <= bits(planes_in(rewritten(data))).items()


@pytest.mark.parametrize(
    "name",
    [
        "diffuse",
        "albedo",
        "Normal.Combined",
        "motionBlur",
        "depth_of_field",
        "matte_painting",
        "fluid",
        "left",
        "rim_light_n",
        "composition",
        "lightgroup01",
        "world",
        "ViewLayer.DiffCol",
    ],
)
@pytest.mark.parametrize("keys", ["RGB", "rgb", ("red", "green", "blue")])
def test_light_is_converted_under_any_name(name, keys):
    result = rewritten(exr(layer(f"{name}.", keys=keys)))
    assert worst(rgb_in(result, f"{name}.", keys=keys), WANTED) < 1e-5


def test_every_part_is_kept(tmp_path):
    shown = {"displayWindow": window(0, 0, 15, 11)}
    data = multipart(
        rgba=(shown | {"compression": compression("PIZ")}, layer()),
        small=(shown | {"dataWindow": window(3, 3, 6, 7)}, layer(light=LIGHT[:5, :4])),
        depth=(shown, DATA),
        N=(shown | {"compression": compression("DWAA")}, layer(dtype="f2")),
        lookup=(shown | {"colorInteropID": "data"}, layer()),
    )
    (path := tmp_path / "a.exr").write_bytes(result := rewritten(data))
    assert worst(rgb_in(result), WANTED) < 1e-5
    assert worst(rgb_in(result, part=1), WANTED[:5, :4]) < 1e-5
    assert all(bits(planes_in(result, n)) == bits(planes_in(data, n)) for n in (2, 3, 4))
    assert all(but_color(header(result, n)) == but_color(header(data, n)) for n in range(5))
    assert header(result, 4)[b"colorInteropID"] == (b"string", b"data")
    assert b"colorInteropID" not in header(result, 3)
    assert tool("exrheader", path).count("red   (0.708 0.292)") == 5


def test_a_part_that_says_nothing_is_in_the_space_of_the_first():
    data = multipart(a=({"colorInteropID": "lin_rec2020_scene"}, layer()), b=({}, layer()))
    assert cm.read_image(data, layer="b").space.name == "rec2020-linear"
    assert worst(rgb_in(rewritten(data, "srgb-linear"), part=1) @ TO_2020.T, LIGHT) < 1e-5


@pytest.mark.parametrize("stated", [{}, {"colorInteropID": "data"}])
def test_the_first_part_may_be_data(stated):
    data = multipart(N=(stated, layer(light=-LIGHT)), beauty=({}, layer()))
    result = rewritten(data)
    assert bits(planes_in(result)) == bits(planes_in(data))
    assert worst(rgb_in(result, part=1), WANTED) < 1e-5
    assert cm.detect(result).space.name == "rec2020-linear"


@pytest.mark.parametrize("options", [{}, {"exposure": 1}, {"destination": "srgb-linear"}])
def test_a_file_of_data_is_copied(options):
    assert rewritten(data := exr(colorInteropID="data"), **options) == data
    with pytest.warns(cm.ColorWarning, match="only copied"):
        cm.convert_file(data := exr(DATA), out := io.BytesIO(), **options)
    assert out.getvalue() == data


def deep(*names):
    samples = np.empty((12, 16), object)
    for row, column in np.ndindex(samples.shape):
        samples[row, column] = np.arange(1 + column % 3, dtype="f4") + row
    head = {"type": OpenEXR.deepscanline, "compression": compression("ZIPS")}
    return head, dict.fromkeys(names, samples)


def test_deep_parts_are_copied():
    result = rewritten(multipart(flat=({}, layer()), fog=deep("A", "Z")))
    assert planes_in(result, 1)["Z"][5, 2].tolist() == [5, 6, 7]
    assert worst(rgb_in(result), WANTED) < 1e-5
    with pytest.warns(cm.ColorWarning, match="deep color of fog is copied without being conv"):
        cm.convert_file(multipart(fog=deep(*"RGBZ"), flat=({}, layer())), io.BytesIO(), "acescg")
    with pytest.raises(cm.ImageError, match="flatten"):
        cm.convert_file(multipart(fog=deep(*"RGBZ")), io.BytesIO(), "acescg")


@pytest.mark.parametrize("rounding", [[], ["-u"]])
@pytest.mark.parametrize("levels", ["-o", "-m", "-r"])
def test_every_level_is_converted(levels, rounding, tmp_path):
    def tiled(light):
        planes = layer(dtype="f2", light=light[:11, :13]) | {"Z": LIGHT[:11, :13, 0].astype("f2")}
        (flat := tmp_path / "a.exr").write_bytes(exr(planes, dataWindow=window(-4, 7, 8, 17)))
        run("exrmaketiled", levels, *rounding, "-t", 8, 4, flat, tmp_path / "b.exr")
        return (tmp_path / "b.exr").read_bytes()

    # Filtering and a matrix can be done in either order.
    result, wanted = rewritten(tiled(LIGHT)), tiled(WANTED)
    assert but_color(header(result)) == header(wanted)
    assert list(tiles_in(result)) == list(tiles_in(wanted))
    assert all(worst(tiles_in(result)[at], tile) < 5e-3 for at, tile in tiles_in(wanted).items())


@pytest.mark.parametrize("name", LOSSLESS + LOSSY)
@pytest.mark.parametrize("is_tiled", [False, True])
def test_no_compression_degrades_anything(name, is_tiled):
    light = np.tile(LIGHT, (5, 2, 1))
    head = {"compression": compression(name)}
    if is_tiled:
        tiles = OpenEXR.TileDescription()
        tiles.xSize, tiles.ySize = 20, 24
        head |= {"type": OpenEXR.tiledimage, "tiles": tiles}
    planes = layer(light=light) | layer("N.", "f2", light=light) | {"Z": light[..., 0].copy()}
    data = multipart(a=(head, planes), b=(head, planes))
    result = rewritten(data)
    kept = compression(name if name in LOSSLESS else "ZIP")
    assert header(result)[b"compression"][1] == bytes([int(kept)])
    assert worst(rgb_in(result, part=1), rgb_in(data) @ TO_2020.T) < 1e-5
    assert all(bits(planes_in(result))[key] == bits(planes_in(data))[key] for key in ("N.G", "Z"))


def test_chunks_follow_the_line_order():
    data = exr(lineOrder=OpenEXR.DECREASING_Y, compression=compression("ZIPS"))
    result = rewritten(data)
    assert offsets_in(result) == sorted(offsets_in(result), reverse=True)
    assert worst(rgb_in(result), WANTED) < 1e-5


def test_an_alpha_of_zero_stays_zero():
    result = rewritten(exr(layer() | {"A": np.zeros((12, 16), "f4")}))
    assert not planes_in(result)["A"].any() and worst(rgb_in(result), WANTED) < 1e-5


@pytest.mark.parametrize("exposure", [0, 1])
def test_attributes_are_kept_byte_for_byte(exposure):
    extra = attribute(b"owner", b"string", "Jürgen".encode())
    extra += attribute(b"comments", b"string", "café".encode("latin-1"))
    extra += attribute(b"expTime", b"float", struct.pack("<f", 0.008))
    extra += attribute(b"n\xe4me", b"studio", b"\0\1") + attribute(b"n\xe4me", b"int", bytes(4))
    data = by_hand(extra, channels=[(b"Y", "<f2"), (b"\xe4", "<f4")])
    result = rewritten(data, "gray-linear", exposure=exposure)
    assert extra in result and header(result) == header(data)
    assert result.endswith(struct.pack("<ef", 0.5 * 2**exposure, 0.5))


def test_statements_of_color_are_replaced_and_a_preview_goes():
    stated = {
        "chromaticities": AP1,
        "adoptedNeutral": np.array(AP1[6:], "f4"),
        "acesImageContainerFlag": 1,
        "oiio:ColorSpace": "ACEScg",
        "preview": OpenEXR.PreviewImage(2, 2),
    }
    found = header(rewritten(exr(**stated)))
    assert worst(np.frombuffer(found[b"chromaticities"][1], "<f4"), BT2020) < 1e-6
    assert worst(np.frombuffer(found[b"adoptedNeutral"][1], "<f4"), BT2020[6:]) < 1e-6
    assert (
        found[b"colorInteropID"] == found[b"oiio:ColorSpace"] == (b"string", b"lin_rec2020_scene")
    )
    assert not {b"preview", b"acesImageContainerFlag"} & found.keys()


@pytest.mark.parametrize("name", ["ZIP", "DWAA"])
@pytest.mark.parametrize("dtype", ["f2", "f4"])
@pytest.mark.parametrize("others", [{}, {"haze.Y": LIGHT[..., 0]}])
def test_a_conversion_that_changes_nothing_keeps_every_bit(name, dtype, others):
    light = LIGHT.copy()
    light[0, :4] = [[np.inf, 1, 0], [-np.inf, -0.0, 2], [np.nan, 1, 1], [6e-8, 65504, -3]]
    alpha = noise(12, 16, dtype=np.float32, seed=1).astype(dtype)
    alpha[1] = 0
    planes = layer(dtype=dtype, light=light) | {"A": alpha} | others
    data = exr(planes, chromaticities=AP1, compression=compression(name))
    result = rewritten(data, "acescg")
    assert bits(planes_in(result)) == bits(planes_in(data))
    assert but_color(header(result)) == but_color(header(data))


def test_gray_beside_color_stays_one_channel():
    found = planes_in(rewritten(exr(layer() | {"haze.Y": LIGHT[..., 0]}), exposure=1))
    assert set(found) == {"R", "G", "B", "haze.Y"}
    assert worst(found["haze.Y"], 2 * LIGHT[..., 0]) < 1e-5


def test_color_becomes_gray_unless_that_takes_a_channel():
    found = planes_in(rewritten(exr(layer() | DATA, chromaticities=AP1), "gray-linear"))
    assert set(found) == {"Y", *DATA}
    with pytest.raises(cm.ImageError, match=r"other channels \(Y\)"):
        rewritten(exr(layer() | {"Y": LIGHT[..., 0]}), "gray-linear", dry_run=True)


def test_subsampled_channels_are_kept():
    sparse = OpenEXR.Channel(np.ascontiguousarray(LIGHT[..., 0]), 2, 2)
    OpenEXR.File({}, layer() | {"coarse": sparse}).write(file := io.BytesIO())
    before, after = planes_in(file.getvalue()), planes_in(rewritten(file.getvalue()))
    assert after["coarse"].shape == (6, 8) and bits(after)["coarse"] == bits(before)["coarse"]


def test_light_too_bright_for_half_is_written_as_float():
    data = exr(layer(dtype="f2", light=np.full((2, 2, 3), 40000)))
    assert np.abs(rgb_in(rewritten(data, "srgb-linear", exposure=1)) - 80000).max() < 0.1


def test_infinite_halves_stay_halves():
    light = LIGHT.copy()
    light[0, 0] = np.inf, np.inf, 30000
    result = rgb_in(rewritten(exr(layer(dtype="f2", light=light))))
    wanted = TO_2020 @ (65504, 65504, 30000)  # an infinity counts as the largest half
    assert result.dtype == np.float16 and worst(result[0, 0] / wanted, np.ones(3)) < 1e-3


def test_clipping_to_half_is_named():
    light = np.full((2, 2, 3), 1e6, "f4")
    with pytest.warns(cm.ColorWarning, match="too large for half"):
        record = cm.convert_file(exr(layer(light=light)), out := io.BytesIO(), depth=16)
    assert "the values beyond 65504" in record.lost and (rgb_in(out.getvalue()) == 65504).all()
    with pytest.warns(cm.ColorWarning, match="too large for half"):
        cm.write_image(io.BytesIO(), light, "srgb-linear", format="exr", depth=16)


def test_a_depth_reaches_the_halves_of_a_layer_that_has_floats_too():
    planes = layer(dtype="f2")
    planes["R"] = planes["R"].astype("f4")
    found = planes_in(rewritten(exr(planes), depth=32))
    assert {plane.dtype for plane in found.values()} == {np.dtype("f4")}


@pytest.mark.parametrize(
    "data, message",
    [(exr()[:-20], "corrupt|cut|missing"), (exr({"Z": np.ones((2, 2), "f4")}), "none of its")],
    ids=["cut", "data"],
)
def test_a_dry_run_refuses_a_file_that_can_only_be_described(data, message):
    assert cm.inspect(data)["format"] == "OpenEXR"
    with pytest.raises(cm.ImageError, match=message):
        cm.convert_file(data, io.BytesIO(), format="png", dry_run=True)


PLACES = {
    "latitude": 48.85,
    "longitude": 2.35,
    "altitude": 35.0,
    "GPS:Latitude": "48 51",
    "IPTC:City": "Paris",
    "shootLocation": "Paris",
    "input/exif/gps": "Paris",
    "exifHex": "4d4d002a00000008000000000000",
    "notes": "<x:xmpmeta>Paris</x:xmpmeta>",
}
WORDS = {"owner": "An Artist", "opacity": 0.5, "displacement": "none"}
NEEDED = {"chromaticities": AP1, "whiteLuminance": 100.0, "cryptomatte/0ab12cd/name": "Crypto"}


@pytest.mark.parametrize("destination", ["acescg", "rec2020-linear"])
@pytest.mark.parametrize("strip", ["location", "all"])
def test_stripping_takes_attributes_and_counts_them(strip, destination):
    data = exr(layer() | DATA, **PLACES, **WORDS, **NEEDED)
    record = cm.convert_file(data, out := io.BytesIO(), destination, strip=strip, strict=True)
    result = out.getvalue()
    gone = {name.decode() for name in header(data).keys() - header(result).keys()}
    assert gone == {*PLACES, *(WORDS if strip == "all" else ())} and b"Paris" not in result
    assert "latitude" in str(record.lost) and ("owner" in str(record.lost)) == (strip == "all")
    assert bits(planes_in(result)) == bits(planes_in(rewritten(data, destination)))


def test_stripping_copies_lossy_chunks_and_no_blob_or_loose_bytes():
    data = multipart(beauty=({"compression": compression("DWAA")}, layer()), N=({}, DATA))
    result = rewritten(data + b"Paris" * 9, "srgb-linear", strip="all")
    assert b"Paris" not in result and header(result)[b"compression"] == header(data)[b"compression"]
    assert all(bits(planes_in(result, part)) == bits(planes_in(data, part)) for part in (0, 1))
    data = by_hand(attribute(b"mine", b"opaque", b"Paris"), gap=b"Paris" * 9)
    assert b"Paris" not in rewritten(data, "gray-linear", strip="location")


def test_resizing_names_what_it_leaves_and_states_true_windows():
    windows = {"dataWindow": window(-2, -3, 13, 8), "displayWindow": window(1, 1, 12, 6)}
    data = exr(layer() | layer("sky.") | DATA, originalDataWindow=window(0, 0, 15, 11), **windows)
    with pytest.warns(cm.ColorWarning):
        record = cm.convert_file(data, out := io.BytesIO(), "srgb-linear", resize=6)
    for name in ("layer sky", "channels Z", "outside the display", "originalDataWindow"):
        assert name in str(record.lost)
    result = header(out.getvalue())
    boxes = {name: value for name, (kind, value) in result.items() if kind == b"box2i"}
    assert boxes == dict.fromkeys((b"dataWindow", b"displayWindow"), struct.pack("<4i", 0, 0, 5, 2))

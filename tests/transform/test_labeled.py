"""xarray's DataArrays keep the labels that stay true, and stay lazy."""

import numpy as np
import pytest

import colormgmt as cm
from support import noise, python

xr = pytest.importorskip("xarray")
PIXELS = noise(4, 5, 3)
LAB = cm.convert(PIXELS, "srgb", "lab")
EXACT_LAB = cm.convert(PIXELS / 255, "srgb", "lab")


def picture(labels="RGB", data=PIXELS):
    coords = {"y": np.arange(4), "x": np.arange(5) * 10, "band": list(labels), "time": 7}
    coords["height"] = (("y", "x"), np.ones((4, 5)))
    return xr.DataArray(data, coords, ("y", "x", "band"), "scene", {"camera": "mine"})


@pytest.fixture(params=["eager", "lazy"])
def held(request):
    if request.param == "eager":
        return lambda array: array
    pytest.importorskip("dask.array")
    return lambda array: array.chunk(dict.fromkeys(array.dims, 2))


@pytest.mark.parametrize("axis", ["band", 0, -3])
def test_labels_are_kept(held, axis):
    given = held(picture().transpose("band", ...))
    result = cm.convert_tensor(given, "srgb", "lab", channel_axis=axis)
    assert (result.chunks is None) == (given.chunks is None)
    xr.testing.assert_identical(result, picture("Lab", LAB).transpose("band", ...))
    assert result.dtype == np.float32


def test_the_channels_labels_follow_the_destination(held):
    with_alpha = picture("RGBA", noise(4, 5, 4)).assign_coords(nm=("band", [610, 550, 465, 0]))
    result = cm.convert_tensor(held(with_alpha), "srgb", "gray")
    assert result.band.values.tolist() == ["gray", "alpha"] and "nm" not in result.coords
    assert np.array_equal(result[..., 1], with_alpha[..., 3])
    assert cm.convert_tensor(held(picture([1, 2, 3])), "srgb", "cmyk").band.values.tolist() == [
        *"CMYK"
    ]
    bare = cm.convert_tensor(held(xr.DataArray(PIXELS)), "srgb", "lab")
    assert not bare.coords and bare.name is None


@pytest.mark.parametrize("labels", ["BGR", ["blue", "Green", "RED"], [b"b", b"g", b"r"]])
def test_channels_are_read_by_their_labels(held, labels):
    given = held(picture(labels, PIXELS[..., ::-1]))
    xr.testing.assert_identical(cm.convert_tensor(given, "srgb", "lab"), picture("Lab", LAB))


def test_alpha_may_come_first_and_case_may_matter():
    argb = noise(4, 5, 4)
    assert np.array_equal(
        cm.convert_tensor(picture("ARGB", argb), "srgb", "srgb"), np.roll(argb, -1, -1)
    )
    xyy = cm.convert_tensor(picture(), "srgb", "xyy")
    assert cm.convert_tensor(xyy[..., [2, 0, 1]], "xyy", "lab").equals(
        cm.convert_tensor(xyy, "xyy", "lab")
    )


def test_doubtful_labels_are_not_passed_over():
    with pytest.warns(cm.ColorWarning, match="assign_coords"):
        result = cm.convert_tensor(picture(["nir", "red", "green"]), "srgb", "lab")
    assert np.array_equal(result, LAB)
    with pytest.raises(cm.ColorError, match="channel_axis='band'"):
        cm.convert_tensor(picture().transpose("band", "x", "y"), "srgb", "lab")


@pytest.mark.parametrize("axis", ["colour", 3, "x"])
def test_a_wrong_dimension_is_named(axis):
    with pytest.raises(cm.ColorError, match="'band'"):
        cm.convert_tensor(picture(), "srgb", "lab", channel_axis=axis)
    with pytest.raises(cm.ColorError, match="DataArray"):
        cm.convert(PIXELS, "srgb", "lab", channel_axis="band")


def test_gray_with_no_dimension(held):
    gray = held(picture().isel(band=0, drop=True))
    assert cm.convert_tensor(gray, "gray", "gray-linear", channel_axis=None).dims == ("y", "x")
    rgb = cm.convert_tensor(gray, "gray", "srgb", channel_axis=None)
    assert rgb.dims == ("y", "x", "channel") and rgb.channel.values.tolist() == [*"RGB"]
    assert np.array_equal(rgb, cm.convert(PIXELS[..., :1], "gray", "srgb"))


def test_what_described_the_old_numbers_is_dropped():
    given = picture().assign_attrs(scale_factor=2, _FillValue=0, valid_range=(0, 255))
    given.encoding = {"dtype": "uint8", "scale_factor": 2, "grid_mapping": "crs"}
    result = cm.convert_tensor(given, "srgb", "lab")
    assert (result.attrs, result.encoding) == ({"camera": "mine"}, {"grid_mapping": "crs"})
    assert "scale_factor" in given.attrs and "dtype" in given.encoding


def test_what_needs_the_whole_array_computes_it(held):
    out = np.empty_like(LAB)
    assert cm.Transform("srgb", "lab")(held(picture()), out=out) is out
    assert np.array_equal(out, LAB)
    adaptive = cm.Transform("rec2100-pq", "srgb", tone_map="adaptive")
    assert np.array_equal(adaptive(held(picture())), adaptive(PIXELS))


def test_a_file_is_not_read_until_the_result_is(tmp_path):
    pytest.importorskip("dask.array")
    indexing, (path, log) = xr.core.indexing, (tmp_path / "pixels.npy", tmp_path / "read")
    np.save(path, PIXELS)

    class Stored(xr.backends.BackendArray):
        shape, dtype = PIXELS.shape, PIXELS.dtype

        def __getitem__(self, key):
            log.touch()
            basic = indexing.IndexingSupport.BASIC
            return indexing.explicit_indexing_adapter(
                key, self.shape, basic, np.load(path).__getitem__
            )

    class Backend(xr.backends.BackendEntrypoint):
        def open_dataset(self, path, *, drop_variables=None):
            variable = ("y", "x", "band"), indexing.LazilyIndexedArray(Stored())
            return xr.Dataset({"scene": variable}, {"band": [*"BGR"]})

    result = cm.convert_tensor(xr.open_dataarray(path, engine=Backend), "srgb", "lab")
    assert not log.exists()
    assert np.array_equal(result, cm.convert(PIXELS[..., ::-1], "srgb", "lab"))


def test_convert_gives_numpy_unless_the_dimension_is_named(held):
    given = held(picture("BGR", PIXELS[..., ::-1]))
    for result in (cm.convert(given, "srgb", "lab"), cm.Transform("srgb", "lab")(given)):
        assert type(result) is np.ndarray
        assert np.array_equal(result, LAB)
    named = cm.convert(given, "srgb", "lab", channel_axis="band")
    assert (named.chunks is None) == (given.chunks is None)
    xr.testing.assert_identical(named, picture("Lab", LAB))
    assert type(cm.luminance(picture(), "srgb")) is np.ndarray


def test_xarray_is_not_imported():
    python(
        "import sys, colormgmt as cm; cm.convert([1, 0, 0], 'srgb', 'lab')\n"
        "cm.luminance([1, 0, 0], 'srgb'); assert 'xarray' not in sys.modules"
    )


@pytest.mark.parametrize("labels", ["CMYK", "Lab", "RRB", "RGBB", "HSV"])
def test_labels_of_other_channels_warn(labels):
    with pytest.warns(cm.ColorWarning, match=", ".join(labels)):
        cm.convert_tensor(picture(labels, noise(4, 5, len(labels))), "srgb", "lab")


def test_a_further_band_keeps_its_name():
    given = picture(["nir", "red", "green", "blue"], noise(4, 5, 4) / 255)
    result = cm.convert_tensor(given, "srgb", "lab")
    assert result.band.values.tolist() == [*"Lab", "nir"]
    assert np.array_equal(result.sel(band="nir"), given.sel(band="nir"))


@pytest.mark.parametrize("out_of", [lambda it: it, lambda it: it.values, lambda it: it.copy().T])
def test_out_gets_true_labels(out_of):
    given = picture("BGR", PIXELS[..., ::-1] / 255).assign_attrs(units="1")
    out = out_of(given)
    result = cm.Transform("srgb", "lab")(given, out=out, channel_axis="band")
    for each in (result, given if isinstance(out, np.ndarray) else out):
        xr.testing.assert_identical(each.transpose(*given.dims), picture("Lab", EXACT_LAB))


def test_a_labeled_out_for_other_inputs():
    to_lab, out = cm.Transform("srgb", "lab"), picture(data=np.empty_like(LAB))
    xr.testing.assert_identical(to_lab(PIXELS, out=out), picture("Lab", LAB))
    with pytest.raises(cm.ColorError, match="dimensions"):
        to_lab(picture(), out=out.rename(x="column"))
    pytest.importorskip("dask.array")
    with pytest.raises(cm.ColorError, match="load"):
        to_lab(picture(), out=out.chunk())

"""The rules for arrays, and what a Transform promises."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from PIL import ImageCms

import colormgmt as cm
from support import icc, noise, python, worst

TO_SRGB = cm.Transform("display-p3", "srgb")
DTYPES = [np.uint8, np.uint16, np.float32, np.float64]


def test_the_pcs_white_is_exact():
    assert cm.pcs.encode(cm.pcs.D50).tolist() == [0xF6D6, 0x10000, 0xD32D]
    assert cm.pcs.encode(cm.pcs.D50).dtype == np.int32
    assert cm.pcs.decode([-0x8000, 0x18000]).tolist() == [-0.5, 1.5]
    assert worst(cm.convert([1, 1, 1], "srgb", "xyz-d50"), cm.pcs.D50) < 1e-14
    for value in (np.nan, 32768):
        with pytest.raises(cm.ColorError, match="s15Fixed16"):
            cm.pcs.encode([value])


@pytest.mark.parametrize("dtype", [*DTYPES, np.float16])
def test_the_result_has_the_dtype_of_the_input(dtype):
    assert TO_SRGB(noise(2, 3, dtype=dtype)).dtype == dtype


def test_lists_give_float64_and_codes_give_float32_where_there_are_no_codes():
    assert TO_SRGB([1, 0, 0]).dtype == np.float64
    assert cm.convert(noise(2, 3), "srgb", "lab").dtype == np.float32


@pytest.mark.parametrize("shape", [(3,), (0, 3), (1, 1, 3), (2, 3, 4, 5, 3), (4, 0, 4)])
def test_any_leading_shape(shape):
    assert TO_SRGB(noise(*shape)).shape == shape


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "view",
    [
        lambda a: a[::-1, ::2, :3],
        lambda a: a[..., 2::-1],
        lambda a: a.transpose(1, 0, 2),
        np.asfortranarray,
        lambda a: np.broadcast_to(a[:1, :1], a.shape),
        lambda a: a.astype(a.dtype.newbyteorder()),
        lambda a: np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape),
    ],
)
def test_strides_byte_order_and_alignment_do_not_matter(dtype, view):
    values = view(noise(300, 310, 4, dtype=dtype))
    expected = TO_SRGB(np.array(values, dtype, order="C"))
    np.testing.assert_allclose(TO_SRGB(values), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("dtype", DTYPES)
def test_alpha_is_copied(dtype):
    values = noise(1000, 4, dtype=dtype)
    for destination, channels in (("srgb", 4), ("gray", 2)):
        result = cm.convert(values, "p3", destination)
        assert result.shape == (1000, channels)
        assert np.array_equal(result[:, -1], values[:, 3])
        assert np.array_equal(result[:, :-1], cm.convert(values[:, :3], "p3", destination))


def test_alpha_keeps_its_share_when_the_dtype_changes():
    values = noise(256, 4)
    assert np.array_equal(TO_SRGB(values, dtype=np.uint16)[:, 3], values[:, 3].astype(int) * 257)
    assert worst(TO_SRGB(values, dtype=np.float32)[:, 3], values[:, 3] / 255) < 1e-7


def test_integers_are_clipped_and_floats_are_not():
    # CSS Color 4's example: display-p3 red in sRGB.
    assert worst(TO_SRGB([1, 0, 0]), [1.0931, -0.2267, -0.1501]) < 1e-4
    assert TO_SRGB(np.array([255, 0, 0], np.uint8)).tolist() == [255, 0, 0]
    assert (
        worst(cm.convert([-0.5, 0.5, 2.0], "srgb", "srgb-linear"), [-0.21404, 0.21404, 4.95385])
        < 1e-5
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("destination", ["srgb", "lab", "oklch", "hsl", "rec2100-pq"])
def test_a_nan_spoils_its_own_pixel_only(dtype, destination):
    values = noise(40, 3, dtype=dtype)
    clean = cm.convert(values, "p3", destination)
    values[7, 1], values[9, 0] = np.nan, np.inf
    result = cm.convert(values, "p3", destination)
    assert np.isnan(result[7]).all()
    assert np.array_equal(np.delete(result, [7, 9], 0), np.delete(clean, [7, 9], 0))


@pytest.mark.parametrize(
    ("values", "source", "keywords", "message"),
    [
        ([255, 0, 0], "srgb", {}, "np.uint8"),
        (np.array([[0, 300, 0]], np.int32), "srgb", {}, "np.uint8"),
        ([120, 100, 50], "hsl", {}, "0 to 1"),
        ([0.1, 0.2], "srgb", {}, "3 channels"),
        (np.zeros((5, 5)), "gray", {}, r"\[\.\.\., None\]"),
        ([[1, 2], [3]], "srgb", {}, "regular array"),
        (["a", "b", "c"], "srgb", {}, "real numbers"),
        (np.zeros(3, np.uint8), "lab", {}, "no integer encoding"),
        ([0, 0, 0], "srgb", {"dtype": np.int32}, "uint8, uint16 or a float"),
        ([0, 0, 0], "srgb", {"intent": "relativ"}, "Did you mean 'relative'"),
        ([0, 0, 0], "srgb", {"threads": 0}, "threads"),
        ([0, 0, 0], "srgb", {"exposure": np.nan}, "exposure"),
        ([0, 0, 0], "srgb", {"tone_map": "filmic"}, "reinhard"),
        ([0, 0, 0], "dispaly-p3", {}, "Did you mean display-p3"),
        ([0, 0, 0], 5, {}, "not int"),
        ([0, 0, 0], "missing.icc", {}, "missing.icc: No such file"),
    ],
)
def test_bad_input_names_its_cause(values, source, keywords, message):
    with pytest.raises(cm.ColorError, match=message):
        cm.convert(values, source, "srgb", **keywords)


def test_an_unknown_keyword_is_not_dropped():
    with pytest.raises(TypeError, match="Did you mean 'intent'"):
        cm.convert([0, 0, 0], "srgb", "p3", intnet="absolute")


def test_every_way_to_name_a_space(tmp_path):
    path = tmp_path / "P3.ICM"
    path.write_bytes(icc("p3"))
    ways = ["Display P3", "DISPLAY_P3", " p3 ", cm.get_space("p3"), cm.get_profile("p3"), icc("p3")]
    for way in [*ways, path, str(path), ImageCms.ImageCmsProfile(str(path))]:
        assert worst(cm.convert([0.6, 0.4, 0.3], way, "srgb"), TO_SRGB([0.6, 0.4, 0.3])) < 1e-4
    assert (
        worst(cm.convert([0.6, 0.4, 0.3], ImageCms.createProfile("sRGB"), "srgb"), [0.6, 0.4, 0.3])
        < 1e-4
    )


@pytest.mark.parametrize("dtype", DTYPES)
def test_out_may_be_strided_or_overlap_the_input(dtype):
    values = noise(400, 300, 3, dtype=dtype)
    expected = TO_SRGB(values)
    wide = np.zeros((400, 301, 3), dtype)
    assert np.array_equal(TO_SRGB(values, out=wide[:, 1:]), expected) and not wide[:, 0].any()
    same, flipped = values.copy(), values.copy()
    assert TO_SRGB(same, out=same) is same and np.array_equal(same, expected)
    assert np.array_equal(TO_SRGB(flipped, out=flipped[::-1]), expected)
    with pytest.raises(cm.ColorError, match="shape"):
        TO_SRGB(values, out=wide)


def test_out_may_grow_over_the_input():
    values = noise(100, 4)
    expected = cm.convert(values[:, :2], "gray", "p3")
    assert np.array_equal(cm.Transform("gray", "p3")(values[:, :2], out=values), expected)


def test_the_optimizer_leaves_only_what_is_needed():
    assert [line.split()[1] for line in str(TO_SRGB).splitlines()[1:]] == [
        "decode",
        "matrix",
        "encode",
    ]
    assert len(str(cm.Transform("srgb", "srgb-linear")).splitlines()) == 2
    assert "matrix" not in str(cm.Transform("hsl", "hsv"))


def test_transforms_and_spaces_are_immutable():
    with pytest.raises(AttributeError):
        TO_SRGB.source = "lab"
    with pytest.raises(AttributeError):
        cm.get_space("srgb").name = "other"
    with pytest.raises(ValueError, match="read-only"):
        cm.get_space("srgb").matrix[0, 0] = 1


@pytest.mark.parametrize("dtype", DTYPES)
def test_results_do_not_depend_on_the_thread_count(dtype):
    values = noise(700, 900, 3, dtype=dtype)
    one, three = (cm.convert(values, "p3", "adobe-rgb", threads=count) for count in (1, 3))
    assert np.array_equal(one, three)


def test_one_transform_serves_many_threads():
    transform = cm.Transform("prophoto", "p3")
    inputs = [noise(5000, 3, dtype=DTYPES[seed % 4], seed=seed) for seed in range(32)]
    with ThreadPoolExecutor(8) as pool:
        for values, result in zip(inputs, pool.map(transform, inputs), strict=True):
            assert np.array_equal(result, cm.convert(values, "prophoto", "p3"))


def test_bundled_spaces_pickle_without_bytecode_so_that_any_python_loads_them():
    for space in cm.list_spaces():
        assert b"CodeType" not in pickle.dumps(cm.Transform(space, "srgb")), space


def test_transforms_pickle_into_spawned_processes():
    cmy = cm.DerivedSpace(
        "cmy",
        base=cm.get_space("srgb"),
        channels=[(name, (0, 1)) for name in "CMY"],
        to_base=lambda cmy: 1 - cmy,
        from_base=lambda rgb: 1 - rgb,
    )
    transforms = [
        cm.Transform(cmy, icc("p3")),
        cm.Transform("rec2100-hlg", "hsl", tone_map="bt2390", gamut_map="oklch"),
    ]
    values = noise(50, 3, dtype=float)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for transform in transforms:
            assert np.array_equal(pool.submit(transform, values).result(), transform(values))
    assert str(pickle.loads(pickle.dumps(TO_SRGB))) == str(TO_SRGB)


def test_a_fork_after_use_does_not_hang():
    python(
        "import os, numpy as np, colormgmt as cm\n"
        "big = np.full((1000, 1000, 3), 9, np.uint8)\n"
        "cm.convert(big, 'p3', 'srgb', threads=2)\n"
        "if not os.fork(): os._exit(int(cm.convert(big, 'p3', 'srgb', threads=2).max()))\n"
        "assert os.waitstatus_to_exitcode(os.wait()[1]) == 9"
    )


@pytest.mark.parametrize("destination", ["srgb", "oklch"])
def test_memory_beyond_input_and_output_is_bounded(destination):
    values = noise(1500, 2000, 4, dtype=np.uint16).transpose(1, 0, 2)
    tracemalloc.start()
    result = cm.convert(values, "p3", destination, threads=64)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - result.nbytes < 32 << 20


def test_importing_loads_no_codec_and_no_command_line():
    python(
        "import sys, colormgmt as cm; cm.convert([1, 0, 0], 'srgb', 'lab')\n"
        "heavy = {'PIL', 'click', 'imagecodecs', 'tifffile', 'matplotlib', 'dask', 'cloudpickle'}\n"
        "assert not heavy & set(sys.modules), heavy & set(sys.modules)"
    )


def test_what_a_script_defines_travels_with_its_transform(tmp_path):
    python(
        "import pickle, colormgmt as cm\n"
        "def halve(rgb): return rgb / 2\n"
        "transform = cm.Transform('srgb-linear', 'srgb-linear', tone_map=halve)\n"
        "open('t', 'wb').write(pickle.dumps(transform))",
        cwd=tmp_path,
    )
    assert worst(pickle.loads((tmp_path / "t").read_bytes())([1, 1, 1]), [0.5] * 3) < 1e-12

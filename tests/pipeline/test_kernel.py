"""Each code path of the C kernel, and its refusal of whatever does not fit."""

import ctypes
import itertools
import mmap
import os
import platform
import subprocess

import numpy as np
import pytest

import colormgmt as cm
import icc_builder as build
from colormgmt.pipeline import kernel_backend
from colormgmt.pipeline.stages import evaluate
from colormgmt.pipeline.tabulate import tabulate
from colormgmt.transform.core import stages_of
from support import ROOT, noise, python, tool, worst

_kernel = pytest.importorskip("colormgmt.pipeline._kernel")

TABLE_CURVES = build.profile(build.matrix_tags(build.curv(np.linspace(0, 1, 300) ** 1.5)))
PAIRS = [
    ("p3", "srgb"),
    ("srgb", "lab"),
    ("oklab", "p3"),
    ("ictcp", "rec2100-pq"),
    ("gray", "srgb"),
    ("cmyk-coated", "srgb"),
    (TABLE_CURVES, "p3"),
    ("p3", TABLE_CURVES),
    *(
        (build.table_profile("mAB", space), "srgb")
        for space in ("GRAY", "2CLR", "RGB", "CMYK", "8CLR")
    ),
    *(("srgb", build.table_profile("mft2", space, "XYZ")) for space in ("GRAY", "CMYK", "7CLR")),
    *(("srgb", build.table_profile("mft2", space, "Lab")) for space in ("CMYK", "6CLR")),
]


def program_for(path, transform, given, wanted):
    is_wide = path == kernel_backend.WIDE_PATH
    plan = tabulate(stages_of(transform), np.dtype(given), np.dtype(wanted), is_wide=is_wide)
    program = kernel_backend.translate(plan, path)
    assert program is not None, "the kernel lacks a stage"
    return program


def run_path(path, transform, values, dtype):
    program = program_for(path, transform, values.dtype, dtype)
    out = np.empty((len(values), len(transform.destination.channels)), dtype)
    kernel_backend.run(program, values, out, alpha=False)
    return out


@pytest.mark.parametrize("path", _kernel.paths())
@pytest.mark.parametrize(
    "pair", PAIRS, ids=lambda pair: "-".join(cm.get_space(s).name for s in pair)
)
def test_each_path_agrees_with_the_reference(path, pair):
    transform = cm.Transform(*pair)
    channels = len(transform.source.channels)
    for count in (1, 31, 257, 1000):
        reals = noise(count, channels, dtype=np.float32)
        if pair[0] in ("oklab", "ictcp"):
            reals = cm.convert(reals * 0.8 + 0.1, "srgb", pair[0])
        exact = evaluate(stages_of(transform), reals)
        assert worst(run_path(path, transform, reals, np.float32), exact) < 2e-5 * max(
            exact.max(), 1
        )
        for given in (
            () if "lab" in pair or pair[0] in ("oklab", "ictcp") else (np.uint8, np.uint16)
        ):
            codes = noise(count, channels, dtype=given)
            exact = np.clip(evaluate(stages_of(transform), codes / np.iinfo(given).max), 0, 1)
            for wanted in (np.uint8, np.uint16):
                rounded = np.round(exact * np.iinfo(wanted).max)
                assert worst(run_path(path, transform, codes, wanted), rounded) <= 1


@pytest.mark.parametrize("path", _kernel.paths())
@pytest.mark.parametrize("pair", PAIRS, ids=range(len(PAIRS)))
def test_nan_and_infinity_never_index_a_table(path, pair):
    transform = cm.Transform(*pair)
    wild = np.array([np.nan, np.inf, -np.inf, 3e38, -3e38, 1e-45, -0.0, 0.5], np.float32)
    values = np.random.default_rng(0).choice(wild, (2000, len(transform.source.channels)))
    values[0], values[1] = 0.5, np.nan
    for dtype in (np.uint8, np.uint16, np.float32):
        result = run_path(path, transform, values, dtype)
        assert np.array_equal(result[:1], run_path(path, transform, values[:1], dtype))
        assert np.isnan(result[1]).all() if dtype == np.float32 else not result[1].any()


@pytest.mark.parametrize("pair", PAIRS, ids=range(len(PAIRS)))
def test_float64_in_the_kernel_is_the_reference(pair):
    stages = stages_of(cm.Transform(*pair))
    values = noise(3000, stages[0].inputs, dtype=float) * 1.2 - 0.1
    values[0], values[1], values[2, -1], values[3, 0] = 0, 1, np.nan, np.inf
    (whole,) = kernel_backend.accelerate(stages, "portable")
    got, exact = np.delete(whole.apply(values), 3, 0), np.delete(evaluate(stages, values), 3, 0)
    np.testing.assert_allclose(got, exact, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("path", _kernel.paths())
@pytest.mark.parametrize("pair", [("p3", "srgb"), ("gray", "p3"), *PAIRS[-4::2]], ids=range(4))
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float16, np.float32])
def test_layouts_agree_and_write_only_their_own_bytes(path, pair, dtype):
    transform = cm.Transform(*pair)
    given, wanted = len(transform.source.channels), len(transform.destination.channels)
    program = program_for(path, transform, dtype, dtype)
    pixels = noise(263, given + 1, dtype=np.float32 if dtype == np.float16 else dtype).astype(dtype)
    expected = np.column_stack(
        [run_path(path, transform, pixels[:, :given].copy(), dtype), pixels[:, -1]]
    )
    for alpha, width, order in itertools.product((0, 1), (0, 1), "CF"):
        out = np.full((265, wanted + alpha + width), 7, dtype, order)
        inner = out[1:-1, : wanted + alpha]
        kernel_backend.run(
            program, np.asarray(pixels, order=order)[:, : given + alpha], inner, alpha=alpha
        )
        assert np.array_equal(inner, expected[:, : wanted + alpha])
        inner[...] = 7
        assert np.all(out == 7)


@pytest.mark.parametrize("path", _kernel.paths())
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("source", ["p3", "rec2100-pq", "cmyk-coated"])
def test_a_pixel_does_not_depend_on_its_place_or_its_neighbors(path, dtype, source):
    transform = cm.Transform(source, "srgb", tone_map="bt2390" if "pq" in source else None)
    pixels = noise(330, len(transform.source.channels), dtype=dtype)
    if dtype == np.float32:
        pixels[::37], pixels[5::41, 0] = 1e-20, -0.5  # these take other ways through a power
    whole = run_path(path, transform, pixels, dtype)
    for count in (*range(1, 70), 255, 257):
        assert np.array_equal(run_path(path, transform, pixels[-count:], dtype), whole[-count:])
    assert np.array_equal(run_path(path, transform, pixels[::-1], dtype), whole[::-1])


@pytest.mark.skipif(platform.system() != "Linux", reason="needs mprotect")
@pytest.mark.parametrize("path", _kernel.paths())
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_no_byte_past_the_last_sample_is_touched(path, dtype):
    """Sanitizers do not see masked vectors, so a page that cannot be used follows the pixels."""
    memory, size = mmap.mmap(-1, 2 * mmap.PAGESIZE), np.dtype(dtype).itemsize
    page = np.frombuffer(memory, dtype, mmap.PAGESIZE // size)
    past = ctypes.c_void_p(page.ctypes.data + mmap.PAGESIZE)
    assert ctypes.CDLL(None).mprotect(past, mmap.PAGESIZE, 0) == 0
    transform = cm.Transform("p3", "srgb")
    program = program_for(path, transform, dtype, dtype)
    for count, step in itertools.product((1, 5, 16, 21, 64, 65, 256), (3, 4)):
        first = page[-((count - 1) * step + 3) :]
        pixels = np.lib.stride_tricks.as_strided(first, (count, 3), (step * size, size))
        pixels[...] = noise(count, 3, dtype=dtype)
        expected = run_path(path, transform, pixels.copy(), dtype)
        kernel_backend.run(program, pixels, pixels, alpha=False)
        assert np.array_equal(pixels, expected)


@pytest.mark.parametrize("path", _kernel.paths())
@pytest.mark.parametrize("name", ["srgb", "adobe-rgb", "prophoto", "rec709", "eci-rgb", "acescct"])
def test_every_8_bit_code_comes_back_from_its_own_light(path, name):
    space, codes = cm.get_space(name), np.arange(256, dtype=np.uint8)[:, None].repeat(3, 1)
    light = cm.convert(codes, space, "xyz", dtype=np.float64).astype(np.float32)
    assert np.array_equal(run_path(path, cm.Transform("xyz", space), light, np.uint8), codes)


@pytest.mark.parametrize("path", _kernel.paths())
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_it_stops_short_of_a_value_past_the_limit(path, dtype, channels):
    program = kernel_backend.Program(path, (), (), ())
    values = noise(600, channels, dtype=np.float32).astype(dtype)
    values[5, 0], values[6, 0], values[7, 0] = np.nan, -np.nan, -8
    assert kernel_backend.run(program, values, values.copy(), alpha=False, limit=8) == 600
    for row, channel, value in itertools.product((8, 300, 599), range(channels), (9, -np.inf)):
        given, out = values.copy(), np.zeros_like(values)
        given[row, channel] = value
        done = kernel_backend.run(program, given, out, alpha=False, limit=8)
        assert done <= row and not out[done:].any()
        assert np.array_equal(out[:done], given[:done], equal_nan=True)


def floats(count):
    return np.zeros(count, np.float32)


def formula(code, result):
    """One constant, and three outputs from three inputs."""
    return "formula", (0, 3, 3, 1), np.array([0.5, result, 64, 2, *code], np.float32)


PIXELS = np.zeros((4, 3), np.uint8)
GOOD = {
    "path": "portable",
    "decoders": (),
    "ops": (),
    "encoders": (),
    "mantissa_bits": 2,
    "octaves": 4,
    "source": PIXELS,
    "out": PIXELS.copy(),
    "alpha": False,
}


@pytest.mark.parametrize(
    "change",
    [
        {"path": "neon"},
        {"source": PIXELS[:3]},
        {"source": PIXELS[0]},
        {"source": PIXELS.astype(np.int8)},
        {"source": PIXELS.astype(">u2")},
        {"source": np.frombuffer(bytes(49), np.float32, offset=1).reshape(4, 3)},
        {"source": np.zeros((4, 16), np.uint8), "out": np.zeros((4, 16), np.uint8)},
        {"out": np.zeros((4, 4), np.uint8)},
        {"out": np.broadcast_to(PIXELS, (4, 3))},
        {"out": PIXELS.astype(np.uint16), "alpha": True},
        {"decoders": (floats(255),) * 3},
        {"decoders": (floats(256),) * 2},
        {"decoders": (floats(256),) * 3, "source": PIXELS.astype(np.uint16)},
        {"decoders": (floats(512)[::2],) * 3},
        {"encoders": (np.zeros(16, np.uint8),) * 3},
        {"encoders": (np.zeros(17, np.uint8),) * 3, "out": PIXELS.astype(np.uint16)},
        {"encoders": (np.zeros(17, np.uint8),) * 3 + (np.zeros(191, np.uint16),) * 3},
        {"encoders": (np.zeros(17, np.uint8),) * 3 + (np.zeros(192, np.uint16),) * 2},
        {"limit": np.nan},
        {"limit": 1e300},
        {"mantissa_bits": 24},
        {"octaves": 127},
        {"mantissa_bits": 15},
        {"source": PIXELS.astype(float)},
        {"source": np.zeros((4, 3)), "out": np.zeros((4, 3)), "ops": (("clip", (0,), floats(2)),)},
        {"ops": (("matrix", (3, 3), floats(14)),)},
        {"ops": (("matrix", (4, 3), floats(18)),)},
        {"ops": (("matrix", (3, 16), floats(80)),)},
        {"ops": (("power", (3,), floats(33)),)},
        {"ops": (("power", (-1,), floats(33)),)},
        {"ops": (("power", (0,), floats(10)),)},
        {"ops": (("power", (0,), np.zeros(33)),)},
        {"ops": (("table", (0,), floats(1)),)},
        {"ops": (("polyline", (0,), floats(0)),)},
        {"ops": (("polyline", (0,), floats(7)),)},
        {"ops": (("polyline", (0, 2, 3, 20), floats(6)),)},
        {"ops": (formula([0, 3, 0, 1, 2], 4),)},  # a result that is never set
        {"ops": (formula([0, 3, 0, 4, 2], 3),)},  # an operand that is never set
        {"ops": (formula([0, 0, 1, 1, 1], 0),)},  # writing to an input
        {"ops": (formula([0, 64, 1, 1, 1], 0),)},
        {"ops": (formula([0, 3, 65, 1, 1], 3),)},  # a constant that is not there
        {"ops": (formula([26, 3, 0, 1, 2], 3),)},
        {"ops": (formula([np.nan, 3, 0, 1, 2], 3),)},
        {"ops": (formula([0, 3, -1, 1, 2], 3),)},
        {"ops": (formula([0, 3, 0, 1, 2, 0, 3, 3, 1, 2], 3),)},  # its own operand
        {"ops": (formula([0, 3, 0, 1], 3),)},
        {"ops": (("while", (1, 1), floats(1)),)},
        {"ops": (("while", (0, 65), floats(1)),)},
        {"ops": (("while", (1, 1), floats(1)), ("matrix", (3, 4), floats(20)))},
        {"ops": tuple(("while", (8 - depth, 1), floats(1)) for depth in range(9))},
        {"ops": (("append", (0, 4), floats(1)),)},
        {"ops": (("append", (0, 3), floats(1)),) * 5},
        {"ops": (("clut", (3, 1, 2, 2, 2), floats(31)),)},
        {"ops": (("clut", (3, 1, 2, 4, 1), floats(32)),)},
        {"ops": (("clut", (3, 1, 1 << 24, 1 << 24, 1 << 24), floats(32)),)},
        {"ops": (("clip", (0,), floats(2)),) * 257},
        {"ops": (("blur", (0,), floats(2)),)},
        {"ops": (None,)},
    ],
    ids=lambda change: "+".join(change),
)
def test_every_size_is_checked(change):
    _kernel.run(*(GOOD | {"ops": (formula([0, 3, 0, 1, 64], 3),)}).values())
    with pytest.raises((ValueError, TypeError, BufferError)):
        _kernel.run(*(GOOD | change).values())


def test_a_pipeline_too_long_for_the_kernel_still_runs():
    bends = [cm.stages.Curves([cm.curves.gamma(1.001)] * 3)] * 100
    long = cm.DerivedSpace(
        "long", base=cm.get_space("srgb"), channels=[("c", (0, 1))] * 3, to_base=bends
    )
    assert (
        worst(cm.convert(np.full(3, 0.5, np.float32), long, "srgb"), [0.5 ** (1.001**100)] * 3)
        < 1e-6
    )


@pytest.mark.parametrize(
    ("asked", "said"), [("numpy", "NumPy"), ("portable", "C kernel, portable")]
)
def test_version_names_the_back_end(asked, said):
    code = "from colormgmt.cli import main; main(['--version'])"
    assert said in python(code, COLORMGMT_BACKEND=asked).stdout
    assert "COLORMGMT_BACKEND" in python(code, check=False, COLORMGMT_BACKEND="gpu").stderr


@pytest.mark.skipif(platform.machine() != "x86_64" or os.name != "posix", reason="x86-64 ELF only")
def test_avx_is_confined_to_its_own_path(tmp_path):
    sources = ROOT / "colormgmt/pipeline/c"
    assert "-march" not in (ROOT / "setup.py").read_text().partition("GCC_FLAGS =")[2]
    tool("objdump", "--version"), tool("cc", "--version")
    subprocess.run(["cc", "-O3", "-c", sources / "portable.c", "-o", tmp_path / "p.o"], check=True)
    assert "ymm" not in tool("objdump", "-d", tmp_path / "p.o")

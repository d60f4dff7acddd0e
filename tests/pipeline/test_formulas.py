"""One definition serves both back ends."""

import math
import pickle
import random

import numpy as np
import pytest

import colormgmt as cm
import icc_builder
from colormgmt.pipeline import kernel_backend
from colormgmt.pipeline.stages import evaluate
from colormgmt.pipeline.tabulate import Plan
from colormgmt.transform.core import stages_of
from support import noise, worst

Formula = cm.stages.Formula
UNARY = """negative absolute sqrt cbrt square reciprocal sign floor ceil trunc rint exp exp2 expm1
    log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh
    degrees radians isnan isinf isfinite logical_not"""
BINARY = """add subtract multiply divide power minimum maximum fmin fmax hypot arctan2 copysign
    remainder fmod floor_divide less greater_equal equal not_equal logical_and logical_or
    logical_xor heaviside logaddexp"""
WILD = [np.nan, np.inf, -np.inf, 0.0, 1.0, -1.0, 2.0, 0.5, -2.5]
paths = pytest.mark.parametrize("path", kernel_backend.paths())


def in_kernel(stage, values, path):
    if values.dtype == np.float64:
        program = kernel_backend.whole_program(kernel_backend.accelerate((stage,), path))
    else:
        program = kernel_backend.translate(Plan(None, (stage,), None), path)
    out = np.empty((len(values), stage.outputs), values.dtype)
    kernel_backend.run(program, values, out, alpha=False)
    return out


def by_numpy(function, values):
    with np.errstate(all="ignore"):
        return np.atleast_2d(np.array(function(*values.T.astype(float)), float)).T


def inputs(count, channels, seed=0):
    chance = np.random.default_rng(seed)
    plain = chance.normal(0, 2, (count, channels))
    return np.where(
        chance.random(plain.shape) < 0.3, chance.choice(WILD, plain.shape), plain
    ).astype("f4")


@paths
@pytest.mark.parametrize("name", (UNARY + " " + BINARY).split())
def test_each_ufunc_agrees_with_numpy(name, path):
    stage = Formula(getattr(np, name))
    values = inputs(3000, stage.inputs)
    exact = by_numpy(getattr(np, name), values)
    np.testing.assert_allclose(evaluate([stage], values), exact, 1e-12, 1e-14)
    np.testing.assert_allclose(in_kernel(stage, values.astype(float), path), exact, 1e-12, 1e-14)
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(in_kernel(stage, values, path), exact.astype("f4"), 1e-5, 3e-7)


def random_formula(seed):
    def function(*channels):
        chance, values = random.Random(seed), list(channels)
        for _ in range(14):
            a, b, c = chance.choices(values, k=3)
            b = chance.choice([b, b, 2, 0.3, -1.5])
            name = chance.choice([*UNARY.split(), *BINARY.split(), *["where", "clip"] * 4])
            special = {"where": (a > b, c, b), "clip": (a, -1, b)}.get(name)
            function = getattr(np, name)
            values.append(1.0 * function(*(special or (a, b)[: function.nin])))
        return values[-3:]

    return function


@paths
def test_random_formulas(path):
    close = total = 0
    for seed in range(200):
        function, values = random_formula(seed), inputs(300, 3, seed)
        stage, exact = Formula(function, inputs=3), by_numpy(function, values)
        # A step, or a wave of a huge angle, can turn a last digit into any difference.
        doubles = in_kernel(stage, values.astype(float), path)
        assert np.isclose(doubles, exact, 1e-9, 1e-9, equal_nan=True).mean() > 0.97, seed
        close += np.isclose(in_kernel(stage, values, path), exact, 1e-3, 1e-4, equal_nan=True).sum()
        total += exact.size
    assert close / total > 0.995


@pytest.mark.parametrize(
    "function, name",
    [
        (lambda x: x if x > 0 else -x, "np.where"),
        (lambda x: math.sqrt(x), "math"),
        (lambda x: np.sort(x), "np.sort"),
        (lambda x: x.mean(), "mean"),
        (lambda x: np.add.reduce(x), "add.reduce"),
        (lambda x: x[0], "indexing"),
        (lambda x: np.nextafter(x, 1), "nextafter"),
        (lambda x: x * np.ones(3), "ndarray"),
        (lambda x: np.array([x, 1]), "np.full_like"),
    ],
)
def test_what_cannot_be_traced_is_named(function, name):
    with pytest.raises(cm.PluginError, match=name):
        Formula(function)


def test_a_formula_as_a_space_a_tone_map_and_a_pickle():
    channels = [(name, (0, 1)) for name in "uv"]
    space = cm.DerivedSpace(
        "uv",
        base=cm.get_space("srgb"),
        channels=channels,
        to_base=[Formula(lambda u, v: (u, v, 1))],
    )
    scaled = Formula(lambda r, g, b, peak: (r / peak, g / peak, b / peak))
    transform = pickle.loads(pickle.dumps(cm.Transform(space, "srgb-linear", tone_map=scaled)))
    for dtype in ("f2", "f4", "f8"):
        assert worst(transform(np.array([0, 1, 0.5], dtype)), [0, 0.203, 0.203, 0.5]) < 1e-4


def test_a_formula_too_large_for_the_kernel_still_runs():
    def wide(r, g, b):
        terms = [np.sin(r * k) for k in range(100)]
        return sum(terms), sum(term * term for term in terms), b

    space = cm.DerivedSpace("wide", base=None, channels=[("c", (0, 1))] * 3, to_base=Formula(wide))
    values = noise(50, 3, dtype=np.float32)
    assert (
        worst(cm.convert(values, space, "pcs"), np.transpose(wide(*values.astype(float).T))) < 1e-5
    )


def test_every_half_float_passes_through_unchanged_and_is_rounded_as_numpy_rounds():
    halves = np.arange(65536, dtype=np.uint16).view(np.float16)[:, None]
    same = cm.Transform("gray-linear", "gray-linear")
    with np.errstate(all="ignore"):
        assert np.array_equal(same(halves, dtype="f4"), halves.astype("f4"), equal_nan=True)
        floats = noise(200_000, 2, dtype=np.uint16).view(np.float32)
        assert np.array_equal(same(floats, dtype="f2"), floats.astype("f2"), equal_nan=True)


PRINTER = icc_builder.table_profile()
CASES = {
    **{
        name: ("rec2100-pq", "srgb", {"tone_map": name})
        for name in ("bt2390", "agx", "aces", "reinhard")
    },
    "hlg": ("rec2100-hlg", "srgb", {"tone_map": "bt2390"}),
    **{name: ("rec2020", "srgb", {"gamut_map": name}) for name in ("clip", "desaturate", "oklch")},
    "to hlg": ("rec2100-pq", "rec2100-hlg", {"gamut_map": "desaturate"}),
    "printer": ("rec2020", PRINTER, {"gamut_map": "oklch"}),
}


@pytest.mark.parametrize("name", CASES)
def test_tone_and_gamut_maps_keep_the_bounds(name):
    source, destination, options = CASES[name]
    transform, to_lab = (
        cm.Transform(source, destination, **options),
        cm.Transform(destination, "lab"),
    )
    codes = noise(30_000, 3)
    exact = evaluate(stages_of(transform), codes / 255)
    assert worst(transform(codes), (exact.clip(0, 1) * 255).round()) <= 1
    assert worst(transform(codes / 255), exact) < 1e-7
    reals = noise(30_000, 3, dtype=np.float32)
    exact = evaluate(stages_of(transform), reals)
    assert cm.delta_e(to_lab(transform(reals).astype(float)), to_lab(exact)).max() <= 0.01


@pytest.mark.parametrize("space", ["oklch", "lch", "luv", "lchuv", "hsl", "hsv", "xyy"])
def test_float32_formulas_keep_the_bounds(space):
    values = noise(100_000, 3, dtype=np.float32) ** 3
    exact, there = (
        cm.convert(values.astype(float), "srgb", "lab"),
        cm.convert(values, "srgb", space),
    )
    assert cm.delta_e(cm.convert(there.astype(float), space, "lab"), exact).max() <= 0.01
    assert cm.delta_e(cm.convert(there, space, "lab"), exact).max() <= 0.01


@pytest.mark.parametrize("method", ["76", "94", "2000", "cmc"])
def test_float32_differences(method):
    first = cm.convert(noise(200_000, 3, dtype=np.float32), "srgb", "lab")
    for second in (first[::-1], first + np.float32(0.01), first * np.float32([1, -1, -1])):
        exact = cm.delta_e(first.astype(float), second.astype(float), method)
        assert worst(cm.delta_e(first, second, method), exact) <= 0.005

"""A formula means what its function means on NumPy's arrays, on every back end, or is refused."""

import operator
import random
from dataclasses import dataclass

import numpy as np
import pytest

import colormgmt as cm
from colormgmt.pipeline import kernel_backend, runner

Formula = cm.stages.Formula
TINY = np.finfo(float).tiny
# Exact in float32, so that no step is taken on one side only.
COLORS = np.stack(np.meshgrid(*[[0, 1, 0.25, 0.75, -0.5]] * 3), -1).reshape(-1, 3)


@pytest.fixture(params=[None, *kernel_backend.paths()], autouse=True)
def _each_back_end(request, monkeypatch):
    monkeypatch.setattr(kernel_backend, "chosen_path", lambda: request.param)


def by_numpy(function):
    with np.errstate(all="ignore"):
        results = function(*COLORS.T.copy())
    return np.column_stack(results if isinstance(results, list | tuple) else [results]) * 1.0


def converted(stage, dtype):
    out = np.empty((len(COLORS), stage.outputs), dtype)
    job = runner.prepare((stage,), 3, stage.outputs, out.dtype, out.dtype)
    runner.run(job, COLORS.astype(dtype), out, 1)
    return out


def assert_means_the_same(function, note=""):
    stage, expected = Formula(function, inputs=3), by_numpy(function)
    for dtype in (np.float32, np.float64):
        np.testing.assert_allclose(converted(stage, dtype), expected, 1e-5, 1e-5, err_msg=note)


def adds_to_an_alias(r, g, b):
    total = r
    total += g
    total *= 0.5
    return r, total, b


def changes_each_in_a_loop(*channels):
    before = channels[0] * 2
    for each in channels:
        each **= 2
    return *channels, before


def changes_only_copies(r, g, b):
    for each in (+r, r**1, r.copy(), np.copy(r), r.astype(float), np.full_like(g, r)):
        each += 1
    return r


def writes_to_out(r, g, b):
    np.multiply(r, g, out=b)
    np.clip(r, 0, 0.5, out=r)
    np.negative(g, g)
    return r, g, b


def changes_truths(r, g, b):
    mask = alias = r > 0
    mask |= g > 0
    mask += b > 0
    return alias


AGREED = [
    lambda r, g, b: r / (abs(r) + abs(g) + TINY),
    lambda r, g, b: np.log(np.maximum(r, 1e-50)),
    lambda r, g, b: np.log(np.maximum(r, 1e-44)),
    lambda r, g, b: np.log((r + 1e-30) ** 2),
    lambda r, g, b: np.log(1 - np.minimum(r, 1 - 1e-12)),
    lambda r, g, b: r * 1e300 / 1e299,
    lambda r, g, b: r * 1e30 * 1e30 / 1e30 / 1e30,
    adds_to_an_alias,
    changes_each_in_a_loop,
    changes_only_copies,
    writes_to_out,
    changes_truths,
    lambda r, g, b: (r > 0) + (g > 0) + True,
    lambda r, g, b: (r > 0) * (g > 0) + (b > 0),
    lambda r, g, b: np.maximum(r > 0, g > 0) + abs(b > 0),
    lambda r, g, b: ~((r > 0) * (g > 0)) ^ (b > 0),
    lambda r, g, b: sum(each > 0 for each in (r, g, b)),
    lambda r, g, b: 1 - (r > 0) - 2 * (g > 0),
    lambda r, g, b: (r > 0) ** 1 + (g > 0),
    lambda r, g, b: r / -np.where(g > 0, 1, 0),
    lambda r, g, b: np.full_like(r > 0, 0.5) * g,
    lambda r, g, b: np.full_like(np.where(r > 0, 1, 2), 2.5) * g,
    lambda r, g, b: np.ones_like(r > 0) + (g > 0),
    lambda r, g, b: np.ones_like(r > 0, dtype=float) + (g > 0),
    lambda r, g, b: (r > 0).astype(int) + (g > 0).astype(np.uint8) + b.astype(bool),
    lambda r, g, b: (r > 0).astype(float) - (g > 0),
    lambda r, g, b: np.where(r > 0, np.float32(0.1), 2) * g,
    lambda r, g, b: np.select([r > 0, g > 0], [1, 2], 3) // 2,
]


@pytest.mark.parametrize("function", AGREED, ids=range(len(AGREED)))
def test_a_form_means_what_numpy_means(function):
    assert_means_the_same(function)


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda x: (x > 0) - (x < 0), r"1\.0 \*"),
        (lambda x: -(x > 0), r"1\.0 \*"),
        (lambda x: np.exp(x > 0), "float16"),
        (lambda x: (x > 0) * np.uint8(200) + np.uint8(100), "uint8"),
        (lambda x: np.reciprocal(np.where(x > 0, 1, 2)), r"1\.0 \*"),
        (lambda x: np.where(x > 0, 1, 2) ** -1, r"1\.0 \*"),
        (lambda x: 1 // np.where(x > 0, 1, 0), r"1\.0 \*"),
        (lambda x: ~x, "compare"),
        (lambda x: ~np.where(x > 0, 1, 0), "compare"),
        (lambda x: np.select([x], [1.0]), "compare"),
        (lambda x: x.astype(int), "np.trunc"),
        (lambda x: operator.iadd(x > 0, x), r"y = y \+ x"),
        (lambda x: operator.imul(np.where(x > 0, 1, 2), 0.5), r"y = y \+ x"),
        (lambda x: np.add(x, 1, out=np.zeros(())), r"y = y \+ x"),
        (lambda x: np.add(x, 1, dtype=int), "dtype="),
    ],
)
def test_a_form_that_real_numbers_cannot_follow_is_refused(function, remedy):
    with pytest.raises(cm.PluginError, match=remedy):
        Formula(function)


@dataclass(frozen=True)
class Guarded(cm.curves.Curve):
    def decode(self, encoded):
        return encoded / (abs(encoded) + TINY)

    def encode(self, linear):
        return np.log(1 - np.minimum(linear, 1 - 1e-12))


@pytest.mark.parametrize("encode", [False, True])
def test_a_curve_keeps_its_guards_in_float32(encode):
    expected = Guarded().encode(COLORS) if encode else Guarded().decode(COLORS)
    stage = cm.stages.Curves([Guarded()] * 3, encode=encode)
    np.testing.assert_allclose(converted(stage, np.float32), expected, 1e-5)


CONSTANTS = [0, 1, 2, -3, 0.5, True, False, np.uint8(200), np.int8(-2), np.float32(0.25)]
STEPS = [
    *(operator.add, operator.sub, operator.mul, operator.and_, operator.or_, operator.xor),
    *(operator.iadd, operator.isub, operator.imul, operator.iand, operator.ior),
    *(operator.lt, operator.ge, operator.eq, operator.gt, operator.ne, operator.le),
    *(np.minimum, np.maximum, np.fmax, np.logical_and, np.logical_xor),
    lambda a, b: a,
    lambda a, b: +a,
    lambda a, b: -a,
    lambda a, b: ~a,
    lambda a, b: abs(a),
    lambda a, b: a**2,
    lambda a, b: a // 2,
    lambda a, b: a % 2,
    lambda a, b: a / 4,
    lambda a, b: a / (abs(a) + TINY),
    lambda a, b: np.sign(a),
    lambda a, b: np.floor(a),
    lambda a, b: np.clip(a, 0, b),
    lambda a, b: np.where(a, b, 1),
    lambda a, b: np.where(a > 0, a, b),
    lambda a, b: np.full_like(a, 2.5),
    lambda a, b: np.add(b, a, out=a),
    lambda a, b: a.astype(bool),
    lambda a, b: a.astype(float),
    lambda a, b: (a > 0).astype(np.int16),
]


def random_function(seed):
    def function(*channels):
        chance = random.Random(seed)
        values = [*channels, channels[0] > 0, channels[1] < 0.5]
        for _ in range(6):
            other = chance.choice(chance.choice([values, CONSTANTS]))
            values.append(chance.choice(STEPS)(chance.choice(values), other))
        return values

    return function


def test_random_formulas_mean_what_numpy_means_or_are_refused():
    accepted = 0
    for seed in range(400):
        try:
            Formula(random_function(seed), inputs=3)
        except cm.PluginError as error:
            assert "a formula cannot use" in str(error), seed
            continue
        assert_means_the_same(random_function(seed), f"seed {seed}")
        accepted += 1
    assert accepted > 100


def test_a_power_too_small_for_float32_on_the_way():
    def norm(x, y, z):
        return (x**32 + y**32 + z**32) ** (1 / 32), y, z

    base, channels = cm.get_space("xyz-d50"), [(name, (0, 1)) for name in "abc"]
    space = cm.DerivedSpace("norm", base=base, channels=channels, to_base=cm.stages.Formula(norm))
    dark = np.array([0.03, 0.02, 0.01])
    assert np.allclose(cm.convert(dark.astype(np.float32), space, base), norm(*dark), rtol=1e-4)

"""Stacks of channels, tables and polynomials mean in a formula what they mean to NumPy."""

import operator
import random
from functools import partial

import numpy as np
import pytest
from numpy import array, maximum

import colormgmt as cm
from colormgmt.pipeline import kernel_backend, runner
from colormgmt.pipeline.formula import trace

Formula = cm.stages.Formula
# Exact in float32, so that no step is taken on one side only.
COLORS = np.stack(np.meshgrid(*[[0, 1, 0.25, 0.75, -0.5]] * 3), -1).reshape(-1, 3)
M = np.array([[0.5, 0.25, 0.25], [-1, 2, 0], [0.125, 0, 3]])
W = np.array([0.25, 0.5, 2])


def by_numpy(function, colors):
    with np.errstate(all="ignore"):
        results = function(*colors.T.copy())
    if isinstance(results, np.ndarray) and results.ndim == 2:
        results = list(results.T if len(results) == len(colors) else results)
    return np.column_stack(results if isinstance(results, list | tuple) else [results]) * 1.0


def by_graph(nodes, colors):
    """Large graphs never reach the kernel, and must be right all the same."""
    done = {}

    def value(node):
        if id(node) not in done and node.operands:
            done[id(node)] = 1.0 * getattr(np, node.operation)(*map(value, node.operands))
        elif id(node) not in done:
            is_input = node.operation == "input"
            done[id(node)] = colors[:, int(node.value)] if is_input else node.value
        return done[id(node)]

    with np.errstate(all="ignore"):
        return np.column_stack([np.broadcast_to(value(each), len(colors)) for each in nodes])


@pytest.fixture
def check(monkeypatch):
    def check(function, colors=COLORS, dtypes=("f4", "f8"), note=""):
        stage, expected = Formula(function, inputs=3), by_numpy(function, colors)
        np.testing.assert_allclose(
            by_graph(stage.results, colors), expected, 1e-12, 1e-12, True, note
        )
        for path in (None, *kernel_backend.paths()):
            monkeypatch.setattr(kernel_backend, "chosen_path", lambda path=path: path)
            for dtype in dtypes:
                out = np.empty(expected.shape, dtype)
                job = runner.prepare((stage,), 3, stage.outputs, out.dtype, out.dtype)
                runner.run(job, colors.astype(dtype), out, 1)
                bound = 1e-4 if dtype == "f4" else 1e-11
                np.testing.assert_allclose(out, expected, bound, bound, err_msg=note)

    return check


def unpacks(r, g, b):
    long, medium, short = np.cbrt(M @ np.stack([r, g, b]))
    return long - medium, short, len(np.stack([r, g])) * r


def changes_views_and_copies(r, g, b):
    s = np.stack([r, g, b])
    row, turned, picked = s[0], s.T, s[[2, 1]]
    row += 1
    turned[:, 1] *= 3
    picked += 5
    s[2] = 0.5
    s[:] = s[::-1]
    s -= s[0]
    same = np.asarray(g)
    same += 2
    return *s, *picked, r, g, row


def brightest(*channels):
    return np.max(channels, axis=0)


class Mixer:
    def __call__(self, r, g, b):
        return np.array([b, g, r])


def with_closure(numpy, matrix):
    return lambda r, g, b: matrix.dot(numpy.array([r, g, b]))


AGREED = [
    lambda r, g, b: M @ np.stack([r, g, b]),
    lambda r, g, b: M @ np.array([r, g, b]),
    lambda r, g, b: M @ [r, g, b],
    lambda r, g, b: M.tolist() @ np.vstack((r, g, b)),
    lambda r, g, b: M[:2].dot(np.stack([r, g, b])),
    lambda r, g, b: np.linalg.inv(M) @ array([r, g, b], dtype=float),
    lambda r, g, b: np.array([[1, 2, 3]]).dot([r, g, b]),
    lambda r, g, b: np.dot(M, [r, g, b]),
    lambda r, g, b: np.matmul(M, [r, g, b]),
    lambda r, g, b: np.dot(W, np.stack([r, g, b])),
    lambda r, g, b: np.stack([r, g, b], axis=-1) @ M.T + W,
    lambda r, g, b: np.column_stack([r, g, b]).dot(W),
    lambda r, g, b: np.array([r, g, b]).T @ M,
    lambda r, g, b: np.stack([r, g, b]) * W[:, None] + W.reshape(3, 1),
    lambda r, g, b: np.stack([r, g, b], -1) * g[..., None],
    lambda r, g, b: np.concatenate([np.stack([r, g]), b[None]]),
    lambda r, g, b: np.max(np.stack([r, g, b]), axis=0),
    lambda r, g, b: (np.max([r, g, b], axis=0), np.min((r, g, b), 0), np.ptp([r, g], axis=0)),
    lambda r, g, b: (maximum.reduce([r, g, b]), np.add.reduce(np.stack([r, g]))),
    lambda r, g, b: np.stack([r, g, b]) / brightest(r, g, b, np.ones_like(r)),
    lambda r, g, b: np.sqrt([r, g, b]),
    lambda r, g, b: np.clip([r, g, b], 0, W[:, None]),
    lambda r, g, b: [np.linalg.norm([r, g, b], p, 0) for p in (None, 0, 1, 3, np.inf, -np.inf)],
    lambda r, g, b: (np.stack([r, g, b]) > 0).sum(axis=0) + np.any([r > 0, g > 0], axis=0),
    lambda r, g, b: np.stack([r > 0, g]).mean(0),
    lambda r, g, b: np.arctan2(np.sum([-r, -g], axis=0), -1),
    lambda r, g, b: np.stack([np.stack([r, g]), np.stack([b, r])]).sum(axis=(0, 1)),
    lambda r, g, b: np.polyval([2, -1, 0.5], np.stack([r, g, b])),
    lambda r, g, b: (np.polyval([g, b], r), np.poly1d([1, 2, 3])(r), np.polyval([3], r)),
    lambda r, g, b: (np.round(r * 2), np.round(g, 1), (b * 100).round(-1), np.around(r, 3)),
    lambda r, g, b: np.interp([r, g, b], [0, 0.5, 1], [0, 0.8, 1]),
    unpacks,
    changes_views_and_copies,
    Mixer(),
    Mixer().__call__,
    with_closure(np, M),
    partial(lambda r, g, b, matrix: matrix @ np.array([r, g, b]), matrix=M),
]


@pytest.mark.parametrize("function", AGREED, ids=range(len(AGREED)))
def test_a_form_means_what_numpy_means(function, check):
    check(function)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("axis", [0, -1])
def test_a_returned_stack_is_read_rightly_for_as_many_pixels_as_channels(count, axis):
    colors = np.arange(3.0 * count).reshape(count, 3)
    stage = Formula(lambda r, g, b: np.stack([b, g, r], axis=axis))
    assert np.array_equal(stage.apply(colors), colors[:, ::-1])


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda r, g, b: np.max(np.stack([r, g, b])), "mixes pixels; give axis=0"),
        (lambda r, g, b: np.max([r, g, b]), "mixes pixels; give axis=0"),
        (lambda r, g, b: np.stack([r, g, b]).min(axis=-1), "mixes pixels; give axis=0"),
        (lambda r, g, b: np.stack([r, g, b], -1).sum(0), "mixes pixels; give axis=-1"),
        (lambda r, g, b: np.linalg.norm([r, g, b]), "give axis=0"),
        (lambda r, g, b: r / r.max(), r"np.max\(np.stack"),
        (lambda r, g, b: np.max(r, g), "np.maximum"),
        (lambda r, g, b: max(r, g, b), "np.maximum"),
        (lambda r, g, b: np.stack([r, g, b]) @ M, r"axis=-1\) @ matrix.T"),
        (lambda r, g, b: np.dot(r, g), r"\(a \* b\).sum"),
        (lambda r, g, b: np.stack([r, g, b]) * W, r"weights\[:, None\]"),
        (lambda r, g, b: np.stack([r, g, b], -1) * r, "keepdims"),
        (lambda r, g, b: np.stack([r, g, b])[:, 0], r"s\[0\]"),
        (lambda r, g, b: r[:5000], "across pixels"),
        (lambda r, g, b: r[::-1], "across pixels"),
        (lambda r, g, b: np.roll(np.stack([r, g, b]), 1), "axis=0"),
        (lambda r, g, b: np.concatenate([r, g, b]), "np.stack"),
        (lambda r, g, b: np.stack([r, g, b]).reshape(-1, 3), "across pixels"),
        (lambda r, g, b: [*np.stack([r, g, b], -1)], r"s\.T"),
        (lambda r, g, b: np.stack([r, g, 1]), "np.full_like"),
        (lambda r, g, b: (np.stack([r, g]), b), "unpack"),
        (lambda r, g, b: operator.setitem(r, r < 0, 0), "np.where"),
        (lambda r, g, b: np.zeros(r.shape), "np.zeros_like"),
        (lambda r, g, b: np.matrix(M) * np.stack([r, g, b]), "np.array"),
        (lambda r, g, b: np.argmax([r, g, b], axis=0), "np.where"),
        (lambda r, g, b: np.einsum("ij,jn->in", M, np.stack([r, g, b])), "matrix @"),
        (lambda r, g, b: np.piecewise(r, [r < 0], [0, 1]), "np.select"),
        (lambda r, g, b: np.sum([r, g], axis=0, where=True), "np.where"),
        (lambda r, g, b: round(r), "np.round"),
        (lambda r, g, b: W[r], "np.interp"),
        (lambda r, g, b: np.interp(r, [1, 0], [0, 1]), "sort the table"),
        (lambda r, g, b: np.interp(r, [0, 1], [g, b]), "blend"),
    ],
)
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_refusal_says_what_to_write(function, remedy):
    with pytest.raises(cm.PluginError, match=f"a formula cannot use .*{remedy}"):
        Formula(function)


@pytest.mark.parametrize("size", [1, 2, 5, 64, 1500])
@pytest.mark.parametrize("ends", [{}, {"left": -3, "right": np.nan}, {"period": 0.75}])
def test_tables_of_any_length(size, ends, check):
    chance = np.random.default_rng(size)
    xp, fp = np.sort(chance.random(size)), chance.random(size)
    x = np.hstack([xp[:50], xp[-1], chance.uniform(-0.5, 1.5, 200), np.nan])
    check(lambda r, g, b: np.interp(r, xp, fp, **ends), np.column_stack([x] * 3), ["f8"])


@pytest.mark.parametrize(
    ("xp", "fp"),
    [
        ([0, 0, 0.25, 0.25, 1, 1], [5, 1, 2, 3, 4, 6]),
        ([0.25, 0.25], [1, 2]),
        ([0, 0.25, 0.5, 0.75, 1], [1, np.nan, 2, np.inf, np.inf]),
        ([0, 0.5, 1], [-np.inf, 0, 1]),
    ],
)
def test_tables_with_steps_and_gaps(xp, fp):
    x = np.hstack([np.arange(-2, 11) / 8, np.nan, np.inf, -np.inf])
    nodes = trace(lambda x: np.interp(x, xp, fp), 1, "table")
    np.testing.assert_array_equal(by_graph(nodes, x[:, None])[:, 0], np.interp(x, xp, fp))


def test_a_curve_with_a_long_table_is_left_to_numpy():
    xp = np.linspace(0, 1, 65536)
    with pytest.raises(cm.PluginError, match=r"cm\.curves\.table"):
        trace(lambda x: np.interp(x, xp, xp**2), 1, "a curve")


STEPS = [
    *(operator.add, operator.sub, operator.mul, operator.iadd, operator.imul, np.maximum),
    lambda a, b: a > b,
    lambda a, b: a @ b,
    lambda a, b: np.where(a > 0, a, b),
    lambda a, b: np.stack([a, b, a]),
    lambda a, b: np.array([a, b, b]),
    lambda a, b: np.stack([b, a, a], axis=-1),
    lambda a, b: M @ a,
    lambda a, b: np.dot(a, M),
    lambda a, b: a.T,
    lambda a, b: a[1],
    lambda a, b: a[::-1],
    lambda a, b: a[..., [2, 0, 0]],
    lambda a, b: a[..., None],
    lambda a, b: np.roll(a, 1, axis=0),
    lambda a, b: operator.setitem(a, 0, b) or a,
    lambda a, b: a.max(axis=0),
    lambda a, b: a.sum(axis=-1, keepdims=True),
    lambda a, b: np.min(a, axis=-1),
    lambda a, b: np.prod(a, 0),
    lambda a, b: np.ptp(a, axis=0),
    lambda a, b: np.round(a * 2.0),
    lambda a, b: np.polyval([0.5, -1, 0.25], a),
    lambda a, b: np.interp(a, [-1, 0, 0.5, 1], [1, 0, 2, 0], right=3),
]


def random_function(steps):
    def function(r, g, b):
        values = [r, g, b, np.stack([r, g, b]), np.stack([g, b, r], -1)]
        for step, first, second in steps:
            others = [*values, W, W[:, None], 0.5]
            values.append(step(values[first % len(values)], others[second % len(others)]))
        channels = []
        for each in values:
            while each.ndim > 1:
                each = each[-1] if has_channels_first(each) else each[:, -1]
            channels.append(each)
        return channels

    return function


def has_channels_first(values):
    try:
        return len(values) != len(COLORS)
    except cm.PluginError:
        return False


def test_random_formulas_mean_what_numpy_means(check):
    kept = 0
    for seed in range(60):
        chance, steps = random.Random(seed), []
        for _ in range(9):
            longer = [*steps, (chance.choice(STEPS), chance.randrange(99), chance.randrange(99))]
            try:
                Formula(random_function(longer))
            except cm.PluginError:
                continue
            steps = longer
        check(random_function(steps), note=f"seed {seed}")
        kept += len(steps)
    assert kept > 200

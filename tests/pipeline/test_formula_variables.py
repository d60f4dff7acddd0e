"""A formula keeps the values that it saw when it was made."""

import pickle

import numpy as np
import pytest

import colormgmt as cm
from colormgmt.pipeline import kernel_backend
from colormgmt.pipeline.formula import with_peak
from support import python

Formula = cm.stages.Formula
WHITE = np.ones(3)


@pytest.fixture(params=[None, *kernel_backend.paths()])
def _each_back_end(request, monkeypatch):
    monkeypatch.setattr(kernel_backend, "chosen_path", lambda: request.param)


def space_of(there, back=None):
    channels, base = [(each, (0, 1)) for each in "RGB"], cm.get_space("srgb-linear")
    ways = {"to_base": Formula(there), "from_base": back and Formula(back)}
    return cm.DerivedSpace("scaled", base=base, channels=channels, **ways)


def and_pickled(value):
    return value, pickle.loads(pickle.dumps(value))


@pytest.mark.usefixtures("_each_back_end")
def test_spaces_made_in_a_loop_differ_and_do_not_cancel():
    def there(r, g, b):
        return r * k, g, b

    def back(r, g, b):
        return r / k, g, b

    k = 0.25
    quarter = space_of(there, back)
    k = 0.5
    half = space_of(there, back)
    k = 9
    for first, second in (quarter, half), pickle.loads(pickle.dumps((quarter, half))):
        assert cm.convert(WHITE, first, "srgb-linear").tolist() == [0.25, 1, 1]
        assert cm.convert(WHITE, first, second).tolist() == [0.5, 1, 1]


@pytest.mark.usefixtures("_each_back_end")
@pytest.mark.parametrize("points", [5, 4096])
def test_a_table_that_is_changed_in_place(points):
    xs = np.linspace(0, 1, points)
    ys, color = xs**2, np.array([-1, 0.3, 2])
    space = space_of(lambda r, g, b: np.interp(np.stack([r, g, b]), xs, ys))
    ys[:] = 0
    for each in and_pickled(space):
        np.testing.assert_allclose(
            cm.convert(color, each, "srgb-linear"), np.interp(color, xs, xs**2)
        )


def test_a_tone_map_is_not_called_again_with_other_values():
    k = 0.25
    tone_map = Formula(lambda r, g, b, peak: (r * k, g / peak, b))
    for each in and_pickled(cm.Transform("rec2100-pq", "srgb", tone_map=tone_map)):
        assert np.isfinite(each(WHITE / 2)).all()
    k = 0.5
    for each in and_pickled(cm.Transform("srgb-linear", "srgb-linear", tone_map=tone_map)):
        assert each(WHITE)[0] == pytest.approx(0.25)
    with pytest.raises(cm.PluginError, match="k=k"):
        with_peak(tone_map, 2.0)


def test_a_scripts_cached_helper_travels(tmp_path):
    python(
        "import functools, pickle, colormgmt as cm\n"
        "@functools.lru_cache\n"
        "def k(n): return k(n - 1) / 2 if n else 1\n"
        "base, channels = cm.get_space('srgb'), [(name, (0, 1)) for name in 'abc']\n"
        "ways = cm.stages.Formula(lambda r, g, b: (r * k(1), g / 2, b / 2)), lambda x: x * k(1)\n"
        "spaces = [cm.DerivedSpace('x', base=base, channels=channels, to_base=w) for w in ways]\n"
        "transforms = [cm.Transform(space, base) for space in spaces]\n"
        "open('spaces', 'wb').write(pickle.dumps(transforms + spaces))",
        cwd=tmp_path,
    )
    loaded = pickle.loads((tmp_path / "spaces").read_bytes())
    for transform in *loaded[:2], *(cm.Transform(space, "srgb") for space in loaded[2:]):
        np.testing.assert_allclose(transform(WHITE), 0.5)


@pytest.mark.parametrize(
    "function, message",
    [
        (lambda x: np.polynomial.Polynomial([0, 1, 2])(x), "np.polyval"),
        (lambda x: np.linalg.solve(np.eye(2), np.stack([x, x])), "use np.linalg.solve;"),
    ],
)
def test_a_refusal_names_what_was_written(function, message):
    with pytest.raises(cm.PluginError, match=message):
        Formula(function)

"""A space pickles with plain pickle, whatever code it holds."""

import copy
import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import colormgmt as cm
from colormgmt.transform.core import stages_of
from image_builder import gradient, saved
from support import icc, python

Formula = cm.stages.Formula
COLOR = np.array([0.25, 0.5, 0.75])


def derived(name="root", base="srgb-linear", **ways):
    ways = ways or {
        "to_base": Formula(lambda r, g, b: np.array([r, g, b]) ** 2),
        "from_base": Formula(lambda r, g, b: np.sqrt(np.stack([r, g, b]))),
    }
    channels = [(each, (0, 1)) for each in "RGB"]
    return cm.DerivedSpace(name, base=cm.get_space(base), channels=channels, **ways)


def with_functions():
    return derived(to_base=lambda rgb: rgb**2, from_base=lambda rgb: rgb**0.5)


def with_local_curve():
    @dataclass(frozen=True)
    class Square(cm.curves.Curve):
        def decode(self, encoded):
            return encoded**2

        def encode(self, linear):
            return linear**0.5

    return cm.RGBSpace("root", matrix=cm.get_space("srgb").matrix, trc=Square())


def of_local_class():
    class Root(cm.RGBSpace):
        pass

    return Root("root", matrix=cm.get_space("srgb").matrix, trc=cm.curves.gamma(2))


@pytest.mark.parametrize("make", [derived, with_functions, with_local_curve, of_local_class])
def test_it_is_stored_and_copied(make):
    space = make()
    loaded = [pickle.loads(pickle.dumps(space, protocol)) for protocol in (2, 5)]
    twice = pickle.loads(pickle.dumps(loaded[0]))
    for twin in (*loaded, twice, copy.copy(space), copy.deepcopy(space)):
        assert twin is not space and type(twin) is type(space)
        assert vars(twin).keys() == vars(space).keys()
        np.testing.assert_allclose(cm.convert(COLOR, twin, "srgb-linear"), COLOR**2)
        assert stages_of(cm.Transform(derived("on top", twin, to_base=[]), twin)) == ()
    assert copy.copy(space).channels is space.channels


def test_spaces_stored_together_still_share_their_base():
    base = derived()
    top, loaded = pickle.loads(pickle.dumps((derived("top", base), base)))
    assert top.base is loaded and top.white is loaded.white


def test_a_lambda_may_name_its_own_space():
    space = derived(to_base=lambda rgb: rgb / len(space.channels))
    loaded = pickle.loads(pickle.dumps(space))
    np.testing.assert_allclose(cm.convert(COLOR, loaded, "srgb-linear"), COLOR / 3)


def test_what_a_script_defines_travels_with_its_space(tmp_path):
    python(
        "import pickle, colormgmt as cm\n"
        "def halve(rgb): return rgb / 2\n"
        "class Mine(cm.DerivedSpace): pass\n"
        "base, channels = cm.get_space('srgb'), [(name, (0, 1)) for name in 'abc']\n"
        "space = Mine('half', base=base, channels=channels, to_base=halve)\n"
        "open('space', 'wb').write(pickle.dumps(space))",
        cwd=tmp_path,
    )
    loaded = pickle.loads((tmp_path / "space").read_bytes())
    np.testing.assert_allclose(cm.convert(COLOR, loaded, "srgb"), COLOR / 2)


def test_it_goes_to_the_workers_of_a_batch(tmp_path):
    paths = [tmp_path / name for name in ("a.png", "b.png")]
    for path in paths:
        path.write_bytes(saved(gradient(), "PNG"))
    space = pickle.loads(pickle.dumps(derived()))
    cm.convert_file(paths[0], tmp_path / "here.png", "srgb", source=space)
    list(cm.convert_files(paths, tmp_path / "out", "srgb", source=space, jobs=2))
    assert (tmp_path / "out/a.png").read_bytes() == (tmp_path / "here.png").read_bytes()


def test_bundled_spaces_hold_no_bytecode_and_go_on_cancelling():
    for space in (*cm.list_spaces(), cm.get_space(icc("p3"))):
        assert b"cloudpickle" not in pickle.dumps(space), space
    for name in ("lab", "oklch", "hsl"):
        loaded = pickle.loads(pickle.dumps(cm.get_space(name)))
        assert stages_of(cm.Transform(derived("on top", loaded, to_base=[]), loaded)) == ()

"""convert_tensor with NumPy, and with a library that has only what the array API promises."""

import numpy as np
import pytest

import colormgmt as cm
from support import NAMES, python
from tensors.cases import OPTIONS, assert_close, colors, plain_space


@pytest.fixture
def xp():
    return pytest.importorskip("array_api_strict")


def check_on_second_device(xp, values, source, destination, **options):
    given = xp.asarray(values, device=xp.Device("device1"))
    result = cm.convert_tensor(given, source, destination, **options)
    assert (result.device, result.dtype) == (given.device, given.dtype)
    here = np.from_dlpack(result.to_device(xp.Device("CPU_DEVICE")))
    assert_close(here, cm.convert(values, source, destination, **options))


@pytest.mark.parametrize("name", NAMES)
def test_every_space(xp, name):
    check_on_second_device(xp, colors(), "srgb", name)
    check_on_second_device(xp, cm.convert(colors(), "srgb", name, dtype="float32"), name, "lab")


@pytest.mark.parametrize(("source", "destination", "options"), OPTIONS)
def test_options(xp, source, destination, options):
    check_on_second_device(xp, colors(), source, destination, **options)


def test_table_curves(xp):
    curve = cm.curves.table(np.linspace(0, 1, 99).clip(0.1, 0.9) ** 2)
    space = cm.DerivedSpace(
        name="tabled",
        base=cm.get_space("srgb"),
        channels=[(name, (0, 1)) for name in "rgb"],
        to_base=[cm.stages.Curves([curve] * 3)],
    )
    check_on_second_device(xp, colors(), "srgb", space)
    check_on_second_device(xp, colors(), space, "srgb")


def test_a_plain_function_needs_the_cpu(xp):
    result = cm.convert_tensor(xp.asarray(colors()), "srgb", plain_space())
    assert np.array_equal(np.from_dlpack(result), colors()[:, ::-1])
    with pytest.raises(cm.ColorError, match="plain NumPy function"):
        check_on_second_device(xp, colors(), "srgb", plain_space())


def test_numpy_arrays_are_converted_as_ever():
    masked = np.ma.masked_greater(colors(), 0.9)
    result, wanted = (call(masked, "srgb", "lab") for call in (cm.convert_tensor, cm.convert))
    assert result.tolist() == wanted.tolist()


def test_a_list_is_no_tensor():
    with pytest.raises(cm.ColorError, match=r"not list; use cm\.convert"):
        cm.convert_tensor([1.0, 0, 0], "srgb", "lab")


def test_no_framework_is_imported():
    code = """
import sys, numpy as np, colormgmt as cm
cm.convert_tensor(np.ones(3), "srgb", "lab")
print({"torch", "jax", "array_api_compat"} & set(sys.modules))
"""
    assert python(code).stdout == "set()\n"

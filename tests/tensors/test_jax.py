"""convert_tensor with JAX."""

import numpy as np
import pytest

import colormgmt as cm
from tensors.cases import assert_close, colors

jax = pytest.importorskip("jax")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("source", "destination", "options"),
    [
        *(("srgb", name, {}) for name in ("lab", "oklch", "hsl", "cmyk-coated")),
        ("rec2100-pq", "srgb", {"tone_map": "bt2390"}),
        ("rec2020", "srgb", {"gamut_map": "compress"}),
        ("rec2020", "srgb", {"gamut_map": "oklch"}),
    ],
)
def test_jit_and_grad(source, destination, options):
    def convert(values):
        return cm.convert_tensor(values, source, destination, **options)

    given = jax.numpy.asarray(colors())
    wanted = cm.convert(colors(), source, destination, **options)
    with jax.checking_leaks():
        results = convert(given), jax.jit(convert)(given)
    for result in results:
        assert isinstance(result, jax.Array)
        assert result.dtype == np.float32
        assert_close(np.asarray(result), wanted)
    assert np.isfinite(jax.jit(jax.grad(lambda x: convert(x).sum()))(given)).all()


@pytest.mark.parametrize("name", ["oklch", "cmyk-coated"])
def test_gradients_match_finite_differences(name):
    color, steps = colors()[-1], np.eye(3) * 1e-6
    ahead, behind = (cm.convert(color + way * steps, "srgb", name) for way in (1, -1))
    with jax.enable_x64():
        for way in (jax.jacfwd, jax.jacrev):
            slopes = jax.jit(way(lambda x: cm.convert_tensor(x, "srgb", name)))(color)
            assert slopes.dtype == np.float64
            assert np.allclose(slopes.T, (ahead - behind) / 2e-6, atol=1e-6)


def test_vmap_halves_and_codes():
    def convert(values):
        return cm.convert_tensor(values, "srgb", "display-p3")

    codes = (colors() * 255).astype(np.uint8)
    result = jax.jit(jax.vmap(convert))(codes)
    assert result.dtype == np.uint8
    assert np.abs(np.asarray(result, int) - convert(codes)).max() <= 1
    for dtype in (jax.numpy.float16, jax.numpy.bfloat16):
        given = jax.numpy.asarray(colors(), dtype)
        assert convert(given).dtype == jax.jit(convert)(given).dtype == dtype

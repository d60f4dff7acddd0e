"""convert_tensor with PyTorch. The right values are cm.convert's, whose own tests have oracles."""

import re

import numpy as np
import pytest

import colormgmt as cm
import icc_builder
from support import NAMES, ROOT, corpus_files, python
from tensors.cases import OPTIONS, SPECIAL, assert_close, colors, plain_space

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.*:DeprecationWarning")


def learning(values, dtype=np.float64):
    return torch.tensor(np.asarray(values, dtype), requires_grad=True)


def gradient(values, source, destination, dtype=np.float64, **options):
    given = learning(values, dtype)
    result = cm.convert_tensor(given, source, destination, **options)
    assert result.dtype == given.dtype
    (result * torch.linspace(1, 2, result.shape[-1])).sum().backward()
    return result.detach().numpy(), given.grad.numpy()


def check(values, source, destination, **options):
    for dtype in (np.float32, np.float64):
        result, slopes = gradient(values, source, destination, dtype, **options)
        assert_close(result, cm.convert(values.astype(dtype), source, destination, **options))
        assert np.isfinite(slopes).all()


def to_lab(tensor, **options):
    return cm.convert_tensor(tensor, "srgb", "lab", **options)


@pytest.mark.parametrize("name", NAMES)
def test_every_space_agrees_and_has_finite_gradients(name):
    check(colors(), "srgb", name)
    check(cm.convert(colors(), "srgb", name), name, "srgb")


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("path", corpus_files("profiles/**/*.ic[cm]"))
def test_real_profiles(path):
    try:
        space = cm.get_space(path)
        cm.Transform(space, "lab")
    except cm.ColorError:
        pytest.skip("it is not a source of colors")
    check(colors(len(space.channels)), space, "lab")
    try:
        cm.Transform("srgb", space)
    except cm.ColorError:
        return
    check(colors(), "srgb", space)


@pytest.mark.parametrize(("source", "destination", "options"), OPTIONS)
def test_options_agree_and_run_with_no_values(source, destination, options):
    check(colors(), source, destination, **options)
    given = torch.empty(2, 3, 4, 4, device="meta", requires_grad=True)
    result = cm.convert_tensor(given, source, destination, channel_axis=1, **options)
    assert result.is_meta
    assert result.requires_grad


def test_links_black_and_many_inks(tmp_path):
    cm.Transform("srgb", "display-p3").save(link := tmp_path / "link.cube", size=5)
    check(colors(), "srgb", "display-p3", link=link)
    press = icc_builder.table_profile()
    for mode in ("ink", "plane"):
        check(colors(4), press, "cmyk-coated", preserve_black=mode)
    for inks in (2, 6):
        check(colors(inks), icc_builder.table_profile(space=f"{inks}CLR"), "lab")


@pytest.mark.parametrize(
    ("source", "destination", "options"),
    [
        *(("srgb", name, {}) for name in ("lab", "oklch", "hsl", "cam16-ucs", "cmyk-coated")),
        ("rec2100-pq", "srgb", {"tone_map": "bt2390"}),
        ("rec2100-hlg", "srgb", {"tone_map": "agx"}),
        ("rec2020", "srgb", {"gamut_map": "compress"}),
        pytest.param(icc_builder.table_profile(space="RGB"), "lab", {}, id="scanner"),
        pytest.param("srgb", icc_builder.table_profile(), {}, id="press"),
    ],
)
def test_gradients_match_finite_differences(source, destination, options):
    def convert(tensor):
        return cm.convert_tensor(tensor, source, destination, **options)

    given = learning(colors()[-3:])
    assert torch.autograd.gradcheck(convert, given, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(convert, given, fast_mode=True)


@pytest.mark.parametrize("name", ["lab", "oklab", "adobe-rgb", "rec2100-pq", "jzazbz", "cam16-ucs"])
def test_black_and_white_can_learn(name):
    for dtype in (np.float32, np.float64):
        assert gradient(SPECIAL[:2], "srgb", name, dtype)[1].any(axis=1).all()
        there = cm.convert(SPECIAL[:2], "srgb", name)
        assert gradient(there, name, "srgb", dtype)[1].any(axis=1).all()


@pytest.mark.parametrize("name", NAMES)
def test_gradients_in_float32_are_those_in_float64(name):
    values = colors()[len(SPECIAL) :] * 0.98 + 0.01
    for given, *spaces in ((values, "srgb", name), (cm.convert(values, "srgb", name), name, "lab")):
        rough, exact = (gradient(given, *spaces, dtype)[1] for dtype in (np.float32, np.float64))
        assert np.abs(rough - exact).max() < 2e-3 * np.abs(exact).max()


@pytest.mark.parametrize("name", ["lab", "oklab", "adobe-rgb", "gray"])
def test_the_kernels_gradients_give_way_to_every_other_kind(name):
    def convert(tensor):
        return cm.convert_tensor(tensor, "srgb", name, channel_axis=0)

    functional = torch.autograd.functional
    values = np.vstack([SPECIAL[:2], colors()[-2:], [-0.2, 0.5, 1.3]]).T
    for derive in (
        lambda x: functional.jacobian(convert, x),
        lambda x: functional.jacobian(convert, x, vectorize=True),
        lambda x: functional.hessian(lambda x: convert(x[:, 2:]).square().sum(), x),
    ):
        rough, exact = (derive(learning(values, dtype)) for dtype in (np.float32, np.float64))
        assert torch.allclose(rough.double(), exact, rtol=2e-3, atol=1e-5 * exact.abs().max())


def test_the_edges_of_a_table_have_its_inner_slope():
    edges = np.array([[0.0] * 4, [1.0] * 4])
    _, slopes = gradient(edges, "cmyk-coated", "lab")
    assert np.allclose(slopes, gradient(edges.clip(1e-9, 1 - 1e-9), "cmyk-coated", "lab")[1])


def test_the_side_not_taken_leaves_the_gradient_alone():
    def tone(r, g, b):
        return (
            np.where(r > 0, np.log(r) / r * g, g),
            np.exp(np.log(g)),
            np.where(b > 1, (b - 1) ** 0.3, b),
        )

    options = {"tone_map": cm.stages.Formula(tone)}
    with torch.autograd.set_detect_anomaly(True):
        _, slopes = gradient([[-1, 0.5, 0.5]], "srgb-linear", "srgb-linear", **options)
    assert np.allclose(slopes, [[0, 2.5, 2]])


def test_function_transforms_and_traces_see_the_conversion():
    given = torch.tensor(colors())
    wanted = to_lab(given)
    assert torch.allclose(torch.vmap(to_lab)(given), wanted)
    to_press = torch.vmap(lambda x: cm.convert_tensor(x, "srgb", "cmyk-coated"))
    assert_close(to_press(given).numpy(), cm.convert(colors(), "srgb", "cmyk-coated"))
    assert torch.allclose(
        *(way(to_lab)(given[-1]) for way in (torch.func.jacfwd, torch.func.jacrev))
    )
    with pytest.warns(torch.jit.TracerWarning):
        traced = torch.jit.trace(to_lab, torch.zeros_like(given))
    assert torch.allclose(traced(given), wanted)


@pytest.mark.filterwarnings("error:Dynamo")
def test_compiled_and_exported_models():
    class Model(torch.nn.Module):
        def forward(self, x):
            return cm.convert_tensor(x * 1, "display-p3", "oklch") * 1

    given, wanted = learning(colors()), cm.convert(colors(), "display-p3", "oklch")
    exported = torch.export.export(Model(), (torch.zeros_like(given),)).module()
    for model in (exported, torch.compile(Model(), backend="aot_eager"), Model()):
        assert_close(model(given.detach()).numpy(), wanted)
        model(given).sum().backward()


def test_constants_are_made_once_and_outlive_inference_mode(monkeypatch):
    press = cm.get_space(icc_builder.table_profile(layout="mft1"))

    class Subclass(torch.Tensor):
        """It does not go to the kernel."""

    with torch.inference_mode():
        cm.convert_tensor(torch.rand(5, 3).as_subclass(Subclass), "hsv", press)
    given = learning(colors(), np.float32)
    monkeypatch.setattr("colormgmt.pipeline.tensors.workspace.Workspace.constant", None)
    cm.convert_tensor(given, "hsv", press).sum().backward()


def test_autocast_does_not_roughen_colors():
    with torch.autocast("cpu", torch.bfloat16):
        result = to_lab(learning(colors(), np.float32))
    assert_close(result.detach().numpy(), cm.convert(colors(), "srgb", "lab"))


@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
def test_the_kernel_gets_the_tensors_own_memory(layout, monkeypatch):
    from colormgmt.pipeline import runner

    seen, run = [], runner.run
    given = torch.rand(2, 3, 5, 7).contiguous(memory_format=layout)
    wanted = cm.convert(given.numpy(), "srgb", "lab", channel_axis=1)
    monkeypatch.setattr(runner, "run", lambda *given: seen.extend(given[1:3]) or run(*given))
    result = to_lab(given, channel_axis=-3)
    assert [each.ctypes.data for each in seen] == [given.data_ptr(), result.data_ptr()]
    assert result.is_contiguous(memory_format=layout)
    assert np.array_equal(result, wanted)


@pytest.mark.parametrize("learns", [False, True])
def test_shapes_alpha_and_halves(learns):
    def given(*shape, dtype=torch.float32):
        return torch.rand(shape).to(dtype).requires_grad_(learns)

    rgba = given(2, 4, 5)
    assert torch.equal(to_lab(rgba, channel_axis=1)[:, 3], rgba[:, 3])
    for shape in ((3,), (0, 3), (2, 0, 3)):
        assert cm.convert_tensor(given(*shape), "hsv", "cmyk-coated").shape == (*shape[:-1], 4)
    for destination, shape in (("gray", (4, 5)), ("srgb", (4, 5, 3))):
        assert cm.convert_tensor(given(4, 5), "gray", destination, channel_axis=None).shape == shape
    for dtype in (torch.float16, torch.bfloat16):
        halves = given(50, 3, dtype=dtype)
        torch.testing.assert_close(to_lab(halves), to_lab(halves.float()).to(dtype))


def test_codes():
    codes = (colors() * 255).astype(np.uint8)
    for values in (codes, codes.astype(np.uint16) * 257):
        for name in ("display-p3", "lab"):
            wanted = torch.tensor(cm.convert(values, "srgb", name))
            assert torch.equal(cm.convert_tensor(torch.tensor(values), "srgb", name), wanted)


def test_nan_and_infinity_stay_in_their_pixels():
    values = np.array([[np.nan, 0, 0], [np.inf, 0, -np.inf], [0.2, 0.4, 0.6]])
    for name in ("lab", "hsv", "cmyk-coated"):
        result, slopes = gradient(values, "srgb-linear", name)
        assert np.isnan(result[0]).any()
        assert_close(result[1:], cm.convert([[65504.0, 0, 0], values[2]], "srgb-linear", name))
        assert np.isfinite(slopes[1:]).all()


def test_the_adaptive_tone_map_measures_the_picture_or_refuses():
    check(colors() * 9, "srgb-linear", "srgb", tone_map="adaptive")
    with pytest.raises(cm.ColorError, match="fixed curve"):
        to_lab(torch.empty(4, 3, device="meta"), tone_map="adaptive")


def test_a_plain_function_runs_only_where_numpy_can():
    space = plain_space()
    wanted = cm.convert(colors(), "srgb", space)
    assert np.array_equal(cm.convert_tensor(torch.tensor(colors()), "srgb", space), wanted)
    with pytest.raises(cm.ColorError, match=r"plain NumPy function.*Formula"):
        cm.convert_tensor(learning(colors()), "srgb", space)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: torch.rand(2, 3, 8, 8), {}, "name their channel_axis"),
        (lambda: torch.rand(2, 3), {"channel_axis": 2}, "does not fit"),
        (lambda: torch.tensor([255, 0, 0]), {}, "int64; cast it"),
        (lambda: torch.eye(3).to_sparse(), {}, "make it dense"),
    ],
)
def test_bad_tensors(make, options, message):
    with pytest.raises(cm.ColorError, match=message):
        to_lab(make(), **options)


def test_the_manuals_recipe(tmp_path):
    pytest.importorskip("jax")
    page = (ROOT / "docs/arrays.md").read_text(encoding="utf-8")
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/sample.png").write_bytes((ROOT / "docs/sample.png").read_bytes())
    code = "\n".join(re.findall(r"```py\n(.*?)```", page, re.DOTALL))
    assert not python(code, cwd=tmp_path).stderr
    assert cm.read_image(tmp_path / "fitted.tif").pixels.shape[-1] == 4


@pytest.mark.parametrize("options", [{}, {"proof": "cmyk-coated"}])
def test_white_learns_in_a_press(options):
    destination = "srgb" if options else "cmyk-coated"
    single, double = (
        gradient([1, 1, 1], "srgb", destination, dtype, **options)[1]
        for dtype in (np.float32, np.float64)
    )
    assert np.abs(double).max() > 0.1
    np.testing.assert_allclose(double, single, atol=0.02)


def test_a_tables_level_ends_have_the_gradient_of_a_clip():
    curve = cm.curves.table([0, 0, 0.5, 1, 1])
    space = cm.RGBSpace("level", matrix=cm.get_space("srgb").matrix, trc=curve)
    given = learning([[0.25 - 2e-5, 0.5, 0.75], [0.2, 0.8, 1]])
    cm.convert_tensor(given, space, "srgb-linear").sum().backward()
    np.testing.assert_allclose(given.grad, [[2, 2, 2], [0, 0, 0]], atol=1e-3)


def test_a_formula_that_only_rounds_has_a_gradient_of_zero():
    rounds = cm.stages.Formula(lambda r, g, b: np.round(np.stack([r, g, b])))
    channels, base = [(each, (0, 1)) for each in "RGB"], cm.get_space("srgb")
    space = cm.DerivedSpace("rounded", base=base, channels=channels, to_base=rounds)
    result, slopes = gradient([0.2, 0.7, 0.9], space, "srgb")
    assert result.tolist() == [0, 1, 1] and slopes.tolist() == [0, 0, 0]


def test_the_input_can_still_be_resized():
    given = torch.rand(5, 3)
    assert torch.equal(to_lab(torch._neg_view(-given)), to_lab(given))
    to_lab(given.requires_grad_()).sum().backward()
    assert given.requires_grad_(False).resize_(100, 3).shape == (100, 3)


def test_a_tensor_in_the_wrong_place_is_explained():
    with pytest.raises(cm.ColorError, match="plain number"):
        to_lab(torch.ones(3), exposure=torch.tensor(1.0))
    for axis in (-1, 0):
        with pytest.raises(cm.ColorError, match="convert_tensor"):
            cm.convert(learning([1, 1, 1]), "srgb", "lab", channel_axis=axis)

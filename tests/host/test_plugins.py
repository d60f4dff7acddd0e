"""The plugin host and the kit for authors."""

import ast
import math
import textwrap

import numpy as np
import pytest

import colormgmt as cm
import icc_builder
from colormgmt.testing import check_space
from support import ROOT, python

SRGB = cm.get_space("srgb")
GOOD = {"primaries": SRGB.primaries, "white": cm.whites.D65, "trc": cm.curves.SRGB}
UNIT = [(name, (0, 1)) for name in "abc"]
HOOK = "\n@cm.hookimpl\ndef colormgmt_spaces():\n    return [SPACE]\n"
GRAY = "SPACE = cm.GraySpace({!r}, trc=cm.curves.gamma(1.5), aliases={!r})" + HOOK


def with_plugins(folder, code, **modules):
    """Run code where these modules are installed as plugins."""
    info = folder / "third_party-1.0.dist-info"
    info.mkdir(exist_ok=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: third-party\nVersion: 1.0\n")
    points = "".join(f"{name} = {name}\n" for name in modules)
    (info / "entry_points.txt").write_text(f"[colormgmt]\n{points}")
    for name, source in modules.items():
        (folder / f"{name}.py").write_text("import colormgmt as cm\n" + source)
    return python("import colormgmt as cm\n" + textwrap.dedent(code), cwd=folder)


def test_the_quick_search_finds_what_the_standard_library_does(tmp_path):
    code = """
        import sys
        from colormgmt.host.entry_points import installed
        quick = [point[:3] for point in installed()]
        print("importlib.metadata" in sys.modules)
        from importlib.metadata import entry_points
        usual = [(it.name, it.module, it.dist.name) for it in entry_points(group="colormgmt")]
        assert sorted(quick) == sorted(usual) and "srgb" in [name for name, *_ in quick]
    """
    python(textwrap.dedent(code), cwd=tmp_path)
    assert with_plugins(tmp_path, code, mine=GRAY.format("mine", [])).stdout == "True\n"


def test_broken_plugins_are_skipped_by_name_and_the_rest_work(tmp_path):
    collinear = "((0.1, 0.1), (0.2, 0.2), (0.3, 0.3))"
    broken = {
        "a_import": ("import no_such_module", "no_such_module"),
        "a_exit": ("raise SystemExit(3)", "SystemExit"),
        "a_collinear": (
            f"cm.RGBSpace('x', primaries={collinear}, white=(0.3, 0.3), trc=cm.curves.SRGB)",
            "collinear",
        ),
        "a_hook": (HOOK, "NameError"),
        "a_junk": ("SPACE = 5" + HOOK, "list of spaces"),
        "a_typo": (HOOK.replace("spaces", "space"), "Did you mean 'colormgmt_spaces'"),
        "a_empty": ("", "hookimpl"),
        "a_clash": (GRAY.format("sRGB", []), "already belongs to srgb"),
        "a_alias": (GRAY.format("kept", ["P3"]), "already belongs to display-p3"),
    }
    code = """
        names = ("fine", "kept", "srgb", "p3")
        assert [len(cm.get_space(name).channels) for name in names] == [1, 1, 3, 3]
        from colormgmt.cli import main
        main(["plugins"])
    """
    sources = {name: source for name, (source, _) in broken.items()}
    done = with_plugins(tmp_path, code, **sources, z_fine=GRAY.format("fine", []))
    for name, (_, reason) in broken.items():
        for text in (done.stderr, done.stdout):
            assert any(name in line and reason in line for line in text.splitlines()), name


@pytest.mark.parametrize("first", ["pass", "import early"])
def test_a_plugin_may_look_up_spaces_as_it_loads(first, tmp_path):
    early = "late = cm.get_space('late')\n"
    early += "SPACE = cm.DerivedSpace('twin', base=late, channels=late.channels, to_base=[])"
    code = f"{first}\nassert cm.convert([0.25], 'twin', 'gray-linear').round(9) == 0.125"
    assert not with_plugins(tmp_path, code, early=early + HOOK, late=GRAY.format("late", [])).stderr


def test_register_adds_spaces_and_tone_maps(tmp_path):
    code = """
        import numpy as np

        class Plugin:
            @cm.hookimpl
            def colormgmt_spaces(self):
                return [cm.GraySpace("My Gray", trc=cm.curves.gamma(2))]

            @cm.hookimpl
            def colormgmt_tone_maps(self):
                return {"scale": lambda rgb, peak: rgb / peak}

        plugin = Plugin()
        cm.register(plugin)
        cm.register(plugin)
        result = cm.convert([1.0], "my-gray", "gray-linear", tone_map="scale")
        assert np.allclose(result, 0.203) and "My Gray" in [s.name for s in cm.list_spaces()]
    """
    assert not with_plugins(tmp_path, code).stderr
    with pytest.raises(cm.PluginError, match="not a plugin"):
        cm.register(object())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"primaries": [(0.6, 0.3)]}, "three"),
        ({"primaries": [(np.nan, 0.3)] * 3}, "not finite"),
        ({"white": (0.05, 0.9)}, "outside the triangle"),
        ({"white": (0.3, 0)}, "real light"),
        ({"white": None}, "either"),
        ({"matrix": np.eye(3)}, "either"),
        ({"primaries": None, "matrix": np.eye(3)}, "rows sum"),
        ({"trc": 2.2}, "gamma"),
        ({"trc": cm.curves.table([0.5, 0.5])}, "same light"),
        ({"adaptation": "bradfrod"}, "Did you mean 'bradford'"),
        ({"adaptation": np.ones((3, 3))}, "invertible"),
        ({"aliases": ["a/b"]}, "letters"),
    ],
)
def test_nonsense_rgb_declarations(change, message):
    with pytest.raises(cm.PluginError, match=f"space 'odd'.*{message}"):
        cm.RGBSpace("odd", **GOOD | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"base": "srgb"}, "get_space"),
        ({"channels": ["a", "b", "c"]}, "low, high"),
        ({"channels": UNIT[:2]}, "from 2 channels to 3"),
        ({"to_base": [np.eye(3)]}, "cm.stages"),
    ],
)
def test_nonsense_derived_declarations(change, message):
    with pytest.raises(cm.PluginError, match=message):
        cm.DerivedSpace("odd", **{"base": SRGB, "channels": UNIT, "to_base": []} | change)


def derived(to_base, from_base):
    return cm.DerivedSpace("odd", base=SRGB, channels=UNIT, to_base=to_base, from_base=from_base)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        (derived(np.square, np.cbrt), "round trip"),
        (derived(np.negative, lambda rgb: -rgb * rgb / rgb), "black"),
        (derived(lambda v: v[:, :2], np.negative), "shape"),
        (derived(lambda v: v / v.max(), np.positive), "depends on the other colors"),
        (derived(lambda v: v.missing, np.positive), "AttributeError"),
        (cm.GraySpace("odd", trc=cm.curves.table([0, 0.6, 0.4, 1])), "not monotonic"),
        (cm.GraySpace("odd", trc=cm.curves.table([0, 0.9])), "white"),
        (cm.GraySpace("odd", trc=cm.curves.table([-0.5, 1])), "ICC profile cannot hold"),
    ],
)
def test_check_space_finds_each_kind_of_fault(space, message):
    with pytest.raises(cm.PluginError, match=message):
        check_space(space)


def test_a_plugins_function_cannot_change_the_callers_array():
    values = np.full((2, 3), 0.25)
    assert (
        cm.convert(values, derived(lambda v: np.multiply(v, 2, out=v), None), "srgb").max() == 0.5
    )
    assert values.max() == 0.25


def test_a_curve_of_ones_own_converts_and_writes():
    class Root(cm.curves.Curve):
        def decode(self, encoded):
            return encoded * np.abs(encoded)

        def encode(self, linear):
            return np.sign(linear) * np.sqrt(np.abs(linear))

    space = cm.RGBSpace("root", **GOOD | {"trc": Root()})
    check_space(space)
    assert cm.convert(np.full(3, 51, np.uint8), space, "srgb-linear").tolist() == [10] * 3


PLUGINS = ROOT / "plugins"
PLUGIN_SOURCES = [
    path.relative_to(PLUGINS)
    for path in sorted([*PLUGINS.glob("colormgmt_*/**/*.py"), *PLUGINS.glob("example/*.py")])
]


@pytest.mark.parametrize("path", PLUGIN_SOURCES, ids=str)
def test_bundled_plugins_use_only_the_public_interface(path):
    nodes = list(ast.walk(ast.parse((PLUGINS / path).read_text(encoding="utf-8"))))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    ours = {line for line in imports if "colormgmt" in line}
    assert ours <= {"import colormgmt as cm", "from colormgmt import formats"}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    underscored = {node.attr for node in attributes if node.attr.startswith("_")}
    assert underscored <= {"_replace", "__file__"}  # which Python itself makes public
    public = {"cm": cm.__all__, "formats": cm.formats.__all__, "cm.formats": cm.formats.__all__}
    for module, names in public.items():
        assert {node.attr for node in attributes if ast.unparse(node.value) == module} <= set(names)


def test_the_bundled_formats_load_only_their_declarations():
    code = """
import sys, colormgmt as cm
cm.list_spaces()
print(*sorted(name for name in sys.modules if name.startswith(("colormgmt_formats.", "OpenEXR"))))
"""
    assert python(code).stdout.split() == ["colormgmt_formats.exr", "colormgmt_formats.jxl"]


def test_a_plugin_may_build_on_one_that_is_being_imported(tmp_path):
    base = "cm.get_space('srgb')\n" + GRAY.format("first", ())
    user = "SPACE = cm.GraySpace('second', trc=cm.get_space('first').trc)" + HOOK
    done = with_plugins(tmp_path, "import a_base; cm.get_space('second')", a_base=base, b_user=user)
    assert not done.stderr


def test_a_curve_of_ones_own_is_guarded_as_functions_are():
    class Square(cm.curves.Curve):
        def decode(self, encoded):
            encoded *= encoded
            return encoded

        def encode(self, linear):
            return math.sqrt(linear)

    space, values = cm.GraySpace("square", trc=Square()), np.full((2, 1), 0.5)
    assert np.allclose(cm.convert(values, space, "gray-linear"), 0.25) and np.all(values == 0.5)
    with pytest.raises(cm.PluginError, match="Square failed"):
        cm.convert(values, "gray", space)
    Square.__hash__ = None
    with pytest.raises(cm.PluginError, match="frozen=True"):
        cm.GraySpace("square", trc=Square())


def test_inks_in_percent_have_the_black_of_their_base():
    printer = cm.get_space(icc_builder.table_profile())
    percent = cm.DerivedSpace(
        "percent",
        base=printer,
        channels=[(ink, (0, 100)) for ink in "CMYK"],
        to_base=[cm.stages.Matrix(np.eye(4) / 100)],
    )
    got, base = (cm.convert([0.2] * 3, "srgb", space, bpc=True) for space in (percent, printer))
    assert np.allclose(got, 100 * base)


def test_an_hdr_profile_keeps_the_declared_adaptation():
    check_space(cm.RGBSpace("pq", **GOOD | {"trc": cm.curves.PQ, "adaptation": "cat02"}))

"""Imports point one way, wherever they stand: at the top, in a function, or only for types."""

import ast
import graphlib
import re

from support import ROOT

LAYERS = (
    "__main__ cli batch reports profiling images formats metadata picture testing transform "
    "notation host spaces gamuts icc stages pipeline curves whites pcs colorimetry system errors"
)
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "colormgmt").rglob("*.py")
}
del PATHS["colormgmt.__init__"]  # it is above them all, and loads each name only when it is used


def imports_of(module):
    """The package's own modules that this one names."""
    for node in ast.walk(ast.parse(PATHS[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("colormgmt") for alias in node.names), module
        if not isinstance(node, ast.ImportFrom):
            continue
        parts = module.split(".")[: -node.level] if node.level else []
        base = ".".join([*parts, *filter(None, [node.module])])
        for alias in node.names:
            named = f"{base}.{alias.name}"
            candidates = (named, f"{named}.__init__", base, f"{base}.__init__")
            if found := next((each for each in candidates if each in PATHS), None):
                yield found


GRAPH = {module: set(imports_of(module)) for module in PATHS}


def test_imports_point_down_the_layers():
    def height(module):
        return -LAYERS.split().index(module.split(".")[1])

    assert [
        (module, imported)
        for module, imports in GRAPH.items()
        for imported in imports
        if height(imported) > height(module)
    ] == []


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(GRAPH)


def test_formats_know_no_transform():
    readers = (name for name in GRAPH if re.match(r"colormgmt\.(formats|metadata|picture)\.", name))
    assert [name for name in readers if any(".transform." in each for each in GRAPH[name])] == []


def test_the_job_on_a_file_names_no_format():
    shared = (
        "__init__ accounting catalog faults interface reading pillow.pages pillow.hidden_evidence"
    )
    used = {each for name in GRAPH if name.startswith("colormgmt.images.") for each in GRAPH[name]}
    of_formats = {each.split(".", 2)[2] for each in used if each.startswith("colormgmt.formats.")}
    assert of_formats <= set(shared.split())

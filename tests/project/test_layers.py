"""Imports run only downwards, and the kind of a matrix is the linear algebra's own business."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "hompack_py"
LAYERS = [
    {"_core", "_version"},
    {"_results", "_linear"},
    {"_expressions"},
    {"_calling"},
    {"_derivatives"},
    {"_problem"},
    {"_tracking", "homotopies"},
    {"_verdict"},
    {"_methods"},
    {"_plans"},
    {"_dynamics", "_sensitivity"},
    {"_batches", "_continuation", "_all_roots", "_polynomials", "_modelling"},
    {"_api", "pyomo", "hompack"},
    {"paper"},
    {"_programs", "_released"},
    {"__init__", "__main__"},
]
LEVELS = {name: level for level, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """The package's own modules that this one names, at any depth."""
    named = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hompack_py"):
            base = node.module.partition(".")[2]
            for alias in node.names:
                whole = f"{base}.{alias.name}".lstrip(".")
                named.add(whole if whole in MODULES else base or "__init__")
    return named & MODULES.keys()


def layer(module):
    return module.partition(".")[0]


@pytest.mark.parametrize("module", sorted(MODULES))
def test_imports_run_downwards(module):
    assert [name for name in imports(module) if LEVELS[layer(name)] > LEVELS[layer(module)]] == []
    if layer(module) == "_methods":
        assert [name for name in imports(module) if layer(name) == "_verdict"] == []
        assert {name for name in imports(module) if name.startswith("_methods.")} <= {
            "_methods.interface",
            "_methods.homotopy.following",
            "_methods.complementarity.descent",
        }
    if LEVELS[layer(module)] > LEVELS["_linear"]:
        source = MODULES[module].read_text(encoding="utf-8")
        assert not re.search(r"isinstance\((matrix|jacobian|d_x)", source)


def test_there_is_no_import_cycle():
    order = list(
        graphlib.TopologicalSorter({name: imports(name) for name in MODULES}).static_order()
    )
    assert set(order) == set(MODULES)


def test_no_two_packages_import_each_other():
    packages = {package: set() for package in map(layer, MODULES)}
    for module in MODULES:
        packages[layer(module)] |= set(map(layer, imports(module))) - {layer(module)}
    assert set(graphlib.TopologicalSorter(packages).static_order()) == set(packages)


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("__init__.py")), ids=lambda p: p.parent.name)
def test_an_init_file_only_names_things(path):
    for node in ast.parse(path.read_text(encoding="utf-8")).body[1:]:
        assert isinstance(node, ast.ImportFrom) or ast.unparse(node).startswith("__all__ = ")


def test_the_twin_is_loaded_only_on_request():
    code = "import sys, hompack_py as hp; hp.root(abs, 1, method='nh'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True
    ).stdout
    assert "hompack_py._tracking.tracker" in loaded
    assert "twin" not in loaded

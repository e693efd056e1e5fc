"""The examples, and all the code in the README, the docs and the docstrings."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from matplotlib import pyplot

import hompack_py as hp

TOP = Path(__file__).parents[2]
PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))]
EXAMPLES = {
    "flowsheet": ["Solved", "At 367.0 K, the vapour is 63.3% benzene"],
    "stirred_tank": ["Hopf points at p = 0.1309", "0.12: The system keeps oscillating"],
    "platform_poses": ["6 isolated roots", "6 real, 6 proved"],
    "circuit": ["hybr: success False", "True, at [ 2.739  2.123  1.062 10.  ", "[3.946, 2.14] V"],
    "chemical_equilibrium": ["Solved", "pH is 5.606", "4.682198e-11", "60 of 60"],
    "general_equilibrium": ["farm 60.0, coal 40.0, wind 0.0", "coal 0.0, wind 25.1"],
    "nose_curve": ["most load is 2.9539", "[-0.119 -0.126]"],
    "savings": ["constrained up to assets of -0.46", "[0.781, 1.013]"],
    "cournot": ["[36.93 41.82 43.71 42.66 39.18]", "[38.52 40.   40.   40.   39.8 ]"],
    "power_market": ["Cost 2508822, peak price 101.1", "Cost 2305786, peak price 79.0"],
    "obstacle": ["Solved", "806 points touch"],
    "stepnx_port": ["least u -0.17154, solved: True"],
    "turning_points": ["ignition at Da = 0.053167, extinction at Da = 0.006310", "0.9966"],
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("script", sorted(TOP.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(script, capsys):
    runpy.run_path(str(script))
    printed = capsys.readouterr().out
    for expected in EXAMPLES[script.stem]:
        assert expected in printed
    assert Path(f"{script.stem}.png").exists()
    assert f"(pictures/{script.stem}.png)" in (TOP / "docs/gallery.md").read_text(encoding="utf-8")


def run_doctests(tests):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert sum(runner.run(test).failed for test in tests) == 0
    return runner.tries


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_code_and_links_of_a_page(page):
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)
    assert all(block.startswith(">>> ") for block in blocks)
    assert run_doctests([test]) >= len(blocks)
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_tests_that_the_docs_name_exist():
    tests = "".join(path.read_text(encoding="utf-8") for path in TOP.glob("tests/*/test_*.py"))
    named = re.findall(r"`(test_\w+)`", (TOP / "docs" / "paper.md").read_text(encoding="utf-8"))
    assert named
    assert [name for name in named if f"def {name}(" not in tests] == []


def test_every_status_has_its_advice():
    page = (TOP / "docs" / "failures.md").read_text(encoding="utf-8")
    assert [status for status in hp.Status if f"`{status.name}`" not in page] == []


def test_the_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(hp.__path__, "hompack_py.")]
    names.append("hompack_py")  # to which the public classes belong
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    assert run_doctests(test for m in modules for test in doctest.DocTestFinder().find(m)) > 40


@pytest.mark.parametrize("module", [hp, hp.homotopies, hp.hompack, hp.paper])
def test_every_public_name_is_listed_and_documented(module):
    optional = {"pyomo"}  # it is there once a user has imported it
    assert {name for name in vars(module) if name[0] != "_"} - optional == set(module.__all__) - {
        "__version__"
    }
    for thing in filter(callable, (getattr(module, name) for name in module.__all__)):
        assert "---\n" in thing.__doc__, thing
        if inspect.isfunction(thing):
            assert all(name in thing.__doc__ for name in inspect.signature(thing).parameters), thing


def test_a_checkout_without_its_core_says_what_to_do(tmp_path):
    shutil.copytree(TOP / "hompack_py", tmp_path / "hompack_py")
    # Without `site`, an editable install cannot step in.
    code = f"import sys; sys.path.append({sysconfig.get_path('platlib')!r}); import hompack_py"
    process = subprocess.run([sys.executable, "-S", "-c", code], capture_output=True, text=True)
    assert "start Python in another directory" in process.stderr

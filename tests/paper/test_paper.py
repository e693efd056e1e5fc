"""The paper's numbers, the command line, and the plots."""

import dataclasses
import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from problems.small import arctan, arctan_jac
from scipy import integrate

import hompack_py as hp
from hompack_py._programs.cli import main

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "paper-tables.json").read_text())


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_29_rows():
    rows = hp.paper.tables()
    assert len(rows) == len(REFERENCE) == 29
    for row, paper in zip(rows, REFERENCE, strict=True):
        for key in ("table", "example", "s_f", "c_n", "method", "alpha", "n_c"):
            assert getattr(row, key) == paper[key]
        assert_allclose(row.nsol, paper["root"], atol=1e-8)
        assert np.abs(row.fnew).max() < 1e-10
        assert not row.mismatches
    for index in (12, 15, 20, 22, 23):
        assert_allclose(rows[index].hsol, REFERENCE[index]["hsol"], rtol=0, atol=1e-5)

    # NH's curve on the arctan example is the graph of λ = 1 − f(x)/f(a).
    length, _ = integrate.quad(lambda x: np.hypot(1, arctan_jac(x)[0, 0] / arctan(0.2)), 0, 0.2)
    assert rows[-1].arclength == pytest.approx(length, rel=1e-4)
    assert [round(rows[i].arclength, 2) for i in (21, 23)] == [7.01, 6.32]


def test_the_arctan_report():
    claims = hp.paper.arctan_report()
    assert [claim.computed for claim in claims[:3]] == ["0.24233", "32 steps", "30 steps"]
    assert claims[5].computed.startswith("39 iterations")
    assert [claim.reproduced for claim in claims] == [True, True] + [False] * 6


def test_the_demo_runs_anywhere(tmp_path):
    command = [sys.executable, "-m", "hompack_py", "demo"]
    text = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert text.count("solved") == 3
    assert "0.24232" in text


@pytest.mark.parametrize(
    ("command", "count"), [(["demo"], 4), (["arctan"], 8), (["tables", "2", "5"], 8)]
)
def test_text_json_and_plot(command, count, tmp_path, capsys):
    assert main([*command, "--json", "--plot", str(tmp_path / "plot.png")]) == 0
    assert len(json.loads(capsys.readouterr().out)) == count
    assert pyplot.imread(tmp_path / "plot.png").std() > 0
    assert main(command) == 0
    assert len(capsys.readouterr().out.encode("ascii").splitlines()) > count


def test_a_row_that_does_not_match_is_a_nonzero_exit(monkeypatch, capsys):
    first, *rest = hp.paper.tables(2)
    monkeypatch.setattr(hp.paper, "tables", lambda _: [dataclasses.replace(first, n_c=99), *rest])
    assert main(["tables"]) == 1
    assert "DIFFERS: n_c" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--version"], 0, metadata.version("hompack-py")),
        (["--help"], 0, "tables"),
        (["tables", "8"], 2, "no table 8"),
        (["demo", "--plot", "no/such/folder.png"], 2, "cannot write"),
    ],
)
def test_usage(arguments, code, words, capsys):
    with pytest.raises(SystemExit) as caught:
        main(arguments)
    assert caught.value.code == code
    assert words in "".join(capsys.readouterr())


def test_the_plot_of_a_path_marks_its_turning_points():
    curve, lam, step = hp.root(arctan, 0.5, method="nfph", A=1).plot().axes
    (turns,) = (line for line in curve.lines if line.get_label() == "turning points")
    assert_allclose(turns.get_xdata(), [0.97, -0.49], atol=0.01)
    assert (lam.get_ylabel(), step.get_xlabel()) == ("λ", "arc length")


def test_the_plot_of_a_complex_path_shows_its_real_part():
    curve = hp.root(lambda z: z - (2 + 3j), 1j, method="fph").plot().axes[0]
    assert curve.get_ylabel() == "Re x"
    assert curve.lines[2].get_ydata()[-1] == pytest.approx(2)


def test_the_plot_of_many_unknowns_has_few_lines():
    target = np.linspace(0, 1, 200).reshape(20, 10)
    figure = hp.root(lambda x: x - target, np.ones((20, 10)), method="fph").plot()
    assert len(figure.axes[0].lines) <= 11


def test_what_cannot_be_plotted_says_why(monkeypatch):
    with pytest.raises(ValueError, match="no path"):
        hp.root(lambda x: x - 1, 0).plot()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ModuleNotFoundError, match="pip install matplotlib"):
        hp.paper.plot_merit()

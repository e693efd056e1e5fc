"""`read_nl`, and the programs that solve .nl files."""

import codecs
import copy
import math
import pickle
from contextlib import suppress

import numpy as np
import pytest
from driving import central_differences
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems import nl

import hompack_py as hp
from hompack_py._programs import ampl, cli

UNARY = {
    13: math.floor, 14: math.ceil, 15: abs, 16: lambda a: -a, 34: lambda a: not a, 37: math.tanh,
    38: math.tan, 39: math.sqrt, 40: math.sinh, 41: math.sin, 42: math.log10, 43: math.log,
    44: math.exp, 45: math.cosh, 46: math.cos, 47: math.atanh, 49: math.atan, 50: math.asinh,
    51: math.asin, 52: math.acosh, 53: math.acos,
}  # fmt: skip
BINARY = {
    0: lambda a, b: a + b, 1: lambda a, b: a - b, 2: lambda a, b: a * b, 3: lambda a, b: a / b,
    4: math.fmod, 5: math.pow, 6: lambda a, b: max(a - b, 0), 48: math.atan2,
    55: lambda a, b: math.trunc(a / b),
    20: lambda a, b: bool(a or b), 21: lambda a, b: bool(a and b),
    22: lambda a, b: a < b, 23: lambda a, b: a <= b, 24: lambda a, b: a == b,
    28: lambda a, b: a >= b, 29: lambda a, b: a > b, 30: lambda a, b: a != b,
}  # fmt: skip
POINTS = [(0.37, 0.61), (-0.37, 2.3), (7.7, -2.3), (1.9, 0.4)]


@pytest.fixture
def circle(tmp_path):
    return nl.write(tmp_path / "a circle.nl", **nl.CIRCLE)


@pytest.mark.parametrize("code", [*UNARY, *BINARY, 11, 12, 54, 35])
def test_each_operator_and_its_slopes(code, tmp_path):
    a, b, c = ("v", 0), ("v", 1), ("n", 0.5)
    expression, truth = {
        11: ([("", 3), a, b, c], lambda a, b: min(a, b, 0.5)),
        12: ([("", 3), a, b, c], lambda a, b: max(a, b, 0.5)),
        54: ([("", 3), a, b, c], lambda a, b: a + b + 0.5),
        35: ([("o", 29), a, ("n", 0.0), ("o", 43), a, b], lambda a, b: math.log(a) if a > 0 else b),
    }.get(code) or (
        ([a, b], BINARY[code]) if code in BINARY else ([a], lambda a, b: UNARY[code](a))
    )
    model = hp.read_nl(nl.equation(tmp_path / "m.nl", [("o", code), *expression], n=2))
    for point in map(np.array, POINTS):
        try:
            expected = float(truth(*point))
        except ValueError:
            assert np.isnan(model.fun(point)[0])
        else:
            assert model.fun(point)[0] == pytest.approx(expected, rel=1e-14)
            assert_allclose(
                model.jac(point).toarray(), central_differences(model.fun, point), 1e-6, 1e-9
            )


@pytest.mark.parametrize(("code", "expected"), [(56, -1300), (57, -1267.86), (58, -1267.85)])
def test_rounding(code, expected, tmp_path):
    model = hp.read_nl(nl.equation(tmp_path / "m.nl", [("o", code), ("v", 0), ("n", 2.0)]))
    assert model.fun(-1267.856)[0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("order", [None, "<", ">"])
def test_text_and_binary_give_the_same_solution(order, tmp_path):
    model = hp.read_nl(nl.write(tmp_path / "m.nl", **nl.CIRCLE, order=order))
    for same in (model, copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert_allclose(same.solve().x, [1, 1])
    assert_allclose(model.jac([2, 3]).toarray(), [[4, 6], [math.e, 2]])


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b" \t# \xe9\n"),
        lambda text: codecs.BOM_UTF8 + text + b"\n ",
        lambda text: text.decode().encode("utf-16"),
    ],
)
def test_how_the_text_was_saved_makes_no_difference(change, circle):
    circle.write_bytes(change(circle.read_bytes()))
    assert_allclose(hp.read_nl(circle).solve().x, [1, 1])


def test_depth_is_no_limit(tmp_path):
    expression = [*[("o", 16)] * 100_000, ("o", 1), ("v", 0), ("n", 3.0)]
    assert hp.read_nl(nl.equation(tmp_path / "m.nl", expression)).solve().x == pytest.approx(3)


def test_a_shared_expression_is_evaluated_once(tmp_path):
    items = []
    for i in range(1, 201):  # written out, this would have 2²⁰⁰ terms
        items += [("V", i, 1, 0), ("", i - 1, 0.5), ("o", 2), ("n", 0.5), ("v", i - 1)]
    items += [("C", 0), ("v", 200), ("r",), ("4", 7.0), ("b",), ("3",)]
    assert hp.read_nl(
        nl.write(tmp_path / "m.nl", 1, 1, items, defined=200)
    ).solve().x == pytest.approx(7)


def test_a_large_model_stays_sparse(tmp_path):
    result = hp.read_nl(nl.chain(tmp_path / "m.nl", 5000)).solve()
    assert (result.success, round(result.x.max(), 5)) == (True, 0.14054)


@pytest.mark.parametrize("order", [None, "<"])
def test_a_file_that_is_cut_short_says_where(order, tmp_path):
    path = nl.write(tmp_path / "m.nl", **nl.CIRCLE, order=order)
    whole = path.read_bytes()
    for length in range(len(whole) - 4):  # the last number may lose digits unseen
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"^[^\n]*m\.nl, (line|byte) \d+: [^\n]+$"):
            hp.read_nl(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"g3", b"PK", "line 1: this is not an .nl file"),
        (b" 2 2 1", b" 2000000000 2 1", "line 2: the header claims more"),
        (b"v0\ns2", b"v2\ns2", "line 15: there is no variable 2"),
        (b"5 1 2", b"5 1 3", "there is no variable 2"),
        (b"C1", b"C0", "given twice"),
        (b"o44", b"o99", "there is no operator 99"),
        (b"n-1.0", b"n-1,0", "expected a number"),
        (b"o44", b"o64", "a piecewise linear term"),
        (b"O0 0\nn0.0", b"O0 0\nv1", r"an objective that is not constant \(1\)"),
        (b"4 2.0", b"2 2.0", r"side inequalities, paired with no variable \(1, first row 0\)"),
        (b"4 2.0", b"3", "has 0 equalities for 1 variables"),
        (b"\n 0 0 0 0 0\n", b"\n 1 2 0 0 0\n", r"integer variables \(3\)"),
    ],
)
def test_a_bad_file_or_model_is_named(old, new, words, circle):
    circle.write_bytes(circle.read_bytes().replace(old, new))
    with pytest.raises(ValueError, match=words):
        hp.read_nl(circle)


@settings(max_examples=400)
@given(
    st.sampled_from([None, "<"]),
    st.lists(
        st.tuples(
            st.integers(0, 500),
            st.integers(0, 2),
            st.sampled_from([*b"0123459-.e\nvonCVJ\x00\xff"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_is_solved_or_refused(tmp_path_factory, order, edits):
    path = nl.write(tmp_path_factory.getbasetemp() / "damaged.nl", **nl.CIRCLE, order=order)
    content = bytearray(path.read_bytes())
    for place, length, byte in edits:
        content[place % len(content) : place % len(content) + length] = [byte]
    path.write_bytes(content)
    with suppress(ValueError):
        model = hp.read_nl(path)
        result = model.solve(max_nfev=100)
        assert not result.success or ((model.lower <= result.x) & (result.x <= model.upper)).all()


@pytest.mark.parametrize("upper", [5.0, 0.9])
def test_an_equality_holds_though_its_variable_has_bounds(upper, circle):
    circle.write_bytes(circle.read_bytes().replace(b"b\n3", f"b\n0 0.5 {upper}".encode()))
    result = hp.read_nl(circle).solve()
    assert result.success == (upper > 1) == (abs(result.fun).max() < 1e-8)


def read_sol(path):
    message, _, rest = path.with_suffix(".sol").read_text().partition("\n\n")
    *items, last = rest.splitlines()
    return message, items, int(last.removeprefix("objno 0 "))


def test_the_protocol(circle, capsys):
    assert (
        ampl.main([str(circle.with_suffix("")), "-AMPL", 'method="auto"', "crash_method", "none"])
        == 0
    )
    message, items, code = read_sol(circle)
    assert (items[:9], code) == ("Options 3 1 1 0 2 0 2 2".split(), 0)  # noqa: SIM905
    assert_allclose(list(map(float, items[9:])), [1, 1])
    assert (
        capsys.readouterr().out
        == f"Ignored, since they tune PATH's own methods: crash_method.\n{message}\n"
    )
    assert ampl.main(["-v"]) == ampl.main(["-="]) == 0
    assert capsys.readouterr().out.startswith(
        f"hompack-ampl {hp.__version__}\nconvergence_tolerance"
    )


@pytest.mark.parametrize(
    ("old", "new", "options", "code"),
    [
        (b"", b"", "major_iteration_limit 1", 400),
        (b"", b"", "time_limit = 0 output=no", 402),
        (b"4 2.0", b"4 -2.0", "", 410),
        (b"b\n3", b"b\n0 2 1", "", 200),
        (b"4 2.0", b"3", "", 504),
        (b"4 2.0", b"1 2", "", 505),
    ],
)
def test_the_codes_are_honest(old, new, options, code, circle, monkeypatch):
    circle.write_bytes(circle.read_bytes().replace(old, new))
    monkeypatch.setenv("path_options", options)
    assert ampl.main([str(circle), "-AMPL"]) == 0
    assert read_sol(circle)[2] == code


@pytest.mark.parametrize(
    ("length", "options"), [(150, []), (None, ["tolerance=1"]), (None, ["tol=-1"]), (None, ["tol"])]
)
def test_an_error_is_one_line_and_leaves_no_stale_answer(length, options, circle, capsys):
    assert ampl.main([str(circle), "-s", "output=no"]) == 0
    circle.write_bytes(circle.read_bytes()[:length])
    assert ampl.main([str(circle), "-AMPL", *options]) == 1
    assert capsys.readouterr().err.count("\n") == 1
    assert not circle.with_suffix(".sol").exists()


def test_a_person_is_shown_the_names(circle, capsys):
    circle.with_suffix(".col").write_text("wage\r\nprice\r\n")
    circle.with_suffix(".row").write_text("budget\nmarket\nobjective\n")
    assert cli.main(["solve", str(circle)]) == 0
    assert [line.split() for line in capsys.readouterr().out.splitlines()[-2:]] == [
        ["wage", "1"],
        ["price", "1"],
    ]
    circle.write_bytes(circle.read_bytes().replace(b"4 2.0", b"4 -2.0"))
    assert cli.main(["solve", str(circle)]) == 1
    assert "Still unsatisfied: budget" in capsys.readouterr().out
    assert cli.main(["solve", str(circle.with_name("none.nl"))]) == 2


def test_every_root_is_listed(circle, capsys):
    assert cli.main(["solve", str(circle), "--all"]) == 2
    assert "complementarity" in capsys.readouterr().err
    circle.write_bytes(
        circle.read_bytes().replace(b"5 1 2", b"4 0.0").replace(b"2 0.0\nk", b"3\nk")
    )
    assert cli.main(["solve", str(circle), "--all"]) == 0
    message, _, _, *rows = capsys.readouterr().out.splitlines()
    assert message == "Proved: the box holds exactly 2 roots."
    assert [row.split()[-1] for row in rows] == ["1", "1"]


def test_a_missing_final_newline_is_warned_of(circle):
    circle.write_bytes(circle.read_bytes().removesuffix(b".0\n"))
    with pytest.warns(UserWarning, match="no final newline"):
        assert_allclose(hp.read_nl(circle).solve().x, [1, 1])
    assert ampl.main([str(circle), "-AMPL"]) == 0
    assert "no final newline" in read_sol(circle)[0]


def test_the_customs_of_ampls_solvers(circle, capsys):
    words = ["version", "tol=?", "tol=1e-9", "tol", "?", "outlev=1", "timing=1", "wantsol=2"]
    assert ampl.main(["-e", "--", str(circle), "-AMPL", *words]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:3] == [f"hompack-ampl {hp.__version__}", "tol=1e-08", "tol=1e-09"]
    assert [line.split()[0] for line in lines[-3:]] == ["It", "v0", "v1"]
    circle.write_bytes(circle.read_bytes().replace(b"O0 0\nn0.0", b"O0 0\nv1"))
    for objno, code in ((1, 501), (0, 0)):
        assert ampl.main([str(circle), "-AMPL", f"objno={objno}", "outlev=0"]) == 0
        assert read_sol(circle)[2] == code
    assert capsys.readouterr().out == ""

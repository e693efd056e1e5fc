"""`continuation`, against branches whose special points are known."""

import copy
import math
import pickle
import threading

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from problems.branches import PROBLEMS
from problems.generated import laplacian
from scipy import sparse

import hompack_py as hp


def s_curve(x, p):
    return x**3 - 3 * x - p


def places(points):
    return [point.p for point in points]


@pytest.mark.parametrize(("x_unit", "p_unit"), [(1, 1), (1e-9, 1e9), (1e9, 1e-9), (-1e-9, -1e-9)])
@pytest.mark.parametrize("known", PROBLEMS, ids=lambda known: known.name)
def test_the_known_branches_in_any_units(known, x_unit, p_unit):
    span = (known.p0 * p_unit, known.p_end * p_unit)
    branch = hp.continuation(lambda x, p: known.f(x / x_unit, p / p_unit), known.x0 * x_unit, span)
    assert branch.success
    assert branch.closed == (known.ending == "closes")
    assert branch.p[-1] == span[known.ending == "reaches"]
    assert_allclose(branch.x[-1] / x_unit, known.x_end, rtol=1e-9, atol=1e-12)
    for found, true in ((branch.folds, known.folds), (branch.branch_points, known.branch_points)):
        assert_allclose(np.divide(places(found), p_unit), [p for p, _ in true], rtol=1e-9)
        assert_allclose([each.x / x_unit for each in found], [x for _, x in true], atol=1e-6)


def test_each_unknown_may_have_its_own_units(backend):
    tank, units = PROBLEMS[1], np.array([1e-9, 1e9])
    branch = hp.continuation(
        lambda x, p: tank.f(x / units, p) * units[::-1], [0, 0], (0, 0.2), backend=backend
    )
    assert_allclose(places(branch.folds), [p for p, _ in tank.folds], rtol=1e-10)


@pytest.mark.parametrize("p", [-18, -2.5, -2, -1.999999, 0, 1, 2 - 1e-10, 2, 18])
def test_at_gives_every_solution_once(p):
    branch = hp.continuation(s_curve, -2.5, (-18, 18))
    true = np.roots([1, 0, -3, -p])
    true = np.sort(true[abs(true.imag) < 1e-7].real)
    true = true[np.append(True, np.diff(true) > 1e-7)]
    assert_allclose(branch.at(p), true, atol=1e-7 if abs(abs(p) - 2) < 1e-9 else 1e-11)
    assert branch.at(19) == []


def test_at_on_a_loop():
    circle = hp.continuation(lambda x, p: x**2 + p**2 - 1, 1, (0, 2))
    assert circle.closed
    assert_allclose(places(circle.folds), [1, -1])
    assert_allclose([circle.at(0), circle.at(-0.6)], [[1, -1], [-0.8, 0.8]])


@pytest.mark.parametrize("width", [1, 1e-1, 1e-2, 3e-3])
@pytest.mark.parametrize("shift", [0.0, 0.37, 0.81])
def test_a_narrow_hysteresis_is_not_stepped_over(width, shift):
    branch = hp.continuation(lambda x, p: x**3 - 3 * width**2 * x - p, -2, (-8 - shift, 8))
    assert_allclose(places(branch.folds), [2 * width**3, -2 * width**3], rtol=1e-8)


@pytest.mark.parametrize("jac", [None, lambda x, p: 2 * x - np.sin(p) - 2 + p])
def test_a_transcritical_point_on_a_curved_branch(jac):
    crossing = 1.1060601577062719  # of sin p and 2 − p
    branch = hp.continuation(lambda x, p: (x - np.sin(p)) * (x - 2 + p), 0, (0, 3), jac=jac)
    assert_allclose(places(branch.branch_points), [crossing], rtol=1e-9)
    assert_allclose(branch.x, np.sin(branch.p), atol=1e-8)
    other = branch.switch(branch.branch_points[0])
    assert other.success
    assert sorted(other.p[[0, -1]]) == [0, 3]
    assert_allclose(other.x, 2 - other.p, atol=1e-8)
    assert_allclose(other.at(crossing + 1e-5), [2 - crossing - 1e-5], atol=1e-9)


@pytest.mark.parametrize("start", [3.0, 3.3, 4.1, 5.0])
def test_a_pitchfork_is_a_branch_point_and_no_fold_from_either_branch(start):
    def fun(v, p):
        x, y = v[0] - 2, v[1]
        return [x * (p - 1 - y), y - x**2]

    parabola = hp.continuation(fun, [2 + (start - 1) ** 0.5, start - 1], (start, 0))
    assert parabola.success
    assert parabola.folds == []
    assert_allclose(places(parabola.branch_points), [1], rtol=1e-9)
    assert_allclose(parabola.x[-1, 0], 2 - (start - 1) ** 0.5, atol=1e-12)
    line = parabola.switch()
    assert_allclose(line.x - [2, 0], 0, atol=1e-7)
    assert_allclose(sorted(x[0] for x in line.switch().at(2)), [1, 3])


def test_a_buckled_strut_and_a_switch_onto_a_loop():
    strut = PROBLEMS[2]
    buckled = hp.continuation(strut.f, strut.x0, (0, 50)).switch(1)
    up, down = buckled.at(45)
    assert_allclose(up, -down, atol=1e-9)
    assert_allclose(up, -up[::-1], atol=1e-9)
    assert abs(up).max() > 0.5
    loop = hp.continuation(lambda x, p: x * (x**2 + p**2 - 1), 0, (-2, 2)).switch()
    assert loop.closed
    assert_allclose(sorted(places(loop.branch_points)), [-1, 1], rtol=1e-9)


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_an_imperfect_pitchfork_is_not_jumped(gap):
    branch = hp.continuation(lambda x, p: x * (p - x**2) + gap, 0, (-1, 1))
    assert branch.branch_points == []
    assert branch.x[-1] == pytest.approx(1, abs=1e-3)


def test_decades_of_p_and_of_x():
    wide = hp.continuation(s_curve, -2.5, (-5, 1e9))
    assert_allclose(places(wide.folds), [2, -2])
    falling = hp.continuation(lambda x, p: np.log(x) + p, 1, (0, 60))
    assert_allclose(falling.x, np.exp(-falling.p), rtol=1e-9)
    assert falling.p[-1] == 60
    rising = hp.continuation(lambda x, p: np.log(x) - p, 1, (0, 60))
    assert rising.x[-1] == pytest.approx(math.exp(60))
    narrow = hp.continuation(lambda x, p: s_curve(x, 1e3 * (p - 300)), -3, (299.982, 300.018))
    assert_allclose(places(narrow.folds), [300.002, 299.998], rtol=1e-12)


def test_an_unknown_that_decays_into_rounding():
    branch = hp.continuation(lambda v, p: [v[0] + v[1] - 1, v[1] - np.tanh(p)], [1, 0], (0, 50))
    assert branch.success
    assert_allclose(branch.x[:, 1], np.tanh(branch.p), atol=1e-9)


@pytest.mark.parametrize("exact", [False, True])
def test_sparse_folds_and_branch_points(exact):
    m = 20
    matrix = laplacian(m) * (m + 1) ** 2

    def given(slope):
        if exact:
            return {"jac": lambda u, p: matrix - sparse.diags(p * slope(u))}
        return {"jac_sparsity": matrix}

    zero = np.zeros(m * m)
    bratu = hp.continuation(lambda u, p: matrix @ u - p * np.exp(u), zero, (4, 8), **given(np.exp))
    (fold,) = bratu.folds
    at_fold = (matrix - sparse.diags(fold.p * np.exp(fold.x))).toarray()
    assert abs(np.linalg.eigvalsh(at_fold)[0]) < 1e-5
    assert bratu.p[-1] == 4
    plate = hp.continuation(lambda u, p: matrix @ u - p * np.sin(u), zero, (0, 30), **given(np.cos))
    first = 8 * (m + 1) ** 2 * np.sin(np.pi / (2 * m + 2)) ** 2
    assert_allclose(places(plate.branch_points), [first], rtol=1e-9)
    assert plate.switch().success


@pytest.mark.parametrize(
    ("fun", "x0", "span", "status"),
    [
        (lambda x, p: x**2 + 1 + p, 1, (0, 1), "NOT_FOUND"),
        (lambda x, p: p * x - 1, 1, (1, -1), "DIVERGED"),
        (lambda x, p: np.exp(-x) - p, 0, (1, 0), "DIVERGED"),
        (lambda x, p: np.exp(-x) - p, 0, (1, -1), "DIVERGED"),
        (lambda x, p: np.exp(-x) - p + 1, 0, (2, 1), "DIVERGED"),
        (lambda x, p: x - p * np.exp(x), 0, (0, 1), "DIVERGED"),
        (lambda x, p: x - math.sqrt(1 - p), 1, (0, 2), "LEFT_DOMAIN"),
        (lambda x, p: [x.sum() - p] * 2, [0, 0], (0, 1), "CURVE_LOST"),
        (lambda x, p: (x - p) ** 2, 0, (0, 1), "CURVE_LOST"),
        (lambda x, p: x - p + 0 * math.sqrt(1e-6 - p), 0, (0, 1), "LEFT_DOMAIN"),
        (lambda x, p: x - p - (p > 0.5), 0, (0, 1), "CURVE_LOST"),
    ],
)
def test_a_branch_that_reaches_no_end_says_why(fun, x0, span, status):
    branch = hp.continuation(fun, x0, span)
    assert (branch.success, branch.status.name) == (False, status)
    assert branch.nit < 1500
    assert all(np.abs(fun(x, p)).max() < 1e-6 for x, p in zip(branch.x, branch.p, strict=True))


def test_an_end_at_the_edge_of_the_domain_and_a_kink():
    edge = hp.continuation(lambda x, p: x - math.sqrt(1 - p), 1, (0, 1))
    assert (edge.success, edge.p[-1], edge.x[-1]) == (True, 1, 0)
    kinked = hp.continuation(lambda x, p: x - abs(p), 1, (-1, 1))
    assert kinked.success
    assert_allclose(kinked.at(0.25), [0.25])


def test_limits_callbacks_and_progress(capsys):
    def stop(iterate):
        if iterate.lam > 0:
            raise StopIteration

    for options, status in (
        ({"max_steps": 5}, "MAX_STEPS"),
        ({"max_nfev": 150}, "MAX_NFEV"),
        ({"max_time": 0}, "MAX_TIME"),
        ({"callback": stop, "progress": True}, "STOPPED"),
    ):
        branch = hp.continuation(s_curve, -3, (-18, 18), **options)
        assert (branch.success, branch.status.name) == (False, status)
        assert branch.nfev <= options.get("max_nfev", 1000)
    assert_allclose(branch.at(-2), [-2])
    assert "continuation" in capsys.readouterr().err


def test_a_branch_is_stored_with_its_function_if_that_can_be():
    branch = hp.continuation(lambda x, p, c: c * s_curve(x, p), [[-3]], (-18, 18), args=2)
    for clone in (pickle.loads(pickle.dumps(branch)), copy.deepcopy(branch)):
        assert_array_equal(clone.at(1), branch.at(1))
    locked = hp.continuation(lambda x, p, _: s_curve(x, p), -3, (-18, 18), args=threading.Lock())
    stored = pickle.loads(pickle.dumps(locked))
    assert_array_equal(stored.x, locked.x)
    with pytest.raises(ValueError, match="without its function"):
        stored.at(1)


def test_the_diagram_has_its_special_points():
    branch = hp.continuation(lambda x, p: x * (p - x**2 + x**4), 0, (-1, 1))
    axes = branch.plot().axes[0]
    branch.switch().plot(ax=axes)
    assert axes.get_legend_handles_labels()[1] == ["branch points", "folds"]
    pyplot.close("all")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"p_span": (1, 1)}, "p_span must be two different"),
        ({"p_span": 3}, "p_span must be two different"),
        ({"p_span": (0, np.inf)}, "p_span must be finite"),
        ({"x0": [1, 2], "fun": lambda x, p: x[:1]}, "one equation for each unknown"),
        ({"x0": [1, 2], "jac": lambda x, p: np.ones((2, 3))}, r"Jacobian by x has shape \(2, 3\)"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        hp.continuation(**{"fun": s_curve, "x0": 1, "p_span": (0, 1), **change})


def test_a_switch_at_a_transcritical_point():
    def species(x, p):
        u, v = x
        return [2 * u * (1 - u) - p * u, 5 * v * (1 - u - v) - v - 2 * u * v]

    other = hp.continuation(species, [0, 0.8], (3, 0.1)).switch()
    assert other.success
    assert not other.folds
    assert_allclose(other.x[[other.p.argmax(), other.p.argmin()]], [[-0.5, 1.5], [0.95, -0.53]])

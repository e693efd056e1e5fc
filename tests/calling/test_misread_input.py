"""Input that NumPy would convert without complaint, into another problem than was meant."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hompack_py as hp

pd = pytest.importorskip("pandas")

#: Each takes a function of x alone, a start, and options.
SOLVERS = {
    "root": hp.root,
    "fixed_point": hp.fixed_point,
    "solve_mcp": hp.solve_mcp,
    "steady_state": hp.steady_state,
    "fsolve": hp.fsolve,
    "find_roots": lambda f, x, **o: hp.find_roots(f, [x], **o),
    "find_mcp_solutions": lambda f, x, **o: hp.find_mcp_solutions(f, [x], **o),
    "continuation": lambda f, x, **o: hp.continuation(lambda x, p: f(x), x, (0, 1), **o),
}
UNBOUNDED = {
    "solve_ncp": hp.solve_ncp,
    "track": lambda f, x: hp.track(lambda lam, x: f(x), x),
    "sensitivity": lambda f, x: hp.sensitivity(lambda x, p: f(x), x, 1.0),
    "check_jacobian": lambda f, x: hp.check_jacobian(f, x, jac=lambda x: np.eye(2)),
}
TRUTHS = {
    "list": lambda x: [x[0] + x[1] == 3, x[0] * x[1] == 2.5],
    "array": lambda x: x == 3,
    "mixed": lambda x: (x[0] - 1, x[1] == 2),
    "python": lambda x: [float(x[0]) - 1, float(x[1]) == 2],
    "nested": lambda x: [x[:1] - 1, x[1:] > 2],
    "objects": lambda x: np.array([x[0] - 1, x[1] == 2], dtype=object),
    "series": lambda x: pd.Series({"u": x[0] - 1, "v": x[1] == 2}),
}


@pytest.mark.parametrize("truths", TRUTHS)
@pytest.mark.parametrize("solver", SOLVERS | UNBOUNDED)
def test_truth_values_are_no_residuals(solver, truths):
    with pytest.raises(TypeError, match="a == b as a - b"):
        (SOLVERS | UNBOUNDED)[solver](TRUTHS[truths], np.zeros(2))


@pytest.mark.parametrize("x0", [0.0, 0j])
def test_truth_values_that_come_only_later_are_refused_too(x0):
    with pytest.raises(TypeError, match="a - b"):
        hp.root(lambda x: x - 5 if abs(x) < 1 else x == 7, x0)


@pytest.mark.parametrize("solve", [hp.root_batch, hp.solve_mcp_batch])
@pytest.mark.parametrize("fun", [lambda x: x == 3, lambda x: [[a - 1, b == 2] for a, b in x]])
def test_truth_values_in_a_batch(solve, fun):
    with pytest.raises(TypeError, match="a - b"):
        solve(fun, np.zeros((3, 2)))


def named(**entries):
    return pd.Series(entries, dtype=float)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("option", ["lower", "upper", "x_scale"])
def test_what_goes_with_the_start_must_be_in_its_order(solver, option):
    if (solver, option) != ("fsolve", "x_scale"):
        with pytest.raises(ValueError, match=f"{option} has the label 'b' at position 0"):
            SOLVERS[solver](lambda x: x - 5, named(a=1, b=1), **{option: named(b=1, a=2)})


@pytest.mark.parametrize(
    "solver", ["fixed_point", "solve_mcp", "steady_state", "find_mcp_solutions"]
)
def test_a_value_that_pairs_with_the_unknowns_must_be_in_their_order(solver):
    with pytest.raises(ValueError, match=r"fun\(x\) has the label 'b'"):
        SOLVERS[solver](lambda x: named(b=x[1] - 1, a=x[0] - 2), named(a=0, b=0))


@pytest.mark.parametrize("axes", [("ab", "ba"), ("ba", "ab")])
def test_a_jacobian_must_be_in_order(axes):
    matrix, x0 = pd.DataFrame(np.eye(2), *map(list, axes)), named(a=0, b=0)
    for solve in (
        lambda: hp.root(lambda x: x - 1, x0, jac=lambda x: matrix),
        lambda: hp.solve_mcp(lambda x: (x - 1, matrix), x0, jac=True),
        lambda: hp.fsolve(lambda x: x - 1, x0, fprime=lambda x: matrix, col_deriv=True),
    ):
        with pytest.raises(ValueError, match="the Jacobian has the label 'b'"):
            solve()


def test_labels_that_agree_or_say_nothing_are_accepted():
    x0 = named(a=0, b=0)
    for upper in (named(a=2, b=1), pd.Series([2, 1]), [2, 1]):
        assert_allclose(hp.solve_mcp(lambda x: x - 5, x0, upper=upper).x, [2, 1])
    years = pd.Series([0.0, 0.0], [1, 2])
    assert_allclose(hp.solve_mcp(lambda x: pd.Series(x - [3, 4]), years).x, [3, 4])
    # The order of plain equations is their own.
    matrix = pd.DataFrame([[0.0, 1], [1, 0]], ["b", "a"], ["a", "b"])
    result = hp.root(lambda x: named(b=x[1] - 1, a=x[0] - 2), x0, jac=lambda x: matrix)
    assert_allclose(result.x, [2, 1])


def test_bounds_must_agree_with_each_other_and_starts_too():
    with pytest.raises(ValueError, match="upper has the label 'b'"):
        hp.root(np.sin, [1, 1], lower=named(a=0, b=0), upper=named(b=4, a=2))
    with pytest.raises(ValueError, match=r"starts\[1\] has the label 'b'"):
        hp.find_roots(np.sin, [named(a=0, b=3), named(b=0, a=3)])


def test_the_labels_of_a_batch():
    x0 = pd.DataFrame(0.0, list("uvw"), list("ab"))
    wish = pd.Series([1.0, 2, 3], list("uvw"))

    def solve(fun=lambda x, w: x - w[:, None], wish=wish, **options):
        return hp.solve_mcp_batch(fun, x0, (wish,), **options)

    assert_allclose(solve(upper=named(a=2, b=1)).x, [[1, 1], [2, 1], [2, 1]])
    for changes in (
        {"upper": named(b=1, a=2)},
        {"lower": x0[::-1]},
        {"wish": wish[::-1]},
        {"fun": lambda x, w: pd.DataFrame(x - 1, columns=["b", "a"])},
    ):
        with pytest.raises(ValueError, match="has the label"):
            solve(**changes)


class AstropyLike(np.ndarray):
    def to_value(self):
        return np.asarray(self)


class PintLike:
    magnitude = np.ones(2)

    def __array__(self, *_, **__):
        return self.magnitude


@pytest.mark.parametrize("quantity", [np.ones(2).view(AstropyLike), PintLike()])
@pytest.mark.parametrize("solve", [*SOLVERS.values(), hp.root_batch, hp.solve_mcp_batch])
def test_units_are_refused(solve, quantity):
    with pytest.raises(TypeError, match="has units"):
        solve(np.sin, quantity)
    with pytest.raises(TypeError, match="upper has units"):
        solve(np.sin, np.zeros(2), upper=quantity)

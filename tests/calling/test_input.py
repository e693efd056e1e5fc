"""Input as people write it, and errors that name their cause."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import hompack_py as hp

SOLVERS = [hp.root, hp.solve_ncp, hp.solve_mcp]
READ_ONLY = np.broadcast_to(1.0, (3,))


@pytest.mark.parametrize("method", ["auto", "nfph"])
@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize(
    "x0",
    [
        1,
        1.5,
        [1, 3],
        (1, 3),
        np.float32([1, 3]),
        np.arange(1.0, 7)[::2],
        READ_ONLY,
        np.ones((2, 3)).T,
        np.ones((2, 1, 2), int),
    ],
)
def test_any_start_comes_back_in_its_shape(solve, x0, method):
    before, shapes = np.array(x0), set()
    result = solve(lambda x: shapes.add(x.shape) or x**3 - 8, x0, method=method)
    assert result.success
    assert shapes == {result.x.shape, result.fun.shape} == {before.shape}
    assert result.x.dtype == np.float64
    assert_allclose(result.x, 2)
    assert_array_equal(x0, before)


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize(
    "options",
    [
        {"fun": lambda x, c: [x[0] ** 2 - c], "args": (4,)},
        {"fun": lambda x, c: x**2 - c, "args": 4, "jac": lambda x, c: 2 * x},
        {"fun": lambda x: (x**2 - 4, [[2 * x[0]]]), "jac": True},
        {"fun": lambda x: x**2 - 4, "jac": False},
        {"fun": lambda x: np.float32(x**2 - 4)},
        {"fun": lambda x: x**2 - 4, "jac": lambda x: sparse.coo_matrix(2 * x)},
    ],
)
def test_ways_to_give_a_function(solve, options):
    result = solve(x0=[1], **options)
    assert result.success
    assert_allclose(result.x, 2, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "nfph"])
@pytest.mark.parametrize("solve", SOLVERS)
def test_a_function_may_reuse_its_buffers_and_keep_or_spoil_its_argument(solve, method):
    value, slope, kept = np.empty(1), np.empty((1, 1)), []

    def fun(x):
        value[:] = x**2 - np.log(1 + x)
        x[:] = np.nan
        return value

    def jac(x):
        kept.append((x, x.copy()))
        slope[:] = 2 * x - 1 / (1 + x)
        return slope

    for given in (None, jac):
        result = solve(fun, [1], jac=given, method=method)
        assert result.success
        assert min(abs(result.x - 0.7468817423085287), abs(result.x)) < 1e-9
    assert all(np.array_equal(*pair) for pair in kept)


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"x0": []}, ValueError, "x0 is empty"),
        ({"x0": [1, np.nan]}, ValueError, r"x0 must be finite.*\[1\]"),
        ({"x0": "12"}, TypeError, "x0 must hold real numbers"),
        ({"x0": [[1], [1, 2]]}, ValueError, "x0 is not a rectangular"),
        ({"fun": None}, TypeError, "fun must be callable"),
        ({"fun": lambda x: None}, TypeError, "must hold real numbers"),
        ({"fun": lambda x: [1]}, ValueError, r"\(1,\).*\(2,\)"),
        ({"fun": lambda x: 1j * x}, ValueError, "complex"),
        ({"fun": lambda x: [1, np.inf]}, ValueError, r"fun\(x0\) must be finite.*\[1\]"),
        ({"jac": lambda x: np.eye(3)}, ValueError, r"Jacobian has shape \(3, 3\)"),
        ({"jac": lambda x: 1j * np.eye(2)}, ValueError, "complex"),
        ({"jac": True}, TypeError, "pair"),
        ({"jac": "2-point"}, TypeError, "jac must be"),
        ({"jac_sparsity": np.eye(3)}, ValueError, "jac_sparsity has shape"),
        ({"A": -1}, ValueError, "positive definite"),
        ({"A": [1, 2, 3]}, ValueError, "entries"),
        ({"A": [[1, 1], [0, 1]]}, ValueError, "not symmetric"),
        ({"A": [[1, 2], [2, 1]]}, ValueError, "eigenvalue"),
        ({"A": sparse.csr_array([[1, 2], [2, 1]])}, ValueError, "eigenvalue"),
        ({"method": "hybr"}, ValueError, "method must be one of"),
        ({"backend": "c"}, ValueError, "backend must be one of"),
        ({"tol": -1}, ValueError, "tol"),
        ({"max_nfev": 1.5}, TypeError, "max_nfev"),
        ({"domain_errors": [ValueError]}, TypeError, "domain_errors"),
        ({"maxiter": 5}, TypeError, "maxiter"),
    ],
)
def test_bad_input_is_named(solve, change, error, words):
    with pytest.raises(error, match=words):
        solve(**{"fun": lambda x: x**3 - 8, "x0": [1, 1], **change})


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_change_of_length_names_both_shapes(solve):
    with pytest.raises(ValueError, match=r"\(2,\).*\(3,\)"):
        solve(lambda x: x - 2 if (x == 1).all() else np.ones(3), [1, 1])


@pytest.mark.parametrize("solve", SOLVERS)
def test_any_exception_at_the_start_propagates(solve):
    with pytest.raises(ValueError, match=r"math domain error|expected a positive"):
        solve(lambda x: math.log(x - 5), 1)
    with pytest.raises(ZeroDivisionError):
        solve(lambda x: x, 1, jac=lambda x: 1 / 0)


@pytest.mark.parametrize("method", ["auto", "nfph"])
@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("error", [KeyError("mine"), KeyboardInterrupt(), StopIteration()])
def test_other_exceptions_propagate_untouched(solve, error, method):
    def fun(x):
        if abs(x - 1) > 0.1:
            raise error
        return x - 2

    with pytest.raises(type(error)) as caught:
        solve(fun, 1, method=method)
    assert caught.value is error


def test_the_last_domain_error_is_shown_and_the_kinds_can_be_chosen():
    def fun(x):
        if x < 0:
            raise LookupError("off the table")
        return x + 1

    assert (
        "LookupError: off the table"
        in hp.root(fun, 1, domain_errors=LookupError, restarts=0).message
    )
    with pytest.raises(ValueError, match=r"math domain error|expected a positive"):
        hp.root(lambda x: math.log(x) + 10, 1, domain_errors=())


@pytest.mark.parametrize(
    ("fun", "x0", "root"),
    [
        (lambda x: np.log(x / 1e-12), 3e-11, 1e-12),
        (lambda x: np.sqrt(1 - x) - 0.5, 1.0, 0.75),
        (lambda x: (x / 1e12) ** 2 - 4, 1.0, 2e12),
        (lambda x: np.tanh(1e9 * x - 1), 2e-9, 1e-9),
    ],
)
def test_finite_differences_respect_scale_and_the_edge_of_the_domain(fun, x0, root):
    result = hp.root(fun, x0)
    assert result.success
    assert_allclose(abs(result.x), root, rtol=1e-8)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"x0": [1j, 1]}, "x0 is complex"), ({"fun": lambda x: [1, 2, 3]}, r"\(3,\)")],
)
def test_complementarity_is_real_and_square(change, words):
    with pytest.raises(ValueError, match=words):
        hp.solve_ncp(**{"fun": lambda x: x, "x0": [1, 1], **change})

"""The kept analysis, and the matching of rows."""

import numpy as np
import pytest
import qdldl
from numpy.testing import assert_allclose
from problems import equilibria
from scipy import sparse

import hompack_py as hp
from hompack_py._linear import elimination, kept
from hompack_py._linear.kept import KeptAnalysis
from hompack_py._linear.matching import maximum_matching, strong_matching
from hompack_py._linear.matrices import equilibrium


@pytest.fixture
def used(monkeypatch):
    """The name of each analysis or pivoted factorisation, in order."""
    names = []

    def note(owner, name):
        call = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: names.append(name) or call(*a, **k))

    note(qdldl, "Solver")
    note(elimination, "splu")
    note(kept.SuperLU, "of")
    return names


def optimality_system(rng, spread=0.0, noise=0.0):
    """With the signs of its free rows at random, and rows and columns in units of their own."""
    problem = equilibria.electricity(400, rng.integers(100))
    matrix, is_free = problem.jac(problem.x0), np.isinf(problem.lower) & np.isinf(problem.upper)
    rows, columns = 10 ** rng.uniform(-spread, spread, (2, is_free.size))
    rows *= np.where(is_free, rng.choice([-1, 1], is_free.size), 1)
    matrix = sparse.csr_array(sparse.diags(rows) @ matrix @ sparse.diags(columns))
    matrix.data *= 1 + noise * rng.uniform(-1, 1, matrix.nnz)
    x_unit, f_unit = equilibrium(problem.jac(problem.x0))
    return matrix, is_free, (x_unit / columns, f_unit * rows)


def check(analysis, matrix, diagonal, weights, rng, units=None):
    units = units or equilibrium(matrix)
    factors = analysis.factorise(matrix, units, diagonal, weights)
    whole = sparse.diags(diagonal) + sparse.diags(weights) @ sparse.csr_array(matrix)
    x = rng.normal(size=diagonal.size)
    assert_allclose(factors.solve(whole @ (units[0] * x)) / units[0], x, atol=1e-6)
    assert_allclose(factors.solve_transposed(whole.T @ (x / units[1])) * units[1], x, atol=1e-6)
    assert_allclose(factors.matrix @ x, whole @ x, atol=1e-12 * abs(whole).max())


@pytest.mark.parametrize(("spread", "noise"), [(0, 0), (2, 0), (0, 1e-8), (1, 1e-8)])
def test_an_optimality_system_is_analysed_once(spread, noise, used):
    rng = np.random.default_rng(0)
    matrix, is_free, (x_unit, f_unit) = optimality_system(rng, spread, noise)
    analysis = KeptAnalysis(is_free)
    for _ in range(3):
        weights = np.where(is_free, 1, rng.choice([0, 0.5, 1], is_free.size))
        diagonal = f_unit / x_unit * rng.uniform(0.1, 1, is_free.size)
        check(analysis, matrix, diagonal, weights, rng, (x_unit, abs(f_unit)))
    assert used == ["Solver"]


def test_free_rows_are_regularised_with_the_monotone_sign():
    matrix, is_free, (_, f_unit) = optimality_system(np.random.default_rng(1))
    factors = KeptAnalysis(is_free).factorise(matrix, equilibrium(matrix), 1.0 * ~is_free)
    assert (np.sign(factors._added) == np.sign(f_unit)).all()


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csr_array.toarray])
def test_a_matrix_with_no_symmetry(form, used):
    rng, matrix = np.random.default_rng(0), equilibria.american_basket(400).jac(None)
    analysis = KeptAnalysis(np.zeros(400, bool))
    for _ in range(2):
        check(analysis, form(matrix), rng.uniform(0.1, 1, 400), rng.choice([0.0, 1.0], 400), rng)
    assert used in ([], ["Solver", "splu", "splu"])


def test_only_an_entry_in_a_new_place_needs_a_new_analysis(used):
    rng, analysis = np.random.default_rng(0), KeptAnalysis(np.zeros(50, bool))
    for offset, analyses in ((1, 1), (7, 2), (1, 2), (7, 2)):
        matrix = sparse.csr_array(sparse.diags([-1.0, 1.0], [-offset, offset], (50, 50)))
        check(analysis, matrix, np.ones(50), np.ones(50), rng)
        assert used == ["Solver"] * analyses


def test_unstable_pivots_are_chosen_again(used):
    rng, n = np.random.default_rng(0), 60
    cycle = sparse.csr_array((rng.uniform(1, 2, n), (np.arange(n), (np.arange(n) + 1) % n)))
    matrix = sparse.csr_array(cycle + 0.3 * cycle @ cycle @ cycle / 8)
    check(KeptAnalysis(np.ones(n, bool)), matrix, np.zeros(n), np.ones(n), rng)
    assert used[-1] == "of"


def test_a_singular_matrix_gives_the_short_step():
    matrix = sparse.csr_array([[0.0, 0, -1], [0, 0, -1], [1, 1, 0]])
    factors = KeptAnalysis(np.ones(3, bool)).factorise(matrix, (np.ones(3), np.ones(3)))
    assert_allclose(factors.solve(np.array([-3.0, -3, 2])), [1, 1, 3], rtol=1e-6)


def test_dense_lines_cause_no_fill(monkeypatch):
    n, rng, fill, splu = 3000, np.random.default_rng(0), [], elimination.splu
    matrix = sparse.lil_array(sparse.diags([-1.0, 4.0, -2.0], [-1, 0, 1], (n, n)))
    matrix[[0, 1500], :], matrix[:, [0, 700]] = rng.random((2, n)) / n, rng.random((n, 2))
    monkeypatch.setattr(elimination, "splu", lambda *a, **k: fill.append(splu(*a, **k)) or fill[-1])
    check(KeptAnalysis(np.zeros(n, bool)), sparse.csr_array(matrix), np.ones(n), np.ones(n), rng)
    assert fill[0].nnz < 20 * n


def test_a_shuffled_grid_of_ones_is_matched():
    rng, line = np.random.default_rng(0), sparse.diags([1.0, 0.5, 1.0], [-1, 0, 1], (100, 100))
    grid = sparse.csr_array(sparse.kronsum(line, line))
    matrix = grid[rng.permutation(10_000)][:, rng.permutation(10_000)]
    rows = strong_matching(matrix)
    assert np.unique(rows).size == 10_000
    assert (matrix[rows].diagonal() == 1).all()
    result = hp.root(lambda x: matrix @ (x - 1), np.zeros(10_000), jac=lambda x: matrix)
    assert_allclose(result.x, 1)


def test_matchings_of_small_matrices():
    matrix = sparse.csr_array([[3.0, 2, 0], [2, 1, 0], [0, 9, 1]])
    assert list(strong_matching(matrix)) == [1, 0, 2]
    singular = sparse.csr_array([[1.0, 0, 0], [1, 0, 0], [1, 1, 1]])
    assert strong_matching(singular) is None
    assert np.count_nonzero(maximum_matching(singular) >= 0) == 2

"""Each eigenvalue has its own error, and what is not known is said to be so."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import spectra
from scipy import sparse

import hompack_py as hp
from hompack_py._calling.budget import Budget, LimitReached
from hompack_py._linear import spectrum as eigenvalues


@pytest.mark.parametrize("family", spectra.ALONG_A_BRANCH, ids=lambda family: family.__name__)
def test_planted_hopf_points_and_counts(family):
    for seed in (1, 5):
        assert spectra.branch_outcome(spectra.drawn(family, seed), seed % 3) == "right"


@pytest.mark.parametrize("family", spectra.FAMILIES, ids=lambda family: family.__name__)
def test_a_planted_state(family):
    assert spectra.state_outcome(spectra.drawn(family, 0), 0) == "right"


@pytest.mark.parametrize("seed", range(12))
def test_every_eigenvalue_is_within_an_error_of_one_found(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(6, 6)) * 10 ** rng.uniform(0, 20, (6, 1))
    errors = 1e-12 * np.abs(matrix)
    found = eigenvalues.spectrum(matrix, errors)
    assert (found.errors < 1e-6 * np.abs(found.values)).all()
    with mpmath.workdps(60):
        changed = mpmath.matrix(matrix + errors * rng.choice([-0.9, 0.9], (6, 6)))
        for value in mpmath.eig(changed, right=False):
            assert (np.abs(complex(value) - found.values) <= found.errors).any()


def test_a_fast_mode_hides_no_hopf_point():
    def fun(x, p):
        u, v, w = x
        return [2 - (p + 1) * u + u * u * v, p * u - u * u * v, 1e13 * (v - w)]

    branch = hp.continuation(fun, [2, 1.5, 1.5], (3, 7), stability=True)
    assert_allclose([(point.p, point.frequency) for point in branch.hopf_points], [(5, 2)])
    assert (branch.unstable == 2 * (branch.p > 5 + 1e-6)).all()


@pytest.mark.parametrize("span", [(0, 2), (-2, 0)])
def test_a_branch_that_ends_on_a_crossing_is_counted_there(span):
    branch = hp.continuation(lambda x, p: p * x - np.sin(x) ** 3, 0, span, stability=True)
    assert (branch.unstable == (branch.p > 0)).all()


def test_a_branch_says_where_it_cannot_count():
    def fun(x, p):  # the damping is lost in the rounding of the exchange, unless jac is given
        flow = 1e9 * (x[0] - x[1])
        return [x[2] - 1 - flow - 1e-4 * (x[0] - p), flow, p - x[0]]

    branch = hp.continuation(fun, [1, 1, 1], (1, 2), stability=True)
    assert branch.success
    assert (branch.unstable == -1).all()
    assert "not known" in branch.message
    assert {line.get_linestyle() for line in branch.plot().axes[0].lines} == {":"}
    traced = hp.trace(fun, np.ones(3), (1.0,))
    assert not hp.continuation(traced, [1, 1, 1], (1, 2), stability=True).unstable.any()


def test_eigenvalues_that_do_not_converge_are_not_zeros():
    start = np.zeros(600)
    ring = hp.trace(lambda x: np.roll(x, 1) - x**3, start)
    assert "is unstable" in hp.steady_state(ring, start).message
    assert "not known" in hp.steady_state(hp.trace(lambda x: -(x**3), start), start).message


def test_copies_of_an_eigenvalue_are_not_miscounted():
    n = 600  # all but two of the eigenvalues of this star are 1
    matrix = sparse.lil_array(sparse.identity(n))
    matrix[0, :] = matrix[:, [0]] = -5.0
    found = eigenvalues.spectrum(matrix := sparse.csr_array(matrix), 1e-15 * abs(matrix))
    assert found.is_unstable.any()
    assert not found.is_known


def test_arnoldis_method_keeps_to_the_deadline(monkeypatch):
    """The time runs out after the factorisation."""
    budget, factorise = Budget().start(1e6), eigenvalues.splu

    def slow(matrix):
        budget.deadline = 0.0
        return factorise(matrix)

    monkeypatch.setattr(eigenvalues, "splu", slow)
    ring = sparse.csr_array(sparse.eye(600, k=1) + sparse.eye(600, k=-599))
    with budget.in_force(), pytest.raises(LimitReached) as raised:
        eigenvalues.spectrum(ring, 1e-15 * ring)
    assert "arnoldi" in [entry.name for entry in raised.traceback]


def test_a_hopf_point_is_kept_when_noise_holds_its_search_off_the_axis():
    assert spectra.branch_outcome(spectra.drawn(spectra.all_mixed, 1_000_034), 2) == "right"

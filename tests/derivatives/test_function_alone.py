"""Large complementarity problems that come with no Jacobian and no pattern."""

import numpy as np
import pytest
from problems import equilibria
from scipy import sparse

import hompack_py as hp
from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._derivatives.sparsity import find_pattern
from hompack_py._problem.affine import affine_jacobian
from hompack_py._problem.posing import pose


def posed(f, x0, lower=0.0, upper=np.inf):
    return pose(Model(f), x0, DEFAULTS, (lower, upper), complementary=True)


@pytest.mark.parametrize("name", ["electricity", "staircase_lp"])
def test_an_affine_functions_jacobian_is_found_to_rounding(name):
    model = equilibria.PROBLEMS[name](1500)
    upper = np.maximum(model.upper, model.lower + 1)  # so that no unknown is fixed
    problem = posed(model.f, model.x0, model.lower, upper)
    found, truth = affine_jacobian(problem, problem.x0, problem.f0), model.jac(model.x0)
    assert (abs(found - truth).sum(axis=1) <= 1e-10 * abs(truth).sum(axis=1)).all()
    assert problem.budget.nfev < 250


@pytest.mark.parametrize(
    ("bend", "most_calls"),
    [(np.square, 3), (lambda x: 1e-9 * x**2, 20), (lambda x: np.maximum(x - 50, 0), 20)],
)
def test_one_bent_row_is_noticed(bend, most_calls):
    problem = posed(lambda x: np.append(x[1:] - 2, x[0] + bend(x[0])), np.ones(5))
    assert affine_jacobian(problem, problem.x0, problem.f0) is None
    assert problem.budget.nfev <= most_calls


def test_a_full_row_and_column_are_found_with_the_rest():
    n = 2100
    problem = posed(lambda x: np.append(x[:-1] ** 2 + x[-1], x.sum()), np.ones(n))
    truth = sparse.eye(n, format="lil")
    truth[-1], truth[:, -1] = 1, 1
    assert not (find_pattern(problem, problem.x0, 0.01) != truth.tocsr()).nnz
    assert problem.budget.nfev < 1.5 * n


def test_a_market_with_f_alone_takes_the_steps_that_it_does_with_its_jacobian():
    model = equilibria.electricity(2000)
    alone, given = (
        hp.solve_mcp(model.f, model.x0, jac=jac, lower=model.lower, upper=model.upper)
        for jac in (None, model.jac)
    )
    assert alone.success
    assert model.residual(alone.x) < 1e-8
    assert alone.nit <= given.nit + 2
    assert alone.nfev < 450

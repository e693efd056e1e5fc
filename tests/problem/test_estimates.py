"""What is learnt of a problem has one owner."""

import numpy as np
from numpy.testing import assert_allclose

from hompack_py._calling.model import Model
from hompack_py._calling.options import DEFAULTS
from hompack_py._problem.calibration import calibrate
from hompack_py._problem.posing import pose


def squares(jac=None):
    return pose(Model(lambda x: x**2 - 2, jac=jac), [1.0, 3.0], DEFAULTS)


def test_the_first_jacobian_is_kept_until_the_scale_changes():
    problem = squares()
    for _ in range(2):
        problem.jacobian(problem.x0, problem.f0)[:] = 0
    assert_allclose(problem.jacobian(problem.x0, problem.f0), np.diag([2, 6]), atol=1e-6)
    assert problem.budget.njev == 1
    problem.estimates.rescale(np.full(2, 10.0))
    problem.jacobian(problem.x0, problem.f0)
    assert problem.budget.njev == 2


def test_a_variant_leaves_its_original_alone():
    problem, x = squares(lambda x: np.diag(2 * x)), np.array([5.0, 7.0])
    problem.jacobian(problem.x0, problem.f0)
    other = problem.with_scale(x).with_noise(0 * x).without_jacobian().starting_at(x, x**2 - 2)
    assert_allclose(other.jacobian(x, other.f0), np.diag(2 * x), atol=1e-5)
    assert (problem.typical.tolist(), problem.noise) == ([1, 3], None)
    assert problem.derivative is not None
    assert_allclose(problem.estimates.kept_jacobian(problem.x0), np.diag([2, 6]))


def test_a_view_shares_the_budget_and_the_functions_traits():
    problem = squares(lambda x: np.diag(5 * x))
    view = problem.part(np.array([1]), np.array([1]), problem.x0)
    view.estimates.coarsen(1e-9)
    assert calibrate(view)
    assert view.derivative is None
    assert "equation 1" in problem.estimates.traits.wrong_jacobian
    assert problem.precision == 1e-9
    assert problem.budget.nfev == view.budget.nfev > 1

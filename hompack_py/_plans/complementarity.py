"""What the complementarity solvers try, and in what order."""

from functools import partial

import numpy as np

from hompack_py._calling import memory
from hompack_py._core import largest
from hompack_py._linear.matrices import is_dense
from hompack_py._methods.complementarity.active_set import active_set
from hompack_py._methods.complementarity.face import onto_face
from hompack_py._methods.complementarity.farkas import farkas
from hompack_py._methods.complementarity.interior import interior_point
from hompack_py._methods.complementarity.pivoting import block_pivoting, pivoting, successive_lcps
from hompack_py._methods.complementarity.proximal import proximal
from hompack_py._methods.complementarity.semismooth import semismooth
from hompack_py._methods.complementarity.smoothing import smoothing
from hompack_py._methods.homotopy.regularised import regularised
from hompack_py._methods.interface import Outcome, Start
from hompack_py._plans.restarts import every_fifth, restart_points
from hompack_py._plans.table import Calibrate, Plan, Progress, Restarts, Try
from hompack_py._problem.calibration import seems_linear
from hompack_py._problem.linearisation import LARGE, has_curved, kept_analysis, linearisation
from hompack_py._problem.problem import Problem

_END_GAME = 1e-5  # a residual, relative to x, below which the pull nears the regularisation
_GIVEN_BACK = 100.0  # times tol: rounding may excuse such a residual in a solution
_TOO_LARGE_TO_PIVOT = 1000  # even as a last resort, unless the matrix is dense already
# Each row's share of the work, in steps. benchmarks/ablation.py shows what each row is worth.
_NEWTON_STEPS = 30  # one that takes more is changing its active set slowly, which later rows do not
_RESTART_STEPS = 40  # a few more, since a random start is further off
_PROXIMAL_STEPS = 20  # about what the interior method, which is next, takes from anywhere
_CURVE_STEPS = 200  # several times what the paper's curve takes where it arrives
_CHOSEN_CURVE_STEPS = 1000  # the user's own choices may be out of scale, which makes it longer
_NARROW = 0.1  # of the usual smoothing, which can round off a solution among near kinks


def _small(progress: Progress) -> bool:
    return progress.problem.x0.size <= LARGE


def _large(progress: Progress) -> bool:
    return not _small(progress)


def _large_and_far_from_convex(progress: Progress) -> bool:
    """The interior method's start may be far from the user's, which a curved model minds."""
    problem = progress.problem
    return _large(progress) and has_curved(problem) and not kept_analysis(problem).is_symmetric


def _small_and_given_back(progress: Progress) -> bool:
    """A start that may be an earlier solve's answer."""
    problem = progress.problem
    return (
        _small(progress)
        and problem.residual(problem.x0, problem.f0) <= _GIVEN_BACK * problem.tol
        and not np.array_equal(problem.x0, problem.box.origin())
    )


def _small_lcp(progress: Progress) -> bool:
    return progress.problem.linear and _small(progress)


def _small_or_dense_lcp(progress: Progress) -> bool:
    problem = progress.problem
    return problem.linear and (_small(progress) or is_dense(problem.jacobian(*progress.origin)))


def _small_nonlinear(progress: Progress) -> bool:
    return not progress.problem.linear and _small(progress)


def _large_but_may_pivot(progress: Progress) -> bool:
    problem = progress.problem
    fits = problem.x0.size <= _TOO_LARGE_TO_PIVOT or is_dense(
        problem.jacobian(problem.x0, problem.f0)
    )
    return _large(progress) and fits and memory.fits(problem.x0.size, memory.PIVOTING)


def _may_be_infeasible(progress: Progress) -> bool:
    """Of a function that only seems linear, a proof just ends a search of the default length."""
    problem = progress.problem
    if problem.linear:
        return _large(progress)
    return problem.options["restarts"] is None and seems_linear(problem)


def _chosen(progress: Progress) -> bool:
    return any(choice is not None for choice in progress.choices)


def _not_chosen(progress: Progress) -> bool:
    return not _chosen(progress)


def _odd(progress: Progress) -> bool:
    return progress.restart % 2 == 1


def _even(progress: Progress) -> bool:
    return not _odd(progress)


def _finish(problem: Problem, start: Start) -> Outcome:
    if start.x.size <= LARGE:
        return active_set(problem, start)
    outcome = proximal(problem, start)
    return onto_face(problem, start) if outcome.x is None else outcome


def _end_game(problem: Problem, start: Start) -> Outcome:
    """Near λ = 1 a large degenerate curve has too slight a pull for the kept factors to follow it.

    It runs beside the central path, so interior steps take it the rest of the way.
    """
    x, f = start.x, start.f
    if x.size <= LARGE:
        return Outcome()
    units = linearisation(problem, x, f).units
    if largest(units.natural_map(problem.box, x, f) / units.x) > _END_GAME * largest(x / units.x):
        return Outcome()
    near = interior_point(problem, Start(x, f))
    while near.x is not None and near.f is not None:
        if (finished := _finish(problem, Start(near.x, near.f))).x is not None or not near.then:
            return finished
        near = near.then()
    return Outcome()


_scaled = partial(regularised, scaled=True)
# The paper's curve may leave the box, where f need not be defined.
_in_box = partial(regularised, confined=True)
_scaled_in_box = partial(regularised, scaled=True, confined=True)
_scaled_smoothing = partial(smoothing, scaled=True)

_LOCAL = (
    Try("proximal", proximal, when=_small_and_given_back, steps=2),
    Try("pivoting", block_pivoting, "in blocks", when=_small_or_dense_lcp),
    Try("pivoting", pivoting, when=_small_lcp),
    Try("farkas", farkas, when=_small_lcp),
    Try("semismooth", semismooth, when=_small, steps=_NEWTON_STEPS),
    Try("proximal", proximal, when=_large, steps=_PROXIMAL_STEPS),
    Try("semismooth", semismooth, when=_large_and_far_from_convex, steps=_NEWTON_STEPS),
    Try("interior-point", interior_point, when=_large),
    Calibrate(),
    Try("pivoting", successive_lcps, when=_small_nonlinear),
    Try("farkas", farkas, when=_may_be_infeasible),
    Try("smoothing", _scaled_smoothing, "scaled"),
    Try("smoothing", smoothing),
    Try("interior-point", interior_point, when=_small),
)
_GLOBAL = (
    Try("nfph", _in_box, when=_chosen, steps=_CHOSEN_CURVE_STEPS),
    Try("nfph", _scaled_in_box, steps=_CURVE_STEPS),
    Try("smoothing", partial(smoothing, mu=_NARROW), "narrow"),
    Try("pivoting", successive_lcps, when=_large_but_may_pivot),
    Restarts(
        restart_points,
        (
            Try("semismooth", semismooth, steps=_RESTART_STEPS),
            Try("smoothing", smoothing, when=_odd),
            Try("smoothing", _scaled_smoothing, "scaled", when=_even),
            Try("nfph", _scaled_in_box, when=every_fifth, steps=_CURVE_STEPS // 2),
        ),
    ),
)
_NFPH = (
    Try("nfph", _scaled, when=_not_chosen),
    Try("nfph", _scaled_in_box, when=_not_chosen),
    Try("nfph", regularised),
    Calibrate(),
    Try("nfph", _in_box),
)
PLANS = {
    "auto": Plan("auto", (*_LOCAL, *_GLOBAL), (_finish,), is_search=True),
    "local": Plan("local", _LOCAL, (_finish,), is_search=True),
    "nfph": Plan("nfph", _NFPH, (_finish, _end_game)),
}

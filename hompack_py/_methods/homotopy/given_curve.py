"""Follow the curve of the user's own homotopy."""

import numpy as np

from hompack_py._core import largest, native
from hompack_py._core.types import Vector
from hompack_py._linear.matrices import first_column_apart, row_sums
from hompack_py._methods.homotopy.following import (
    ARC_TOL,
    Leg,
    Legs,
    follow,
    tracker_options_for,
    typical_size,
)
from hompack_py._methods.interface import Outcome, Start
from hompack_py._problem.parameters import Parameterised
from hompack_py._problem.problem import Problem
from hompack_py._tracking.ode import require_tracker_fits

_ON_CURVE = 1e-12  # the residual of a start, relative to the terms of ρ
_LEEWAY = 1e4  # times that, once Newton's method has done what it can
_FALLEN = 1e-8  # or this share of the residual at the start, where ρ has no terms to go by


def given_curve(problem: Problem, start: Start, *, family: Parameterised) -> Outcome:
    jacobian = family.problem.jacobian(family.problem.x0, start.f)
    require_tracker_fits(start.choices.ode, jacobian)
    d_lam, d_x = first_column_apart(jacobian)
    typical = typical_size(start.x, d_lam, row_sums(d_x))
    allowed = _ON_CURVE * row_sums(jacobian) * max(largest(start.x), typical)
    if (np.abs(start.f) > allowed).any():
        start = start._replace(x=_onto_curve(family.at(0.0), start.x, start.f, _LEEWAY * allowed))
    options = tracker_options_for(
        problem, start, ARC_TOL, typical=problem.typical if problem.has_x_scale else typical
    )
    return follow(problem, start, _only(Leg("", family, options)))


def _only(leg: Leg) -> Legs:
    yield leg


def _onto_curve(equations: Problem, x0: Vector, rho0: Vector, allowed: Vector) -> Vector:
    for linearise in (equations.linearise, equations.linearise_any_rank):
        x, rho, _, _ = native.iterate(equations, x0, rho0, equations.typical, _ON_CURVE, linearise)
        if (np.abs(rho) <= np.maximum(allowed, _FALLEN * np.abs(rho0))).all():
            return x
    raise ValueError(
        f"x0 is not on the curve: max|rho(0, x0)| is {largest(rho0):.3g}, and no zero of "
        "rho(0, x) was found near it"
    )

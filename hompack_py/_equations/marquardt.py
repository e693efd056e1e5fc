"""Levenberg-Marquardt descent on |F|², for where Newton's step is no guide.

The damping follows Nielsen, Damping Parameter in Marquardt's Method, 1999.
"""

from scipy.linalg.blas import dnrm2

from hompack_py._equations.newton import newton
from hompack_py._equations.system import System
from hompack_py._extension import largest
from hompack_py._judge.candidate import Candidate
from hompack_py._linear import DampedLeastSquares
from hompack_py._matrices import largest_entry, times
from hompack_py._types import Matrix, Vector

_PATIENCE = 8  # steps within which |F| must fall by a hundredth


def marquardt(system: System, x: Vector, f: Vector, max_steps: int = 200) -> Candidate:
    """Descend from x, where the value is f, to a root or a local minimum of |F|."""
    norms = [dnrm2(f)]
    heading: Vector | None = None
    damping = 1e-3  # over the largest squared entry of the Jacobian, so that it has no units
    may_be_regular = True
    while len(norms) <= max_steps and norms[-1] > 0:
        if len(norms) > _PATIENCE and norms[-1] > 0.99 * norms[-1 - _PATIENCE]:
            break
        found = _descend(system, x, f, system.jacobian(x, f), damping)
        if found is None:
            break
        heading, f, damping = found
        if 0.2 < dnrm2(f) / norms[-1] < 0.4:
            heading, f = _lengthen(system, x, heading, f)
        x = x + heading
        norms.append(dnrm2(f))
        system.run.step(x)
        # Newton's method finishes a regular root sooner, and to more digits.
        if may_be_regular and norms[-1] < 1e-3 * norms[-2] and damping < 1e-5:
            if (polished := newton(system, x, f, max_jacobians=30)).confirmed:
                return polished
            may_be_regular = False
        if largest(f) <= system.tol and largest(heading) <= 1e-10 * max(largest(x), 1.0):
            break

    polished = newton(system, x, f, max_jacobians=30)
    if largest(polished.f) > largest(f):
        return Candidate(x, f, heading)
    if polished.heading is None:
        polished.heading = heading
    return polished


def _lengthen(system: System, x: Vector, step: Vector, f: Vector) -> tuple[Vector, Vector]:
    """Double the step for as long as that halves |F|.

    Where F is like a high power or an exponential, a Newton step only divides it by about e.
    """
    while (further := system.value(x + 2 * step)) is not None and dnrm2(further) < dnrm2(f) / 2:
        step, f = 2 * step, further
    return step, f


def _descend(
    system: System, x: Vector, f: Vector, jacobian: Matrix, damping: float
) -> tuple[Vector, Vector, float] | None:
    """A step that lowers |F|, the value after it, and the next damping."""
    slope = largest_entry(jacobian)
    if not slope > 1e-300:
        return None
    jacobian, norm = jacobian * (1 / slope), dnrm2(f)
    f_unit, model = f / norm, DampedLeastSquares(jacobian)
    growth = 2.0
    while damping < 1e30:
        direction = model.solve(-f_unit, damping)
        if direction is not None:
            change = times(jacobian, direction)
            predicted = -(2 * f_unit + change) @ change
            step = direction * (norm / slope)
            if predicted <= 1e-12 and damping > 1e-3:
                return None
            if predicted > 0 and (f_new := system.value(x + step)) is not None:
                ratio = (1 - min(dnrm2(f_new) / norm, 2.0) ** 2) / predicted
                if ratio > 1e-4:
                    shrink = max(0.1, 1 - (2 * min(ratio, 1.0) - 1) ** 3)
                    return step, f_new, max(damping * shrink, 1e-30)
        damping *= growth
        growth *= 2
    return None

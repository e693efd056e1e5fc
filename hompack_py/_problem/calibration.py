"""Find what the first differences had to guess: F's noise, scales, and whether F is linear."""

from dataclasses import replace

import numpy as np

from hompack_py._core import largest
from hompack_py._linear import generic_vector
from hompack_py._linear.matrices import plus, positive_or_typical, terms, times, transposed
from hompack_py._problem import Problem
from hompack_py._problem.noise import measure_noise

_NOISY = 1e3  # times the precision assumed, and differences need other steps
_NOISIEST = 1e-4  # differences are of no use beyond this
_STRAIGHT = 1e-11  # the share of its terms by which a linear function may miss
_SMALLER = 1e-7  # than the guess: the scale to try for an unknown that starts at 0


def calibrate(problem: Problem) -> bool:
    """Mend the guesses, and say whether any was wrong."""
    x, f = problem.x0, problem.f0
    jacobian = problem.jacobian(x, f)
    sizes = positive_or_typical(np.abs(f) + terms(jacobian, problem.typical))
    precision = largest(measure_noise(problem, x, f) / sizes)
    if precision > _NOISY * problem.function.precision:
        problem.function.precision = min(4 * precision, _NOISIEST)
        problem.keep_jacobian(None)
        return True
    if problem.derivative is not None or problem.stated or x.all():
        return False

    smaller = np.where(x == 0, _SMALLER * problem.typical, problem.typical)
    closer = replace(problem, typical=smaller).jacobian(x.copy(), f)
    # Rounding only blurs or hides a slope, while F's curvature swamps it.
    compared = (closer, jacobian, plus(closer, -jacobian))
    short, long, apart = (terms(transposed(matrix), 1 / sizes) for matrix in compared)
    is_curved = (x == 0) & (short > 0) & (apart > long / 2)
    if is_curved.any():
        problem.typical = np.where(is_curved, smaller, problem.typical)
        problem.keep_jacobian(None)
    return bool(is_curved.any())


def seems_linear(problem: Problem) -> bool:
    """Whether one Jacobian, from long steps, predicts F near and far. If so it is kept."""
    x, f = problem.x0, problem.f0
    points = [
        problem.box.reflect(x + distance * problem.typical * generic_vector(x.size, seed))
        for seed, distance in enumerate((1e-2, 1, 1e2, 1e4, 1e6))
    ]
    long_steps = replace(problem, options=problem.options | {"diff_step": 1e4})
    jacobian = long_steps.jacobian(x.copy(), f)
    for point in points:
        if (value := problem.value(point)) is None:
            return False
        miss = np.abs(value - f - times(jacobian, point - x))
        if (miss > _STRAIGHT * (np.abs(f) + terms(jacobian, np.abs(point) + np.abs(x)))).any():
            return False
    problem.keep_jacobian(jacobian)
    return True

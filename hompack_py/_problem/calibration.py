"""Find what the first differences had to guess: F's noise and scales. Check the user's Jacobian."""

import numpy as np

from hompack_py._core import generic_vector, largest
from hompack_py._derivatives.noise import measure_noise
from hompack_py._linear.matrices import positive_or_typical, terms, times
from hompack_py._problem.problem import Problem
from hompack_py._problem.scales import rescale_traces, rescale_zeros

_NOISY = 1e3  # times the precision assumed, and differences need other steps
_NOISIEST = 1e-3  # differences are of no use beyond this
_STRAIGHT = 1e-11  # the share of its terms by which a linear function may miss


def calibrate(problem: Problem) -> bool:
    """Mend the guesses, and say whether any was wrong."""
    has_traces = rescale_traces(problem)
    return (problem.function.compiled is None and _calibrate_differences(problem)) or has_traces


def _calibrate_differences(problem: Problem) -> bool:
    x, f = problem.x0, problem.f0
    jacobian = problem.jacobian(x, f)
    sizes = positive_or_typical(np.abs(f) + terms(jacobian, problem.typical))
    if problem.derivative is not None and (row := _wrong_row(problem)) is not None:
        problem.estimates.reject_jacobian(
            f"jac disagrees with fun in {problem.name(0, row)}, so differences stood in for it: "
            "run check_jacobian."
        )
        _calibrate_differences(problem)
        return True
    precision = largest(measure_noise(problem, x, f) / sizes)
    if precision > _NOISY * problem.precision:
        problem.estimates.coarsen(min(4 * precision, _NOISIEST))
        return True
    is_guessed = problem.derivative is None and not (problem.has_x_scale or x.all())
    return is_guessed and rescale_zeros(problem, jacobian, sizes)


def _wrong_row(problem: Problem) -> int | None:
    """One in which the user's Jacobian misses both long and short differences, near the start."""
    box, scale = problem.box, problem.typical
    x = box.reflect(problem.x0 + 0.1 * scale * generic_vector(scale.size, 1))
    if (f := problem.value(x)) is None:
        return None
    jacobian, wrong = problem.jacobian(x, f), np.ones(f.size, dtype=bool)
    for width in (1e-4, -1e-6):
        step = box.reflect(x + width * scale * generic_vector(x.size, 2)) - x
        if (value := problem.value(x + step)) is None:
            return None
        miss = np.abs(value - f - times(jacobian, step))
        wrong &= miss > 0.01 * (terms(jacobian, step) + np.abs(value - f))
    if wrong.any():
        wrong &= miss > 100 * (measure_noise(problem, x, f) + problem.precision * np.abs(f))
    return int(wrong.argmax()) if wrong.any() else None


def seems_linear(problem: Problem) -> bool:
    """Whether one Jacobian, from long steps, predicts F near and far. If so it is kept."""
    x, f = problem.x0, problem.f0
    points = [
        problem.box.reflect(x + distance * problem.typical * generic_vector(x.size, seed))
        for seed, distance in enumerate((1e-2, 1, 1e2, 1e4, 1e6))
    ]
    jacobian = problem.with_diff_step(1e4).jacobian(x.copy(), f)
    for point in points:
        if (value := problem.value(point)) is None:
            return False
        miss = np.abs(value - f - times(jacobian, point - x))
        if (miss > _STRAIGHT * (np.abs(f) + terms(jacobian, np.abs(point) + np.abs(x)))).any():
            return False
    problem.estimates.keep_jacobian(x, jacobian)
    return True

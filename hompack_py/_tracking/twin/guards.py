"""Twin of fortran/tracker/guards.f90: the checks that keep a step on its own curve."""

import numpy as np

from hompack_py._core.layout import CurveVectors, Linearisation, StepOptions, StepState
from hompack_py._tracking.geometry import inner, length, separation

MAX_TURN = 0.6
MAX_DRIFT = 0.25
MAX_CONTRACTION = 0.5
AIM = 0.4
SMALLEST_GUARDED_STEP = 1e-12


def rescale(options: StepOptions, state: StepState, v: CurveVectors) -> None:
    """Measure x against its own size, and from below, λ against what is left of it."""
    n = v.y.size - 1
    if not options.keeps_scale:
        v.scale[0] = options.lambda_end - v.y[0] if options.from_below else max(1, abs(v.y[0]))
        v.scale[1:] = v.typical[1:] * max(np.sqrt(n), length(v.y[1:], v.typical[1:]))

    v.t /= length(v.t, v.scale)
    if state.has_chord:
        v.t_old /= length(v.t_old, v.scale)
        state.chord = separation(v.y, v.y_old, v.scale)


def limit_overshoot(options: StepOptions, state: StepState, v: CurveVectors) -> None:
    """Aim just past the end, or just short of it from below."""
    if v.t[0] <= 0 or v.y[0] >= options.lambda_end:
        return
    remaining = (options.lambda_end - v.y[0]) / v.t[0]
    state.h = min(state.h, 0.8 * remaining if options.from_below else 1.1 * remaining + 0.01)


def guarded_tolerance(tolerance: float, h: float) -> float:
    return min(tolerance, max(0.01 * h, 1e-5 * tolerance))


def is_wandering(options: StepOptions, state: StepState, z_norm: float) -> bool:
    """Whether a corrector that has not yet converged is going too far or too slowly."""
    if state.h <= options.kink_step:
        return False
    if state.corrections > 1:
        return not z_norm <= MAX_CONTRACTION ** (state.corrections - 1) * state.z_norms[0]
    return state.orientation != 0 and not z_norm <= MAX_DRIFT * state.h


def check_arrival(
    options: StepOptions, state: StepState, answer: Linearisation, v: CurveVectors
) -> bool:
    """Whether the converged point v.w lies on the curve being followed."""
    chord = separation(v.w, v.y, v.scale)
    at_kink = bool(state.h <= options.kink_step and chord <= 100 * options.kink_step)
    if not chord > 0 or (options.from_below and v.w[0] >= options.lambda_end):
        return False
    if state.orientation == 0:
        state.orientation = answer.orientation
        return True
    if answer.orientation == state.orientation:
        return at_kink or (turn(v) <= MAX_TURN and drift(options, state, v) <= MAX_DRIFT)

    straight = turn(v) <= 0.02 and drift(options, state, v) <= 0.002
    sound: bool = at_kink or (straight and state.h <= options.branch_step)
    if sound and straight:
        state.orientation = answer.orientation
        state.branch_points += 1
    elif sound:
        v.tangent *= -1
    return sound


def guarded_step_size(options: StepOptions, state: StepState, v: CurveVectors) -> float:
    contraction = state.z_norms[1] / state.z_norms[0] if state.corrections > 1 else 0
    excess = max(
        turn(v) / (AIM * MAX_TURN),
        np.sqrt(drift(options, state, v) / (AIM**2 * MAX_DRIFT)),
        np.sqrt(contraction / (AIM * MAX_CONTRACTION)),
    )
    h = min(state.h / min(max(excess, 1 / options.b_max), 2), options.h_max)
    if state.h_rejected > 0:
        h = min(h, state.h)
    return float(max(h, SMALLEST_GUARDED_STEP))


def turn(v: CurveVectors) -> float:
    return float(np.arccos(np.minimum(inner(v.t, v.tangent, v.scale), 1)))


def drift(options: StepOptions, state: StepState, v: CurveVectors) -> float:
    """How wrong the prediction was, against the step and against the gap to the end."""
    end = options.lambda_end
    gap = max(abs(end - v.y[0]), abs(end - v.w[0]), 1e-6 * v.scale[0])
    error = v.w - v.predicted
    return float(max(length(error, v.scale) / state.h, abs(error[0]) / (2 * gap)))

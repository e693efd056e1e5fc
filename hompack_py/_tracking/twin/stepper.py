"""Twin of fortran/tracker/stepper.f90: one predictor-corrector step, by reverse communication."""

import numpy as np

from hompack_py._core.layout import (
    ANSWERED,
    FINISHED,
    NEED_CORRECTION,
    NEED_TANGENT,
    NOT_CONVERGED,
    OUTSIDE_DOMAIN,
    RANK_LOST,
    REQUEST_RAISED,
    SINGULAR,
    CurveVectors,
    Linearisation,
    StepOptions,
    StepState,
)
from hompack_py._core.types import EPS
from hompack_py._tracking.geometry import cubic, length, separation
from hompack_py._tracking.twin import guards


def advance_step(
    options: StepOptions, state: StepState, answer: Linearisation, v: CurveVectors
) -> None:
    """Take in the answer to the last request, and leave the next one in state.request."""
    if state.request == NEED_TANGENT:
        take_first_tangent(options, state, answer, v)
    elif state.request == NEED_CORRECTION:
        take_correction(options, state, answer, v)
    else:
        begin_step(options, state, v)
    if state.request in (NEED_TANGENT, NEED_CORRECTION):
        state.nfe += 1


def begin_step(options: StepOptions, state: StepState, v: CurveVectors) -> None:
    if options.guarded:
        guards.rescale(options, state, v)
    magnitude = 1 + length(v.y, v.scale)
    state.h_rejected = 0

    if state.h < smallest_step(state):
        state.h = smallest_step(state)
        state.request = REQUEST_RAISED
    elif options.rtol * magnitude + options.atol < 4 * EPS * magnitude:
        if options.rtol != 0:
            options.rtol = 4 * EPS * (1 + 4 * EPS)
            options.atol = max(options.atol, 0)
        else:
            options.atol = 4 * EPS * magnitude
        state.request = REQUEST_RAISED
    elif not state.has_tangent:
        state.h = min(state.h, 0.1, np.sqrt(np.sqrt(options.rtol * magnitude + options.atol)))
        v.w[:] = v.y
        v.reference[:] = v.t
        state.request = NEED_TANGENT
    else:
        v.reference[:] = v.t
        predict(options, state, v)


def take_first_tangent(
    options: StepOptions, state: StepState, answer: Linearisation, v: CurveVectors
) -> None:
    if answer.outcome == OUTSIDE_DOMAIN:
        state.request = NOT_CONVERGED
    elif answer.outcome == SINGULAR and not options.guarded:
        state.request = RANK_LOST
    else:
        if answer.outcome == ANSWERED:
            v.t[:] = v.tangent
            state.orientation = answer.orientation
        if not options.keep_first_reference:
            v.reference[:] = v.t
        state.has_tangent = True
        predict(options, state, v)


def predict(options: StepOptions, state: StepState, v: CurveVectors) -> None:
    if options.guarded:
        guards.limit_overshoot(options, state, v)
    if state.has_chord:
        v.predicted[:] = cubic(v, state.chord, state.chord + state.h)
    else:
        v.predicted[:] = v.y + state.h * v.t
    v.w[:] = v.predicted
    state.corrections = 0
    state.request = NEED_CORRECTION


def take_correction(
    options: StepOptions, state: StepState, answer: Linearisation, v: CurveVectors
) -> None:
    if answer.outcome == SINGULAR and not options.guarded:
        state.request = RANK_LOST
        return
    if answer.outcome != ANSWERED:
        reject(options, state, v)
        return

    v.w += v.z
    z_norm = length(v.z, v.scale)
    state.corrections += 1
    if state.corrections == 1:
        v.corrected_once[:] = v.w
    if state.corrections <= 2:
        state.z_norms[state.corrections - 1] = z_norm
        state.rho_norms[state.corrections - 1] = answer.rho_norm

    tolerance = options.rtol * length(v.w, v.scale) + options.atol
    if options.guarded:
        tolerance = guards.guarded_tolerance(tolerance, state.h)
    converged = z_norm <= tolerance

    if converged:
        sound = not options.guarded or guards.check_arrival(options, state, answer, v)
    else:
        sound = state.corrections < options.max_corrections
        if options.guarded and sound:
            sound = not guards.is_wandering(options, state, z_norm)

    if not sound:
        reject(options, state, v)
    elif converged:
        accept(options, state, v)


def reject(options: StepOptions, state: StepState, v: CurveVectors) -> None:
    floor = smallest_step(state)
    if options.guarded:
        floor = max(floor, guards.SMALLEST_GUARDED_STEP)
    if floor < state.h < np.inf:
        state.h_rejected = state.h
        state.h /= 2
        predict(options, state, v)
    else:
        state.request = NOT_CONVERGED


def accept(options: StepOptions, state: StepState, v: CurveVectors) -> None:
    state.chord = separation(v.w, v.y, v.scale)
    state.arclength += state.chord
    step_size = guards.guarded_step_size if options.guarded else hompack_step_size
    state.h = step_size(options, state, v)
    v.y_old[:] = v.y
    v.t_old[:] = v.t
    v.y[:] = v.w
    v.t[:] = v.tangent
    state.has_chord = True
    state.request = FINISHED


def hompack_step_size(options: StepOptions, state: StepState, v: CurveVectors) -> float:
    """The step that would bring the worst of three measures of the corrector to its ideal."""
    if state.corrections == 1:
        contraction, residual = 0.0, state.rho_norms[0]
    else:
        contraction = np.divide(state.z_norms[1], state.z_norms[0])
        residual = np.divide(state.rho_norms[1], state.rho_norms[0])
    distance = separation(v.predicted, v.w, v.scale)
    if distance > 0:
        distance = separation(v.corrected_once, v.w, v.scale) / distance
    worst = np.float64(
        max(
            contraction / options.ideal_contraction,
            residual / options.ideal_residual,
            distance / options.ideal_distance,
        )
    )

    chord = state.chord
    h = chord * (1 / worst) ** (1 / options.order) if worst > 0 else options.b_max * chord
    h = min(max(h, options.b_min * chord, options.h_min), options.b_max * chord, options.h_max)
    if state.corrections == 1:
        h = max(h, chord)
    elif state.corrections == options.max_corrections:
        h = min(h, chord)
    if state.h_rejected > 0 and state.has_chord:
        h = min(h, state.h_rejected)
    return float(h)


def smallest_step(state: StepState) -> float:
    return float(4 * EPS * (1 + state.arclength))

"""Twin of fortran/tracker/landing.f90: find where the curve meets g(w) = 0 within the last step."""

import numpy as np

from hompack_py._core.layout import (
    ANSWERED,
    FINISHED,
    NEED_CORRECTION,
    NEED_TARGET,
    NOT_CONVERGED,
    RANK_LOST,
    SINGULAR,
    CurveVectors,
    LandingState,
    Linearisation,
    StepState,
)
from hompack_py._core.types import EPS, Vector
from hompack_py._tracking.geometry import cubic, length, separation

MAX_SEARCHES = 200


def advance_landing(
    landing: LandingState, state: StepState, answer: Linearisation, v: CurveVectors
) -> None:
    """Take in the answer to the last request, and leave the next one in landing.request."""
    while True:
        if landing.request == NEED_TARGET and landing.corrections == 0:
            narrow_bracket(landing, state.chord, v)
        elif landing.request == NEED_TARGET:
            move_along_secant(landing, v)
        elif landing.request == NEED_CORRECTION:
            return_to_curve(landing, answer, v)
        else:
            begin_landing(landing, state.chord, v)
        if landing.request != NEED_TARGET or not landing.on_lambda:
            break
        landing.g = v.w[0] - 1
    if landing.request == NEED_CORRECTION:
        state.nfe += 1


def begin_landing(landing: LandingState, chord: float, v: CurveVectors) -> None:
    landing.rtol = max(landing.rtol, EPS)
    landing.s_before, landing.s_beyond = 0, chord
    landing.searches = landing.corrections = landing.end_moved = 0
    landing.g_latest, landing.g_opposite = landing.g_beyond, landing.g_before
    v.latest[:] = v.y
    v.opposite[:] = v.y_old
    v.reference[:] = v.t_old
    search_cubic(landing, chord, v)


def search_cubic(landing: LandingState, chord: float, v: CurveVectors) -> None:
    fraction = np.divide(landing.g_before, landing.g_before - landing.g_beyond)
    landing.s = landing.s_before + (landing.s_beyond - landing.s_before) * fraction
    landing.searches += 1
    v.w[:] = cubic(v, chord, landing.s)
    landing.request = NEED_TARGET


def narrow_bracket(landing: LandingState, chord: float, v: CurveVectors) -> None:
    """The Illinois rule: an end that stays twice has its value halved."""
    if same_side(landing.g, landing.g_beyond):
        landing.s_beyond, landing.g_beyond = landing.s, landing.g
        if landing.end_moved == 1:
            landing.g_before /= 2
        landing.end_moved = 1
    else:
        landing.s_before, landing.g_before = landing.s, landing.g
        if landing.end_moved == -1:
            landing.g_beyond /= 2
        landing.end_moved = -1

    narrow = landing.s_beyond - landing.s_before <= landing.rtol * landing.s + landing.atol
    if narrow or not abs(landing.g) > 0 or landing.searches == MAX_SEARCHES:
        landing.request = NEED_CORRECTION
    else:
        search_cubic(landing, chord, v)


def return_to_curve(landing: LandingState, answer: Linearisation, v: CurveVectors) -> None:
    if answer.outcome == ANSWERED:
        v.w += v.z
        v.reference[:] = v.tangent
        landing.corrections += 1
        landing.request = NEED_TARGET
    else:
        landing.request = RANK_LOST if answer.outcome == SINGULAR else NOT_CONVERGED


def move_along_secant(landing: LandingState, v: CurveVectors) -> None:
    if landing.on_lambda:
        g_tolerance = landing.rtol + landing.atol
        z_tolerance = landing.rtol * length(v.w[1:], v.scale[1:]) + landing.atol
    else:
        g_tolerance = z_tolerance = landing.rtol * length(v.w, v.scale) + landing.atol

    if abs(landing.g) <= g_tolerance:
        if length(v.z, v.scale) <= z_tolerance:
            v.latest[:] = v.w
            landing.request = FINISHED
            return
    else:
        v.previous[:], landing.g_previous = v.latest, landing.g_latest
        v.latest[:], landing.g_latest = v.w, landing.g
        move = secant_move(v.latest, landing.g_latest, v.previous, landing.g_previous)
        if not same_side(landing.g_latest, landing.g_previous):
            v.opposite[:], landing.g_opposite = v.previous, landing.g_previous
        elif length(move, v.scale) > separation(v.latest, v.opposite, v.scale):
            move = secant_move(v.latest, landing.g_latest, v.opposite, landing.g_opposite)
        v.w[:] = v.latest + move

    max_corrections = 2 * (np.floor(abs(np.log10(landing.rtol + landing.atol))) + 1)
    landing.request = NOT_CONVERGED if landing.corrections >= max_corrections else NEED_CORRECTION


def secant_move(p: Vector, g_p: float, q: Vector, g_q: float) -> Vector:
    """The move from p to the zero of g on the line through p and q."""
    return np.float64(g_p) / (g_p - g_q) * (q - p)


def same_side(a: float, b: float) -> bool:
    return (a > 0 and b > 0) or (a < 0 and b < 0)
